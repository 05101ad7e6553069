"""What sets a MOSFET's gain, its gate and body currents, and their noise."""

import numpy as np
import pytest
from scipy import constants

import chargesheet
from devices import assert_close, assert_within, capacitor, example, transistor

PHI_T, KT = 0.025864925786328753, constants.k * 300.15
THIN = {"oxide.thickness": 2e-9, "substrate.doping": 1e24}


def leaky(changes=None):
    return example("leaky_nmos").replace(changes or {})


def test_a_pocket_limits_the_gain_at_any_length_until_it_is_flooded():
    lengths = np.array([[1e-5], [1e-4]])
    device = transistor({"pocket.drain_gain": 0.3, "geometry.length": lengths})
    point = device.evaluate(vg=transistor().info().v_t + np.array([-0.3, 2.0]), vd=3.0)
    weak, strong = (point.g_ds / point.i_d).T
    assert_close(weak, 0.3 / (1 + 3.0 - 4 * PHI_T), 2e-3)
    assert (strong < 0.1 * weak).all()


def test_early_saturation_tends_to_the_long_channel_and_to_the_top_speed():
    biases, keys = {"vg": 3.0, "vd": 3.0}, {"channel.early_saturation": True, "channel.saturation_velocity": 1e5}
    long = {"geometry.length": 1e-2}
    assert_close(transistor(keys | long).evaluate(**biases).i_d, transistor(long).evaluate(**biases).i_d, 1e-4)
    # A very short channel carries the source's charge at the top speed.
    short, resting = transistor(keys | {"geometry.length": 1e-9}), transistor().evaluate(vg=3.0)
    assert_close(short.evaluate(**biases).i_d, -(resting.q_d + resting.q_s) / 1e-5 * 1e5, 0.08)


def test_bulk_charge_lowers_the_saturation_current_and_leaves_the_resistor():
    plain, stretched = (
        d.evaluate(vg=3.0, vd=[1e-5, 5.0]) for d in (transistor(), transistor({"channel.bulk_charge": 0.25}))
    )
    assert_close(stretched.i_d / plain.i_d, [1, 0.8], 4e-3)


def test_depletion_at_the_source_adds_no_output_conductance():
    keys = {"gate.depletion_voltage": 5.0}
    mean, source = (
        transistor(keys | more).evaluate(vg=2.0, vd=[0, 3.0]) for more in ({}, {"gate.depletion_at_source": True})
    )
    assert_close(source.c_gg[0], mean.c_gg[0], 1e-9)
    assert abs(source.g_ds[1] / source.i_d[1]) < 1e-4 < 0.01 < mean.g_ds[1] / mean.i_d[1]


def test_the_body_takes_over_a_depleted_overlap():
    keys = {"parasitics.overlap_capacitance": 1e-9, "parasitics.overlap_depletion": 0.3}
    bare, lost, kept = (
        transistor(k).evaluate(vg=-20.0) for k in ({}, keys, keys | {"parasitics.overlap_body_share": 1})
    )
    assert_close(kept.c_gg - bare.c_gg, 2e-14, 0.01)
    assert_close(kept.c_gd, lost.c_gd, 1e-9)
    assert lost.c_gg - bare.c_gg < 0.2 * 2e-14


def test_the_gate_current_is_the_capacitors_and_splits_as_the_channel_does():
    device = transistor(THIN | {"effects.gate_current": True, "gate_current.overlap_length": 1e-13})
    point = device.evaluate(vg=[-2.5, 2.0])
    whole = capacitor(THIN | {"effects.tunnelling": True}).evaluate(vg=[-2.5, 2.0]).i_g
    # In inversion the depletion layer's share of the field draws no current.
    assert_close(point.i_g / whole, [1, -(point.q_d + point.q_s)[1] / point.q_g[1]], 1e-3)
    assert_close(-point.i_b[0], point.i_g[0], 1e-3)
    assert_close([-point.i_d[1], -point.i_s[1]], 0.5 * point.i_g[1], 1e-6)
    no_channel = {"channel.mobility": 1e-4, "geometry.length": 1e-3}
    saturated = device.replace(no_channel).evaluate(vg=1.5, vd=1.5)
    drain = transistor(THIN | no_channel).evaluate(vg=1.5, vd=1.5).i_d - saturated.i_d
    assert 0.2 < drain / saturated.i_g < 0.45


def test_the_gate_current_in_saturation_is_near_the_integral_along_the_channel():
    device = transistor(THIN | {"effects.gate_current": True, "gate_current.overlap_length": 1e-13})
    vg, local = np.array([[0.8], [1.4]]), np.linspace(0, 1.5, 601)
    slices = device.evaluate(vg=vg, vd=local, vs=local)
    # Each step of the channel's voltage takes up a length in proportion to its charge.
    lengths = np.abs(slices.q_d)
    assert_close(device.evaluate(vg=vg[:, 0], vd=1.5).i_g, (slices.i_g * lengths).sum(1) / lengths.sum(1), 0.2)


def test_impact_ionisation_is_a_straight_line_in_the_classic_plot():
    device = transistor({"impact_ionisation.strength": 2.0, "impact_ionisation.voltage": 20.0})
    vd = np.linspace(2, 4, 5)
    point = device.evaluate(vg=device.info().v_t - 0.2, vd=vd)
    slope, height = np.polyfit(1 / vd, np.log(-point.i_b / -point.i_s / vd), 1)
    assert_close([-slope, np.exp(height)], [20, 2], 0.15)
    bell = -device.evaluate(vg=np.linspace(0, 4, 41), vd=3.0).i_b
    assert 5 < bell.argmax() < 25 and bell[-1] < 0.01 * bell.max()


