"""The figures, curves and measurements of a device or a process at one moment, and the file that keeps them."""

from __future__ import annotations

import contextlib
import json
import math
import textwrap
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.model import Sweep
from chargesheet_models.table import Choice, Flag, Number

from .._base.errors import ChargesheetError, InputError
from .._base.ranges import LARGEST_BIAS
from .._base.reading import read_text
from .._base.version import __version__
from .._device.device import Device, model_of, spec_of, table_of, with_numbers
from .._device.process import Process, devices_of
from .._device.sweeps import biases_along, sweeps_in_range
from .._simulators.bench import SimulationError
from .._spec.members import PROCESS, Member, joined, members_in
from .._spec.spec import Spec, complete
from .._spec.tables import TABLES
from .._spec.values import check_range
from .circuits import Circuits
from .statements import study_statements

# A single device's file is still of format 1, which earlier releases read.
FORMAT_VERSION, _OF_A_PROCESS = 1, 2
_POINTS = 41
# Results are also kept at these temperatures, at one bias in so many.
_KELVINS, _STRIDE = (233.0, 398.0), 4
_LARGEST_FILE = 200_000_000


@dataclass(frozen=True)
class Snapshot:
    """`results` holds each figure as a number, and each column as an array over `biases`.

    `heated` has the same at other temperatures, for fewer biases.
    """

    device: Device
    biases: dict[str, Any]
    results: dict[str, Any]
    heated: dict[float, dict[str, Any]] = field(default_factory=dict)

    def at(self, kelvin: float) -> Snapshot:
        biases = {name: volts[::_STRIDE] for name, volts in self.biases.items()}
        return Snapshot(at_temperature(self.device, kelvin), biases, self.heated.get(kelvin, {}))


class DeckRecord(NamedTuple):
    """What a deck measured, with a digest of its text and the form of export that it ran on."""

    digest: str
    form: str
    values: dict[str, float]


class Baseline(NamedTuple):
    """`study` is None for a file of a release that did not keep it."""

    device: Device
    snapshots: dict[str, Snapshot]
    decks: dict[str, DeckRecord]
    study: dict[str, str] | None


def take_baseline(device: Device, circuits: Circuits | None) -> Baseline:
    decks = {}
    for name, deck in circuits.decks.items() if circuits else ():
        assert circuits
        [reading] = circuits.read([circuits.run_for(name, devices_of(device))])
        if reading.failure:
            raise SimulationError(circuits.last_failure)
        decks[name] = DeckRecord(deck.digest, circuits.form, reading.values)
    snapshots = {name: _with_heated(take_snapshot(member)) for name, member in devices_of(device).items()}
    return Baseline(device, snapshots, decks, study_statements(device))


def at_temperature(device: Device, kelvin: float) -> Device:
    return with_numbers(device, {"temperature": kelvin})


def _with_heated(snapshot: Snapshot) -> Snapshot:
    heated = {}
    for kelvin in _KELVINS:
        with contextlib.suppress(ChargesheetError):  # a user's model may have no value there
            results = take_snapshot((other := snapshot.at(kelvin)).device, other.biases).results
            heated[kelvin] = {name: value for name, value in results.items() if np.isfinite(value).all()}
    return replace(snapshot, heated=heated)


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


def baseline_text(baseline: Baseline) -> str:
    """JSON with one value, or one bias, on each line."""
    members = members_in(table_of(baseline.device))
    head: dict[str, Any] = {
        "format_version": _OF_A_PROCESS if members else FORMAT_VERSION,
        "written_by": f"chargesheet {__version__}",
    }
    decks = {"decks": {name: record._asdict() for name, record in baseline.decks.items()}} if baseline.decks else {}
    head |= {"study": _counted(baseline.study or {})}
    if not members:
        return _snapshot_text(head | decks, baseline.snapshots[""]) + "\n"
    opening = json.dumps(head | {"device": PROCESS, "count": len(members)} | decks, indent=2).removesuffix("\n}")
    parts = (
        f'"{m.name}": {_snapshot_text({"shared": sorted(m.follows)}, baseline.snapshots[m.name])}' for m in members
    )
    devices = textwrap.indent(",\n".join(parts), "    ")
    return f'{opening},\n  "devices": {{\n{devices}\n  }}\n}}\n'


def _counted(entries: dict[str, Any]) -> dict[str, Any]:
    """With their number, which shows when a line has been lost."""
    return {"count": len(entries), **entries}


