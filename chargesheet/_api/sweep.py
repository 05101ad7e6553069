"""A device's columns over a grid of biases, for one process or for several."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from chargesheet_models.table import Key

from .._base.errors import InputError, caution
from .._base.progress import task
from .._base.ranges import check_biases
from .._device.device import Device, model_of, spec_of, table_of, values_of, with_changes
from .._device.process import biases_for, devices_of, has_experiment
from .._spec.members import prefixed
from .grids import MOST_POINTS, Grid
from .load import caution_past_range
from .results import Drawn
from .varying import varied_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Swept(Drawn):
    """Each column has a row for each process, and a place in it for each point of the grid."""

    device: Device
    processes: list[dict[str, Any]]
    devices: list[Device]
    columns: dict[str, Any]
    per_area: bool
    keys: Mapping[str, Key]  # of what was varied, which may be a process

    def flat(self) -> dict[str, Any]:
        """The inputs, the varied keys, and then the results."""
        count = next(iter(self.columns.values())).shape[1]
        varied = {path: np.repeat([process[path] for process in self.processes], count) for path in self.processes[0]}
        columns = {name: column.ravel() for name, column in self.columns.items()}
        inputs = {name: columns[name] for name in (*table_of(self.device).biases, "freq") if name in columns}
        return inputs | varied | columns

    def _figure(self) -> Figure:
        from .._report.sweeps import sweep_figure

        return sweep_figure(self.devices, self.processes, self.columns, self.per_area, self.keys)


@dataclass(frozen=True, eq=False)
class SweptProcess(Drawn):
    parts: dict[str, Swept]
    common: dict[str, Any]

    def flat(self) -> dict[str, Any]:
        """Each device's results have its name before them."""
        inputs = {*self.common, *(bias for part in self.parts.values() for bias in table_of(part.device).biases)}
        own = ((owner, name, column) for owner, part in self.parts.items() for name, column in part.columns.items())
        return self.common | {
            prefixed(owner, name): column.ravel() for owner, name, column in own if name not in inputs
        }

    def _figure(self) -> Figure:
        from .._report.drawing import stacked

        return stacked([part._figure for part in self.parts.values()])  # noqa: SLF001


def sweep(
    device: Device, grid: Grid, vary: Sequence[str], per_area: bool, regional: bool, rate: float | None
) -> Swept | SweptProcess:
    """Each combination of the values in `vary` is laid on the device as by `replace`."""
    processes, count = varied_values(table_of(device), vary), len(next(iter(grid.values()), [0]))
    if count * len(processes) > MOST_POINTS:
        raise InputError(f"--vary: the sweep is over the limit of {MOST_POINTS:,} points. Use fewer values.")
    members = devices_of(device)
    if regional and not any(model_of(member).approximations for member in members.values()):
        raise InputError(f"--regional: a {table_of(device).device} has no approximations. Leave the flag out.")
    for table in map(table_of, members.values()):
        if per_area and "geometry.width" not in table.by_path:
            raise InputError(f"--per-area: a {table.device} has no geometry. Leave the flag out.")
    changed = [with_changes(device, process, "--vary") for process in processes]
    known = spec_of(device).cautions()
    fresh = [message for one in changed for message in spec_of(one).cautions() if message not in known]
    for _, alike in groupby(sorted(fresh, key=_key_named), _key_named):
        caution(next(alike))
    if "" in members:
        return _swept(device, table_of(device).by_path, processes, changed, grid, per_area, regional, rate)
    check_biases(table_of(device).biases, {name: volts for name, volts in grid.items() if name != "freq"})
    ramped = [name for name, member in members.items() if has_experiment("ramp_capacitance")(member)] or members
    parts = {
        name: _swept(
            member,
            table_of(device).by_path,
            processes,
            [devices_of(one, [name])[name] for one in changed],
            biases_for(member, grid) or {table_of(member).biases[0]: np.zeros(count)},
            per_area,
            regional,
            rate if name in ramped else None,
        )
        for name, member in members.items()
    }
    inputs = dict.fromkeys(table_of(device).biases, np.zeros(count)) | grid
    varied = {path: np.repeat([process[path] for process in processes], count) for path in processes[0]}
    return SweptProcess(parts, {name: np.tile(column, len(processes)) for name, column in inputs.items()} | varied)


def _key_named(message: str) -> list[str]:
    return message.split(": ")[:2]


def _swept(
    device: Device,
    keys: Mapping[str, Key],
    processes: list[dict[str, Any]],
    devices: list[Device],
    grid: Grid,
    per_area: bool,
    regional: bool,
    rate: float | None,
) -> Swept:
    count = len(next(iter(grid.values()), [0]))
    rows: dict[str, dict[int, Any]] = {}
    for places, together in _alike(devices):
        caution_past_range(together, grid)
        for name, column in together.evaluate(per_area=per_area, regional=regional, **grid).as_dict().items():
            rows.setdefault(name, {}).update(zip(places, np.broadcast_to(column, (len(places), count)), strict=True))
    if partial := [name for name, found in rows.items() if len(found) < len(devices)]:
        caution(f"--vary: left out {', '.join(partial)}, which only some of these processes have.")
    columns = {
        name: np.stack([found[i] for i in range(len(devices))]) for name, found in rows.items() if name not in partial
    }
    if clash := columns.keys() & processes[0].keys():
        raise InputError(f"--vary {min(clash)}: is also the name of a column. Rename one of them in the model.")
    if rate is not None:
        columns["c_ramp"] = _on_a_ramp(devices, grid, rate, per_area)
    return Swept(device, processes, devices, columns, per_area, keys)


def _alike(devices: Sequence[Device]) -> Iterator[tuple[list[int], Device]]:
    """Devices with the same equations, as one whose values are arrays, with their places in the list."""
    groups: dict[Any, list[int]] = {}
    for place, device in enumerate(devices):
        groups.setdefault(jax.tree.structure(device), []).append(place)

    def joined(*values: float) -> Any:
        return values[0] if len({*values}) == 1 else np.array(values)[:, None]

    for places in groups.values():
        yield places, jax.tree.map(joined, *(devices[place] for place in places))


def _on_a_ramp(devices: Sequence[Device], grid: Grid, rate: float, per_area: bool) -> Any:
    rows = []
    with task("ramps", len(devices)) as progress:
        for device in devices:
            area = values_of(device).area if per_area else 1.0
            rows.append(device.ramp_capacitance(grid.get("vg", 0.0), rate) / area)
            progress.advance()
    return np.stack(rows)
