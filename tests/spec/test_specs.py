import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from chargesheet import InputError
from chargesheet._spec.reference import json_schema, starting_spec
from chargesheet._spec.spec import read_spec
from chargesheet._spec.tables import TABLES
from devices import EXAMPLES

CLEAN = """\
temperature: 27 °C
substrate:
  type: p
  doping: 9×10^16
oxide:
  thickness: 100 Å
gate:
  material: n+ poly
geometry: {width: 10 µm, length: 2 um}
"""


@pytest.fixture
def write(tmp_path):
    def write(content, name="cap.yaml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def problems(path, *settings):
    with pytest.raises(InputError) as caught:
        read_spec(path, settings)
    return str(caught.value)


def test_values_and_defaults(write):
    spec = read_spec(write(CLEAN))
    assert spec.name == "cap"
    expected = {
        "temperature": 300.15,
        "substrate.doping": 9e22,
        "oxide.thickness": 1e-8,
        "oxide.permittivity": 3.9,
    }
    assert expected.items() <= spec.values.items()
    assert read_spec(yaml.safe_load(CLEAN)).values == spec.values


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace(": ", ":\t").replace("\n", " \t\n"),
        CLEAN.replace("n+ poly", "“N+ Poly”").replace("type: p", "type: P-type"),
        f"---\n{CLEAN}...\n",
        f"{CLEAN}---\n",
    ],
    ids=range(13),
)
def test_files_as_people_save_them(write, saved):
    assert read_spec(write(saved)).values == read_spec(write(CLEAN, "clean.yaml")).values


def test_all_problems_come_together_with_file_line_key_and_remedy(write):
    path = write(CLEAN.replace("doping", "dopping").replace("100 Å", "10").replace("n+ poly", "TiM"))
    message = problems(path, "temperature=600K")
    assert f"{path}:4: unknown key 'substrate.dopping'. Did you mean 'substrate.doping'?" in message
    assert f"{path}:6: oxide.thickness: '10' needs a unit: write 10 nm or 10 Å." in message
    assert f"{path}:8: gate.material: 'TiM' is not known. Did you mean 'TiN'? Allowed: n+ poly" in message
    assert "--set: temperature: '600K' is outside the model's range. Allowed: 4 K to 500 K" in message
    assert "oxide.thickness: is required" not in message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("27 °C", "27", "write 27 degC"),
        ("9×10^16", "1e20", "1e12 cm⁻³ to 3e19 cm⁻³"),
        ("9×10^16", ".nan", "not a number"),
        ("100 Å", "0.5 nm", "1 nm to 1000 nm"),
        ("100 Å", "[1 nm, 2 nm]", "needs one value"),
        ("100 Å", "", "needs one value"),
        ("100 Å", "10 nm\n  charge: 1e10", "write 1e10 cm^-2"),
        ("100 Å", "10 nm\n  charge_depth: 11 nm", "outside the oxide"),
        ("100 Å", "1 um\n  charge: 5e13 cm^-2", "shifts flat band"),
        ("100 Å", "10 nm\n  thickness: 5 nm", ":7: 'thickness' repeats the key at"),
        ("100 Å", "10 nm\noxide.thickness: 5 nm", "repeats the key at"),
        ("  thickness: 100 Å", "  thickness:10nm", "is a section"),
        ("  thickness", "\tthickness", ":6: not valid YAML"),
        ("  thickness", "thickness", "Did you mean 'oxide.thickness'"),
        ("  type: p\n", "", ":3: substrate.type: is required"),
        ("  type: p\n", "  donors: 1e15\n", "keep one"),
        ("doping: 9×10^16", "donors: 1e15", "contradicts"),
        ("doping: 9×10^16", "donors: 1e15\n  acceptors: 1e15", "net doping is 0"),
        ("  material: n+ poly\n", "", "or else gate.work_function or flatband_voltage"),
        ("n+ poly", "Al\n  work_function: 4.3", "keep one"),
        ("n+ poly", "Al\ndevice: moscapp", "Did you mean 'moscap'"),
        ("n+ poly", "Al\nformat_version: 2", "Upgrade chargesheet"),
        ("n+ poly", "Al\n---\nname: second", "second document"),
        ("n+ poly", "Al\x07", ":8: holds the control character"),
        ("n+ poly", 'Al\nname: "x\\n.control\\nshell id"', "not a legal identifier"),
        ("n+ poly", "Al\nname: module", "means something else"),
        ("n+ poly", "Al\nname: TOX", "means something else"),
    ],
)
def test_mistakes(write, old, new, message):
    assert message in problems(write(CLEAN.replace(old, new)))


