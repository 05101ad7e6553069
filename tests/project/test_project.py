import re
import runpy
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import jax
import pytest

from chargesheet_models.catalogue import BUILT_IN
from devices import ROOT
from exports import generated

GENERATE = runpy.run_path(str(ROOT / "scripts" / "generate.py"))


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_generated_references_are_current():
    for path, text in GENERATE["references"]().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run `make generated`"


@pytest.mark.parametrize("path", GENERATE["kept_exports"](), ids=lambda path: path.name)
def test_committed_exports_are_current(path):
    texts = [file.read_text(encoding="utf-8") for file in (path, generated(path.stem) / path.name)]
    if jax.__version_info__[:2] != (0, 10):  # which wrote them. Another release may add terms in another order
        texts = [
            [sorted(re.findall(r"[\w.]+|\S", line)) for line in text.replace("\n+", "").splitlines()] for text in texts
        ]
    assert texts[0] == texts[1], f"{path.name} is stale: run `make generated`"


def test_no_other_export_is_committed():
    """It would go stale, and the tests would read it in place of a fresh one."""
    assert {*ROOT.glob("verilog-a/*.va"), *ROOT.glob("spice/*.lib")} == {*GENERATE["kept_exports"]()}


def test_only_kinds_and_commands_name_a_kind_of_device():
    for path in (ROOT / "chargesheet").rglob("*.py"):
        if not {"_kinds", "_cli"} & set(path.relative_to(ROOT).parts):
            named = re.findall(rf"[\"'.]({'|'.join(BUILT_IN)})[\"'.]", path.read_text(encoding="utf-8"))
            assert not named, path


def test_make_run_goes_on_where_the_verilog_a_extra_cannot_be_installed(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    scripts = {"python": "", ".venv/bin/pip": 'case "$*" in *veriloga*|*\\[all*) exit 1;; esac'}
    for name, script in scripts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    done = subprocess.run(["make", "PYTHON=./python", ".venv/installed"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "will be written, but not checked" in done.stderr


@pytest.mark.ngspice
@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_installed_copy_runs_the_main_job(source, tmp_path):
    copy = tmp_path / "source"
    ignored = shutil.ignore_patterns(".*", "build", "dist", "__pycache__", "tests")
    shutil.copytree(ROOT, copy, ignore=ignored)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, copy)
        [target] = tmp_path.glob("*.whl")
    else:
        identity = (
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        )
        for command in (("init",), ("add", "."), (*identity, "commit", "-m", "Snapshot")):
            run("git", *command, cwd=copy)
        target = f"git+{copy.as_uri()}"

    environment = tmp_path / "environment"
    venv.create(environment)
    python = environment / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", target)
    shutil.rmtree(copy)
    # The dependencies are borrowed. A path in a .pth file does not bring the checkout's own .pth along.
    packages = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])").strip())
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    assert not (packages / "models").exists()
    for package in ("chargesheet", "chargesheet_models", "chargesheet_codegen"):
        assert run(python, "-c", f"import {package} as p; print(p.__file__)", cwd=tmp_path).startswith(str(packages))

    command = environment / "bin" / "chargesheet"
    (tmp_path / "mine.yaml").write_text(run(command, "init"))
    assert run(command, "run", "mine.yaml", cwd=tmp_path).startswith("mine: PASS")
    assert (tmp_path / "build" / "mine.html").exists()
