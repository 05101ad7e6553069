import json
import pickle

import jax
import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import chargesheet
from chargesheet._api.load import as_device
from chargesheet._base.errors import CautionWarning
from chargesheet._device.device import spec_of
from chargesheet._spec.writing import spec_text
from devices import ROOT, assert_close, example

CMOS = ROOT / "examples" / "cmos.yaml"
SPECS = ROOT / "yaml_specs"
CAP = {"substrate": {"type": "p", "doping": 1e17}, "gate": {"material": "n+ poly"}}


def process(devices=None, **top):
    """`thin` takes the top's oxide, and `thick` has its own."""
    devices = {"thin": CAP, "thick": CAP | {"oxide": {"thickness": "20 nm"}}} | (devices or {})
    return chargesheet.load({"name": "fab", "oxide": {"thickness": "5 nm"}, "devices": devices, **top})


def each(found, path):
    return {name: found[name].parameters.get(path) for name in found}


def test_the_device_wins_over_the_top_and_the_top_over_an_extended_file():
    found = process({"n": {"extends": SPECS / "cmos_n.yaml"}, "d": SPECS / "pn_diode.yaml"})
    assert each(found, "oxide.thickness") == {"thin": 5e-9, "thick": 20e-9, "n": 5e-9, "d": None}
    assert found["n"].name == "fab_n" and found["d"].parameters == example("pn_diode").parameters
    assert {
        "oxide.thickness",
        "thick.oxide.thickness",
    } <= found.parameters.keys() and "thin.oxide.thickness" not in found.parameters
    with pytest.raises(KeyError, match="Did you mean 'thin'"):
        found["thinn"]


@settings(max_examples=25)
@given(
    st.dictionaries(
        st.sampled_from(["oxide.thickness", "thin.oxide.thickness", "thick.oxide.thickness"]),
        st.sampled_from(["3 nm", "9 nm"]),
    ),
    st.dictionaries(st.sampled_from(["oxide.material", "thin.oxide.material"]), st.sampled_from(["HfO2", "Al2O3"])),
    st.dictionaries(st.sampled_from(["temperature", "thin.temperature"]), st.sampled_from(["250 K", "350 K"])),
)
def test_replace_set_and_a_written_spec_agree(thicknesses, materials, temperatures):
    changes, start = thicknesses | materials | temperatures, process({"third": CAP})
    replaced = start.replace(changes)
    written = chargesheet.load(yaml.safe_load(spec_text(spec_of(replaced), [], {})))
    for other in (as_device(start, changes), written, pickle.loads(pickle.dumps(replaced))):
        assert {name: spec_of(other[name]).values for name in other} == {
            n: spec_of(replaced[n]).values for n in replaced
        }
        assert other.parameters.keys() >= {"oxide.thickness", "thick.oxide.thickness"}


@pytest.mark.slow
def test_grad_by_a_shared_key_reaches_all_its_devices():
    cmos = chargesheet.load(CMOS)

    def alone(name):
        return jax.grad(lambda device: device.info().v_t)(cmos[name]).parameters["oxide.thickness"]

    def gap(process):
        return process["nmos"].info().v_t - process.info()["pmos.v_t"]

    by_replacing = jax.grad(lambda t: gap(cmos.replace({"oxide.thickness": t})))(7.5e-9)
    assert_close(
        [jax.grad(gap)(cmos).parameters["oxide.thickness"], by_replacing], alone("nmos") - alone("pmos"), 1e-12
    )
    assert jax.tree.structure(cmos) == jax.tree.structure(chargesheet.load(CMOS))


def test_results_take_the_name_of_their_device():
    found = process({"d": SPECS / "pn_diode.yaml"})
    results = found.evaluate(vg=[0.0, 1.0], va=0.3)
    assert_close(results.thin.c_lf, found["thin"].evaluate(vg=[0.0, 1.0]).c_lf, 1e-12)
    for copy in (results, pickle.loads(pickle.dumps(results)), jax.tree.map(lambda x: x, results)):
        assert {"vg", "va", "thick.c_lf"} <= copy.as_dict().keys() and (copy["thin.c_lf"] == copy.thin.c_lf).all()
    with pytest.raises(chargesheet.InputError, match="vd"):
        found.evaluate(vd=1.0)


def test_a_corner_moves_each_device_from_its_own_value():
    corners = {
        "slow": {"oxide.thickness": "+10%"},
        "mixed": {"thin.oxide.thickness": "-10%", "oxide.thickness": "+10%"},
        "set": {"oxide.thickness": "6 nm"},
    }
    found = process({"third": CAP}, corners=corners)
    devices = chargesheet.corners(found, of="thin.c_ox").devices
    for name, wanted in {"slow": [5.5, 22, 5.5], "mixed": [4.5, 22, 5.5], "set": [6, 20, 6]}.items():
        assert_close(list(each(devices[name], "oxide.thickness").values()), np.multiply(wanted, 1e-9), 1e-12)
        for member in found:
            alone = chargesheet.corners(found[member], of="c_ox").devices.get(name, found[member])
            assert alone.parameters == devices[name][member].parameters


