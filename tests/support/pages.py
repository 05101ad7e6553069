"""Runs the examples of a page as a reader would. `make tutorials` prints their output and redraws their pictures.

A block with a file's name as its title is saved, and `sh` and `python` blocks are run in order. Set-up is in `console`
blocks, which are not run. A block with the title "Output" shows some or all of the lines that the one before it prints.
"""

import math
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from devices import ROOT

TUTORIALS = ROOT / "docs" / "tutorials"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
_NUMBER = r"[-+]?\d[\d,]*\.?\d*(?:e[-+]?\d+)?"


def printed_by(page, folder):
    """Yields each block that is run, what it printed, and the lines that the page shows for it."""
    is_tutorial = page.parent == TUTORIALS
    for source in [TUTORIALS / "lab"] if is_tutorial else [ROOT / "yaml_specs", ROOT / "examples"]:
        shutil.copytree(source, folder / source.name)
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    blocks = re.findall(r'(?ms)^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page.read_text(encoding="utf-8"))
    for (language, title, code), following in zip(blocks, [*blocks[1:], ("", "", "")], strict=True):
        if title and title != "Output":
            (folder / title).parent.mkdir(parents=True, exist_ok=True)
            (folder / title).write_text(code, encoding="utf-8")
        elif language in ("sh", "python"):
            program = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
            done = subprocess.run([*program, "-c", code], cwd=folder, env=environment, check=False, **options)
            assert done.returncode == 0, code + done.stdout
            yield code, done.stdout, following[2].splitlines() * (following[1] == "Output")


def is_alike(shown, printed):
    """The same words, and numbers within 2%. A verdict's errors are rounding, and differ from machine to machine."""
    if re.sub(_NUMBER, "#", shown).split() != re.sub(_NUMBER, "#", printed).split():
        return False
    one, other = ([float(text.replace(",", "")) for text in re.findall(_NUMBER, line)] for line in (shown, printed))
    return "(limit" in shown or all(math.isclose(a, b, rel_tol=0.02) for a, b in zip(one, other, strict=True))


def pictures_of(page):
    return re.findall(r"!\[.*?\]\((.*?)\)", page.read_text(encoding="utf-8")) * (page.parent == TUTORIALS)


if __name__ == "__main__":
    for page in [TUTORIALS / name for name in sys.argv[1:]] or sorted(TUTORIALS.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder:
            for code, printed, _ in printed_by(page, Path(folder)):
                print(f"$ {code}{printed}", flush=True)
            for name in pictures_of(page):
                shutil.copy(Path(folder) / name, TUTORIALS)
