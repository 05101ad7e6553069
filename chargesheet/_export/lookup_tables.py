"""A transistor's tables for the g_m/I_D method, in the layout of pygmid and of Murmann's MATLAB functions."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.model import Values

from .._base.errors import ChargesheetError
from .._base.version import __version__
from .._device.device import Device, single_values, table_of
from .._device.kinds import hooks_of

FORMAT_VERSION = 1
SUFFIXES = (".mat", ".pkl", ".npz")
# The axes of every table, in order. L is in µm, and the voltages are those of an n-channel device.
AXES = ("L", "VGS", "VDS", "VSB")
# In volts: a finer gate step keeps the interpolation of an exponential within a percent.
_GATE_STEP, _DRAIN_STEP = 0.025, 0.05
_MOST_GATE_STEPS, _MOST_DRAIN_STEPS, _LENGTHS = 200, 36, 12


class LookupRecipe(NamedTuple):
    """What a kind of transistor gives to the tables.

    `point(p, vgs, vds, vsb)` has each table's entry, and broadcasts. `ranges` gives the supply, the largest reverse
    body bias, and the shortest and the longest length. `name` is that of the variable in a .mat file.
    """

    point: Callable[[Values, Any, Any, Any], Mapping[str, Any]]
    ranges: Callable[[Device], tuple[float, float, float, float]]
    name: Callable[[Device], str]


def lookup_recipe(device: Device) -> LookupRecipe | None:
    return hooks_of(table_of(device)).lookup.load(LookupRecipe)


def usual_axes(device: Device, recipe: LookupRecipe) -> dict[str, Any]:
    """In SI units."""
    supply, body, shortest, longest = recipe.ranges(device)
    inner = (float(f"{length:.1e}") for length in np.geomspace(shortest, longest, _LENGTHS))

    def steps(step: float, most: int) -> Any:
        return np.linspace(0, supply, min(max(round(supply / step), 2), most) + 1).round(12)

    return {
        "L": np.unique([shortest, *(length for length in inner if shortest < length < longest), longest]),
        "VGS": steps(_GATE_STEP, _MOST_GATE_STEPS),
        "VDS": steps(_DRAIN_STEP, _MOST_DRAIN_STEPS),
        "VSB": np.linspace(0, body or 0.5 * supply, 4).round(12),
    }


def lookup_tables(device: Device, recipe: LookupRecipe, axes: Mapping[str, Any], corner: str) -> dict[str, Any]:
    """`axes` are in SI units, and rise."""
    p, (length, *biases) = single_values(device), np.ix_(*(axes[name] for name in AXES))
    tables = {name: np.array(table) for name, table in recipe.point(p.with_numbers(l=length), *biases).items()}
    if failed := [name for name, table in tables.items() if not np.isfinite(table).all()]:
        raise ChargesheetError(f"{device.name}: {failed[0]} has no finite value at some biases. Try lower ones.")
    return {
        "INFO": f"{device.name}, from chargesheet {__version__}",
        "CORNER": corner,
        "TEMP": float(p.temperature),
        "NFING": 1.0,
        "W": round(1e6 * float(p.w), 12),
        **{name: np.round(axes[name] * (1e6 if name == "L" else 1.0), 12) for name in AXES},
        **tables,
        "FORMAT_VERSION": float(FORMAT_VERSION),
    }


def lookup_file(tables: Mapping[str, Any], suffix: str, name: str) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    if suffix == ".mat":
        savemat(buffer, {name: dict(tables)}, oned_as="column", do_compression=True)
    elif suffix == ".npz":
        np.savez_compressed(buffer, **tables)
    else:
        pickle.dump(dict(tables), buffer, protocol=4)
    return buffer.getvalue()
