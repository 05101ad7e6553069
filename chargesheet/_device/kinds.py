"""What a built-in kind of device adds. It declares that as `HOOKS`, in `_kinds/NAME/__init__.py`.

Looking the folder up by the kind's name is what lets a new kind leave every other folder alone.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from chargesheet_models.table import Table

from .._spec.tables import BUILT_IN_TABLES, is_own

Record = TypeVar("Record")


@dataclass(frozen=True)
class Hook:
    """Where a record is, as `module:NAME`. It is imported only when needed, since most commands need none."""

    place: str | None = None

    def load(self, expected: type[Record]) -> Record | None:
        """None only if the kind does not have this hook. A wrong place, or a record of another type, is an error."""
        if self.place is None:
            return None
        record = pkgutil.resolve_name(self.place)
        if not isinstance(record, expected):
            raise TypeError(f"{self.place} must be a {expected.__name__}, and is a {type(record).__name__}")
        return record


_ABSENT = Hook()


@dataclass(frozen=True, kw_only=True)
class Hooks:
    """Each is optional. The type of its record is defined beside the code that uses it."""

    card: Hook = _ABSENT  # a CardRecipe
    data_sheet: Hook = _ABSENT  # a DataSheetHooks
    experiments: Hook = _ABSENT  # an Experiments
    extraction: Hook = _ABSENT  # an Extraction
    fitter: Hook = _ABSENT  # a Fitter
    lookup: Hook = _ABSENT  # a LookupRecipe
    noise: Hook = _ABSENT  # a NoiseNotes
    report: Hook = _ABSENT  # a ReportHooks


def hooks_of(table: Table) -> Hooks:
    """A user's own model has none."""
    declared = _ABSENT if is_own(table) else Hook(f"chargesheet._kinds.{table.device}:HOOKS")
    return declared.load(Hooks) or Hooks()


def kinds_with(hook: Callable[[Hooks], Hook], expected: type[Record]) -> dict[str, Record]:
    """The record of each built-in kind that has this hook."""
    records = {kind: hook(hooks_of(table)).load(expected) for kind, table in BUILT_IN_TABLES.items()}
    return {kind: record for kind, record in records.items() if record is not None}