def _uncounted(content: Any, key: str) -> dict[str, Any]:
    entries = dict(_entry(content, key, dict))
    if entries.pop("count", None) != len(entries):
        raise ValueError(f"lines of '{key}' are missing, or have been added")
    return entries


def _snapshot_text(first: dict[str, Any], snapshot: Snapshot) -> str:
    spec = spec_of(snapshot.device)
    figures = {name: value for name, value in snapshot.results.items() if not np.ndim(value)}
    curves = snapshot.biases | {n: v for n, v in snapshot.results.items() if np.ndim(v)}
    table = np.column_stack(list(curves.values())).tolist()
    head = {
        **first,
        "device": spec.table.device,
        "counts": {"spec": len(spec.values), "figures": len(figures), "rows": len(table)},
        "spec": {key.path: spec.values[key.path] for key in spec.table.keys if key.path in spec.values},
        "figures": figures,
    }
    rows = ",\n".join(f"    {json.dumps(row)}" for row in table)
    opening = json.dumps(head, indent=2).removesuffix("\n}")
    heated = {
        f"{name}@{kelvin:g}K": np.asarray(value).tolist()
        for kelvin, results in snapshot.heated.items()
        for name, value in results.items()
    }
    lines = ",\n".join(f"    {json.dumps(name)}: {json.dumps(value)}" for name, value in _counted(heated).items())
    opening += f',\n  "temperatures": {{\n{lines}\n  }}'
    return f'{opening},\n  "columns": {json.dumps(list(curves))},\n  "rows": [\n{rows}\n  ]\n}}'


def read_baseline(path: Path, name: str) -> Baseline:
    if not path.exists():
        raise InputError(f"{path}: no such baseline. Store one with `chargesheet regress --update`.")
    text = read_text(path, _LARGEST_FILE)
    try:
        content = json.loads(text)
        if (version := _entry(content, "format_version", int)) not in (FORMAT_VERSION, _OF_A_PROCESS):
            raise InputError(
                f"{path}: format_version: this release reads formats up to {_OF_A_PROCESS}, not {version}. "
                "Upgrade chargesheet."
            )
        decks = _entry(content, "decks", dict) if "decks" in content else {}
        records = {deck: _deck_record(record) for deck, record in decks.items()}
        study = {path: str(text) for path, text in _uncounted(content, "study").items()} if "study" in content else None
        if version == _OF_A_PROCESS:
            return Baseline(*_process(content, name), records, study)
        snapshot = _snapshot(content, name)
        return Baseline(snapshot.device, {"": snapshot}, records, study)
    except InputError:
        raise
    except (ValueError, RecursionError, OverflowError) as error:
        remedy = "Restore it, or store it again with --update."
        raise InputError(f"{path}: the baseline is damaged ({str(error)[:200]}). {remedy}") from None


def _deck_record(content: Any) -> DeckRecord:
    values = {name: _number(value, name) for name, value in _entry(content, "values", dict).items()}
    return DeckRecord(_entry(content, "digest", str), _entry(content, "form", str), values)


def _process(content: Any, name: str) -> tuple[Device, dict[str, Snapshot]]:
    devices, parts = _entry(content, "devices", dict), {}
    if _entry(content, "count", int) != len(devices) or not all(map(str.isidentifier, devices)):
        raise ValueError("devices are missing, or have been added")
    snapshots = {member: _snapshot(part, f"{name}_{member}") for member, part in devices.items()}
    for member, snapshot in snapshots.items():
        if not isinstance(shared := devices[member].get("shared"), list):
            raise ValueError("'shared' is missing")
        spec = spec_of(snapshot.device)
        parts[Member(member, spec.table, frozenset(map(str, shared)), frozenset())] = spec.values
    table, values = joined(parts)
    return Process(Spec(table, name, None, values)), snapshots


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
    return Snapshot(Device(Spec(table, name, None, spec)), biases, results | curves, _heated(content, len(rows)))


def _heated(content: Any, rows: int) -> dict[float, dict[str, Any]]:
    heated: dict[float, dict[str, Any]] = {}
    for label, value in _uncounted(content, "temperatures").items() if "temperatures" in content else ():
        name, _, kelvin = label.removesuffix("K").partition("@")
        if float(kelvin) not in _KELVINS or (isinstance(value, list) and len(value) != len(range(0, rows, _STRIDE))):
            raise ValueError(f"{label} is not known")
        numbers = np.array([_number(n, label) for n in value]) if isinstance(value, list) else _number(value, label)
        heated.setdefault(float(kelvin), {})[name] = numbers
    return heated
