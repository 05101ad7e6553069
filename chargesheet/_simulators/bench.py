"""What is asked of a simulator: one exported device, with a voltage source on each pin."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .._base.errors import ChargesheetError

Array = Any


class SimulationError(ChargesheetError):
    """A simulator failed, or gave a result that cannot be trusted. `log` is all that it printed, if it ran."""

    def __init__(self, message: str, log: str = "") -> None:
        super().__init__(message)
        self.log = log


@dataclass(frozen=True)
class Bench:
    name: str
    terminals: tuple[str, ...]
    temperature: float
    tight: bool
    # For a lossless device, whose whole current can be under the default abstol. A resistor's rounding is not.
    tiny_currents: bool = False
    section: str | None = None  # of a library of corners
    parameters: tuple[tuple[str, float], ...] = ()  # those that the export does not declare are left out
    size_unit: str = "m"
    copies: float = 1.0  # the simulator's m
    instances: int = 1  # side by side, each with its own mismatch
    uic: bool = False  # a transient starts from the pins' first voltages, with no operating point
    starts: tuple[tuple[str, float], ...] = ()  # and from these on a subcircuit's own nodes


class Simulator(Protocol):
    """`biases` have a row for each point, and a voltage for each pin. Currents are into the pins.

    Each point is found from a cold start, with no gmin or source stepping.
    """

    label: str

    def __init__(self, export: Path, scratch: Path) -> None: ...

    def current(self, bench: Bench, biases: Array) -> Array:
        """By point and pin."""

    def outputs(self, bench: Bench, biases: Array, names: Sequence[str]) -> Array:
        """By point and name."""

    def admittance(self, bench: Bench, biases: Array, frequencies: Sequence[float], driven: int) -> Array:
        """By point, frequency and pin."""

    def noise(self, bench: Bench, biases: Array, frequencies: Sequence[float], pin: int) -> Array:
        """The spectral density of a pin's current in A²/Hz, by point and frequency."""

    def transient(self, bench: Bench, times: Sequence[float], biases: Array, steps: int) -> tuple[Array, ...]:
        """The time, and each pin's voltage and current, for straight lines through the points.

        On a tight bench the method is backward Euler, so each step's current times its length is exactly the
        charge that the simulator moved.
        """


def pin_nodes(bench: Bench) -> list[str]:
    """Source `v0` drives the node `p0`, and so on."""
    return [f"p{position}" for position in range(len(bench.terminals))]


def conditions(bench: Bench, point: Array, *more: str) -> str:
    """All that it takes to set one point up again."""
    return ", ".join(
        [
            *(f"v({pin})={volts:.6g}" for pin, volts in zip(bench.terminals, point, strict=True)),
            *more,
            f"{bench.temperature:g} K",
            *([f"section {bench.section}"] if bench.section else []),
            *([f"m={bench.copies:g}"] if bench.copies != 1 else []),
            *_settings(bench),
        ]
    )


def _settings(bench: Bench) -> list[str]:
    return [f"{name}={value:.6g}" for name, value in bench.parameters]


def failure_at(error: SimulationError, bench: Bench, point: Array, *more: str) -> SimulationError:
    """The parameters come last, since a fitted device has a hundred."""
    where = conditions(replace(bench, parameters=()), point, *more)
    moved = f" (with {', '.join(_settings(bench))})" if bench.parameters else ""
    return SimulationError(f"At {where}, {error}{moved}", error.log)


def failure_on_ramp(
    error: SimulationError, bench: Bench, times: Sequence[float], biases: Array, time: float
) -> SimulationError:
    point = [np.interp(time, times, wave) for wave in np.transpose(biases)]
    return failure_at(error, bench, point, f"{time:.6g} s into the transient")


def veriloga_settings(export: Path, bench: Bench) -> tuple[str, str]:
    """The bench's parameters as `name=value`: those of the model, and those of the instance."""
    declared = re.findall(r'(type = "instance")? \*\)\s*parameter real (\w+)', export.read_text(errors="replace"))
    kinds = {name: bool(kind) for kind, name in declared}
    of_model, of_instance = (
        "".join(f" {name.lower()}={value!r}" for name, value in bench.parameters if kinds.get(name) is per_instance)
        for per_instance in (False, True)
    )
    return of_model, of_instance
