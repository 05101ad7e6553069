"""A device's columns over a grid of biases, for one process or for several."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from .._base.errors import InputError, caution
from .._base.progress import task
from .._device.device import Device, model_of, spec_of, table_of, values_of
from .._device.replacing import replaced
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

    def flat(self) -> dict[str, Any]:
        """The inputs, the varied keys, and then the results."""
        count = next(iter(self.columns.values())).shape[1]
        varied = {path: np.repeat([process[path] for process in self.processes], count) for path in self.processes[0]}
        columns = {name: column.ravel() for name, column in self.columns.items()}
        inputs = {name: columns[name] for name in (*table_of(self.device).biases, "freq") if name in columns}
        return inputs | varied | columns

    def _figure(self) -> Figure:
        from .._report.sweeps import sweep_figure

        return sweep_figure(self.devices, self.processes, self.columns, self.per_area)


def sweep(device: Device, grid: Grid, vary: Sequence[str], per_area: bool, regional: bool, rate: float | None) -> Swept:
    """Each combination of the values in `vary` is laid on the device as by `replace`."""
    table, processes = table_of(device), varied_values(table_of(device), vary)
    if regional and not model_of(device).approximations:
        raise InputError(f"--regional: a {table.device} has no approximations. Leave the flag out.")
    if per_area and "geometry.width" not in table.by_path:
        raise InputError(f"--per-area: a {table.device} has no geometry. Leave the flag out.")
    count = len(next(iter(grid.values()), [0]))
    if count * len(processes) > MOST_POINTS:
        raise InputError(f"--vary: the sweep is over the limit of {MOST_POINTS:,} points. Use fewer values.")
    devices = [Device(replaced(spec_of(device), process, "--vary")) for process in processes]
    known = spec_of(device).cautions()
    for message in [message for one in devices for message in spec_of(one).cautions() if message not in known][:1]:
        caution(message)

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
    return Swept(device, processes, devices, columns, per_area)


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