def test_gidl_goes_by_the_drain_against_the_gate_and_by_the_width():
    device = transistor({"gidl.strength": 1e-3, "gidl.voltage": 20.0})
    point = device.evaluate(vg=[-1.0, -2.0], vd=[4.0, 3.0])
    assert_close([*point.i_d, *-point.i_b], 1e-3 * 1e-5 * 25 * np.exp(-4), 0.01)


def test_generation_in_the_junction_grows_with_its_depletion_layer():
    plain = transistor({"junction.doping": 1e26, "junction.length": 1e-6})
    device, vd = plain.replace({"junction.generation_lifetime": 1e-6}), np.array([2.0, 8.0])
    point = device.evaluate(vg=-2.0, vd=vd)
    width = 11.7 * constants.epsilon_0 * 1e-11 / (plain.evaluate(vg=-2.0, vd=vd).c_dd)
    amperes = point.i_d - plain.evaluate(vg=-2.0, vd=vd).i_d
    assert_close(np.diff(amperes), constants.e * device.info().n_i * np.diff(width) * 1e-11 / 2e-6, 0.1)


def test_shot_noise_heating_and_the_gates_resistance():
    off = transistor({"gidl.strength": 1e-3, "noise.thermal": True}).evaluate(vg=-2.0, vd=3.0, freq=1.0)
    assert_close(off.s_i, 2 * constants.e * off.i_d, 1e-4)

    keys = {"geometry.length": 2e-7, "channel.saturation_velocity": 8e4, "noise.thermal": True}
    biases = {"vg": 2.0, "vd": np.array([0.0, 2.0]), "freq": 1.0}
    cold, hot = (transistor(keys | more).evaluate(**biases) for more in ({}, {"noise.carrier_heating": 1.0}))
    assert_close(hot.s_i[0], 4 * KT * hot.g_ds[0], 1e-4)
    assert cold.s_i[1] < 0.6 * hot.s_i[1] and 0.6 < hot.s_i[1] / hot.s_i[0] < 1

    resistive = transistor(keys | {"parasitics.gate_sheet_resistance": 100.0}).evaluate(**biases)
    assert_close(resistive.s_i[1] - cold.s_i[1], 4 * KT * 100 * 1e-5 / (3 * 2e-7) * cold.g_m[1] ** 2, 1e-4)


@pytest.mark.parametrize("kind", ["p", "n"])
def test_every_current_is_conserved_symmetric_and_passive(kind):
    device = leaky({"substrate.type": kind, "gate.material": "n+ poly" if kind == "p" else "p+ poly"})
    vg, vd, vs, vb = (1 if kind == "p" else -1) * np.random.default_rng(0).uniform(
        [-1, 0, 0, -1], [2, 2, 2, 0], (500, 4)
    ).T
    point, mirrored = device.evaluate(vg=vg, vd=vd, vs=vs, vb=vb), device.evaluate(vg=vg, vd=vs, vs=vd, vb=vb)
    currents = np.array([point.i_g, point.i_d, point.i_s, point.i_b])
    scale = np.abs(currents).max(axis=0)
    assert_within(currents.sum(axis=0) / scale, 0, 1e-9)
    assert_within((currents - np.array([mirrored.i_g, mirrored.i_s, mirrored.i_d, mirrored.i_b])) / scale, 0, 1e-7)
    assert ((currents * np.array([vg, vd, vs, vb])).sum(axis=0) > 0).all()
    resting = device.evaluate()
    assert_within(np.array([resting.i_g, resting.i_d, resting.i_b]), 0, 1e-24)


def test_the_current_rises_with_the_drain_and_the_gate_at_every_length():
    device = leaky({"geometry.length": np.array([0.13e-6, 0.3e-6, 1e-6, 1e-5])[:, None, None]})
    point = device.evaluate(vg=np.linspace(0.3, 1.3, 21)[:, None], vd=np.linspace(0.01, 1.3, 60))
    assert (point.g_ds > 0).all() and (point.g_m > 0).all()


def test_the_third_derivative_is_smooth_through_no_drain_bias():
    vx = np.linspace(-0.004, 0.004, 201)
    point = leaky().evaluate(vg=np.array([[0.4], [0.7], [1.3]]), vd=0.1 + vx, vs=0.1 - vx)
    values = np.asarray(point.i_d - point.i_s)
    for _ in range(3):
        values = np.diff(values, axis=1)
    assert np.abs(np.diff(values / np.abs(values).max(axis=1, keepdims=True), 2)).max() < 1e-3


def test_the_two_laws_of_saturation_displace_each_other():
    assert "channel.saturation_exponent" not in leaky().parameters
    spec = {
        "device": "mosfet",
        "substrate": {"type": "p", "doping": 1e17},
        "oxide": {"thickness": "3 nm"},
        "gate": {"material": "Al"},
        "geometry": {"area": "1 um^2"},
    }
    channel = {"saturation_velocity": "1e7 cm/s", "saturation_exponent": 2, "early_saturation": True}
    with pytest.raises(chargesheet.InputError, match="saturation_exponent"):
        chargesheet.load(spec | {"channel": channel})
