"""The parameter table of each kind of device that a spec may name."""

import importlib

from chargesheet_models.catalogue import BUILT_IN
from chargesheet_models.table import Table

TABLES: dict[str, Table] = {
    name: importlib.import_module(f"chargesheet_models.{name}.table").TABLE for name in BUILT_IN
}
