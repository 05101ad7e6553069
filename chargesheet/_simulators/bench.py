"""What is asked of a simulator: one exported device, with a voltage source on each pin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from .._errors import ChargesheetError

Array = Any


class SimulationError(ChargesheetError):
    """A simulator failed, or gave a result that cannot be trusted."""


@dataclass(frozen=True)
class Bench:
    """The first pin is driven; the others are grounded."""

    name: str
    terminals: tuple[str, ...]
    temperature: float
    tight: bool
    # For a lossless device, whose whole current can be under the default abstol. A resistor's rounding is not.
    tiny_currents: bool = False
    section: str | None = None  # of a library of corners


class Simulator(Protocol):
    """Currents flow from the driven pin to the last one, and are measured at the last.

    At the driven pin, behind a small series resistance, they would be lost in rounding. Each bias
    is found from a cold start, with no gmin or source stepping.
    """

    label: str

    def __init__(self, export: Path, scratch: Path) -> None: ...

    def current(self, bench: Bench, biases: Sequence[float]) -> Array: ...

    def admittance(self, bench: Bench, biases: Sequence[float], frequencies: Sequence[float]) -> Array:
        """A row for each bias, and a column for each frequency."""

    def noise(self, bench: Bench, biases: Sequence[float], frequencies: Sequence[float]) -> Array:
        """The current's spectral density in A²/Hz, shaped as `admittance`."""

    def transient(self, bench: Bench, corners: Sequence[tuple[float, float]], steps: int) -> tuple[Array, ...]:
        """Time, voltage and current for a piecewise-linear drive.

        On a tight bench the method is backward Euler, so each step's current times its length is exactly the
        charge that the simulator moved.
        """


def pin_nodes(bench: Bench) -> str:
    return " ".join(["drive", *["0"] * (len(bench.terminals) - 2), "sense"])
