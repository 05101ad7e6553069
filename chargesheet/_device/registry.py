"""The model behind each parameter table. A built-in one is imported when first needed."""

from __future__ import annotations

import dataclasses
import importlib
import pickle
import uuid
from functools import partial
from typing import NamedTuple

from chargesheet_models.catalogue import RESERVED_KINDS
from chargesheet_models.defaults import with_defaults
from chargesheet_models.model import Model
from chargesheet_models.table import Table

from .._base.errors import InputError
from .._spec.tables import BUILT_IN_TABLES, TABLES, is_own
from .declarations import check_declaration
from .traces import forget_traces, trace_cache


class _Entry(NamedTuple):
    declared: Model
    whole: Model  # with its defaults
    token: str  # tells it from another model of the same name, in any process


class Packed(NamedTuple):
    """A model as pickle can hold it. A built-in one needs only its name."""

    kind: str
    token: str = ""
    code: bytes = b""


_ENTRIES: dict[Table, _Entry] = {}


def register(model: Model) -> None:
    check_declaration(model)
    name = model.table.device
    if name in RESERVED_KINDS and is_own(model.table):
        raise InputError(f"device: '{name}' is built in. Give yours another name.")
    whole = model
    if is_own(model.table):
        # The same function may now read other weights, so nothing that was traced from it may serve again.
        if name in TABLES or any(entry.declared.circuit is model.circuit for entry in _ENTRIES.values()):
            forget_traces()
        whole = dataclasses.replace(model, circuit=partial(model.circuit)) if callable(model.circuit) else model
        TABLES[name] = model.table
    _ENTRIES[model.table] = _Entry(model, with_defaults(whole), uuid.uuid4().hex)


def model_for(table: Table) -> Model:
    if table not in _ENTRIES:
        register(importlib.import_module(f"chargesheet_models.{table.device}.model").MODEL)
    return _ENTRIES[table].whole


def packed(table: Table) -> Packed:
    if not is_own(table):
        return Packed(table.device)
    entry = _ENTRIES[table]
    return Packed(table.device, entry.token, _code_of(entry.declared))


def unpacked(model: Packed) -> Table:
    """A model that this process has not seen keeps its own equations, whatever else goes by its name here."""
    if not model.token:
        return BUILT_IN_TABLES[model.kind]
    table = next((table for table, entry in _ENTRIES.items() if entry.token == model.token), None)
    if table is None:
        declared: Model = pickle.loads(model.code)
        table = declared.table
        _ENTRIES[table] = _Entry(declared, with_defaults(declared), model.token)
    TABLES.setdefault(model.kind, table)
    return table


@trace_cache
def _code_of(model: Model) -> bytes:
    import cloudpickle  # plain pickle refuses lambdas, and the functions of a file that was run by its path

    return bytes(cloudpickle.dumps(model))
