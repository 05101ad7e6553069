"""The keys by which one MOSFET serves for every length, width and temperature. Each is off until it is given."""

from __future__ import annotations

from typing import Any

from ..table import HELIUM, Flag, Number

_VOLTS: dict[str, Any] = {"unit": "V", "shown": "mV"}
_PLAIN_VOLTS: dict[str, Any] = {"unit": "V", "bare": True}
_NANOMETRES: dict[str, Any] = {"unit": "m", "shown": "nm"}
_DOPING: dict[str, Any] = {"unit": "m^-3", "shown": "cm⁻³", "bare": True}
_DRIFT: dict[str, Any] = {"unit": "V/K", "shown": "mV/K"}


def _key(path: str, name: str, low: float, high: float, meaning: str, unit: str = "", **more: Any) -> Number:
    return Number(path=path, name=name, low=low, high=high, meaning=meaning, unit=unit, **more)


def section(heading: str, needs: str | None, *rows: tuple[Any, ...]) -> tuple[Number, ...]:
    """A row may end with a dict of further fields."""
    return tuple(_key(f"{heading}.{path}", *row[:4], needs=needs, **(row[4] if row[4:] else {})) for path, *row in rows)


SHORT, POCKET, NARROW = "short_channel.length", "pocket.length", "narrow_channel.width"
DRAIN_GAIN, EARLY_SATURATION, AT_SOURCE = "pocket.drain_gain", "channel.early_saturation", "gate.depletion_at_source"
DRAIN_VOLTAGE, FLOODING_VOLTAGE = 1.0, 0.2  # V, where their keys are absent
SIZE_KEYS = (
    *section(
        "gate",
        None,
        (
            "depletion_voltage",
            "v_gate",
            0.1,
            1e4,
            "drop across the oxide at which the gate's depletion lowers C by √2; quicker than gate.doping",
            _PLAIN_VOLTS,
        ),
    ),
    Flag(
        path=AT_SOURCE,
        name="depletion_at_source",
        meaning="the gate's depletion follows the source's voltage, and so adds no output conductance",
        needs="gate.depletion_voltage",
    ),
    *section(
        "channel",
        None,
        ("length_offset", "l_offset", -1e-5, 1e-5, "added to the drawn length", _NANOMETRES),
        ("width_offset", "w_offset", -1e-5, 1e-5, "added to the drawn width of each finger", _NANOMETRES),
        ("slope_excess", "n_excess", 0, 3, "fraction by which the swing exceeds the ideal, as from traps"),
        (
            "bulk_charge",
            "bulk_charge",
            -0.5,
            2,
            "fraction by which the drain empties the channel faster than the doping predicts",
        ),
        (
            "body_relief",
            "body_relief",
            -2,
            0.9,
            "fraction of a large body bias that has no effect, as with a lighter doping at depth",
        ),
        (
            "pinch_length",
            "l_pinch",
            0,
            1e-5,
            "the channel shortens by this for each factor of e in the voltage past saturation",
            _NANOMETRES,
        ),
        (
            "threshold_drift",
            "vt_drift",
            -5e-3,
            5e-3,
            "added rise of the threshold's magnitude for each kelvin above 300 K",
            _DRIFT,
        ),
        (
            "access_resistance",
            "r_access",
            0,
            10,
            "series resistance of source and drain together, times the width; adds no nodes",
            {"unit": "ohm m", "shown": "Ω µm"},
        ),
    ),
    *section(
        "channel",
        "channel.body_relief",
        (
            "relief_voltage",
            "v_relief",
            0.02,
            50,
            "body bias at which channel.body_relief has half of its effect",
            {"unit": "V", "bare": True, "default": 1.0},
        ),
    ),
    *section(
        "channel",
        "channel.pinch_length",
        (
            "pinch_voltage",
            "v_pinch",
            0.002,
            50,
            "scale of the voltage past saturation, for channel.pinch_length",
            {"unit": "V", "bare": True, "default": 0.3},
        ),
        (
            "pinch_overdrive",
            "pinch_overdrive",
            0,
            100,
            "growth of channel.pinch_voltage for each volt of overdrive",
            {"unit": "1/V"},
        ),
    ),
    *section(
        "channel",
        "channel.access_resistance",
        (
            "access_gating",
            "r_gating",
            0,
            50,
            "extra fraction of the access resistance at no overdrive, halved by 1 V of overdrive",
        ),
        (
            "access_body",
            "r_body",
            -0.5,
            2,
            "growth of the access resistance for each volt of body bias",
            {"unit": "1/V"},
        ),
        ("access_temperature_exponent", "r_temp", -3, 4, "the access resistance grows as T to this power"),
    ),
    *section(
        "channel",
        "channel.critical_field",
        (
            "field_share",
            "field_share",
            0,
            1.5,
            "share of their own field that the carriers feel; 1/2 for electrons and 1/3 for holes if absent",
        ),
        ("field_temperature_exponent", "e_crit_temp", -3, 4, "the critical field grows as T to this power"),
    ),
    *section(
        "channel",
        "channel.coulomb_mobility",
        (
            "screening_exponent",
            "screening_power",
            0.3,
            2,
            "power by which the carriers screen Coulomb scattering; 1 if absent",
        ),
        ("coulomb_temperature_exponent", "mu_coulomb_temp", -4, 4, "the Coulomb mobility grows as T to this power"),
    ),
    *section(
        "channel",
        "channel.saturation_velocity",
        (
            "saturation_exponent",
            "vsat_beta",
            0.7,
            5,
            "sharpness of velocity saturation, which then also reaches the charges; 2 if absent",
            {"displaces": (EARLY_SATURATION,)},
        ),
        ("velocity_temperature_exponent", "vsat_temp", -2, 3, "the saturation velocity falls as T to this power"),
    ),
    Flag(
        path=EARLY_SATURATION,
        name="early_saturation",
        meaning="the carriers reach their top speed before the channel pinches off; in place of saturation_exponent",
        needs="channel.saturation_velocity",
        displaces=("channel.saturation_exponent",),
    ),
    *section(
        "short_channel",
        None,
        (
            "length",
            "l_short",
            1e-9,
            1e-4,
            "characteristic length λ; each short_channel key acts in proportion to exp(−L/λ)",
            _NANOMETRES,
        ),
    ),
    *section(
        "short_channel",
        SHORT,
        ("roll_off", "roll_off", -20, 20, "threshold roll-off, in proportion to exp(−L/λ)", _VOLTS),
        ("second_roll_off", "roll_off_second", -20, 20, "threshold roll-off, in proportion to exp(−2L/λ)", _VOLTS),
        ("steep_roll_off", "roll_off_steep", -100, 100, "threshold roll-off, in proportion to exp(−3L/λ)", _VOLTS),
        ("dibl", "dibl", 0, 10, "drain-induced barrier lowering (DIBL), in volts for each volt on the drain"),
        ("dibl_body", "dibl_body", -0.2, 3, "growth of the DIBL for each volt of body bias", {"unit": "1/V"}),
        (
            "dibl_voltage",
            "v_dibl",
            0.05,
            100,
            "drain voltage past which the DIBL grows as a square root",
            _PLAIN_VOLTS,
        ),
        ("body_relief", "relief_short", -30, 30, "added to channel.body_relief in a short channel"),
        ("slope_loss", "n_short", 0, 30, "fraction by which the swing grows in a short channel"),
        (
            "body_loss",
            "body_short",
            -3,
            30,
            "logarithm of the factor by which the body effect falls in a short channel",
        ),
        (
            "threshold_drift",
            "vt_drift_short",
            -0.02,
            0.02,
            "added to channel.threshold_drift in a short channel",
            _DRIFT,
        ),
    ),
    *section(
        "pocket",
        None,
        (
            "length",
            "l_pocket",
            1e-9,
            1e-4,
            "length of the pocket implants; each pocket key acts by the fraction of L that they fill",
            _NANOMETRES,
        ),
    ),
    *section(
        "pocket",
        POCKET,
        ("doping", "n_pocket", -3e25, 3e25, "doping that the pockets add", _DOPING),
        (
            "tail_doping",
            "n_tail",
            -3e25,
            3e25,
            "doping that the pockets' tail adds, which is ten times as long",
            _DOPING,
        ),
        ("scattering", "mu_pocket", -3, 5, "logarithm of the factor by which the mobility falls in the pockets"),
        (
            "tail_scattering",
            "mu_tail",
            -3,
            5,
            "logarithm of the factor by which the mobility falls in the pockets' tail",
        ),
        ("body_relief", "relief_pocket", -3, 3, "added to channel.body_relief in the pockets"),
        ("temperature_exponent", "mu_temp_pocket", -4, 4, "added to channel.temperature_exponent in the pockets"),
        (
            "barrier",
            "vt_pocket",
            -5,
            5,
            "rise of the threshold in the pockets beyond that of their doping, as from edge charge",
            _VOLTS,
        ),
        ("threshold", "vt_tail", -5, 5, "rise of the threshold in the pockets' tail", _VOLTS),
        (
            "coulomb_gain",
            "coulomb_pocket",
            -8,
            8,
            "logarithm of the factor by which Coulomb scattering grows in the pockets",
        ),
        (
            "tail_coulomb_gain",
            "coulomb_tail",
            -8,
            8,
            "logarithm of the factor by which Coulomb scattering grows in the pockets' tail",
        ),
        (
            "dibl_voltage",
            "v_dibl_pocket",
            0.005,
            100,
            "drain voltage past which pocket.dibl levels off",
            _PLAIN_VOLTS,
        ),
        ("long_dibl", "dibl_long", 0, 0.3, "added to pocket.dibl at any length"),
        (
            "tail_drain_gain",
            "drain_tail",
            0,
            10,
            "added to pocket.drain_gain, by the fraction of the tail beyond the pockets",
        ),
        ("bulk_charge", "bulk_pocket", -3, 3, "added to channel.bulk_charge in the pockets"),
        (
            "velocity_gain",
            "vsat_pocket",
            -3,
            3,
            "logarithm of the factor by which the saturation velocity grows in the pockets",
        ),
        ("dibl", "dibl_pocket", 0, 0.3, "fall of the threshold for each volt on the drain, at 1 µm; it goes as 1/√L"),
    ),
    *section(
        "pocket",
        None,
        (
            "drain_gain",
            "drain_gain",
            0,
            3,
            "past saturation the current grows as this power of the drain's voltage, however long the channel is",
        ),
        (
            "drain_voltage",
            "v_drain_gain",
            0.01,
            100,
            "scale of the drain's voltage for pocket.drain_gain; 1 V if absent",
            _PLAIN_VOLTS,
        ),
        (
            "flooding_voltage",
            "v_flooding",
            0.01,
            50,
            "overdrive that halves pocket.drain_gain; 0.2 V if absent",
            _PLAIN_VOLTS,
        ),
        (
            "drain_body",
            "drain_body",
            0,
            20,
            "pocket.drain_gain falls as 1/(1 + this times the body's bias)",
            {"unit": "1/V"},
        ),
        ("drain_temperature_exponent", "drain_temp", -4, 4, "pocket.drain_gain grows as T to this power"),
    ),
    *section(
        "narrow_channel",
        None,
        (
            "width",
            "w_narrow",
            1e-9,
            1e-4,
            "characteristic width λ; each narrow_channel key acts in proportion to 1/(1 + W/λ)",
            _NANOMETRES,
        ),
    ),
    *section(
        "narrow_channel",
        NARROW,
        ("threshold", "vt_narrow", -5, 5, "rise of the threshold in a narrow channel", _VOLTS),
        ("edge_threshold", "vt_edge", -10, 10, "rise of the threshold, in proportion to 1/(1 + W/λ)²", _VOLTS),
        (
            "short_threshold",
            "vt_narrow_short",
            -10,
            10,
            "rise of the threshold in a channel that is narrow and filled by its pockets",
            _VOLTS,
        ),
        ("tail_threshold", "vt_wide", -5, 5, "rise of the threshold, in proportion to 1/(1 + W/10λ)", _VOLTS),
        ("tail_mobility_gain", "mu_wide", -5, 5, "logarithm of the mobility's growth, in proportion to 1/(1 + W/10λ)"),
        (
            "long_threshold",
            "vt_narrow_long",
            -5,
            5,
            "rise of the threshold in a channel that is narrow and filled by its pockets' tail",
            _VOLTS,
        ),
        ("doping_gain", "n_narrow", -5, 5, "logarithm of the doping's growth in a narrow channel"),
        ("mobility_gain", "mu_narrow", -5, 5, "logarithm of the mobility's growth in a narrow channel"),
        ("edge_mobility_gain", "mu_edge", -10, 10, "logarithm of the mobility's growth, in proportion to 1/(1 + W/λ)²"),
        (
            "short_mobility_gain",
            "mu_narrow_short",
            -5,
            5,
            "logarithm of the mobility's growth in a channel that is narrow and short",
        ),
        ("field_gain", "e_crit_narrow", -5, 5, "logarithm of the critical field's growth in a narrow channel"),
        (
            "threshold_drift",
            "vt_drift_narrow",
            -0.02,
            0.02,
            "added to channel.threshold_drift in a narrow channel",
            _DRIFT,
        ),
        ("velocity_gain", "vsat_narrow", -5, 5, "logarithm of the saturation velocity's growth in a narrow channel"),
        ("dibl_gain", "dibl_narrow", -5, 5, "logarithm of the growth of short_channel.dibl in a narrow channel"),
        ("pinch_gain", "pinch_narrow", -5, 5, "logarithm of the growth of channel.pinch_length in a narrow channel"),
        ("drain_gain", "drain_narrow", -5, 5, "logarithm of the growth of pocket.drain_gain in a narrow channel"),
    ),
    *section(
        "parasitics",
        None,
        (
            "fringe_capacitance",
            "cfw",
            0,
            1e-7,
            "capacitance from the gate's side to the source, and to the drain, per width",
            {"unit": "F/m", "shown": "fF/µm"},
        ),
        (
            "overlap_length",
            "l_overlap",
            -1e-5,
            1e-5,
            "length taken off the channel for its charges, but not for its current",
            _NANOMETRES,
        ),
    ),
    *section(
        "parasitics",
        "parasitics.overlap_capacitance",
        (
            "overlap_depletion",
            "v_overlap",
            0.01,
            1e3,
            "gate voltage, towards off, that lowers the overlap's capacitance by √2",
            _PLAIN_VOLTS,
        ),
    ),
    *section(
        "parasitics",
        "parasitics.overlap_depletion",
        (
            "overlap_body_share",
            "overlap_body",
            0,
            2,
            "share of what the overlaps lose that the body takes over in accumulation",
        ),
    ),
    *section(
        "junction",
        "junction.doping",
        ("body_doping", "n_body", 1e18, 3e25, "doping under source and drain; the substrate's if absent", _DOPING),
        ("grading", "grading", 0.1, 0.9, "power of the voltage by which the depletion layers widen; 0.5 is abrupt"),
        ("ideality", "ideality", 0.9, 3, "ideality factor of the junctions"),
        (
            "sidewall_depth",
            "d_sidewall",
            0,
            1e-4,
            "depth of the junctions' sidewalls, by which their perimeter counts as area",
            _NANOMETRES,
        ),
    ),
)

# What a fit covered. Commands warn outside it.
FITTED = tuple(
    Number(
        path=f"fitted.{path}", meaning=f"{meaning} that the fit covered", low=low, high=high, is_reference=True, **unit
    )
    for path, meaning, low, high, unit in (
        ("shortest", "least length", 1e-9, 0.3, {"unit": "m", "shown": "µm"}),
        ("longest", "greatest length", 1e-9, 0.3, {"unit": "m", "shown": "µm"}),
        ("narrowest", "least width", 1e-9, 0.3, {"unit": "m", "shown": "µm"}),
        ("widest", "greatest width", 1e-9, 0.3, {"unit": "m", "shown": "µm"}),
        ("coldest", "least temperature", HELIUM, 500, {"unit": "K"}),
        ("hottest", "greatest temperature", HELIUM, 500, {"unit": "K"}),
        ("voltage", "greatest voltage on the gate or the drain, from the source,", 0, 200, {"unit": "V", "bare": True}),
        ("body_voltage", "greatest voltage on the body, from the source,", 0, 200, {"unit": "V", "bare": True}),
    )
)
