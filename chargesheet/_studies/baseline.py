"""A device's figures and curves at one moment, and the file that keeps them."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chargesheet_models.model import Sweep
from chargesheet_models.table import Choice, Flag, Number

from .._base.errors import InputError
from .._base.ranges import LARGEST_BIAS
from .._base.reading import read_text
from .._base.version import __version__
from .._device.device import Device, model_of, spec_of, table_of
from .._device.sweeps import biases_along, sweeps_in_range
from .._spec.spec import Spec, complete
from .._spec.tables import TABLES
from .._spec.values import check_range

FORMAT_VERSION = 1
_POINTS = 41
_LARGEST_FILE = 20_000_000


@dataclass(frozen=True)
class Snapshot:
    """`results` holds each figure as a number, and each column as an array over `biases`."""

    device: Device
    biases: dict[str, Any]
    results: dict[str, Any]


def take_snapshot(device: Device, biases: dict[str, Any] | None = None) -> Snapshot:
    figures = {name: float(value) for name, value in device.info().as_dict().items()}
    if biases is None:
        biases = biases_along(table_of(device).biases, sweeps_in_range(model_of(device), figures), _round_steps)
    columns = device.evaluate(**biases).as_dict()
    return Snapshot(
        device, biases, figures | {n: np.asarray(column) for n, column in columns.items() if n not in biases}
    )


def _round_steps(sweep: Sweep) -> Any:
    """Round ends keep the biases, and so the diff, still when the process moves a little."""
    first, last = (1 if abs(end) > 1 and sweep.stop - sweep.start > 2 else 10 for end in (sweep.start, sweep.stop))
    return np.linspace(math.floor(sweep.start * first) / first, math.ceil(sweep.stop * last) / last, _POINTS).round(9)


def baseline_path(folder: Path, device: Device) -> Path:
    return folder / f"{device.name}.baseline.json"


def baseline_text(snapshot: Snapshot) -> str:
    """JSON with one value, or one bias, on each line."""
    spec = spec_of(snapshot.device)
    figures = {name: value for name, value in snapshot.results.items() if not np.ndim(value)}
    curves = snapshot.biases | {n: v for n, v in snapshot.results.items() if np.ndim(v)}
    table = np.column_stack(list(curves.values())).tolist()
    head = {
        "format_version": FORMAT_VERSION,
        "written_by": f"chargesheet {__version__}",
        "device": spec.table.device,
        "counts": {"spec": len(spec.values), "figures": len(figures), "rows": len(table)},
        "spec": {key.path: spec.values[key.path] for key in spec.table.keys if key.path in spec.values},
        "figures": figures,
    }
    rows = ",\n".join(f"    {json.dumps(row)}" for row in table)
    opening = json.dumps(head, indent=2).removesuffix("\n}")
    return f'{opening},\n  "columns": {json.dumps(list(curves))},\n  "rows": [\n{rows}\n  ]\n}}\n'


def read_baseline(path: Path, name: str) -> Snapshot:
    if not path.exists():
        raise InputError(f"{path}: no such baseline. Store one with `chargesheet regress --update`.")
    text = read_text(path, _LARGEST_FILE)
    try:
        content = json.loads(text)
        if _entry(content, "format_version", int) != FORMAT_VERSION:
            raise InputError(
                f"{path}: format_version: this release reads format {FORMAT_VERSION}, "
                f"not {content['format_version']}. Upgrade chargesheet."
            )
        return _snapshot(content, name)
    except InputError:
        raise
    except (ValueError, RecursionError, OverflowError) as error:
        remedy = "Restore it, or store it again with --update."
        raise InputError(f"{path}: the baseline is damaged ({str(error)[:200]}). {remedy}") from None


def _entry(content: Any, key: str, kind: type) -> Any:
    if not isinstance(content, dict) or not isinstance(content.get(key), kind) or not content[key]:
        raise ValueError(f"'{key}' is missing or empty")
    return content[key]


def _number(value: Any, what: str) -> float:
    if type(value) not in (int, float) or not math.isfinite(value):
        raise ValueError(f"{what} is not a finite number")
    return float(value)


def _snapshot(content: Any, name: str) -> Snapshot:
    spec, figures, rows = (_entry(content, *entry) for entry in (("spec", dict), ("figures", dict), ("rows", list)))
    columns, table = _entry(content, "columns", list), TABLES.get(_entry(content, "device", str))
    if _entry(content, "counts", dict) != {"spec": len(spec), "figures": len(figures), "rows": len(rows)}:
        raise ValueError("lines are missing, or have been added")
    count = len(table.biases) if table else 0
    if (
        table is None
        or tuple(columns[:count]) != table.biases
        or not count < len(set(map(str, columns))) == len(columns)
    ):
        raise ValueError("its device or its columns are not known")
    if any(not isinstance(row, list) or len(row) != len(columns) for row in rows):
        raise ValueError("a row does not match the columns")
    for path, value in spec.items():
        key = table.by_path.get(path)
        if isinstance(key, Number):
            spec[path] = _number(value, path)
            check_range(key, value, path)
        elif not (isinstance(key, Flag) and isinstance(value, bool)) and not (
            isinstance(key, Choice) and str(value) in key.options
        ):
            raise ValueError(f"{path} is not known")
    for path, message in complete(table, spec):
        raise ValueError(f"{path} {message}")
    values = np.array([[_number(value, "a curve's value") for value in row] for row in rows]).T
    if np.abs(values[:count]).max() > LARGEST_BIAS:
        raise ValueError("a bias is out of range")
    curves = dict(zip(map(str, columns), values, strict=True))
    biases = {bias: curves.pop(bias) for bias in table.biases}
    results = {figure: _number(value, figure) for figure, value in figures.items()}
    return Snapshot(Device(Spec(table, name, None, spec)), biases, results | curves)
