"""The textbook's regional approximations beside the exact curves, with each one's error."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.moscap.regional import APPROXIMATED
from chargesheet_models.moscap.substrate import is_depleted

from ..._base.ranges import LARGEST_BIAS
from ..._device.device import Device, sweeps_of, values_of

_POINTS = 101


class RegionComparison(NamedTuple):
    name: str
    exact_name: str
    bias: Any
    approximate: Any  # per area
    exact: Any

    @property
    def error(self) -> Any:
        """In the cold, both may be too small for a float. There it is taken as 0."""
        return np.divide(self.approximate, self.exact, out=np.ones_like(self.exact), where=self.exact != 0) - 1


def compare_regions(device: Device) -> list[RegionComparison]:
    """Each approximation over its own region, as far as that lies in the model's range."""
    figures = {name: float(value) for name, value in device.info().as_dict().items()}
    [window] = sweeps_of(device)
    end = window.stop if figures["v_t"] > figures["v_fb"] else window.start
    spans = [(figures[entry.start], figures[entry.stop] if entry.stop else end) for entry in APPROXIMATED]
    starts, stops = np.clip(spans, -LARGEST_BIAS, LARGEST_BIAS).T
    biases: Any = np.linspace(starts, stops, _POINTS, axis=1)
    results = device.evaluate(vg=biases, per_area=True, regional=True)
    return [
        RegionComparison(entry.name, entry.exact, bias, *(np.asarray(getattr(results, n))[i] for n in entry[:2]))
        for i, (entry, bias) in enumerate(zip(APPROXIMATED, biases, strict=True))
        if bias[0] != bias[-1] and not (entry.exact == "q_i" and is_depleted(values_of(device)))
    ]


def error_rows(comparisons: list[RegionComparison]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("approximation", "of", "region", "error at its start", "middle", "end", "worst")]
    for found in comparisons:
        errors = (*found.error[[0, _POINTS // 2, -1]], max(found.error, key=abs))
        span = f"{found.bias[0]:.3g} to {found.bias[-1]:.3g} V"
        rows.append((found.name, found.exact_name, span, *(f"{100 * error:+.1f}%" for error in errors)))
    return rows
