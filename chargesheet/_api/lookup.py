"""A transistor's tables for the g_m/I_D method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from chargesheet_models.table import Number

from .._base.errors import InputError, caution, quoted, suggestion
from .._base.writing import write_files
from .._device.device import Device, table_of, with_changes
from .._device.noise import noise_sources
from .._device.process import only_one
from .._device.variation import corner_devices
from .._export.lookup_tables import AXES, SUFFIXES, lookup_file, lookup_recipe, lookup_tables, usual_axes
from .._spec.study import NOMINAL
from .._spec.values import BadValueError
from .._studies.fitted import caution_outside_fit
from .grids import MOST_POINTS, Points, steps_between
from .load import Described, as_device
from .options import Changes, FilePath, as_path, is_number, listed, read_amount, read_flag
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLAGS = dict(zip(AXES, ("length", "vgs", "vds", "vsb"), strict=True))


@dataclass(frozen=True, repr=False, eq=False)
class Lookup(Result, Drawn):
    """A transistor's tables for the g_m/I_D method, as `lookup` returns them.

    Attributes:
        tables: pygmid's variables by name, each with the axes `L`, `VGS`, `VDS` and `VSB`. `L` and `W` are in µm, and
            all else is in SI units.

    Examples:
        >>> chargesheet.lookup("yaml_specs/cmos_n.yaml", length=[1e-6, 2e-6]).tables["L"].tolist()
        [1.0, 2.0]
    """

    tables: dict[str, Any]
    _name: str

    def as_dict(self) -> dict[str, Any]:
        """Gives the tables as nested lists.

        Returns:
            Each table by its name, in the units of `tables`.
        """
        return {name: np.asarray(table).tolist() for name, table in self.tables.items()}

    def save(self, path: FilePath) -> list[Path]:
        """Writes the tables for pygmid or MATLAB.

        Args:
            path: The file to write, whose name ends in .mat, .pkl or .npz.

        Returns:
            A list with that path.

        Raises:
            InputError: If the name has another ending, or the file cannot be written.
        """
        output = _checked_output(path)
        return write_files(output.parent, {output.name: lookup_file(self.tables, output.suffix.lower(), self._name)})

    def _figure(self) -> Figure:
        from .._report.efficiency import efficiency_figure

        return efficiency_figure(self.tables)

    def _lines(self) -> list[str]:
        tables = self.tables
        spans = [
            f"  {name}: {len(tables[name])} from {tables[name][0]:g} to {tables[name][-1]:g} {unit}"
            for name, unit in zip(AXES, ("µm", "V", "V", "V"), strict=True)
        ]
        return [f"{tables['INFO']}: {tables['CORNER']}, {tables['TEMP']:g} K, W = {tables['W']:g} µm", *spans]


def lookup(
    device: Described,
    output: FilePath | None = None,
    *,
    length: Points | None = None,
    vgs: Points | None = None,
    vds: Points | None = None,
    vsb: Points | None = None,
    corner: str | None = None,
    set: Changes = (),
) -> Lookup:
    """Computes a MOSFET's tables for the g_m/I_D method, at the spec's width and temperature.

    Each axis takes numbers, or text such as "0.13um,1um" or "0:1.2:0.025". The voltages are positive for a PMOS too.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        output: A file to write the tables to, whose name ends in .mat, .pkl or .npz.
        length: The channel lengths, in m. The default is twelve lengths.
        vgs: The gate's voltages from the source, in V. The default is from 0 to the supply.
        vds: The drain's voltages from the source, in V. The default is from 0 to the supply.
        vsb: The source's voltages from the body, in V. The default is from 0 to half of the supply.
        corner: The name of one of the spec's corners. The default is the nominal process.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.

    Returns:
        The tables.

    Raises:
        InputError: If the device is not a MOSFET, the corner is unknown, or the tables would be too large.

    Examples:
        >>> found = chargesheet.lookup("yaml_specs/cmos_n.yaml", "nmos.mat", length="1um,2um")
        >>> found.tables["ID"].ndim
        4
    """
    if output is not None:
        _checked_output(output)
    whole = as_device(device, set)
    corners = {NOMINAL: whole, **corner_devices(whole)}
    if (corner := corner or NOMINAL) not in corners:
        hint = suggestion(corner, corners)
        raise InputError(f"--corner: there is no corner {quoted(corner)}.{hint} There are: {', '.join(corners)}.")
    one = only_one(corners[corner], lambda member: lookup_recipe(member) is not None, "a table of g_m/I_D")
    if (recipe := lookup_recipe(one)) is None:
        raise InputError(
            f"{one.name}: only a bulk MOSFET has tables of g_m/I_D, and this device is a {table_of(one).device}. "
            "Use `sweep` for its results against bias."
        )
    given = dict(zip(AXES, (length, vgs, vds, vsb), strict=True))
    nominal = only_one(whole, lambda member: member.name == one.name, "")
    axes = usual_axes(nominal, recipe) | {name: _axis(one, name, own) for name, own in given.items() if own is not None}
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"The tables are over the limit of {MOST_POINTS:,} points. Use larger steps.")
    _warn(one, axes)
    result = Lookup(lookup_tables(one, recipe, axes, corner), recipe.name(one))
    if output is not None:
        result.save(output)
    return result


def _checked_output(path: FilePath) -> Path:
    if (output := as_path("output", path)).suffix.lower() not in SUFFIXES:
        raise InputError(f"{output}: the tables' name must end in .mat, .pkl or .npz.")
    return output


def _axis(device: Device, name: str, given: Any) -> Any:
    flag, key = _FLAGS[name], table_of(device).by_path["geometry.length"]
    usage = f"Give a list or START:STOP:STEP, as in --{flag} {'0.2um,0.5um,1um' if name == 'L' else '0:1.2:0.025'}."

    def read(text: Any) -> float:
        if name != "L":
            return read_flag(flag, float(text) if is_number(text) else text, "V", usage)
        try:
            assert isinstance(key, Number)
            return read_amount(key, text)
        except BadValueError as error:
            raise InputError(f"--{flag}: {error}. {usage}") from None

    values: list[float] = []
    for item in given.split(",") if isinstance(given, str) else listed(np.asarray(given).tolist()):
        numbers = [read(part) for part in (item.split(":") if isinstance(item, str) else [item])]
        if len(numbers) not in (1, 3):
            raise InputError(f"--{flag}: {quoted(item)} has {len(numbers)} parts. {usage}")
        values += steps_between(f"--{flag}", numbers[0], numbers[1], numbers[2], usage) if numbers[1:] else numbers
    if not values or max(values) < 0 or (min(values) < 0 and max(values) == 0) or max(map(abs, values)) > 100:
        raise InputError(f"--{flag}: takes values up to 100, which are positive for a PMOS too. {usage}")
    return np.unique(values)


def _warn(device: Device, axes: dict[str, Any]) -> None:
    for end in axes["L"][[0, -1]]:
        caution_outside_fit(with_changes(device, {"geometry.length": float(end)}, "--length"), "--length", device)
    if single := [_FLAGS[name] for name in AXES if len(axes[name]) < 2]:
        caution(f"--{single[0]}: has one value, and pygmid can interpolate only between two or more.")
    if not any(source.name == "channel" for source in noise_sources(device)):
        caution(f"{device.name}: STH lacks the channel's thermal noise. Set noise.thermal to true, to turn it on.")
    if not any(source.flicker for source in noise_sources(device)):
        caution(f"{device.name}: SFL is zero, since the spec has no flicker noise. noise.flicker_traps turns it on.")
