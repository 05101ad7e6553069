"""A transistor's fit as an analog designer needs it: gain, leakage, noise, and each file's own error."""

import numpy as np
import pytest

import chargesheet
from devices import assert_close, transistor

KNOWN = {"set": {"oxide.thickness": "10 nm"}, "width": "10um", "length": "10um"}
FLICKER = {"noise.thermal": True, "noise.flicker_traps": 3e14}


def sweeps(save, true, **more):
    """A transfer file and an output file, with the columns `more` too."""
    paths = []
    for name, grids in {
        "idvg.csv": (np.linspace(-1, 3, 41), [0.1, 3], [0, -1]),
        "idvd.csv": ([0.1, 0.3, 1, 2], np.linspace(0, 3, 31), [0]),
    }.items():
        vg, vd, vb = (grid.ravel() for grid in np.meshgrid(*grids, indexing="ij"))
        order = np.lexsort((vg, vd, vb) if name == "idvg.csv" else (vd, vg))
        biases = {"vg": vg[order], "vd": vd[order], "vb": vb[order]}
        point = true.evaluate(**biases)
        paths.append(
            save(name, **biases, id=point.i_d, **{key: getattr(point, column) for key, column in more.items()})
        )
    return paths


@pytest.mark.slow
def test_gain_and_body_current_are_recovered_or_the_verdict_warns(save, tmp_path):
    keys = {"pocket.drain_gain": 0.25, "impact_ionisation.strength": 1.5, "impact_ionisation.voltage": 22.0}
    files = sweeps(save, true := transistor(keys), ib="i_b")
    found = chargesheet.fit(files, **KNOWN, output=tmp_path / "out.yaml")
    told, biases = found.as_dict(), {"vg": 0.2, "vd": 2.5}
    fitted, wanted = (
        device.evaluate(**biases, freq=1.0) for device in (found.device, true.replace({"noise.thermal": True}))
    )
    assert_close([fitted.g_ds, fitted.i_b, fitted.s_i], [wanted.g_ds, wanted.i_b, wanted.s_i], 0.03)
    assert not found.poor and "unfit" not in str(found) and max(told["score"]["g_ds"], told["score"]["i_b"]) < 0.02
    assert [one["file"] for one in told["files"]] == ["idvg.csv", "idvd.csv"] and "g_ds" in told["files"][1]
    assert "no flicker noise" in str(found) and "Gain and leakage" in (tmp_path / "out.html").read_text("utf-8")

    without = chargesheet.fit(
        files, **KNOWN, fix=["pocket.drain_gain", "channel.pinch_length", "channel.length_modulation", *keys]
    )
    assert without.as_dict()["score"]["g_ds"] > 0.3 and "unfit for analog gain" in without.as_dict()["notes"][0]
    assert "gain is unchecked" in chargesheet.fit(files[0], **KNOWN).as_dict()["notes"][0]


def test_a_probers_leakage_is_not_taken_for_the_gates(save):
    vg, vd = (grid.ravel() for grid in np.meshgrid(np.linspace(-1, 3, 41), [0.1, 3]))
    found = chargesheet.fit(
        save("iv.csv", vg=vg, vd=vd, id=transistor().evaluate(vg=vg, vd=vd).i_d, ig=1e-9 * vg), **KNOWN
    )
    assert "may be the prober's" in str(found) and found.device.evaluate(vg=3.0).i_g == 0


def spectrum(title, power=1.0, slope=0.0):
    vg, freq = (grid.ravel() for grid in np.meshgrid([0.3, 1.0], np.logspace(0, 6, 31), indexing="ij"))
    scatter = np.random.default_rng(0).lognormal(0, 0.1, vg.size)
    return {
        "vg": vg,
        "vd": 0 * vg + 2,
        "freq": freq,
        title: (transistor(FLICKER).evaluate(vg=vg, vd=2.0, freq=freq).s_i * scatter * freq**slope) ** power,
    }


@pytest.mark.parametrize(("title", "power"), [("s_i", 1), ("Sid (A^2/Hz)", 1), ("S_id (A/sqrt(Hz))", 0.5)])
def test_spectra_give_the_flicker_key(save, title, power):
    found = chargesheet.fit(save("noise.csv", **spectrum(title, power)), spec=transistor())
    value, sigma = found.parameters["noise.flicker_traps"]
    assert not found.poor and abs(value - 3e14) < 3 * sigma < 0.1 * value


def test_spectra_go_with_currents_and_must_be_one_over_f(save):
    vg, vd = (grid.ravel() for grid in np.meshgrid(np.linspace(-1, 3, 41), [0.1, 3]))
    currents = save("iv.csv", vg=vg, vd=vd, id=transistor().evaluate(vg=vg, vd=vd).i_d)
    found = chargesheet.fit([currents, save("noise.csv", **spectrum("s_i"))], **KNOWN)
    assert_close(found.device.parameters["noise.flicker_traps"], 3e14, 0.05)
    steep = chargesheet.fit(save("steep.csv", **spectrum("s_i", slope=-0.6)), spec=transistor())
    assert steep.poor and "not thermal and 1/f" in str(steep)


@pytest.mark.parametrize(
    ("change", "options", "wanted"),
    [
        ({}, KNOWN, "--spec"),
        ({"vd": None}, {"spec": transistor()}, "--bias vd="),
        ({"s_i": -170 + np.zeros(62)}, {"spec": transistor()}, "not in dB"),
    ],
)
def test_a_spectrum_that_cannot_be_used_says_why(save, change, options, wanted):
    columns = {name: values for name, values in (spectrum("s_i") | change).items() if values is not None}
    with pytest.raises(chargesheet.InputError, match=wanted):
        chargesheet.fit(save("noise.csv", **columns), **options)
