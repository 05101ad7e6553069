"""All the series of a fit, as one weighted vector of residuals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._device.device import Device, spec_of, with_numbers, with_values
from .series import GROUPS, OF_THE_BENCH, ReadingGroup, Series

# A miss where the model has no value.
_LOST = 1e3


class Error(NamedTuple):
    rms: float
    noise: float  # the scatter from point to point, which a smooth error does not raise

    @property
    def misfit(self) -> float:
        return float(np.sqrt(max(self.rms**2 - self.noise**2, 0.0)))


def without_floors(device: Device) -> Device:
    return with_values(
        device, {path: v for path, v in spec_of(device).values.items() if not path.startswith(OF_THE_BENCH)}
    )


class Problem:
    """The weighted residuals have the norm 1 when each group has its usual error."""

    def __init__(self, series: Sequence[Series]) -> None:
        self.series = [one for one in series if len(one.values)]
        self.groups = np.concatenate([one.groups for one in self.series])
        self.starts = np.cumsum([0, *(len(one.values) for one in self.series)])
        counts = np.bincount(self.groups)
        usual = np.array([group.usual for group in GROUPS])[self.groups]
        self.weights = 1 / (usual * np.sqrt(counts[self.groups] * np.count_nonzero(counts)))
        self.usual = 3 * usual * self.weights
        self.weights *= np.concatenate([np.broadcast_to(one.weight, len(one.values)) for one in self.series])
        negligible = np.array([group.negligible for group in GROUPS])[self.groups]
        self.negligible = float(np.min(negligible / usual))
        self.lines = [start + rows for one, start in zip(self.series, self.starts, strict=False) for rows in one.lines]
        triples = [np.lib.stride_tricks.sliding_window_view(rows, 3) for rows in self.lines if len(rows) > 2]
        self._triples = np.concatenate([np.zeros((0, 3), int), *triples])

    def thinned(self, most: int) -> Problem:
        step = round(len(self.groups) / most)
        return Problem([one.thinned(step) for one in self.series]) if step > 1 else self

    def model(self, device: Device, paths: tuple[str, ...] = ()) -> list[tuple[Any, Any]]:
        """The values for each series, and their Jacobian."""
        floors = {path: value for path, value in spec_of(device).values.items() if path.startswith(OF_THE_BENCH)}
        device, own_paths = without_floors(device), tuple(path for path in paths if path not in floors)
        drifting = {one.drift[1] for one in self.series if one.drift}
        own_paths += tuple(sorted(drifting - {*own_paths})) if paths else ()
        batches: dict[Any, list[Series]] = {}
        for one in self.series:
            batches.setdefault((one.reader, *one.biases, *one.own), []).append(one)
        found = {}
        for (probe, *_), batch in batches.items():
            sizes = [len(one.values) for one in batch]
            own = {path: [one.own[path] for one in batch] for path in batch[0].own}
            for key in drifting:
                own[key] = [device.parameters[key] + (floors[one.drift[0]] if one.drift else 0.0) for one in batch]
            numbers = {path: np.repeat(each, sizes) if len({*each}) > 1 else each[0] for path, each in own.items()}
            inputs = [one.biases | one.hints for one in batch]
            biases = {name: np.concatenate([one[name] for one in inputs]) for name in inputs[0]}
            parts = (
                np.split(part, np.cumsum(sizes)[:-1])
                for part in probe(with_numbers(device, numbers), biases, own_paths)
            )
            for one, values, jacobian in zip(batch, *parts, strict=True):
                if floors:
                    by_path, way = dict(zip(own_paths, jacobian.T, strict=True)), np.sign(one.values)
                    by_path |= {one.drift[0]: by_path[one.drift[1]]} if one.drift and paths else {}
                    values = values + way * floors.get(one.floor or "", 0.0)
                    jacobian = (
                        np.array([by_path.get(path, way * (path == one.floor)) for path in paths])
                        .reshape(len(paths), len(way))
                        .T
                    )
                if one.has_offset:
                    values, jacobian = values + np.mean(one.values - values), jacobian - jacobian.mean(axis=0)
                found[one] = values, jacobian
        return [found[one] for one in self.series]

    def linearise(self, device: Device, paths: tuple[str, ...]) -> tuple[Any, Any, list[Any]]:
        """The weighted residuals, their Jacobian, and the model's values."""
        parts, model = [], self.model(device, paths)
        with np.errstate(all="ignore"):
            for one, (values, jacobian) in zip(self.series, model, strict=True):
                residuals, rates = one.residuals(values)
                parts.append((residuals, jacobian * rates[:, None]))
        residuals, jacobian = map(np.concatenate, zip(*parts, strict=True))
        residuals = np.clip(np.nan_to_num(residuals, nan=_LOST), -_LOST, _LOST)
        return (
            residuals * self.weights,
            np.nan_to_num(jacobian, posinf=0, neginf=0) * self.weights[:, None],
            [m for m, _ in model],
        )

    def error(self, weighted: Any) -> Error:
        """Of all the groups together, in units of their usual errors."""
        parts = np.array([np.divide(error, group.usual) for group, error in self.errors(weighted).items()])
        return Error(*np.sqrt(np.mean(parts**2, axis=0)).tolist())

    def errors(self, weighted: Any) -> dict[ReadingGroup, Error]:
        residuals, found = weighted / self.weights, {}
        bends, owners = residuals[self._triples] @ [1, -2, 1], self.groups[self._triples]
        for place in np.unique(self.groups):
            own, rms = (
                bends[(owners == place).all(axis=1)],
                float(np.sqrt(np.mean(residuals[self.groups == place] ** 2))),
            )
            found[GROUPS[place]] = Error(rms, min(rms, float(np.sqrt(own @ own / (6 * max(len(own), 1))))))
        return found
