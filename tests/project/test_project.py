import os
import re
import runpy
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import jax
import pytest

from chargesheet_models.catalogue import BUILT_IN
from devices import ROOT
from exports import generated

GENERATE = runpy.run_path(str(ROOT / "scripts" / "generate.py"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_generated_references_are_current():
    for path, text in GENERATE["references"]().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run `make generated`"


@pytest.mark.parametrize("path", GENERATE["kept_exports"](), ids=lambda path: path.name)
def test_committed_exports_are_current(path):
    if jax.__version_info__ >= (0, 11):
        pytest.skip("the committed exports are from JAX 0.10, and later releases write a quotient's slope another way")
    text = (generated(path.stem) / path.name).read_text(encoding="utf-8")
    assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run `make generated`"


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
@pytest.mark.vacask
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page.name != "README.md"))
        for page in PAGES
        if re.search("```(sh|python)", page.read_text("utf-8"))
    ],
    ids=lambda p: p.name,
)
def test_examples_in_the_docs_run(page, tmp_path):
    """Every `sh` and `python` block, in order. Set-up is in `console` blocks, which are not run."""
    for folder in ("yaml_specs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    blocks = re.findall(r"(?s)```(sh|python)\n(.*?)```", page.read_text(encoding="utf-8"))
    for language, command in (("sh", ["bash", "-eo", "pipefail", "-c"]), ("python", [sys.executable, "-c"])):
        script = "\n".join(code for kind, code in blocks if kind == language)
        run(*command, script, cwd=tmp_path, env=os.environ | {"PATH": path})


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_in_the_docs_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], anchor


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
