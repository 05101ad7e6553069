"""Thin-film transistors through `run`, and circuits of them at the default options."""

import numpy as np
import pytest

import chargesheet
from chargesheet._simulators import ngspice
from circuits import WRITE
from devices import assert_close, example

pytestmark = [pytest.mark.ngspice, pytest.mark.slow]
FORMS = ["", pytest.param(".osdi", marks=pytest.mark.osdi)]
EVERY_EFFECT = {
    "traps.deep_edge": 0.1,
    "back_oxide.thickness": 3e-7,
    "channel.thickness": 2e-8,
    "channel.saturation_velocity": 1e4,
    "channel.length_modulation": 5e-8,
    "channel.drain_shift": 0.2,
    "channel.off_conductance": 1e-14,
    "parasitics.width_resistance": 0.1,
    "slow_trap.share": 0.1,
}
SUPPLY = "vdd vdd 0 15\nvload load 0 20\n"


def inverter(n, a, y):
    return f"xl{n} vdd load {y} 0 oxide_tft w=10u l=20u\nxd{n} {y} {a} 0 0 oxide_tft w=100u l=10u\n"


INVERTER = SUPPLY + inverter(0, "in", "out") + "vin in 0 3\n"
RING = SUPPLY + "".join(inverter(n, f"n{n}", f"n{(n + 1) % 5}") for n in range(5)) + ".ic v(n0)=0\n"
PIXEL = """vdd vdd 0 12
vscan scan 0 pulse(-5 15 5u 1u 1u 20u 1)
vdata data 0 pulse(0 6 2u 1u 1u 40u 1)
xswitch data scan store 0 oxide_tft w=10u l=10u
cstore store 0 0.5p
xdrive vdd store led 0 oxide_tft
rled led 0 100k
.ic v(store)=0
"""


@pytest.fixture(scope="module", params=[{}, EVERY_EFFECT], ids=["example", "every effect"])
def exported(request, tmp_path_factory):
    device, folder = example("oxide_tft").replace(request.param), tmp_path_factory.mktemp("film")
    chargesheet.export(device, folder, osdi=ngspice.loads_osdi())
    return device, folder


@pytest.mark.parametrize("form", FORMS)
def test_an_inverter_a_ring_and_a_pixel_need_no_stepping(form, exported):
    device, folder = exported

    def simulated(circuit, analysis):
        return ngspice.run_deck(
            f't\n.include "{folder}/oxide_tft{form}.lib"\n{circuit}{ngspice.control(analysis, WRITE)}'
        )[0]

    swept = simulated(INVERTER, "dc vin -2 15 0.25")
    assert swept["v(out)"][0] > 14 and swept["v(out)"][-1] < 2 and (np.diff(swept["v(out)"]) < 1e-3).all()
    driver = device.replace({"geometry.width": 1e-4}).evaluate(vg=swept["v(in)"][20:], vd=swept["v(out)"][20:])
    assert_close(-swept["i(vdd)"][20:], driver.i_d, 3e-3)
    ring = simulated(RING, "tran 5n 4u")["v(n0)"]
    assert (np.diff(np.sign(ring - 6)) > 0).sum() >= 2
    pixel = simulated(PIXEL, "tran 0.2u 100u")
    # The gate's falling edge kicks the stored voltage down, and it then holds.
    assert 5 < pixel["v(store)"][-1] < 6 and pixel["v(led)"][-1] > 0.3


@pytest.mark.parametrize(
    ("circuit", "analysis"),
    [
        (INVERTER, ".dc vin 0 6 0.5\n.meas dc result find v(out) at=3"),
        (RING, ".tran 5n 4u\n.meas tran result trig v(n0) val=6 rise=2 targ v(n0) val=6 rise=3"),
        (PIXEL, ".tran 0.1u 60u\n.meas tran result find v(led) at=55u"),
    ],
    ids=["inverter", "ring", "pixel"],
)
def test_their_derivatives_match_differences(circuit, analysis, tmp_path):
    (deck := tmp_path / "film.cir").write_text(f"t\n{circuit}{analysis}\n.end\n")
    device, circuit = example("oxide_tft"), chargesheet.deck(deck)
    found = chargesheet.sensitivity(device, deck=deck, of="film.result")
    assert not found.finite_differences
    value = device.parameters["channel.threshold"]
    below, above = (circuit.measure(device.replace({"channel.threshold": value + step})) for step in (-0.05, 0.05))
    assert_close(found.slopes["film.result"]["channel.threshold"], (above["result"] - below["result"]) / 0.1, 0.03)


@pytest.mark.vacask
def test_a_p_channel_film_with_every_effect_verifies(tmp_path):
    device = example("oxide_tft").replace(EVERY_EFFECT | {"channel.type": "p", "channel.mobility": 1e-8})
    chargesheet.export(device := device.replace({"oxide.thickness": 3e-7}), tmp_path, osdi=ngspice.loads_osdi())
    assert (verdict := chargesheet.verify(device, tmp_path)), verdict
