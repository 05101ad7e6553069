"""What every fit tells: its values, their uncertainties, and a verdict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from .._device.device import Device, table_of
from .._spec.values import show_value
from .least_squares import Solved

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Outcome(ABC):
    """`parameters` are values and sigmas by path. With any `faults`, the fit is poor."""

    solved: Solved
    device: Device
    parameters: dict[str, tuple[float, float]]
    effects: tuple[str, ...]
    notes: list[str]
    faults: list[str]

    @property
    @abstractmethod
    def rms(self) -> float: ...

    @property
    @abstractmethod
    def error(self) -> str:
        """The error, in words."""

    @property
    def verdict(self) -> str:
        return f"Poor fit: {'; '.join([self.error, *self.faults])}." if self.faults else f"Good fit: {self.error}."

    def spread(self, path: str) -> str:
        return f"± {show_value(table_of(self.device).by_path[path], self.parameters[path][1], 2)}"

    def rows(self) -> list[tuple[str, ...]]:
        keys = table_of(self.device).by_path
        rows = [
            (path, show_value(keys[path], value, 5), self.spread(path)) for path, (value, _) in self.parameters.items()
        ]
        return [("parameter", "fitted", "one sigma"), *rows]

    def as_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "device": table_of(self.device).device,
            "parameters": {path: {"value": value, "sigma": sigma} for path, (value, sigma) in self.parameters.items()},
            "rms": self.rms,
            "poor": bool(self.faults),
            "effects": list(self.effects),
            "confounded": [{"parameters": [a, b], "correlation": r} for a, b, r in self.solved.confounded],
            "notes": [self.verdict, *self.notes],
        }


def confusions(solved: Solved) -> list[str]:
    return [f"The data cannot tell {a} well apart from {b} (correlation {r:+.2f})." for a, b, r in solved.confounded]
