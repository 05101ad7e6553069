"""The Verilog-A has the structure, the names and the explanations of the Python source."""

import ast
import re

import pytest
import yaml

import chargesheet
from chargesheet._export.files import generate
from devices import ROOT
from exports import NAMES, export_path


def names_in_the_models():
    """Those of variables, arguments and fields, and the labels given to `named`, `shared` and `root`."""
    names = set()
    for path in (ROOT / "models").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                names.add(node.id)
            elif isinstance(node, ast.arg):
                names.add(node.arg)
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("named", "shared", "root"):
                names.update(arg.value for arg in node.args if isinstance(arg, ast.Constant))
    return names


def variables_of(text):
    """Every declaration, in the module and in each function."""
    return [name for line in re.findall(r"(?m)^ +(?:real|integer) (.*);", text) for name in line.split(", ")]


def share_from(names, variables):
    return sum(bool({name, re.sub(r"_(source|drain)$", "", name)} & names) for name in variables) / len(variables)


def test_a_transistor_has_few_variables_and_they_have_the_models_names():
    variables = variables_of(export_path("cmos_n.va").read_text())
    assert {"x_s_source", "x_s_drain", "q_i_source", "phi_t", "gamma"} <= {*variables}
    assert len(variables) <= 300
    assert share_from(names_in_the_models(), variables) >= 0.8


@pytest.mark.parametrize("name", ["cmos_n", "analog_nmos"])
def test_the_solve_is_one_function_for_both_ends(name):
    text = export_path(f"{name}.va").read_text()
    assert len(re.findall(r"//.*\n *analog function real surface_potential;", text)) == 1
    assert re.findall(r"(\w+) = surface_potential\(", text) == ["x_s_source", "x_s_drain"]
    assert len(re.findall(r"= first_guess\(", text)) == 1


@pytest.mark.slow
def test_every_function_is_explained_and_a_series_is_one_statement():
    for name in NAMES:
        text = export_path(f"{name}.va").read_text()
        assert text.count("analog function") == len(re.findall(r"//.*\w.*\n *analog function", text)), name
    [series] = re.findall(r"exp_remainder = 0\.5 [^;]*;", export_path("cmos_n.va").read_text())
    assert series.count("x") > 9


@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("Channel-length modulation", "channel.length_modulation"),
        ("Velocity saturation", "channel.saturation_velocity"),
        ("flicker noise of the drain", "noise.flicker_traps"),
    ],
)
def test_a_comment_stands_only_over_an_effect_that_the_spec_has(words, key):
    spec, (section, name) = yaml.safe_load((ROOT / "yaml_specs" / "cmos_n.yaml").read_text()), key.split(".")
    del spec[section][name]
    without = generate(chargesheet.load({**spec, "name": "plain"}))["plain.va"]
    assert words in export_path("cmos_n.va").read_text()
    assert words not in without


def test_a_transistor_is_told_of_no_effect_that_it_lacks():
    comments = " ".join(re.findall(r"//(.*)", export_path("cmos_n.va").read_text().partition("\nmodule ")[2]))
    assert not re.findall(r"(?i)pocket|poly|confine|tunnel|Fermi-Dirac|deep doping|Coulomb|ionis", comments)


def test_the_manual_shows_the_solve_as_it_is_exported():
    [shown] = re.findall(r"(?s)```verilog\n(.*?)```", (ROOT / "docs" / "generated-code.md").read_text(encoding="utf-8"))
    assert "analog function real surface_potential" in shown
    assert " ".join(shown.split()) in " ".join(export_path("cmos_n.va").read_text().split())
