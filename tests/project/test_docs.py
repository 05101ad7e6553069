"""The manual's examples run, its links lead somewhere, and the public interface is described."""

import doctest
import inspect
import re
import shutil

import jax
import pytest

import chargesheet
from chargesheet import modelling, silicon
from chargesheet._cli.main import COMMANDS_BY_JOB
from devices import ROOT
from pages import PAGES, is_alike, pictures_of, printed_by


def public():
    for module in (chargesheet, modelling, silicon):
        for name in module.__all__:
            if callable(found := getattr(module, name)):
                yield f"{module.__name__}.{name}", found


def with_methods():
    for name, found in public():
        yield name, found
        for method, function in inspect.getmembers(found, inspect.isfunction) if inspect.isclass(found) else ():
            if not method.startswith(("_", "tree_")) and method not in getattr(found, "__annotations__", ()):
                yield f"{name}.{method}", function


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    for _, printed, shown in printed_by(page, tmp_path):
        lines = iter(printed.splitlines())
        for line in (line for line in shown if line.strip() not in ("", "...")):
            assert any(is_alike(line, other) for other in lines), f"{line!r} is not in:\n{printed}"
    assert all((tmp_path / name).exists() for name in pictures_of(page))


def test_shown_output_is_compared_in_words_and_in_numbers():
    assert is_alike("v_t  0.2647 V", "v_t 0.265 V")
    assert not is_alike("v_t 0.265 V", "v_t 0.28 V") and not is_alike("cap: PASS", "cap: FAIL")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], anchor


def test_every_public_argument_is_described_and_every_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name, found in public():
        assert f"::: {name}\n" in reference
        assert name.endswith("Error") or ">>>" in found.__doc__, f"{name} has no example"
    for name, found in with_methods():
        is_made_by_users = not inspect.isclass(found) or name.startswith(modelling.__name__)
        for argument in inspect.signature(found).parameters if is_made_by_users else ():
            assert argument == "self" or re.search(rf"(?m)^ +\**{argument}: \S", inspect.getdoc(found)), (
                name,
                argument,
            )


@pytest.mark.ngspice
@pytest.mark.slow
def test_examples_in_docstrings_run(tmp_path, monkeypatch, forget_models):
    for folder in ("yaml_specs", "examples", "tests/baselines"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names, runner = (
        {"chargesheet": chargesheet, "jax": jax, "silicon": silicon, **vars(modelling)},
        doctest.DocTestRunner(),
    )
    for text, name in {inspect.getdoc(found): name for name, found in with_methods()}.items():
        runner.run(doctest.DocTestParser().get_doctest(text, names, name, None, None))
    assert runner.tries > 50 and not runner.failures


def test_help_groups_every_command_by_its_job(cli):
    status, out, _ = cli("--help")
    files = {
        path.stem for path in (ROOT / "chargesheet" / "_cli").glob("*.py") if "def add_arguments" in path.read_text()
    }
    assert status == 0 and {*re.findall(r"(?m)^  (\w+) ", out)} == files
    assert all(f"\n{job}:\n  {names[0]} " in out for job, names in COMMANDS_BY_JOB.items())


def test_notes_on_many_columns_are_summarised_unless_verbose(cli, tmp_path):
    for name in ("a", "b", "c"):
        rows = "".join(f"{0.1 * n:g},0.1,{1e-9 * 2**n:g},77\n" for n in range(12))
        (tmp_path / f"{name}.csv").write_text(f"Vg,Vd,Id,Temp\n{rows}")
    short, long = (cli("extract", tmp_path, *flags)[2] for flags in ((), ("--verbose",)))
    assert "Read vg, vd, i_d from the files" in short and "'Vg'" not in short and "'Vg'" in long
    assert "--t-unit" in short  # a guess that the user may have to correct