def test_studies_in_an_extended_file_are_its_own_unless_the_process_names_them():
    spread = {"extends": SPECS / "process_spread.yaml"}
    with pytest.warns(CautionWarning, match="corners.slow.substrate.doping: is left out"):
        found = process(
            {"a": spread, "b": spread},
            corners={"slow": {"oxide.thickness": "+1%"}},
            variation={"substrate.doping": "1%"},
        )
    study = spec_of(found).study
    assert [s.path for s in study.spreads] == [
        "substrate.doping",
        *(f"{n}.oxide.{k}" for n in "ab" for k in ("thickness", "charge")),
    ]
    assert {name: len(changes) for name, changes in study.corners} == {"slow": 1, "fast": 4}
    assert study.section("limits").keys() == {"a.v_t", "b.v_t", "a.c_hf@-2V", "b.c_hf@-2V"}
    assert_close(study.mixing[4][3], 0.3, 1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"oxide": {"thickness": "5 nm", "thikness": "1 nm"}}, "Did you mean 'oxide.thickness'"),
        ({"channel": {"field_exponent": 1}}, "unknown key 'channel.field_exponent'"),
        ({"devices": {"gate": CAP}}, "could mean two things"),
        ({"devices": {"Thin": CAP}}, "repeats another's"),
        ({"devices": {"a b": CAP}}, "cannot name a device"),
        ({"devices": {"a": {}}}, "a.substrate.doping: is required"),
        ({"devices": {"a": {"extends": CMOS}}}, "is a whole process"),
        ({"devices": {"a": CAP | {"name": "b"}}}, "takes its name from the key"),
        ({"corners": {"slow": {"substrate.doping": "2e17 cm^-3"}}}, "would change nothing"),
        ({"variation": {"thinn.oxide.thickness": "1%"}}, "Did you mean 'thin.oxide.thickness'"),
        ({"limits": {"v_t": [0, 1]}}, "Did you mean 'thin.v_t'"),
        ({"limits": {"tihn.v_t": [0, 1]}}, "Did you mean 'thin.v_t'"),
        ({"limits": {"oxide.thickness": [0, 1]}}, "is a key of the spec"),
        ({"mismatch": {"current": "1 % um"}}, "no device of this process has it"),
        ({"mismatch": {"v_t": "6 mV"}}, "as in 6 mV um"),
        ({"mismatch": {"v_t": "1 % um"}}, "nor a percentage"),
        ({"mismatch": {"oxide.thickness": "0.1 nm"}}, "as in 1 % um"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(chargesheet.InputError, match=message):
        process(**changes)


def test_a_change_that_would_reach_no_device_is_refused():
    for change in (process().replace, lambda changes: as_device(process(), changes)):
        with pytest.raises(chargesheet.InputError, match=r"as in thin\.substrate\.doping"):
            change({"substrate.doping": 1e23})


@pytest.mark.slow
def test_every_command_takes_a_process(cli, tmp_path):
    (started := tmp_path / "fab.yaml").write_text(cli("init", "process")[1])
    jsonschema.validate(yaml.safe_load(started.read_text()), json.loads(cli("schema", "process")[1]))
    for arguments, wanted in {
        ("info", started, "--vg", "1"): "pmos.i_d",
        (
            "sweep",
            CMOS,
            "--vg",
            "0:1:0.5",
            "--vary",
            "oxide.thickness=7nm,8nm",
            "--plot",
            tmp_path / "a.png",
        ): "vb,oxide.thickness,nmos.",
        ("corners", CMOS, "--of", "nmos.v_t/pmos.v_t", "--plot", tmp_path / "b.png"): "ring.period was not checked",
        ("profile", CMOS, "--vg", "1"): "depth",
        ("regions", CMOS): "depletion",
        ("extract", CMOS): "cmos_pmos",
        ("info", CMOS, "--device", "cap", "--json"): '"v_t"',
        ("design", CMOS, "--target", "nmos.v_t=0.5V", "--vary", "nmos.oxide.thickness"): "# designed; was 7.5 nm",
    }.items():
        status, out, errors = cli(*arguments)
        assert status == 0 and wanted in out, errors
    status, _, errors = cli("fit", ROOT / "examples" / "wafer.csv", "--spec", CMOS)
    assert status == 2 and "--device" in errors
