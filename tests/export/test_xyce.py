"""The subcircuit and the card in Xyce."""

import dataclasses
import re

import pytest

import chargesheet
import cold_starts
from chargesheet._export.parameters import Form
from chargesheet._simulators import ngspice
from chargesheet._verification import checks, points
from circuits import WRITE
from devices import assert_close, example
from exports import NAMES, export_path, export_paths, libraries_for
from xyce import Xyce, run_xyce

ONE_POINT = "vonce once 0 1\nronce once 0 1\n.dc vonce 1 1 1\n.print dc precision=12"


@pytest.mark.parametrize("name", NAMES)
def test_no_library_has_what_stops_xyce(name):
    libraries = [path for path in export_paths(name) if path.suffix == ".lib"]
    assert libraries
    for path in libraries:
        seen = re.sub(r"(?m)^[* ].*|;.*", "", path.read_text())
        assert not re.search(r"\btemp\b|\bic=", seen) and (".func" not in seen or "corners" in path.name), path
        for source in re.findall(r"(?m)^B.*", re.sub(r"\s*\n\+", " ", seen)):
            assert re.fullmatch(r"\S+ \S+ \S+ [IV]=\{[^{}]*\}\s*", source), source


@pytest.mark.xyce
@pytest.mark.parametrize(
    "name", ["textbook_nmos_cap", "dynamic_cap", "varactor", "rectifier", "small_pnp", "cmos_n", "analog_nmos"]
)
def test_the_subcircuit_gives_the_model(name):
    device = example(name).replace({"temperature": 350.0})
    bench, biases = checks.bench_for(device), points.scattered_points(device, 12)
    moved = points.off_default(device, bench, Form(), 0, ["temp"])
    probes = [(checks.admittance(device, moved, biases), 1e-5), (checks.transient(device, bench, 1e-6), 1e-4)]
    probes += [(checks.current(device, bench), 1e-6)] * checks.conducts_at_dc(device)
    # Only the linear part of a charge moves in the first step, which here is a part in 200 of the ramp.
    probes += [(checks.transient(device, dataclasses.replace(bench, uic=True), 1e-6), 2e-2)]
    for probe, limit in probes:
        [outcome] = probe.outcomes(Xyce(export_path(f"{name}.lib")))
        print(f"{outcome.error:.1e}, limit {limit}")
        assert outcome.error < limit, outcome.worst


@pytest.mark.xyce
@pytest.mark.ngspice
@pytest.mark.parametrize("name", [name for name in cold_starts.MOS | cold_starts.BIPOLAR if name != "pass gate"])
def test_cold_starts_end_where_they_do_in_ngspice(name):
    circuit = cold_starts.deck((cold_starts.MOS | cold_starts.BIPOLAR)[name], 3.3, 0.5)
    files = libraries_for(circuit)
    circuit = "".join(f".include {file}\n" for file in files) + circuit
    [plot] = ngspice.run_deck(f"test\n{circuit}.options reltol=1e-6\n{ngspice.control('op', WRITE)}", files)
    assert abs(run_xyce(f"{circuit}{ONE_POINT} v(out)", files)[0, 0] - plot["v(out)"][0]) < 2e-3


@pytest.mark.xyce
def test_a_floating_capacitor_keeps_its_start_under_uic():
    circuit = ".include textbook_nmos_cap.lib\nx1 g 0 textbook_nmos_cap\nr1 g 0 1e12\n.ic v(g)=1.5\n"
    assert_close(run_xyce(circuit + ".tran 1n 10n uic\n.print tran v(g)", libraries_for(circuit))[-1, 1], 1.5, 1e-5)


@pytest.mark.xyce
@pytest.mark.ngspice
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pins", "biases", "column"),
    [
        ("pn_diode", "p 0", {"va": 0.55}, "i_a"),
        ("small_npn", "p p 0", {"vc": 0.55, "vb": 0.55}, "i_e"),
        ("cmos_n", "p p 0 0", {"vd": 2.0, "vg": 2.0}, "i_d"),
    ],
)
def test_cards(name, pins, biases, column, tmp_path):
    chargesheet.export(example(name), tmp_path, card=True)
    circuit = f".include card.lib\nx1 {pins} {name} dtemp=20 m=2\nv1 p 0 {max(biases.values())}\n{ONE_POINT} i(v1)"
    wanted = getattr(example(name).replace({"temperature": 320.15}).evaluate(**biases), column)
    assert_close(-run_xyce(circuit, {"card.lib": tmp_path / f"{name}.card.lib"})[0, 0], 2 * abs(wanted), 0.03)
