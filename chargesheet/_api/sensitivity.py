"""The derivatives of quantities by every process value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, quoted
from .._base.progress import say
from .._base.text import aligned
from .._device.device import Device, spec_of, table_of
from .._device.variation import steps_of_sigma
from .._spec.members import holders, members_in
from .._spec.values import show_value
from .._studies.circuits import Circuits
from .._studies.deck_keys import instance_keys, parameter_keys
from .._studies.deck_slopes import switches
from .._studies.quantities import Quantity, choose
from .._studies.sensitivity import derivatives, finite
from .decks import Decks, circuits_for, read_decks
from .grids import Grid, Points, bias_grid
from .load import Described, as_device, caution_past_range
from .options import Amount, Changes, Names, split_settings, texts
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BIASES, _MOST_SLOPES = 10_000, 100_000_000
_STEP_NAMES = {"percent": "1%", "sigma": "1σ"}
# For each key, how far a step of it moves each value.
_Steps = dict[str, dict[str, float]]


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result, Drawn):
    """The derivatives that `sensitivity` returns. Printing it gives a ranked table for each quantity.

    Attributes:
        biases: The voltages in V at which the derivatives were taken.
        per: The step that `slopes` is scaled by: "unit", "percent" or "sigma".

    Examples:
        >>> list(chargesheet.sensitivity("yaml_specs/textbook_nmos_cap.yaml", of="v_t").slopes)
        ['v_t']
    """

    biases: Grid
    per: str
    _device: Device
    _quantities: tuple[Quantity, ...]
    _steps: dict[str, _Steps]
    _derivatives: Any  # by quantity and then by each of `_paths`
    _paths: list[str]
    _is_second: bool
    _deck_keys: dict[str, float]

    @property
    def slopes(self) -> dict[str, dict[str, NDArray[np.float64]]]:
        """`slopes[quantity][key]` is the change of the quantity for one step of the key, in SI units.

        Over a sweep it is an array along the biases. A second derivative is an array along the keys.
        """
        return {quantity.name: row for quantity, row in self._scaled(self.per).items()}

    @property
    def finite_differences(self) -> list[str]:
        """The names of the decks' quantities that needed finite differences. All other derivatives are exact."""
        return [quantity.name for quantity in self._quantities if quantity.is_differenced]

    def as_dict(self) -> dict[str, Any]:
        """Gives `slopes`.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """

        def plain(slope: Any, row: Mapping[str, Any]) -> Any:
            return dict(zip(row, slope.tolist(), strict=True)) if self._is_second else slope.tolist()

        return {name: {path: plain(slope, row) for path, slope in row.items()} for name, row in self.slopes.items()}

    def _scaled(self, per: str) -> dict[Quantity, dict[str, Any]]:
        steps = self._steps[per]
        columns = {path: column for column, path in enumerate(self._paths)}

        def stepped(slopes: Any, axis: int) -> Any:
            by_path = np.moveaxis(slopes, axis, 0)
            rows = [sum(size * by_path[columns[path]] for path, size in step.items()) for step in steps.values()]
            return np.moveaxis(np.reshape(rows, (len(steps), *by_path.shape[1:])), 0, axis)

        found = stepped(self._derivatives, 1)
        found = (stepped(found, 2) if self._is_second else found) + 0.0
        return {q: dict(zip(steps, row, strict=True)) for q, row in zip(self._quantities, found, strict=True)}

    @property
    def _ranked_by(self) -> str:
        return self.per if self.per in _STEP_NAMES else "sigma" if self._steps["sigma"] else "percent"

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
        by_step = {per: self._scaled(per) for per, steps in self._steps.items() if steps}
        keys, spec = table_of(self._device).by_path, spec_of(self._device)
        paths = list(dict.fromkeys(path for steps in self._steps.values() for path in steps))
        values = {
            path: show_value(keys[path], at[path]) if path in (at := holders(spec, path)) else "" for path in paths
        }
        values |= {path: f"{value:.6g}" for path, value in self._deck_keys.items()}
        heading = "second derivative" if self._is_second else "largest derivative" if self._is_swept else "derivative"

        def one(row: Mapping[str, Any]) -> dict[str, float]:
            if self._is_second:
                return {path: float(slope[place]) for place, (path, slope) in enumerate(row.items())}
            return {path: float(max(slope, key=abs) if slope.ndim else slope) for path, slope in row.items()}

        for quantity in self._quantities:
            shifts = {per: one(found[quantity]) for per, found in by_step.items()}
            # In a process, most keys are other devices'.
            is_own = {path: not (members_in(spec.table) or path in self._deck_keys) for path in paths}
            shown = [path for path in paths if is_own[path] or any(row.get(path) for row in shifts.values())]
            raw, kind = shifts.pop("unit"), "finite difference" if quantity.is_differenced else heading
            rows = [(quantity.name, "value", f"{kind} (SI)", *(f"per {per}" for per in shifts))]
            for path in sorted(
                shown, key=lambda p: (-abs(shifts[self._ranked_by].get(p, 0)), -abs(shifts["percent"].get(p, 0)))
            ):
                sized = (quantity.format(by_path[path], 4) if path in by_path else "" for by_path in shifts.values())
                rows.append((f"  {path}", values[path], f"{raw[path]:.6g}" if path in raw else "", *sized))
            yield from aligned(rows)


