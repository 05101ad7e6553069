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
        meaning="that depletion goes by the source's voltage, so that it adds no output conductance in saturation",
        needs="gate.depletion_voltage",
    ),
    *section(
        "channel",
        None,
        ("length_offset", "l_offset", -1e-5, 1e-5, "added to the drawn length", _NANOMETRES),
        ("width_offset", "w_offset", -1e-5, 1e-5, "added to the drawn width of each finger", _NANOMETRES),
        ("slope_excess", "n_excess", 0, 3, "share by which the swing exceeds the ideal, as from traps"),
        (
            "bulk_charge",
            "bulk_charge",
            -0.5,
            2,
            "share by which the drain empties the channel faster than the doping says",
        ),
        ("body_relief", "body_relief", -2, 0.9, "share of a large body bias that a lighter depth takes away"),
        (
            "pinch_length",
            "l_pinch",
            0,
            1e-5,
            "the channel shortens by this for each factor of e in the voltage past saturation",
            _NANOMETRES,
        ),
        ("threshold_drift", "vt_drift", -5e-3, 5e-3, "added rise of the threshold's magnitude, from 300 K", _DRIFT),
        (
            "access_resistance",
            "r_access",
            0,
            10,
            "of source and drain together, times the width; it has no nodes",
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
            "body bias at which half of that relief is reached",
            {"unit": "V", "bare": True, "default": 1.0},
        ),
    ),
    *section(
        "channel",
        "channel.pinch_length",
        ("pinch_voltage", "v_pinch", 0.002, 50, "that voltage's scale", {"unit": "V", "bare": True, "default": 0.3}),
        (
            "pinch_overdrive",
            "pinch_overdrive",
            0,
            100,
            "growth of that scale for each volt of overdrive",
            {"unit": "1/V"},
        ),
    ),
    *section(
        "channel",
        "channel.access_resistance",
        ("access_gating", "r_gating", 0, 50, "extra share of that resistance at no overdrive, which 1 V halves"),
        ("access_body", "r_body", -0.5, 2, "its growth for each volt of body bias", {"unit": "1/V"}),
        ("access_temperature_exponent", "r_temp", -3, 4, "it grows as T to this power"),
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
            "power by which the carriers screen that scattering; 1 if absent",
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
        ("velocity_temperature_exponent", "vsat_temp", -2, 3, "the top speed falls as T to this power"),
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
        ("length", "l_short", 1e-9, 1e-4, "the drain's reach: the keys below act by exp(−L/this)", _NANOMETRES),
    ),
    *section(
        "short_channel",
        SHORT,
        ("roll_off", "roll_off", -20, 20, "fall of the threshold", _VOLTS),
        ("second_roll_off", "roll_off_second", -20, 20, "a further fall, by the square of that share", _VOLTS),
        ("steep_roll_off", "roll_off_steep", -100, 100, "a further fall, by the cube of that share", _VOLTS),
        ("dibl", "dibl", 0, 10, "its further fall for each volt on the drain"),
        ("dibl_body", "dibl_body", -0.2, 3, "growth of that for each volt of body bias", {"unit": "1/V"}),
        (
            "dibl_voltage",
            "v_dibl",
            0.05,
            100,
            "drain voltage past which that fall grows as a root",
            _PLAIN_VOLTS,
        ),
        ("body_relief", "relief_short", -30, 30, "added to channel.body_relief"),
        ("slope_loss", "n_short", 0, 30, "share by which the swing grows"),
        ("body_loss", "body_short", -3, 30, "the body effect falls by e to this power"),
        ("threshold_drift", "vt_drift_short", -0.02, 0.02, "further rise of the threshold with temperature", _DRIFT),
    ),
    *section(
        "pocket",
        None,
        (
            "length",
            "l_pocket",
            1e-9,
            1e-4,
            "length of the pocket implants; the keys below act by their share of L",
            _NANOMETRES,
        ),
    ),
    *section(
        "pocket",
        POCKET,
        ("doping", "n_pocket", -3e25, 3e25, "their added doping", _DOPING),
        ("tail_doping", "n_tail", -3e25, 3e25, "that of a tail ten times as long", _DOPING),
        ("scattering", "mu_pocket", -3, 5, "the mobility falls by e to this power"),
        ("tail_scattering", "mu_tail", -3, 5, "the same, in the tail"),
        ("body_relief", "relief_pocket", -3, 3, "added to channel.body_relief"),
        ("temperature_exponent", "mu_temp_pocket", -4, 4, "added to the mobility's exponent"),
        (
            "barrier",
            "vt_pocket",
            -5,
            5,
            "rise of the threshold beyond their doping's, as from charge at the gate's edge",
            _VOLTS,
        ),
        ("threshold", "vt_tail", -5, 5, "further rise of the threshold, in the tail", _VOLTS),
        ("coulomb_gain", "coulomb_pocket", -8, 8, "scattering by charges grows by e to this power"),
        ("tail_coulomb_gain", "coulomb_tail", -8, 8, "the same, in the tail"),
        (
            "dibl_voltage",
            "v_dibl_pocket",
            0.005,
            100,
            "drain voltage past which pocket.dibl levels off",
            _PLAIN_VOLTS,
        ),
        ("long_dibl", "dibl_long", 0, 0.3, "added to pocket.dibl at any length"),
        ("tail_drain_gain", "drain_tail", 0, 10, "added to pocket.drain_gain, by the share of the tail beyond them"),
        ("bulk_charge", "bulk_pocket", -3, 3, "added to channel.bulk_charge"),
        ("velocity_gain", "vsat_pocket", -3, 3, "the top speed grows by e to this power"),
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
        ("drain_voltage", "v_drain_gain", 0.01, 100, "that voltage's scale; 1 V if absent", _PLAIN_VOLTS),
        ("flooding_voltage", "v_flooding", 0.01, 50, "overdrive that halves that power; 0.2 V if absent", _PLAIN_VOLTS),
        ("drain_body", "drain_body", 0, 20, "that power falls as 1/(1 + this times the body's bias)", {"unit": "1/V"}),
        ("drain_temperature_exponent", "drain_temp", -4, 4, "that power grows as T to this power"),
    ),
    *section(
        "narrow_channel",
        None,
        ("width", "w_narrow", 1e-9, 1e-4, "reach of the edges: the keys below act by 1/(1 + W/this)", _NANOMETRES),
    ),
    *section(
        "narrow_channel",
        NARROW,
        ("threshold", "vt_narrow", -5, 5, "rise of the threshold", _VOLTS),
        ("edge_threshold", "vt_edge", -10, 10, "a further rise, by the square of that share", _VOLTS),
        ("short_threshold", "vt_narrow_short", -10, 10, "a further rise, by the pockets' share too", _VOLTS),
        ("tail_threshold", "vt_wide", -5, 5, "a further rise, in a tail that reaches ten times as far", _VOLTS),
        ("tail_mobility_gain", "mu_wide", -5, 5, "the mobility grows by e to this power, in that tail"),
        ("long_threshold", "vt_narrow_long", -5, 5, "a further rise, by the share of the pockets' tail too", _VOLTS),
        ("doping_gain", "n_narrow", -5, 5, "the doping grows by e to this power"),
        ("mobility_gain", "mu_narrow", -5, 5, "so does the mobility"),
        ("edge_mobility_gain", "mu_edge", -10, 10, "and again, by the square of that share"),
        ("short_mobility_gain", "mu_narrow_short", -5, 5, "and again, by the pockets' share too"),
        ("field_gain", "e_crit_narrow", -5, 5, "so does the critical field"),
        ("threshold_drift", "vt_drift_narrow", -0.02, 0.02, "further rise of the threshold with temperature", _DRIFT),
        ("velocity_gain", "vsat_narrow", -5, 5, "so does the top speed"),
        ("dibl_gain", "dibl_narrow", -5, 5, "so does short_channel.dibl"),
        ("pinch_gain", "pinch_narrow", -5, 5, "so does channel.pinch_length"),
        ("drain_gain", "drain_narrow", -5, 5, "so does pocket.drain_gain"),
    ),
    *section(
        "parasitics",
        None,
        (
            "fringe_capacitance",
            "cfw",
            0,
            1e-7,
            "from the gate's side to the source, and to the drain, per width",
            {"unit": "F/m", "shown": "fF/µm"},
        ),
        (
            "overlap_length",
            "l_overlap",
            -1e-5,
            1e-5,
            "taken off the channel's length for its charges alone",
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
        ("grading", "grading", 0.1, 0.9, "power of the voltage by which their depletion layers widen; 0.5 is abrupt"),
        ("ideality", "ideality", 0.9, 3, "their ideality factor"),
        (
            "sidewall_depth",
            "d_sidewall",
            0,
            1e-4,
            "each length of their perimeter counts as this much more area",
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
