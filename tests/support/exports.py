"""The examples' exports. Those that are not in git are generated when first asked for, once in a run."""

import atexit
import fcntl
import os
import re
import shutil
import tempfile
from pathlib import Path

import chargesheet
from chargesheet._export.files import generate

ROOT = Path(__file__).parents[2]
NAMES = sorted(path.stem for path in ROOT.glob("yaml_specs/*.yaml"))
_FOLDERS = {".va": "verilog-a", ".lib": "spice"}

# The process that starts a run owns the folder. Its workers find it in their environment.
_SHARED = "EXAMPLE_EXPORTS_OF_THIS_RUN"
if _SHARED not in os.environ:
    os.environ[_SHARED] = tempfile.mkdtemp(prefix="exports-")
    atexit.register(shutil.rmtree, os.environ[_SHARED], ignore_errors=True)
_CACHE = Path(os.environ[_SHARED])


def generated(name):
    """The folder with one example's exports, as the code writes them now. Copy a file before changing it."""
    folder = _CACHE / name
    with (_CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            unfinished = Path(tempfile.mkdtemp(dir=_CACHE))
            for file, text in generate(chargesheet.load(ROOT / "yaml_specs" / f"{name}.yaml")).items():
                (unfinished / file).write_text(text, encoding="utf-8")
            unfinished.rename(folder)
    return folder


def export_path(file):
    """The committed file of that name, such as `cmos_n.va`, or else the generated one."""
    committed = ROOT / _FOLDERS[Path(file).suffix] / file
    return committed if committed.exists() else generated(file.partition(".")[0]) / file


def export_paths(name):
    """Every file of one example."""
    return [export_path(path.name) for path in sorted(generated(name).iterdir())]


def libraries_for(circuit):
    """By file name, the libraries of the examples that a circuit places."""
    return {f"{name}.lib": export_path(f"{name}.lib") for name in NAMES if re.search(rf" {name}\b", circuit)}
