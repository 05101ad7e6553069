"""The rules of a capacitor's spec that span several keys."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from typing import Any

from ..constants import EPSILON_0
from ..materials import SILICON
from ..shared_keys import complete_intrinsic
from ..table import Fault, square_sides, together
from .cold_keys import cold_cautions, complete_cold

LIGHTEST_DOPING, HEAVIEST_DOPING = 1e18, 3e25
THINNEST, THICKEST = 1e-9, 1e-6
# The layer at the gate takes the single oxide's names, so every export has `tox`.
LAYER_SUFFIXES = ("", "2", "3", "4")
LAYERS = tuple(f"oxide.layers.{index}" for index in range(len(LAYER_SUFFIXES)))
DIELECTRIC_KEYS = ("thickness", "material", "permittivity", "barrier", "tunnelling_mass")

# With 100 V of bias, this keeps the charge inside what the solve is built for.
_LARGEST_CHARGE_SHIFT = 500.0


def _net_doping(values: Mapping[str, Any]) -> Any:
    return values.get("substrate.acceptors", 0.0) - values.get("substrate.donors", 0.0)


def _has_dopants(values: Mapping[str, Any]) -> bool:
    return "substrate.acceptors" in values or "substrate.donors" in values


def _complete_doping(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    if not _has_dopants(values):
        if "substrate.type" not in values:
            yield "substrate.type", "is required: p or n"
        if "substrate.doping" not in values:
            yield "substrate.doping", "is required, for example 1e17 cm^-3 (or give acceptors and donors)"
        return
    path = "substrate.acceptors" if "substrate.acceptors" in values else "substrate.donors"
    net = _net_doping(values)
    if not isinstance(net, float):
        if "substrate.type" not in values:
            yield path, "is traced, so the type is unknown; set substrate.type with it"
    elif not LIGHTEST_DOPING <= abs(net) <= HEAVIEST_DOPING:
        yield path, f"the net doping is {abs(net) / 1e6:g} cm⁻³; the model holds from 1e12 to 3e19 cm⁻³"
    elif values.setdefault("substrate.type", kind := "p" if net > 0 else "n") != kind:
        yield "substrate.type", f"contradicts the acceptors and donors, which give {kind}; remove it"


def dielectric_sections(values: Mapping[str, Any]) -> list[str]:
    return [section for section in ("oxide", *LAYERS) if f"{section}.thickness" in values]


def elastance(values: Mapping[str, Any]) -> Any:
    """1/C_ox, for rules that must not wait for JAX."""
    return sum(
        values[f"{s}.thickness"] / (values[f"{s}.permittivity"] * EPSILON_0) for s in dielectric_sections(values)
    )


def _thickness_and_shift(values: Mapping[str, Any]) -> tuple[Any, Any]:
    """The dielectric's whole thickness, and about how far its charge moves flat band."""
    total = sum(values[f"{section}.thickness"] for section in dielectric_sections(values))
    return total, abs(values["oxide.charge"]) * elastance(values) * (1 - values.get("oxide.charge_depth", 0.0) / total)


def admits(values: Mapping[str, Any]) -> Any:
    total, shift = _thickness_and_shift(values)
    valid = (total >= THINNEST) & (total <= THICKEST) & (shift <= _LARGEST_CHARGE_SHIFT)
    valid &= values.get("oxide.charge_depth", 0.0) <= total
    if _has_dopants(values):
        net = _net_doping(values) * (1 if values["substrate.type"] == "p" else -1)
        valid &= (net >= LIGHTEST_DOPING) & (net <= HEAVIEST_DOPING)
    return valid


def _complete_dielectric(values: Mapping[str, Any]) -> Iterator[Fault]:
    layers = [section for section in LAYERS if any(f"{section}.{name}" in values for name in DIELECTRIC_KEYS)]
    layers = list(LAYERS[: LAYERS.index(layers[-1]) + 1]) if layers else []
    for section in layers:
        if f"{section}.thickness" not in values:
            yield f"{section}.thickness", "is required: each layer needs one, and layers replace oxide.thickness"
    for path in (f"oxide.{name}" for name in DIELECTRIC_KEYS[1:]):
        if layers and path in values and "oxide.thickness" not in values:
            yield path, "cannot stand beside oxide.layers; give it inside a layer"

    needed = [f"{s}.{name}" for s in layers or ["oxide"] for name in ("thickness", "permittivity")]
    depth = values.get("oxide.charge_depth", 0.0)
    if not all(isinstance(value, float) for value in (depth, *map(values.get, ["oxide.charge", *needed]))):
        return
    total, shift = _thickness_and_shift(values)
    if not THINNEST * (1 - 1e-12) <= total <= THICKEST * (1 + 1e-12):
        yield f"{layers[0]}.thickness", f"the layers add up to {total * 1e9:g} nm; the model holds from 1 nm to 1 µm"
    elif depth > total:
        yield "oxide.charge_depth", f"lies outside the oxide; use 0 to {total * 1e9:g} nm"
    elif shift > _LARGEST_CHARGE_SHIFT:
        limit = f"{_LARGEST_CHARGE_SHIFT:g} V"
        yield "oxide.charge", f"shifts flat band by {shift:.0f} V, past the {limit} allowed; check its unit"


def _complete_effects(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    if "gate.doping" in values and "poly" not in values.get("gate.material", ""):
        yield "gate.doping", "needs gate.material: n+ poly or p+ poly, since only a poly gate depletes"
    if values.get("effects.quantum") and values["substrate.material"] != SILICON:
        yield "effects.quantum", "is for silicon alone. Remove it, and add the charge's depth to the oxide's thickness"
    yield from together(values, "substrate.deep_doping", "substrate.step_depth")


def cautions(values: Mapping[str, Any], for_the_cold: Sequence[tuple[str, str]] = ()) -> Iterator[Fault]:
    yield from cold_cautions(values, derive(values).get("nsub") or values["substrate.doping"], for_the_cold)
    if values["substrate.material"] != SILICON:
        if values.get("substrate.statistics") == "fermi-dirac":
            yield (
                "substrate.statistics",
                "takes both bands to have the same density of states, as they nearly do in silicon",
            )
        if values.get("effects.tunnelling"):
            yield "effects.tunnelling", "an oxide's default barrier is that over silicon, so give this one's"


def complete(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    yield from _complete_doping(values)
    yield from _complete_dielectric(values)
    yield from _complete_effects(values)
    yield from complete_cold(values)
    yield from complete_intrinsic(values, "substrate")
    if not values.keys() & {"gate.material", "gate.work_function", "flatband_voltage"}:
        yield (
            "gate.material",
            "is required (n+ poly, Al, ...), or else gate.work_function or flatband_voltage",
        )


def crowding(values: Mapping[str, Any]) -> Any:
    """How many dopants there are for each net one."""
    total = values.get("substrate.acceptors", 0.0) + values.get("substrate.donors", 0.0)
    return total / abs(_net_doping(values)) if _has_dopants(values) else 1.0


def derive(values: Mapping[str, Any]) -> dict[str, Any]:
    return square_sides(values) | ({"nsub": abs(_net_doping(values))} if _has_dopants(values) else {})
