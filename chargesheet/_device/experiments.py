"""The experiments that only some kinds of device have."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from chargesheet_models.table import Table

from .kinds import hooks_of

ExperimentName = Literal["ramp_capacitance", "retention_time", "transfer_efficiency", "region_errors"]


class Experiments(NamedTuple):
    """Each takes the device first. The first three are behind the methods of `Device` with the same names."""

    ramp_capacitance: Callable[[Any, Any, Any], Any] | None = None
    retention_time: Callable[[Any, Any, Any], Any] | None = None
    transfer_efficiency: Callable[[Any, Any], Any] | None = None
    region_errors: Callable[[Any], list[tuple[str, ...]]] | None = None


def experiment_of(table: Table, name: ExperimentName) -> Callable[..., Any] | None:
    run: Callable[..., Any] | None = getattr(hooks_of(table).experiments.load(Experiments) or Experiments(), name)
    return run
