"""What is asked of a simulator: one exported device, with a voltage source on each pin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from .._errors import ChargesheetError

Array = Any


class SimulationError(ChargesheetError):
    """A simulator failed, or gave a result that cannot be trusted."""


@dataclass(frozen=True)
class Bench:
    """The first pin is driven; the others are grounded. `overrides` are values for parameters."""

    name: str
    terminals: tuple[str, ...]
    temperature: float
    tight: bool
    overrides: Mapping[str, float] = field(default_factory=dict)


class Simulator(Protocol):
    """Currents are positive into the driven pin."""

    label: str

    def __init__(self, export: Path, scratch: Path) -> None: ...

    def admittance(self, bench: Bench, biases: Sequence[float], frequency: float) -> Array:
        """At each bias, found from a cold start with no gmin or source stepping."""

    def transient(self, bench: Bench, corners: Sequence[tuple[float, float]], steps: int) -> tuple[Array, ...]:
        """Time, voltage and current for a piecewise-linear drive.

        The method is backward Euler, so each step's current times its length is exactly the
        charge that the simulator moved.
        """
