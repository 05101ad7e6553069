"""The derivatives of quantities by every process value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, quoted
from .._base.text import aligned
from .._device.device import Device, spec_of, table_of
from .._device.variation import sigmas
from .._spec.values import show_value
from .._studies.quantities import Quantity, choose
from .._studies.sensitivity import derivatives, finite
from .grids import Grid, Points, bias_grid
from .load import Described, as_device, caution_past_range
from .options import Amount, Changes, Names, texts
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BIASES = 10_000
_STEP_NAMES = {"percent": "1%", "sigma": "1σ"}


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result, Drawn):
    """`slopes[quantity][parameter]` is in SI units, for the step `per`.

    Over several `biases` it is an array along them. A second derivative is one along the parameters.
    """

    biases: Grid
    per: str
    _device: Device
    _derivatives: dict[Quantity, dict[str, NDArray[np.float64]]]
    _is_second: bool

    @property
    def slopes(self) -> dict[str, dict[str, NDArray[np.float64]]]:
        return {quantity.name: row for quantity, row in self._scaled(self.per).items()}

    def as_dict(self) -> dict[str, Any]:
        def plain(slope: Any, row: Mapping[str, Any]) -> Any:
            return dict(zip(row, slope.tolist(), strict=True)) if self._is_second else slope.tolist()

        return {name: {path: plain(slope, row) for path, slope in row.items()} for name, row in self.slopes.items()}

    def _scaled(self, per: str) -> dict[Quantity, dict[str, Any]]:
        steps, paths = _steps(self._device)[per], list(_steps(self._device)["unit"])

        def scaled(slope: Any, step: float) -> Any:
            if self._is_second:
                return (slope * step)[[paths.index(path) for path in steps]] * np.array(list(steps.values())) + 0.0
            return slope * step + 0.0

        return {q: {p: scaled(row[p], step) for p, step in steps.items()} for q, row in self._derivatives.items()}

    @property
    def _ranked_by(self) -> str:
        return self.per if self.per in _STEP_NAMES else "sigma" if _steps(self._device)["sigma"] else "percent"

    @property
    def _is_swept(self) -> bool:
        return any(len(volts) > 1 for volts in self.biases.values())

    def _figure(self) -> Figure:
        from .._report.studies import bias_figure, tornado_figure

        if self._is_second:
            raise InputError("--second: has no plot.")
        shifts, step = self._scaled(self._ranked_by), _STEP_NAMES[self._ranked_by]
        if not self._is_swept:
            return tornado_figure(shifts, step)
        return bias_figure(*max(self.biases.items(), key=lambda bias: len({*bias[1]})), shifts, step)

    def _lines(self) -> Iterator[str]:
        """A table for each quantity. Along a sweep it has each slope where that is largest."""
        by_step = {per: self._scaled(per) for per, steps in _steps(self._device).items() if steps}
        keys, values, paths = (
            table_of(self._device).by_path,
            self._device.parameters,
            list(_steps(self._device)["unit"]),
        )
        heading = "second derivative" if self._is_second else "largest derivative" if self._is_swept else "derivative"

        def one(row: Mapping[str, Any]) -> dict[str, float]:
            if self._is_second:
                return {path: float(slope[place]) for place, (path, slope) in enumerate(row.items())}
            return {path: float(max(np.ravel(slope), key=abs)) for path, slope in row.items()}

        for quantity in self._derivatives:
            shifts = {per: one(found[quantity]) for per, found in by_step.items()}
            raw = shifts.pop("unit")
            rows = [(quantity.name, "value", f"{heading} (SI)", *(f"per {per}" for per in shifts))]
            for path in sorted(
                paths, key=lambda p: (-abs(shifts[self._ranked_by].get(p, 0)), -abs(shifts["percent"][p]))
            ):
                sized = (quantity.format(by_path[path], 4) if path in by_path else "" for by_path in shifts.values())
                rows.append((f"  {path}", show_value(keys[path], values[path]), f"{raw[path]:.6g}", *sized))
            yield from aligned(rows)


def sensitivity(
    device: Described,
    *,
    of: Names = (),
    per: str | None = None,
    second: bool = False,
    freq: Amount | None = None,
    set: Changes = (),
    **biases: Points,
) -> Sensitivity:
    """`of` names quantities, by default every figure. `per` is "unit", "percent" or "sigma"."""
    grid, per = bias_grid({**biases, "freq": freq}), per or "unit"
    if len({*grid.get("freq", ())}) > 1:
        raise InputError("--freq: a sensitivity is for one frequency.")
    device = as_device(device, set)
    steps, count = _steps(device), len(next(iter(grid.values()), [0]))
    if per not in list(steps):
        raise InputError(f"--per: {quoted(per)} is not known. Allowed: {', '.join(steps)}.")
    if not steps[per]:
        raise InputError(f"{spec_of(device).file_name or 'spec'}: variation: is needed for --per sigma.")
    if count > _MOST_BIASES or (second and count > 1):
        raise InputError(f"A sensitivity takes {_MOST_BIASES:,} biases at most, and --second takes one.")
    caution_past_range(device, grid)
    quantities, paths = choose(device, texts("of", of), bool(grid), "freq" in grid), tuple(steps["unit"])
    at = {name: volts if count > 1 else volts[0] for name, volts in grid.items()}
    found = derivatives(device, quantities, paths, at, order=1 + bool(second))
    found = finite(np.moveaxis(found, 0, -1) if count > 1 else found, quantities)
    rows = {quantity: dict(zip(paths, row, strict=True)) for quantity, row in zip(quantities, found, strict=True)}
    return Sensitivity(grid, per, device, rows, bool(second))


def _steps(device: Device) -> dict[str, dict[str, float]]:
    keys = table_of(device).by_path
    values = {path: value for path, value in device.parameters.items() if not getattr(keys[path], "is_reference", 0)}
    return {
        "unit": dict.fromkeys(values, 1.0),
        "percent": {path: 0.01 * value for path, value in values.items()},
        "sigma": {path: sigma for path, sigma in sigmas(device).items() if path in values},
    }
