"""Which keys a family of transistors can show, and what each usually is."""

from __future__ import annotations

from collections.abc import Sequence

from chargesheet_models.moscap.cold_keys import (
    BAND_TAIL,
    COLD_SHIFT,
    EDGE_TRAP_WIDTH,
    EDGE_TRAPS,
    MOBILITY_KNEE,
    VELOCITY_KNEE,
)
from chargesheet_models.mosfet.size_keys import AT_SOURCE, DRAIN_GAIN, EARLY_SATURATION, NARROW, POCKET, SHORT
from chargesheet_models.table import TEMPERATURE

from ..._device.device import Device, table_of, values_of
from ..._fitting.recipe import Constraints, FitStart
from ..._fitting.series import Series
from ..moscap.classic import DOPING, FLAT_BAND, sign_of
from ..moscap.fitting import thickness_path
from .devices import Size
from .guesses import MOBILITY


def usual_values(device: Device, sizes: Sequence[Size], gates: Sequence[Series]) -> dict[str, tuple[float, float]]:
    """What the data can show, each with a usual value and a sigma."""
    widths, lengths, kelvins = (sorted({*part}) for part in zip(*sizes, strict=True))
    shortest, narrowest, doping = lengths[0], widths[0], float(values_of(device).nsub)
    has_lengths, has_widths, has_heat = (
        lengths[-1] > 1.2 * shortest,
        widths[-1] > 1.2 * narrowest,
        kelvins[-1] > kelvins[0] + 10,
    )
    is_cold = kelvins[0] < TEMPERATURE.low
    # A resistance is usually a good part of the shortest channel's own, at a volt of overdrive.
    channel = shortest / float(device.parameters[MOBILITY] * device.info().c_ox)
    priors = {
        DOPING: (doping, 1.5),
        FLAT_BAND: (-0.95 * sign_of(device), 0.5),
        MOBILITY: (0.04 if sign_of(device) > 0 else 0.012, 0.5),
        "channel.critical_field": (8e7, 0.7),
        "channel.field_exponent": (1.4, 0.12),
        "channel.coulomb_mobility": (0.1, 1.5),
        "channel.screening_density": (3e15, 1.0),
        "channel.field_share": (0.5 if sign_of(device) > 0 else 0.33, 0.2),
        "channel.screening_exponent": (1.3, 0.2),
        "channel.saturation_velocity": (9e4, 0.2),
        "channel.slope_excess": (0.03, 0.1),
        "channel.bulk_charge": (0.0, 0.1),
        "channel.body_relief": (0.0, 0.3),
        "channel.relief_voltage": (1.0, 1.0),
        "channel.pinch_length": (0.04 * min(shortest, 1e-6), 0.05 * min(shortest, 1e-6)),
        "channel.pinch_voltage": (0.05, 0.6),
        "channel.pinch_overdrive": (1.0, 3.0),
        DRAIN_GAIN: (0.1, 0.3),
        "pocket.drain_voltage": (1.5, 1.5),
        "pocket.drain_body": (0.1, 0.5),
        "pocket.flooding_voltage": (0.2, 1.0),
    }
    by_length = {
        "channel.length_offset": (-0.15 * min(shortest, 5e-7), 0.1 * min(shortest, 2e-6)),
        "channel.access_resistance": (0.5 * channel, channel),
        "channel.access_gating": (0.5, 1.5),
        "channel.access_body": (0.0, 0.2),
        SHORT: (0.5 * shortest, 0.5),
        "short_channel.roll_off": (0.2, 1.0),
        "short_channel.second_roll_off": (1.5, 1.2),
        "short_channel.body_relief": (0.0, 3.0),
        "short_channel.dibl": (0.1, 0.4),
        "short_channel.dibl_body": (0.1, 0.3),
        "short_channel.dibl_voltage": (1.0, 1.5),
        "short_channel.slope_loss": (0.2, 1.0),
        "short_channel.body_loss": (0.5, 2.0),
        POCKET: (shortest, 0.7),
        "pocket.doping": (0.0, 2 * doping),
        "pocket.tail_doping": (0.0, doping),
        "pocket.scattering": (0.0, 0.4),
        "pocket.tail_scattering": (0.0, 0.5),
        "pocket.body_relief": (0.0, 0.5),
        "pocket.bulk_charge": (0.0, 0.3),
        "pocket.velocity_gain": (0.0, 0.5),
        "pocket.barrier": (0.0, 0.3),
        "pocket.tail_drain_gain": (0.2, 1.0),
        "pocket.threshold": (0.0, 0.1),
        "pocket.coulomb_gain": (0.0, 1.5),
        "pocket.tail_coulomb_gain": (0.0, 1.5),
    }
    gains = ("doping", "mobility", "edge_mobility", "tail_mobility", "velocity", "field", "dibl", "pinch", "drain")
    by_width = {
        "channel.width_offset": (0.0, 0.15 * min(narrowest, 2e-6)),
        NARROW: (2 * narrowest, 0.7),
        "narrow_channel.threshold": (0.0, 0.2),
        "narrow_channel.tail_threshold": (0.0, 0.1),
        "narrow_channel.edge_threshold": (0.0, 0.2),
        **{f"narrow_channel.{name}_gain": (0.0, 0.6) for name in gains},
    }
    by_both = {
        "narrow_channel.long_threshold": (0.0, 0.1),
        "narrow_channel.short_threshold": (0.0, 0.2),
        "narrow_channel.short_mobility_gain": (0.0, 0.6),
    }
    by_heat = {
        "channel.temperature_exponent": (1.6, 0.5),
        "channel.threshold_drift": (0.0, 7e-4),
        "channel.field_temperature_exponent": (0.0, 1.0),
        "channel.coulomb_temperature_exponent": (0.0, 1.5),
        "channel.velocity_temperature_exponent": (0.3, 0.5),
        "pocket.drain_temperature_exponent": (0.0, 1.0),
    }
    by_cold = {BAND_TAIL: (80.0, 100.0), EDGE_TRAPS: (2e15, 1e16), EDGE_TRAP_WIDTH: (0.03, 0.7)}
    by_cold_and_heat = {
        COLD_SHIFT: (0.0, 0.1),
        MOBILITY_KNEE: (100.0, 100.0),
        VELOCITY_KNEE: (100.0, 100.0),
    }
    by_heat_and_length = {
        "channel.access_temperature_exponent": (0.0, 1.0),
        "short_channel.threshold_drift": (0.0, 1e-3),
        "pocket.temperature_exponent": (0.0, 0.7),
    }
    by_gates = {
        "parasitics.overlap_capacitance": (2.5e-10, 2e-10),
        "parasitics.fringe_capacitance": (1e-10, 1e-10),
        "parasitics.overlap_depletion": (1.0, 1.5),
        "parasitics.overlap_body_share": (0.7, 0.5),
        "parasitics.overlap_length": (0.0, 0.3 * min(shortest, 2e-6)),
    }
    for applies, more in (
        (has_lengths, by_length),
        (has_widths, by_width),
        (has_lengths and has_widths, by_both),
        (has_heat, by_heat),
        (is_cold, by_cold),
        (is_cold and has_heat, by_cold_and_heat),
        (has_heat and has_widths, {"narrow_channel.threshold_drift": (0.0, 3e-4)}),
        (bool(gates), {"gate.depletion_voltage": (10.0, 1.5)}),
        (has_heat and has_lengths, by_heat_and_length),
        (
            len({one.own["geometry.length"] for one in gates}) > 1 or any(one.column != "c_gg" for one in gates),
            by_gates,
        ),
        (bool(gates), {thickness_path(device): (device.parameters[thickness_path(device)], 0.2)}),
    ):
        priors |= more if applies else {}
    return priors


def with_priors(
    device: Device, priors: dict[str, tuple[float, float]], start: FitStart, constraints: Constraints
) -> tuple[Device, dict[str, tuple[float, float]]]:
    """What the user gave is held, but for the main parameters. An effect that is kept off takes its own keys along."""
    keys, given = table_of(device).by_path, start.spec.values.keys() - start.unknown
    off = constraints.fixed - device.parameters.keys()
    basic_parameters = {DOPING, FLAT_BAND, MOBILITY, thickness_path(device)}
    priors = {
        path: prior
        for path, prior in priors.items()
        if not {path, keys[path].needs} & off and (path in basic_parameters or path not in given)
    }
    starts = {path: value for path, (value, _) in priors.items() if path not in basic_parameters}
    if "channel.saturation_velocity" in starts and not {EARLY_SATURATION, "channel.saturation_exponent"} & {
        *given,
        *off,
    }:
        starts[EARLY_SATURATION] = True
    if "gate.depletion_voltage" in starts and AT_SOURCE not in {*given, *off}:
        starts[AT_SOURCE] = True
    return device.replace(starts), {path: prior for path, prior in priors.items() if path not in constraints.fixed}