def test_limits(write, tmp_path):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(15))
    tower = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(50))
    assert "limit of 1 MB" in problems(write(CLEAN + "#" * 1_000_000))
    assert "limit of 10000 values" in problems(write(bomb))
    assert "limit of 20 levels" in problems(write("a: " + "[" * 100_000))
    assert "limit of 20 levels" in problems(write(tower))
    assert "no finished anchor" in problems(write("a: &a [*a]"))
    assert "holds no keys" in problems(write(""))
    assert "is not text" in problems(write(b"PK\x03\x04\x00\x81\x8d and more"))
    assert "cannot be read" in problems(tmp_path)
    write("extends: cap.yaml", "other.yaml")
    assert "cap.yaml -> other.yaml -> cap.yaml" in problems(write("extends: other.yaml"))
    assert "no file" in problems(write("extends: absent.yaml"))


def test_extends_and_set(write):
    write(CLEAN.replace("100 Å", "5 nm\n  permittivity: 7\n  charge: 1e10 cm-2") + "name: parent", "base/a.yaml")
    write("extends: a.yaml\ngate: {work_function: 5}\noxide: {material: HfO2, charge: null}", "base/b.yaml")
    child = write("extends: base/b.yaml\nsubstrate: {donors: 1e16}\ngeometry: {area: 4 um^2}", "child.yaml")
    spec = read_spec(child, ["oxide.thickness=7nm", "oxide.thickness = 8 nm"])
    assert spec.name == "child"
    expected = {"oxide.thickness": 8e-9, "oxide.permittivity": 22, "oxide.charge": 0, "substrate.type": "n"}
    assert expected.items() <= spec.values.items()
    assert not spec.values.keys() & {"gate.material", "substrate.doping", "geometry.width"}
    assert "geometry.length is needed" in problems(child, "geometry.width=1um")
    assert "KEY=VALUE" in problems(child, "oxide.thickness")


def test_a_problem_in_a_parent_names_the_parent(write):
    parent = write(CLEAN.replace("100 Å", "10 V"), "parent.yaml")
    assert problems(write("extends: parent.yaml")).startswith(f"{parent}:6: oxide.thickness:")


@pytest.mark.parametrize(
    ("stem", "name"),
    [("my cap-1.5", "my_cap_1_5"), ("10nm", "moscap_10nm"), ("nmos", "moscap_nmos"), ("café", "cafe")],
)
def test_default_name_is_made_legal(write, stem, name):
    assert read_spec(write(CLEAN, f"{stem}.yaml")).name == name


def test_starting_spec_and_examples_meet_the_schema(write):
    for path in (*(write(starting_spec(table), f"my_{kind}.yaml") for kind, table in TABLES.items()), *EXAMPLES):
        spec = read_spec(path)
        assert spec.name == path.stem
        jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), json_schema(spec.table))
    schema = json_schema(TABLES["moscap"])
    for wrong in ({"oxide": {"thikness": "1 nm"}}, {"oxide": {"thickness": 10}}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema)


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("{}[]:,&*!|>'\"%@`#?-\\ \n\tax0\0é", max_size=6))
def test_a_damaged_spec_loads_or_names_its_file(write, start, cut, junk):
    path = write(CLEAN[:start] + junk + CLEAN[start + cut :])
    try:
        assert 1e-9 <= read_spec(path).values["oxide.thickness"] <= 1e-6
    except InputError as error:
        assert all(problem.startswith(str(path)) for problem in error.args)
