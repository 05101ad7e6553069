"""The parameter table of each kind of device that a spec may name."""

import importlib

from chargesheet_models.catalogue import BUILT_IN
from chargesheet_models.table import Table

BUILT_IN_TABLES: dict[str, Table] = {
    name: importlib.import_module(f"chargesheet_models.{name}.table").TABLE for name in BUILT_IN
}
TABLES = dict(BUILT_IN_TABLES)


def is_own(table: Table) -> bool:
    """Whether it is of a user's model, which may have the name of a built-in one."""
    return BUILT_IN_TABLES.get(table.device) is not table
