"""The process, and the sizes of a circuit, that meet given targets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import ChargesheetError, InputError, caution
from .._base.writing import write_files
from .._device.device import Device, spec_of, table_of
from .._device.process import devices_of
from .._simulators.deck_writing import sized_files, spice_text
from .._simulators.decks import Deck
from .._spec.study import NOMINAL
from .._spec.values import show_value
from .._spec.writing import spec_text
from .._studies.deck_keys import parameter_keys, unused_changes
from .._studies.design import Closest, search
from .._studies.design_space import Space, Target
from .._studies.fitted import caution_outside_fit
from .decks import Decks, circuits_for, read_decks
from .design_options import read_deck_bounds, read_objective, read_spec_bounds, read_targets
from .load import Described, as_device, check_studies
from .options import (
    Amount,
    Changes,
    FilePath,
    Names,
    Spans,
    as_path,
    pairs,
    split_settings,
)
from .results import Result

_RELATIONS = {"=": "", ">=": "at least ", "<=": "at most "}


@dataclass(frozen=True, repr=False, eq=False)
class Design(Result):
    """The outcome of `design`. If the targets are not met, it is the closest result within the bounds.

    Attributes:
        device: The device with the new values.
        met: Whether every target is met.
        parameters: The new value of each varied key, in SI units.
        achieved: The value of each targeted quantity at the nominal corner, in SI units.
        at_bound: The varied keys that ended on a bound.
        limiting: The inequalities that hold the design back, or that it misses.

    Examples:
        >>> chargesheet.design("yaml_specs/textbook_nmos_cap.yaml", target="v_t=0.45V", vary="oxide.thickness").met
        True
    """

    device: Device
    met: bool
    parameters: dict[str, float]
    achieved: dict[str, float]
    at_bound: list[str]
    limiting: list[str]
    _space: Space
    _found: Closest
    _decks: list[Deck]

    def as_dict(self) -> dict[str, Any]:
        """Gives the targets, what was achieved, and the new values.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """
        targets: dict[str, Any] = {}
        for target, by_corner in self._by_target().items():
            entry: dict[str, Any] = {"target": target.value, "achieved": _worst(target, by_corner)[1]}
            entry |= {"relation": target.relation} if target.relation != "=" else {}
            name = target.quantity.name + target.relation * (target.quantity.name in targets)
            targets[name] = entry | ({"corners": by_corner} if len(by_corner) > 1 else {})
        found = {"met": self.met, "targets": targets, "parameters": {**self.parameters}, "at_bound": [*self.at_bound]}
        if objective := self._space.objective:
            found["objective"] = {"name": objective.name, "achieved": float(self._found.results[-1])}
        return found | ({"limiting": [*self.limiting]} if self.limiting or objective else {})

    def as_yaml(self) -> str:
        """Gives the designed process as a spec.

        Returns:
            The text of a spec that needs no other file.

        Raises:
            ChargesheetError: If the targets were not met.
        """
        if not self.met:
            raise ChargesheetError(str(self))
        start, keys = self._space.device, table_of(self.device).by_path
        remarks = {p: f"designed; was {show_value(keys[p], start.parameters[p])}" for p in self.parameters if p in keys}
        heading = [f"Designed from {spec_of(start).file_name or start.name}:", *self._target_lines()]
        heading += [self._parameter_line(path) for path in self.parameters if path not in keys]
        # A deck places the device by its name, and so does one that is written later, if the spec chose the name.
        is_named = bool(self._decks) or Path(spec_of(start).file_name or start.name).stem != start.name
        return spec_text(spec_of(self.device), [*heading, *self._limit_lines()], remarks, is_named)

    def save(self, path: FilePath) -> Path:
        """Writes the designed process as a spec.

        Args:
            path: The file to write.

        Returns:
            Its path.

        Raises:
            ChargesheetError: If the targets were not met, or the file cannot be written.
        """
        output = as_path("output", path)
        return write_files(output.parent, {output.name: self.as_yaml()})[0]

    def save_decks(self, folder: FilePath) -> list[Path]:
        """Writes each deck with its new `.param` values, and copies the files beside it that it reads.

        Args:
            folder: The folder to write to, which must not be the decks' own.

        Returns:
            The paths that were written.

        Raises:
            ChargesheetError: If the targets were not met, or the folder cannot be used.
        """
        if not self.met:
            raise ChargesheetError(str(self))
        output, files = as_path("deck_output", folder), dict[str, bytes]()
        for deck in self._decks:
            for name, content in sized_files(deck, output).items():
                if files.setdefault(name, content) != content:
                    raise InputError(f"--deck-output: two decks read different files named {name}. Rename one.")
        return write_files(output, files)

    def _by_target(self) -> dict[Target, dict[str, float]]:
        found: dict[Target, dict[str, float]] = {}
        for (target, corner), value in zip(self._space.checks, self._found.results.tolist(), strict=False):
            found.setdefault(target, {})[corner] = value
        return found

    def _target_lines(self) -> Iterator[str]:
        for target, by_corner in self._by_target().items():
            quantity, (corner, value) = target.quantity, _worst(target, by_corner)
            where = f" at its worst corner, {corner}" * (len(by_corner) > 1)
            wanted = _RELATIONS[target.relation] + quantity.format(target.value, 7)
            yield f"{quantity.name} = {quantity.format(value, 7)}{where}; the target is {wanted}"
        if (objective := self._space.objective) and objective.quantity:
            extreme = "lowest" if objective.sign > 0 else "highest"
            yield f"{objective.name} = {objective.quantity.format(self._found.results[-1], 7)}, the {extreme} found"

    def _parameter_line(self, path: str) -> str:
        key, value = table_of(self.device).by_path.get(path), self.parameters[path]
        return f"{path} = {show_value(key, value) if key else spice_text(value)}" + " (at its bound)" * (
            path in self.at_bound
        )

    def _limit_lines(self) -> Iterator[str]:
        if not self.met:
            yield from (f"Missed: {name}" for name in self.limiting)
            return
        objective = self._space.objective
        for name, price in zip(self.limiting, self._found.prices.values(), strict=True):
            gain = f". Easing it by 1% would improve {objective.name} by {price:.2g}%." if objective else ""
            yield f"Limited by {name}{gain}"

    def _lines(self) -> list[str]:
        lines = [*self._target_lines(), *map(self._parameter_line, self.parameters), *self._limit_lines()]
        missed = "The targets cannot be reached within these bounds. The closest result:"
        return lines if self.met else [missed, *(f"  {line}" for line in lines)]


def design(
    device: Described,
    *,
    target: Names | Mapping[str, Amount] = (),
    vary: Spans,
    minimise: str | None = None,
    maximise: str | None = None,
    across_corners: bool = False,
    output: FilePath | None = None,
    deck: Decks = (),
    deck_output: FilePath | None = None,
    card: bool = False,
    scheduler: str | None = None,
    set: Changes = (),
) -> Design:
    """Finds the process values, or the sizes of a circuit, that meet given targets.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        target: Targets such as "v_t=0.45V" or "ota.gain>=45", or a dict of values in SI units.
        vary: The keys or deck parameters that may move, as names or as a dict of (low, high) bounds in SI units.
        minimise: A quantity or a varied key to make as small as possible.
        maximise: One to make as large as possible.
        across_corners: Whether each inequality must hold at every corner of the spec.
        output: A file to write the new spec to, if the targets are met.
        deck_output: A folder to write the sized decks to, if the targets are met.
        deck: The path of an ngspice deck, or a list of them. Their measurements become quantities, such as "ota.gain".
        card: Whether the decks use the fitted standard cards in place of the exact model.
        scheduler: The address of a Dask scheduler to run on, such as "tcp://HOST:8786". The default is this machine.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.

    Returns:
        The new values. A target that is out of reach raises nothing, so check its `met`.

    Raises:
        InputError: If a key, a bound or a quantity is invalid.
        MissingProgramError: If a deck is given and ngspice is missing.

    Examples:
        >>> cap = chargesheet.load("yaml_specs/textbook_nmos_cap.yaml")
        >>> found = chargesheet.design(cap, target={"v_t": 0.45}, vary="oxide.thickness")
        >>> round(found.achieved["v_t"], 4)
        0.45
    """
    changes, parameters = split_settings(set, deck)
    device, (of_spec, of_decks) = as_device(device, changes), split_settings(dict(pairs("vary", vary)), deck)
    device, bounds = read_spec_bounds(device, dict(pairs("vary", of_spec)))
    decks = read_decks(deck, [device], parameters)
    if across_corners and not spec_of(device).study.corners:
        raise InputError(
            "--across-corners: the spec has none. Add some, as in corners: {slow: {oxide.thickness: +5%}}."
        )
    if deck_output is not None and not decks:
        raise InputError("--deck-output: is for the decks of a design. Add --deck FILE.")
    for one in decks if deck_output is not None else ():
        sized_files(one, as_path("deck_output", deck_output))  # a bad folder should not wait for the search
    with circuits_for(decks, [device], card, scheduler) as circuits:
        bounds |= dict(read_deck_bounds(decks, parameter_keys(circuits, device), *pair) for pair in of_decks.items())
        targets = list(dict.fromkeys(read_targets(device, target, circuits)))
        objective = read_objective(device, minimise, maximise, bounds, circuits)
        if not (targets or objective) or not bounds:
            raise InputError(
                "A design needs a target and a key to vary, as in --target v_t=0.45V --vary oxide.thickness."
            )
        for note in unused_changes(circuits, device) if across_corners else ():
            caution(note)
        space = Space(device, circuits, bounds, targets, objective, across_corners)
        found = search(space)
        moved, sized = space.values_at(found.place), space.moved(found.place)[1]
        designed = device.replace({path: value for path, value in moved.items() if path in table_of(device).by_path})
        caution_outside_fit(designed, "the design", device)
        if sized:
            sized.caution_past_ranges(devices_of(designed))
    if met := all(found.holds):
        check_studies(designed)  # the corners must hold around the new process too
    pairs_found = zip(space.checks, found.results.tolist(), strict=False)
    achieved = {own.quantity.name: value for (own, corner), value in pairs_found if corner == NOMINAL}
    achieved |= {objective.name: float(found.results[-1])} if objective else {}
    missed = [row for row, holds in enumerate(found.holds) if not holds and space.checks[row][0].relation != "="]
    limiting = [_named(*space.checks[row], across_corners) for row in (found.prices if met else missed)]
    result = Design(
        designed, met, moved, achieved, found.at_bound, limiting, space, found, [*sized.decks.values()] if sized else []
    )
    if output is not None and met:
        result.save(output)
    if deck_output is not None and met:
        result.save_decks(deck_output)
    return result


def _worst(target: Target, by_corner: Mapping[str, float]) -> tuple[str, float]:
    return (max if target.relation == "<=" else min)(by_corner.items(), key=lambda pair: pair[1])


def _named(target: Target, corner: str, across_corners: bool) -> str:
    return (
        f"{target.quantity.name} {target.relation} {target.quantity.format(target.value)}"
        + f" at {corner}" * across_corners
    )
