"""What the user settles about a file, and what is read from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from .conditions import TEMPERATURE

CAPACITOR, TRANSISTOR, BIPOLAR, JUNCTION = "C-V", "transistor", "bipolar", "junction"
# Each quantity that a column can be, with its unit.
QUANTITIES = {
    **{f"v{pin}": "V" for pin in "gdsbcea"},
    **{f"i_{pin}": "A" for pin in "dgsbcea"},
    **{"c": "F", "c_lf": "F", "g": "S", "freq": "Hz", "s_i": "A^2/Hz", TEMPERATURE: "K"},
}
# A reading from this share of a stated compliance is at it.
AT_COMPLIANCE = 0.99
# In kelvins: a thermometer that wanders by less than this shows one temperature.
SAME_TEMPERATURE = 3.0


@dataclass(frozen=True)
class Choices:
    """A column is a name or a number from 1. `columns`, `biases` and `windows` are by quantity, and in SI units."""

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    voltage_unit: str | None = None
    capacitance_unit: str | None = None
    current_unit: str | None = None
    temperature_unit: str | None = None
    frequency: float | None = None
    driven: str | None = None
    sheet: str | None = None
    tables: Sequence[int] = ()
    biases: Mapping[str, float] = field(default_factory=dict)
    windows: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)  # by column, the label of the rows to keep
    width: float | None = None
    length: float | None = None
    area: float | None = None
    temperature: float | None = None
    own: Mapping[str, str] = field(default_factory=dict)  # the quantities of a user's model, with their units


class Labels(NamedTuple):
    title: str  # of their column
    names: Any  # one for each reading


@dataclass
class Measurement:
    """`columns` are named as in `sweep`. `c_lf` is a quasi-static curve taken beside `c`.

    `sweeps` numbers each row by the run, block or group of columns that it came from. `limits` are the compliances.
    """

    path: Path
    columns: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    kind: str = CAPACITOR
    sweeps: Any = None
    limits: dict[str, float] = field(default_factory=dict)
    table: int | None = None  # which of several
    perimeter: float | None = None  # of a junction
    drain_length: float | None = None  # of a transistor's diffusion
    area: float | None = None
    width: float | None = None
    length: float | None = None
    temperature: float | None = None
    per_area: bool = False
    drive_is_known: bool = False
    is_junction: bool = False
    is_partial: bool = False
    gate_to: str | None = None  # the pins at the other end of a gate's capacitance, if its name says that
    drain_is_swept: bool = False  # a capacitance's `vg` is then the drain's voltage against the gate
    fingers: float = 1.0  # that share the width, in all the parallel devices
    is_exact: bool = False  # from a model, so it has no noise and no meter's floor
    labels: Labels | None = None  # of curves that no bias tells apart
    label: str | None = None  # which of those this is

    def only(self, rows: Any) -> Measurement:
        columns = {name: values[rows] for name, values in self.columns.items()}
        labels = self.labels and self.labels._replace(names=self.labels.names[rows])
        return replace(self, columns=columns, sweeps=self.sweeps[rows], labels=labels)
