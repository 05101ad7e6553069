"""Cold devices through `run`, and circuits of them at the default options."""

import numpy as np
import pytest

import chargesheet
from chargesheet._simulators import ngspice
from circuits import WRITE
from devices import assert_close, example

pytestmark = [pytest.mark.ngspice, pytest.mark.filterwarnings("ignore:.*lacks")]
EFFECTS = {"cold.ionisation_energy": 0.045, "cold.band_tail": 40.0, "cold.edge_traps": 2e15}
LEVELLING = {"cold.mobility_temperature": 120.0, "channel.temperature_exponent": 1.5}
KINDS = {"bare": LEVELLING, "whole": EFFECTS | LEVELLING | {"junction.doping": 1e26}}
RING = "".join(
    f"xn{n} n{(n + 1) % 3} n{n} 0 0 cmos_n\nxp{n} n{(n + 1) % 3} n{n} vdd vdd cmos_p\nc{n} n{n} 0 20f\n"
    for n in range(3)
)
AMPLIFIER = """vin in 0 1.65 ac 1
ib vdd bias 20u
x8 bias bias 0 0 cmos_n w=10u l=2u
x5 tail bias 0 0 cmos_n w=10u l=2u
x1 mirror in tail 0 cmos_n w=20u l=2u
x2 out out tail 0 cmos_n w=20u l=2u
x3 mirror mirror vdd vdd cmos_p w=20u l=2u
x4 out mirror vdd vdd cmos_p w=20u l=2u
"""


@pytest.fixture(scope="module", params=KINDS)
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cold")
    for name in ("cmos_n", "cmos_p"):
        device = example(name).replace(KINDS[request.param] | {"temperature": 4.2})
        chargesheet.export(device, folder, osdi=ngspice.loads_osdi())
    return folder


def simulated(folder, form, circuit, analysis):
    """It raises if ngspice needs any stepping."""
    included = "".join(f'.include "{folder}/cmos_{kind}{form}.lib"\n' for kind in "np")
    return ngspice.run_deck(f"t\n{included}vdd vdd 0 3.3\n{circuit}{ngspice.control(analysis, WRITE)}")[0]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["", pytest.param(".osdi", marks=pytest.mark.osdi)])
def test_a_ring_and_an_amplifier_converge(form, folder):
    for kelvin in (4.2, 77):
        heat = f".temp {kelvin - 273.15}\n"
        ring = simulated(folder, form, f"{RING}{heat}.ic v(n0)=0\n", "tran 10p 3n")["v(n0)"]
        assert (np.diff(np.sign(ring - 1.65)) > 0).sum() >= 2 and np.ptp(ring) > 3
        assert_close(simulated(folder, form, AMPLIFIER + heat, "op")["v(out)"], 1.65, 0.01)
    swept = simulated(folder, form, AMPLIFIER, "dc temp 26.85 -269.15 -8")
    assert len(swept["v(out)"]) == 38 and np.abs(swept["v(out)"] - 1.65).max() < 0.02
    assert_close(swept["v(bias)"][-1], simulated(folder, form, f"{AMPLIFIER}.temp -269.15\n", "op")["v(bias)"], 2e-3)
    ring = simulated(folder, form, RING, "dc temp 26.85 -269.15 -8")["v(n0)"]
    assert len(ring) == 38 and np.abs(ring - 1.65).max() < 0.5


@pytest.mark.slow
@pytest.mark.vacask
@pytest.mark.parametrize(
    ("name", "kelvin", "more"), [("cold_cap", 4.2, {"cold.band_tail": None}), ("cmos_p", 77.0, EFFECTS | LEVELLING)]
)
def test_the_exports_verify_down_to_the_end_of_the_range(name, kelvin, more, tmp_path):
    device = example(name).replace(more | {"temperature": kelvin})
    chargesheet.export(device, tmp_path)
    verdict = chargesheet.verify(device, tmp_path)
    assert verdict and {4, kelvin, 500} <= {check.temperature for check in verdict.checks}, verdict
