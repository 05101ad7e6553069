"""A device's name, which becomes a module, a subcircuit and a file."""

from __future__ import annotations

import re
import unicodedata

from chargesheet_codegen.reserved import RESERVED
from chargesheet_models.table import Table

from .._base.errors import quoted
from .values import BadValueError

LONGEST_NAME = 64
NAME_PATTERN = rf"[A-Za-z][A-Za-z0-9_]{{0,{LONGEST_NAME - 1}}}"


def check_name(name: str, table: Table | None) -> None:
    if not re.fullmatch(NAME_PATTERN, name):
        raise BadValueError(
            f"{quoted(name)} is not a legal identifier. Use a letter, then up to {LONGEST_NAME - 1} letters, "
            f"digits or underscores, such as {legal_name(name, table)}"
        )
    if _is_taken(name, table):
        raise BadValueError(f"'{name}' means something else to simulators. Try {legal_name(name, table)}")


def legal_name(text: str, table: Table | None) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9_]+", "_", unaccented).strip("_")
    if not name[:1].isalpha() or _is_taken(name, table):
        name = f"{table.device if table else 'process'}_{name}".rstrip("_")
    return name[:LONGEST_NAME]


def _is_taken(name: str, table: Table | None) -> bool:
    """A process has no table, and its name is only a prefix."""
    return table is not None and name.lower() in {
        *RESERVED,
        "dtemp",
        *table.terminals,
        *(key.name for key in table.keys),
    }
