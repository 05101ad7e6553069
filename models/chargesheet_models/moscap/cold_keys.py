"""The keys of what changes in the cold, and the warning for a cold spec that lacks them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..table import COLD_SECTION, TEMPERATURE, Fault, Number, together

IONISATION, BAND_TAIL, EDGE_TRAPS = (f"{COLD_SECTION}.{n}" for n in ("ionisation_energy", "band_tail", "edge_traps"))
EDGE_TRAP_WIDTH, COLD_SHIFT = f"{COLD_SECTION}.edge_trap_width", f"{COLD_SECTION}.threshold_shift"
THRESHOLD_KNEE, MOBILITY_KNEE, VELOCITY_KNEE = (
    f"{COLD_SECTION}.{name}_temperature" for name in ("threshold", "mobility", "velocity")
)
# In m⁻³. Past this the dopants' levels merge with the band, and nothing freezes out.
_METALLIC = 3e24


def _kelvins(path: str, name: str, meaning: str, **more: Any) -> Number:
    return Number(path=path, name=name, meaning=meaning, unit="K", **{"low": 0, "high": 400, **more})


COLD_STACK = (
    Number(
        path=IONISATION,
        name="e_dopant",
        meaning="depth of the dopants' level, 45 meV for boron and phosphorus; turns on incomplete ionisation",
        unit="eV",
        shown="meV",
        low=0.005,
        high=0.2,
    ),
    _kelvins(
        BAND_TAIL, "t_tail", "temperature under which the swing levels off: the carriers act as if at √(T² + this²)"
    ),
    Number(
        path=EDGE_TRAPS,
        name="n_edge",
        meaning="interface traps about the edge of the minority carriers' band, which soften the turn-on",
        unit="m^-2",
        shown="cm⁻²",
        bare=True,
        low=0,
        high=1e18,
    ),
    Number(
        path=EDGE_TRAP_WIDTH,
        name="e_edge",
        meaning="energy over which the density of the edge traps falls by a factor of e",
        unit="eV",
        shown="meV",
        low=1e-3,
        high=0.1,
        default=0.02,
        needs=EDGE_TRAPS,
    ),
)
COLD_CHANNEL = (
    Number(
        path=COLD_SHIFT,
        name="vt_cold",
        meaning="added to the threshold's magnitude at absolute zero, and fading as the device warms",
        unit="V",
        shown="mV",
        low=-5,
        high=5,
    ),
    _kelvins(
        THRESHOLD_KNEE,
        "t_threshold",
        "temperature at which a quarter of cold.threshold_shift is left",
        low=10,
        default=200.0,
        needs=COLD_SHIFT,
    ),
    _kelvins(MOBILITY_KNEE, "t_mobility", "temperature under which the mobility levels off"),
    _kelvins(VELOCITY_KNEE, "t_velocity", "temperature under which the saturation velocity levels off"),
)


def complete_cold(values: Mapping[str, Any]) -> Iterator[Fault]:
    for key in (*COLD_STACK, *COLD_CHANNEL):
        if key.needs and key.path in values:
            yield from together(values, key.path, key.needs)


def cold_cautions(values: Mapping[str, Any], doping: float, more: Sequence[tuple[str, str]] = ()) -> Iterator[Fault]:
    """`more` are the device's other keys that matter in the cold, each with what it brings."""
    is_metallic = doping > _METALLIC
    if IONISATION in values and is_metallic:
        yield IONISATION, "dopants over 3e18 cm⁻³ hardly freeze out, though the model's do. Leave this key out"
    if IONISATION in values and {"substrate.acceptors", "substrate.donors"} <= values.keys():
        yield IONISATION, "acts on the net doping alone. A compensated body freezes out faster than the model's"
    if (kelvin := values[TEMPERATURE.path]) >= TEMPERATURE.low:
        return
    wanted = [*[(IONISATION, "incomplete ionisation")] * (not is_metallic), (BAND_TAIL, "a band tail"), *more]
    # A fit has found which of them the data call for.
    is_fitted = values.get("fitted.coldest", TEMPERATURE.low) <= 1.01 * kelvin
    if not is_fitted and (lacked := [f"{words} ({path})" for path, words in wanted if path not in values]):
        yield TEMPERATURE.path, f"at {kelvin:.4g} K a real device has what this spec lacks: {', '.join(lacked)}"
    for path in ("substrate.statistics", "effects.quantum"):
        if values.get(path) not in (None, False, "boltzmann"):
            yield path, f"is checked only down to {TEMPERATURE.low:g} K"