def sensitivity(
    device: Described,
    *,
    of: Names = (),
    per: str | None = None,
    second: bool = False,
    freq: Amount | None = None,
    deck: Decks = (),
    by_instance: bool = False,
    card: bool = False,
    scheduler: str | None = None,
    set: Changes = (),
    **biases: Points,
) -> Sensitivity:
    """Differentiates quantities with respect to every process value, and to every parameter of a deck.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        of: The names of the quantities. The default is every figure and measurement.
        per: The step: "unit" for one SI unit of each key, which is the default, "percent" for 1%, or "sigma" for one
            standard deviation.
        second: Whether to give second derivatives.
        freq: A frequency in Hz, for the small-signal columns `c` and `g`.
        by_instance: Whether to add the width, length and threshold shift of each instance in a deck.
        deck: The path of an ngspice deck, or a list of them. Their measurements become quantities, such as "ota.gain".
        card: Whether the decks use the fitted standard cards in place of the exact model.
        scheduler: The address of a Dask scheduler to run on, such as "tcp://HOST:8786". The default is this machine.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.
        **biases: A voltage in V for each pin, or an array of them, such as `vg=1.0`.

    Returns:
        The derivatives.

    Raises:
        InputError: If a quantity is unknown, or "sigma" is asked of a spec with no variation.
        MissingProgramError: If a deck is given and ngspice is missing.

    Examples:
        >>> found = chargesheet.sensitivity("yaml_specs/textbook_nmos_cap.yaml", of="c_ox", per="percent")
        >>> print(f"{found.slopes['c_ox']['oxide.thickness']:.2e} F/m²")
        -3.45e-05 F/m²
    """
    grid, per = bias_grid({**biases, "freq": freq}), per or "unit"
    if len({*grid.get("freq", ())}) > 1:
        raise InputError("--freq: a sensitivity is for one frequency.")
    if by_instance and not deck:
        raise InputError("--by-instance: is for the instances of a deck. Add --deck FILE.")
    changes, parameters = split_settings(set, deck)
    device = as_device(device, changes)
    steps, count = _steps(device), len(next(iter(grid.values()), [0]))
    if per not in list(steps):
        raise InputError(f"--per: {quoted(per)} is not known. Allowed: {', '.join(steps)}.")
    if not steps[per]:
        raise InputError(f"{spec_of(device).file_name or 'spec'}: variation: is needed for --per sigma.")
    if count > _MOST_BIASES or (second and count > 1):
        raise InputError(f"A sensitivity takes {_MOST_BIASES:,} biases at most, and --second takes one.")
    caution_past_range(device, grid)
    at = {name: volts if count > 1 else volts[0] for name, volts in grid.items()}
    with circuits_for(read_decks(deck, [device], parameters), [device], card, scheduler) as circuits:
        quantities = choose(device, texts("of", of), bool(grid), "freq" in grid, circuits)
        own = _deck_keys(circuits, device, by_instance) if circuits else {}
        steps["unit"] |= {path: {path: 1.0} for path in own}
        steps["percent"] |= {path: {path: 0.01 * value} for path, value in own.items()}
        paths = list(dict.fromkeys(path for kind in steps.values() for step in kind.values() for path in step))
        if len(quantities) * count * len(paths) ** (1 + bool(second)) > _MOST_SLOPES:
            raise InputError(f"That is over the limit of {_MOST_SLOPES:,} slopes. Name fewer quantities with --of.")
        found = derivatives(device, quantities, paths, at, order=1 + bool(second))
    found = finite(np.moveaxis(found, 0, -1) if count > 1 else found, quantities)
    return Sensitivity(grid, per, device, quantities, steps, found, paths, bool(second), own)


def _deck_keys(circuits: Circuits, device: Device, by_instance: bool) -> dict[str, float]:
    keys = parameter_keys(circuits, device)
    for deck in circuits.decks:
        if circuits.decks[deck].chooses_temperatures:
            say(f"{deck} sets its own temperature, so a slope by temperature is for heating only the spec's devices.")
        names = [path.partition(".")[2] for path in keys if path.startswith(f"{deck}.")]
        for path in sorted(switches(circuits, deck, names)):
            say(f"{path} is left out, since it switches the circuit and so has no derivative.")
            del keys[path]
    return keys | (instance_keys(circuits, device) if by_instance else {})


def _steps(device: Device) -> dict[str, _Steps]:
    """A percentage or a draw of a shared key also moves the devices that have their own value for it."""
    spec = spec_of(device)
    paths = [path for path in device.parameters if not getattr(spec.table.by_path[path], "is_reference", 0)]
    return {
        "unit": {path: {path: 1.0} for path in paths},
        "percent": {path: {at: 0.01 * value for at, value in holders(spec, path).items()} for path in paths},
        "sigma": {
            path: step
            for path, step in steps_of_sigma(device).items()
            if not getattr(spec.table.by_path[path], "is_reference", 0)
        },
    }
