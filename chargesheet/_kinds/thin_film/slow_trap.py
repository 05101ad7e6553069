"""The currents of a sweep during which a slow trap moves the threshold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from chargesheet_models.model import Values
from chargesheet_models.real import Real
from chargesheet_models.thin_film.circuit import SLOW_NODE, circuit
from chargesheet_models.thin_film.table import SLOW_SHARE, SLOW_TIME, THRESHOLD

from ..._device.broadcasting import broadcasting
from ..._device.device import Device, spec_of, values_of, with_values
from ..mosfet.probes import Current

_MOST_ROUNDS, _SETTLED = 40, 1e-5
_STEP = 1e-4


@broadcasting
def _settled_shift(p: Values, vg: Real, vd: Real, vs: Real, vb: Real, shift: Real) -> Real:
    """In V: where the model's own state is heading, for a share of 1. The contacts' drops are left out."""
    unit = p.with_numbers(slow_share=1.0, slow_time=1.0, rsw=None)
    [state] = (
        part
        for part in circuit(unit, {"g": vg, "d": vd, "s": vs, "b": vb, SLOW_NODE: shift})
        if getattr(part, "plus", "") == SLOW_NODE
    )
    settled: Real = shift - state.current / state.capacitance
    return settled


@dataclass(frozen=True, eq=False)
class SlowSweep:
    """`biases` are all of a file's, `runs` the rows of each sweep in the order of time, and `rate` is in V/s.

    A transient with finite differences would take minutes. Here the shift is integrated along the readings, and the
    current is the DC one at the shifted gate. The Jacobian leaves out how the other keys move that shift.
    """

    biases: Mapping[str, Any]
    runs: Sequence[Any]
    rate: float

    @property
    def turns(self) -> bool:
        return any(
            np.ptp(np.sign(steps[steps != 0])) > 1 for steps in (np.diff(self.biases["vg"][r]) for r in self.runs)
        )

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
        p, rows, shift = values_of(device), biases["row"], np.zeros(len(self.biases["vg"]))
        share, seconds, sign = float(p.slow_share), float(p.slow_time), 1.0 if p.channel_type == "n" else -1.0
        for _ in range(_MOST_ROUNDS):
            aims = np.asarray(_settled_shift(p, *(self.biases[name] for name in ("vg", "vd", "vs", "vb")), shift))
            step = share * (lagged := self._lagged(aims, seconds)) - shift
            shift = shift + step / (1 + 0.5 * share * lagged.max() / max(aims.max(), 1e-30))
            if np.abs(step).max() < _SETTLED:
                break
        slopes = {
            SLOW_SHARE: lagged,
            SLOW_TIME: share * (self._lagged(aims, seconds * (1 + _STEP)) - lagged) / (_STEP * seconds),
        }
        fresh = with_values(device, {path: v for path, v in spec_of(device).values.items() if path not in slopes})
        own = tuple(dict.fromkeys([THRESHOLD, *(path for path in paths if path not in slopes)]))
        amperes, jacobian = Current("i_d")(fresh, {**biases, "vg": biases["vg"] - sign * shift[rows]}, own)
        columns = dict(zip(own, jacobian.T, strict=True))
        columns |= {path: sign * slope[rows] * columns[THRESHOLD] for path, slope in slopes.items()}
        return amperes, np.array([columns[path] for path in paths]).reshape(len(paths), len(rows)).T

    def _lagged(self, aims: Any, seconds: float) -> Any:
        """The solution of τ·ds/dt = aim − s, from rest."""
        found = aims.copy()
        for rows in self.runs:
            kept = np.exp(-np.abs(np.diff(self.biases["vg"][rows])) / (self.rate * seconds))
            for before, now, share in zip(rows, rows[1:], kept, strict=False):
                found[now] = share * found[before] + (1 - share) * 0.5 * (aims[before] + aims[now])
        return found
