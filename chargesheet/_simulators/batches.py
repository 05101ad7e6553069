"""Many subcircuit instances in one run of ngspice. It is what makes fitting a card quick."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS

from .bench import Array, SimulationError
from .ngspice import RESULTS, control, run_deck
from .rawfile import vectors

HERTZ = 1e3
# With no gmin, a card's leakage is its own.
_OPTIONS = ".options reltol=1e-7 abstol=1e-20 vntol=1e-9 gmin=1e-30 itl1=500 itl2=500"


class Batch(NamedTuple):
    """`instances` are each a subcircuit's name with its parameters.

    `biases` are by temperature, group, point and pin. The instances take the groups in turn.
    """

    library: str
    instances: Sequence[str]
    kelvins: Sequence[float]
    biases: Array
    sensed: Sequence[int]


def currents(batch: Batch) -> Array:
    """Into the sensed pins, by temperature, instance, point and pin."""
    count = batch.biases.shape[2]
    sweeps = [[f"dc vrow {first} {first + count - 1} 1"] for first in range(0, count * len(batch.kelvins), count)]
    return _run(batch, sweeps, count).transpose(0, 2, 1, 3)


def capacitances(batch: Batch, driven: Sequence[int]) -> Array:
    """dQ/dV by temperature, instance and point, and then for each driven pin each sensed one."""
    (temperatures, _, count, pins), analyses = batch.biases.shape, []
    for first in range(0, count * temperatures, count):
        at_each = [f"alter vrow dc={first + row}\nac lin 1 {HERTZ} {HERTZ}" for row in range(count)]
        drives = ("".join(f"alter v{other} ac={int(other == pin)}\n" for other in range(pins)) for pin in driven)
        analyses.append([analysis for drive in drives for analysis in (drive + at_each[0], *at_each[1:])])
    found = _run(batch, analyses, count * len(driven)).imag / (2 * np.pi * HERTZ)
    found = found.reshape(temperatures, len(driven), count, len(batch.instances), len(batch.sensed))
    return found.transpose(0, 3, 2, 1, 4).reshape(temperatures, len(batch.instances), count, -1)


def _run(batch: Batch, analyses: Sequence[Sequence[str]], rows: int) -> Array:
    """The source `vrow` picks a row from the table of biases."""
    lines, probes = ["chargesheet batch", batch.library, "vrow row 0 0", _OPTIONS], []
    _, groups, _, pins = batch.biases.shape
    lines += [f"v{pin} t{pin} 0 dc 0 ac 0" for pin in range(pins)]
    for group, pin in np.ndindex(groups, pins):
        column = batch.biases[:, group, :, pin].ravel().tolist()
        table = "".join(f"\n+ , {row}, {volts!r}" for row, volts in enumerate(column))
        ends = f"{group}_{pin} p{group}_{pin} t{pin}"
        lines.append(f"b{ends} v=pwl(floor(v(row) + 0.5){table})" if any(column) else f"vzero{ends} 0")
    for place, instance in enumerate(batch.instances):
        driving = [f"p{place % groups}_{pin}" for pin in range(pins)]
        nodes = [f"s{place}_{pin}" if pin in batch.sensed else driving[pin] for pin in range(pins)]
        lines += [f"x{place} {' '.join(nodes)} {instance}"]
        lines += [f"vs{place}_{pin} {driving[pin]} s{place}_{pin} 0" for pin in batch.sensed]
        probes += [f"i(vs{place}_{pin})" for pin in batch.sensed]
    commands = []
    for kelvin, at_this in zip(batch.kelvins, analyses, strict=True):
        commands.append(f"option temp={float(kelvin) - ZERO_CELSIUS!r}")
        commands += [line for analysis in at_this for line in (analysis, f"write {RESULTS}")] + ["destroy all"]
    plots = run_deck("\n".join([*lines, *(f".save {probe}" for probe in probes), control(*commands)]))
    found = np.concatenate([vectors(plot, probes) for plot in plots])
    if len(found) != rows * len(batch.kelvins):
        raise SimulationError(f"ngspice finished {len(found)} of {rows * len(batch.kelvins)} points.")
    return found.reshape(len(batch.kelvins), rows, len(batch.instances), len(batch.sensed))
