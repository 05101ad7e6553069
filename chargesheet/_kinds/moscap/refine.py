"""A capacitor fitted to C–V curves, for one choice of free parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._device.broadcasting import broadcasting
from ..._device.device import Device, bare, values_of, with_numbers
from ..._fitting.curves import Curve, noise_of
from ..._fitting.least_squares import Free, Solved, solve
from ..._studies.quantities import Quantity, evaluate, parse

RESISTANCE, STRAY = "parasitics.resistance", "parasitics.capacitance"


@dataclass(frozen=True)
class Refined(Solved):
    curves: Sequence[Curve]

    @property
    def residuals(self) -> list[Any]:
        """Model less data, for each curve, over that curve's largest capacitance."""
        return np.split(self.misses, np.cumsum([len(curve.c) for curve in self.curves]))[: len(self.curves)]

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(np.concatenate(self.residuals) ** 2)))

    @property
    def misfit(self) -> float:
        """The part of `rms` that the scatter from point to point does not explain."""
        noise = np.concatenate([np.full(len(part), noise_of(part) ** 2) for part in self.residuals])
        return float(np.sqrt(max(self.rms**2 - noise.mean(), 0.0)))


def refine(device: Device, curves: Sequence[Curve], free: Mapping[str, Free], movable: Sequence[str]) -> Refined:
    def linearise(moved: Device) -> tuple[Any, Any]:
        parts = [_misses(moved, curve, tuple(movable)) for curve in curves]
        # All the capacitances come first, and any conductances after them.
        ordered = [part[0] for part in parts] + [extra for part in parts for extra in part[1:]]
        misses, slopes = (np.concatenate(pieces) for pieces in zip(*ordered, strict=True))
        return misses, slopes

    return Refined(**vars(solve(device, linearise, free, movable)), curves=curves)


def _misses(device: Device, curve: Curve, paths: tuple[str, ...]) -> list[tuple[Any, Any]]:
    """The misses and their slopes: of the capacitance, and of G/ω if there is a resistance to explain it."""
    compiled = _compiled(parse(device, curve.kind, "fit", bias_given=True), paths)
    omega = 2 * np.pi * (curve.frequency or 0.0)
    ratio = curve.area / float(values_of(device).area)
    slopes, values = compiled(bare(device), curve.vg, omega, ratio)
    measured = [
        curve.c,
        *([curve.g / omega] if RESISTANCE in device.parameters and omega and curve.g is not None else []),
    ]
    size = curve.c.max()
    return [((values[:, i] - data) / size, slopes[:, i] / size) for i, data in enumerate(measured)]


@cache
def _compiled(quantity: Quantity, paths: tuple[str, ...]) -> Callable[..., Any]:
    def reading(device: Device, vg: Any, omega: Any, ratio: Any) -> Any:
        def meter(numbers: Any) -> tuple[Any, Any]:
            """The parallel C and G/ω of a curve's limiting capacitance, behind the parasitics."""
            moved = with_numbers(device, dict(zip(paths, numbers, strict=True)))
            stray, resistance = (moved.parameters.get(path, 0.0) for path in (STRAY, RESISTANCE))
            inner = ratio * (evaluate(moved, [quantity], {"vg": vg})[0] - stray)
            loss = omega * resistance * inner
            both = jnp.stack([stray + inner / (1 + loss**2), inner * loss / (1 + loss**2)])
            return both, both

        return jax.jacfwd(meter, has_aux=True)(jnp.array([device.parameters[path] for path in paths]))

    return broadcasting(reading)
