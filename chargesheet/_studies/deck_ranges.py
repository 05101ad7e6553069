"""Warns where a deck takes an instance past its model's temperatures, or past the data that it was fitted to."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS
from chargesheet_models.table import TEMPERATURE, Number, named_keys, temperature_range

from .._base.errors import caution
from .._device.device import Device, spec_of, table_of
from .._export.parameters import DTEMP, TEMP
from .._simulators.decks import Deck, spice_number
from .._simulators.listings import Instance
from .._simulators.rawfile import Plot
from .._spec.spec import complete
from .fitted import bias_cautions

# A switching node overshoots its supply, which is no reason to warn.
_OVERSHOOT = 1.15


def may_leave_ranges(deck: Deck, device: Device) -> bool:
    is_narrowed = any(path.startswith("fitted.") or path.endswith("_offset") for path in device.parameters)
    is_heated = any({DTEMP.name, TEMP.name} & instance.values.keys() for instance in deck.netlist.instances.values())
    return device.name.lower() in deck.placed and (is_narrowed or is_heated or deck.chooses_temperatures)


def caution_of_instances(
    deck: Deck, plots: Sequence[Plot], celsius: Sequence[float], warmer: Mapping[Device, float]
) -> None:
    """`warmer` has each device to watch, and how far it is above the circuit. Each kind of fault is told once."""
    sweeps = [re.findall(r"^dc\b.*\stemp\s+(\S+)\s+(\S+)", line) for line in (*deck.analyses, *deck.script)]
    swept = [end for found in sweeps for ends in found for end in map(spice_number, ends) if end is not None]
    # ngspice tells the circuit's temperature before a sweep too, though that is not simulated.
    simulated = np.array([*swept, *celsius] if len(celsius) > len(swept) / 2 else swept)
    told: dict[tuple[str, str], str] = {}
    for device, kelvins in warmer.items():
        instances = {n: one for n, one in deck.netlist.instances.items() if one.subcircuit == device.name.lower()}
        alike = {tuple(one.values.items()): name for name, one in reversed(instances.items())}
        for name, one in instances.items():
            is_first = alike[tuple(one.values.items())] == name
            faults = _faults_of_values(device, one.values, simulated, kelvins) if is_first else ()
            for key, message in (*faults, *_faults_of_biases(device, one, plots)):
                told.setdefault((device.name, key), f"{deck.file}: {name}: {message}")
    for message in told.values():
        caution(message)


def _faults_of_values(
    device: Device, given: Mapping[str, float], celsius: Any, warmer: float
) -> Iterator[tuple[str, str]]:
    table, values = table_of(device), spec_of(device).values
    keys = {name.lower(): key for name, key in named_keys(table, values).items()}
    sizes = {key.path: v for name, v in given.items() if isinstance(key := keys.get(name), Number) and key.per_instance}
    values = {path: v for path, v in values.items() if not any(path in table.by_path[p].displaces for p in sizes)}
    coldest, hottest = temperature_range(table, values)
    known = set(table.outside_fit(spec_of(device).values))
    ends = [own] if (own := given.get(TEMP.name, TEMP.default)) > -ZERO_CELSIUS else [celsius.min(), celsius.max()]
    for kelvin in (round(float(end) + ZERO_CELSIUS + warmer + given.get(DTEMP.name, 0.0), 6) for end in ends):
        if not coldest <= kelvin <= hottest:
            span = f"{coldest:g} to {hottest:g} K"
            yield TEMPERATURE.path, f"{device.name} is at {kelvin:.4g} K, outside the {span} that the model holds for."
        faults = table.outside_fit({**values, **sizes, TEMPERATURE.path: kelvin})
        yield from ((key, f"{device.name}: {key}: {text}.") for key, text in faults if (key, text) not in known)
    yield from ((f"rule {key}", f"{device.name}: {key}: {text}.") for key, text in complete(table, {**values, **sizes}))


def _faults_of_biases(device: Device, instance: Instance, plots: Sequence[Plot]) -> Iterator[tuple[str, str]]:
    table = table_of(device)
    nodes = dict(zip(table.terminals, instance.nodes, strict=True))
    for plot in plots:
        biases = {bias: plot.get(f"v({nodes[bias[1:]]})", 0.0) for bias in table.biases}
        if any(np.iscomplexobj(volts) for volts in biases.values()):
            continue
        if bias_cautions(
            device, {name: volts / (_OVERSHOOT if "time" in plot else 1.0) for name, volts in biases.items()}
        ):
            yield from ((re.sub(r"[\d.]", "", message), message) for message in bias_cautions(device, biases))
