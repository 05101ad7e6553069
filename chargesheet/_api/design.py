"""The process that meets given targets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chargesheet_models.table import Number

from .._base.errors import ChargesheetError, InputError
from .._base.units import UnitError
from .._base.writing import write_files
from .._device.device import Device, spec_of, table_of
from .._device.process import devices_of
from .._spec.members import holders
from .._spec.values import show_value
from .._spec.writing import spec_text
from .._studies.circuits import Circuits
from .._studies.design import search_process
from .._studies.fitted import caution_outside_fit
from .._studies.quantities import Quantity, parse
from .decks import Decks, circuits_for, read_decks
from .load import Described, as_device, check_studies
from .options import Amount, Changes, FilePath, Names, Spans, as_path, is_number, pairs, read_bounds
from .results import Result


@dataclass(frozen=True, repr=False, eq=False)
class Design(Result):
    """Unless the targets are `met`, `device` is the closest that the bounds allow. Values are in SI units."""

    device: Device
    met: bool
    parameters: dict[str, float]
    achieved: dict[str, float]
    at_bound: list[str]
    _start: Device
    _targets: dict[Quantity, float]

    def as_dict(self) -> dict[str, Any]:
        targets = {q.name: {"target": value, "achieved": self.achieved[q.name]} for q, value in self._targets.items()}
        return {"met": self.met, "targets": targets, "parameters": {**self.parameters}, "at_bound": [*self.at_bound]}

    def as_yaml(self) -> str:
        """A spec that stands alone."""
        if not self.met:
            raise ChargesheetError(str(self))
        keys, before = table_of(self.device).by_path, self._start.parameters
        remarks = {path: f"designed; was {show_value(keys[path], before[path])}" for path in self.parameters}
        heading = f"Designed from {spec_of(self._start).file_name or self._start.name}:"
        return spec_text(spec_of(self.device), [heading, *self._target_lines()], remarks)

    def save(self, path: FilePath) -> Path:
        output = as_path("output", path)
        return write_files(output.parent, {output.name: self.as_yaml()})[0]

    def _target_lines(self) -> list[str]:
        return [
            f"{q.name} = {q.format(self.achieved[q.name], 7)}; the target is {q.format(value, 7)}"
            for q, value in self._targets.items()
        ]

    def _lines(self) -> list[str]:
        keys = table_of(self.device).by_path
        lines = self._target_lines() + [
            f"{path} = {show_value(keys[path], value)}" + " (at its bound)" * (path in self.at_bound)
            for path, value in self.parameters.items()
        ]
        missed = "The targets cannot be reached within these bounds. The closest result:"
        return lines if self.met else [missed, *(f"  {line}" for line in lines)]


def design(
    device: Described,
    *,
    target: Names | Mapping[str, Amount],
    vary: Spans,
    output: FilePath | None = None,
    deck: Decks = (),
    card: bool = False,
    scheduler: str | None = None,
    set: Changes = (),
) -> Design:
    """Moves the keys of `vary` until each quantity of `target` has its value. `output` is written if they are met."""
    device = as_device(device, set)
    device, bounds = _bounds(device, vary)
    with circuits_for(read_decks(deck, [device]), [device], card, scheduler) as circuits:
        targets = dict(_target(device, *pair, circuits) for pair in pairs("target", target))
        if not targets or not bounds:
            raise InputError(
                "A design needs a target and a key to vary, as in --target v_t=0.45V --vary oxide.thickness."
            )
        found = search_process(device, targets, bounds)
        caution_outside_fit(found.device, "the design", device)
        if circuits:
            circuits.caution_past_ranges(devices_of(found.device))
    if found.met:
        check_studies(found.device)  # the corners must hold around the new process too
    moved = {path: float(found.device.parameters[path]) for path in bounds}
    achieved = {quantity.name: value for quantity, value in found.achieved.items()}
    result = Design(found.device, found.met, moved, achieved, found.at_bound, device, targets)
    if output is not None and found.met:
        result.save(output)
    return result


def _target(device: Device, name: str, value: Any, circuits: Circuits | None) -> tuple[Quantity, float]:
    quantity = parse(device, name, "--target", circuits=circuits)
    try:
        return quantity, float(value) if is_number(value) and math.isfinite(value) else quantity.read(str(value or ""))
    except UnitError as error:
        raise InputError(f"--target {name}: {error}. Write it as in --target v_t=0.45V.") from None


def _bounds(device: Device, vary: Spans) -> tuple[Device, dict[str, tuple[float, float]]]:
    """A device of a process that is to move alone is given its own copy of a shared value."""
    bounds, known = {}, device.parameters
    for path, span in read_bounds(table_of(device), "vary", vary).items():
        key = table_of(device).by_path[path]
        if path not in known and (shared := holders(spec_of(device), path).get(path)) is not None:
            device = device.replace({path: shared})
        elif path not in known:
            raise InputError(f"--vary: the spec has no value for {path}. Give one, or choose from: {', '.join(known)}.")
        assert isinstance(key, Number)
        bounds[path] = span or (key.low, key.high)
    return device, bounds
