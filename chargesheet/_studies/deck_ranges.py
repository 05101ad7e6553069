"""Warns where a deck takes an instance past its model's temperatures, or past the data that it was fitted to.

Sizes may be expressions, and temperatures and voltages may be swept. So ngspice is asked: the deck runs once more, with
nodes in each subcircuit that show them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from chargesheet_codegen.spice.dialects import value_name
from chargesheet_models.constants import ZERO_CELSIUS
from chargesheet_models.table import TEMPERATURE, Number, named_keys

from .._base.errors import caution
from .._device.device import Device, spec_of, table_of
from .._export.parameters import DTEMP, TEMP
from .._simulators.bench import SimulationError
from .._simulators.deck_runs import Run, waveforms
from .._simulators.decks import Deck
from .._simulators.rawfile import Plot
from .._spec.spec import complete
from .fitted import bias_cautions

# A switching node overshoots its supply, which is no reason to warn.
_OVERSHOOT = 1.15


def may_leave_ranges(deck: Deck, device: Device) -> bool:
    is_narrowed = any(path.startswith("fitted.") or path.endswith("_offset") for path in device.parameters)
    return is_narrowed or deck.has(r".*\bd?temp\b")


def caution_of_instances(run: Run, warmer: Mapping[Device, float]) -> None:
    """`warmer` has each device to watch, and how far it is above the circuit. Each kind of fault is told once."""
    library = run.library
    for number, (device, kelvins) in enumerate(warmer.items()):
        library = _with_probes(library, device, kelvins, f"seen{number}_")
    try:
        plots = waveforms(run._replace(library=library))
    except SimulationError as error:
        caution(
            f"{run.deck.file}: its instances were not checked against the models' ranges, since a run failed: {error}"
        )
        return
    told: dict[tuple[int, str], str] = {}
    for number, device in enumerate(warmer):
        for plot in plots:
            for instance, seen in _instances(plot, f"seen{number}_").items():
                for key, message in _faults(device, seen, "time" in plot):
                    told.setdefault((number, key), f"{run.deck.file}: {instance}: {message}")
    for message in told.values():
        caution(message)


def _own_keys(device: Device) -> dict[str, str]:
    keys = named_keys(table_of(device), spec_of(device).values).items()
    return {name: key.path for name, key in keys if isinstance(key, Number) and key.per_instance}


def _with_probes(library: str, device: Device, warmer: float, stem: str) -> str:
    found = re.search(rf"(?ms)^\.subckt {device.name} .*?(?=^\.ends {device.name}$)", library)
    assert found
    own = value_name(TEMP.name)
    kelvin = f"({own} > {-ZERO_CELSIUS} ? {own} : temper) + {DTEMP.name} + ({warmer + ZERO_CELSIUS!r})"
    lines = [f"B{stem}temperature {stem}temperature 0 V={{{kelvin}}}"]
    lines += [f"V{stem}{name} {stem}{name} 0 {{{name}}}" for name in _own_keys(device) if f"\n+ {name}=" in found[0]]
    lines += [f"E{stem}{bias} {stem}{bias} 0 {bias[1:]} 0 1" for bias in table_of(device).biases]
    return "".join([library[: found.end()], *(f"{line}\n" for line in lines), library[found.end() :]])


def _instances(plot: Plot, stem: str) -> dict[str, dict[str, Any]]:
    instances: dict[str, dict[str, Any]] = {}
    for name, values in plot.items():
        if (found := re.fullmatch(rf"v\((.+)\.{stem}(\w+)\)", name)) and len(values) and not np.iscomplexobj(values):
            instances.setdefault(found[1], {})[found[2]] = values
    return instances


def _faults(device: Device, seen: Mapping[str, Any], is_transient: bool) -> Iterator[tuple[str, str]]:
    table, values = table_of(device), spec_of(device).values
    sizes = {path: float(seen[name][-1]) for name, path in _own_keys(device).items() if name in seen}
    values = {path: v for path, v in values.items() if not any(path in table.by_path[p].displaces for p in sizes)}
    known = set(table.outside_fit(spec_of(device).values))
    # Under uic the first point is no solution.
    kelvins = seen[TEMPERATURE.path][-1:] if is_transient else seen[TEMPERATURE.path]
    for kelvin in (round(float(end), 6) for end in (kelvins.min(), kelvins.max())):
        if not TEMPERATURE.low <= kelvin <= TEMPERATURE.high:
            ends = f"{TEMPERATURE.low:g} to {TEMPERATURE.high:g} K"
            yield TEMPERATURE.path, f"{device.name} is at {kelvin:.4g} K, outside the {ends} that the model holds for."
        faults = table.outside_fit({**values, **sizes, TEMPERATURE.path: kelvin})
        yield from ((key, f"{device.name}: {key}: {text}.") for key, text in faults if (key, text) not in known)
    yield from ((f"rule {key}", f"{device.name}: {key}: {text}.") for key, text in complete(table, {**values, **sizes}))
    biases = {name: seen[name] for name in table.biases}
    if bias_cautions(device, {name: volts / (_OVERSHOOT if is_transient else 1.0) for name, volts in biases.items()}):
        yield from ((re.sub(r"[\d.]", "", message), message) for message in bias_cautions(device, biases))
