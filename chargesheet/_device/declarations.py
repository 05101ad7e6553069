"""Checks a model as it is declared."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from chargesheet_codegen.reserved import RESERVED
from chargesheet_models.table import Choice, Key, Number, Table

from .._base.errors import InputError, quoted
from .._base.units import UnitError, is_si, parse_quantity
from .._spec.spec import HEADINGS
from .._spec.study import MISMATCH, SECTIONS
from .own_code import blaming

if TYPE_CHECKING:
    from chargesheet_models.model import Model, Values

_NAME = re.compile(r"[a-z][a-z0-9_]{0,31}")
_PATH = re.compile(r"[a-z_][a-z0-9_]*(\.[a-z0-9_]+)*")
_OURS = (*HEADINGS, *(section for section in SECTIONS if section != MISMATCH))


def check_declaration(model: Model) -> None:
    table = getattr(model, "table", None)
    if not isinstance(table, Table):
        raise InputError(f"register: takes a Model with a Table, not {quoted(model)}.")
    # Alternatives share a name, as `oxide.thickness` and a layer's `thickness` do.
    leaves = dict.fromkeys((key.name, key.path.rpartition(".")[2]) for key in table.keys)
    names = [name for name, _ in leaves if name not in (None, "temperature")]
    problems = [*_bad_names("terminal or parameter", [*table.terminals, *names])]
    if not _NAME.fullmatch(table.device):
        problems.append(f"device: {quoted(table.device)} must be lower-case letters, digits and underscores")
    if len(table.terminals) < 2 or not table.biases or {*table.biases} - {f"v{pin}" for pin in table.terminals}:
        problems.append("terminals: give two or more, and name each bias as v and a terminal")
    problems += [f"{path}: is declared twice" for path, n in Counter(k.path for k in table.keys).items() if n > 1]
    problems += [f"{key.path}: {fault}" for key in table.keys for fault in _bad_key(key)]
    if problems:
        raise InputError(*(f"model {quoted(table.device)}: {problem}." for problem in problems))


def check_equations(model: Model, p: Values) -> None:
    """For a user's model, with a spec's values, since they decide which equations apply."""
    import jax

    from chargesheet_models.model import applicable, compute

    place = f"model '{model.table.device}'"
    with blaming(place):
        inner, parts = tuple(model.internal_nodes(p)), list[Any]()
        voltages = dict.fromkeys((*model.table.terminals, *inner), 0.0)
        jax.eval_shape(lambda p, voltages: parts.extend(model.circuit(p, voltages)), p, voltages)
        problems = [*_bad_circuit(model, p, inner, parts)]
        problems += [*_bad_results(model), *_bad_symbol(model, p)]
        if not problems:
            groups, biases = applicable((*model.figures, *model.columns), p), dict.fromkeys(model.table.biases, 0.0)
            figures = dict.fromkeys(jax.eval_shape(lambda p: compute(groups, p, biases), p), 1.0)
            named = {name for sweep in (model.sweeps or (lambda _: ()))(figures) for name in (sweep.bias, *sweep.held)}
            valid = ", ".join(biases)
            problems += [f"a sweep names {quoted(name)}, and the biases are {valid}" for name in named - {*biases}]
    if problems:
        raise InputError(*(f"{place}: {problem}." for problem in problems))


def _bad_circuit(model: Model, p: Values, inner: Sequence[str], parts: Sequence[Any]) -> Iterator[str]:
    from chargesheet_codegen.circuit import Branch, Noise

    if not parts or not all(isinstance(part, Branch | Noise) for part in parts):
        yield "circuit must return a list of Branch and Noise"
        return
    nodes = (*model.table.terminals, *inner)
    yield from _bad_names("node or parameter", [*nodes, *(name for name in p.numbers if name != "temperature")])
    yield from _bad_names("noise", [part.name for part in parts if isinstance(part, Noise)], reserved=())
    for part in parts:
        if part.plus not in nodes or part.minus not in (*nodes, None) or part.plus == part.minus:
            yield f"a branch from {part.plus!r} to {part.minus!r} must join two of {', '.join(nodes)}"
    for node in {*inner} - {node for part in parts if isinstance(part, Branch) for node in (part.plus, part.minus)}:
        yield f"the internal node '{node}' has no branch or state"
    for key in model.table.keys:
        if isinstance(key, Choice) and key.default is None and not key.required:
            yield f"{key.path}: a choice needs a default, or required=True"


def _bad_results(model: Model) -> Iterator[str]:
    for field in (field for group in (*model.figures, *model.columns) for field in group.fields):
        if not _NAME.fullmatch(field.name):
            yield f"the result {quoted(field.name)} must be lower-case letters, digits and underscores"
        yield from (f"{field.name}: {fault}" for fault in _bad_unit(field.unit, field.shown_whole or field.unit))


def _bad_symbol(model: Model, p: Values) -> Iterator[str]:
    from chargesheet_models.model import Symbol

    symbol = model.symbol(p) if callable(model.symbol) else model.symbol
    if symbol is None:
        return
    if not isinstance(symbol, Symbol) or {*symbol.pins} != {*model.table.terminals}:
        yield f"symbol must be a Symbol, with a place for each of {', '.join(model.table.terminals)}"
        return
    places = [tuple(place) for place in symbol.pins.values()]
    points = [*places, *(point for line in symbol.lines for point in line)]
    if not all(len(point) == 2 and all(map(math.isfinite, point)) for point in points):
        yield "each point of the symbol must be two numbers, x and y"
    elif len({*places}) < len(places) or any(number % 10 for place in places for number in place):
        yield "each pin of the symbol needs a place of its own on the grid of 10, or wires will not meet it"


def _bad_unit(unit: str, shown: str) -> Iterator[str]:
    with contextlib.suppress(UnitError):
        if is_si(unit) and parse_quantity(f"1 {shown}", unit):
            return
    known = "m, s, K, V, A, C, F, ohm, S, Hz, W, J, H, T and Pa"
    yield f"the unit {quoted(unit)} must be made of {known}, and {quoted(shown)} must be of its kind"


def _bad_names(what: str, names: Iterable[str], reserved: Collection[str] = (*RESERVED, "dtemp")) -> Iterator[str]:
    for name, count in Counter(names).items():
        if not _NAME.fullmatch(str(name)):
            yield f"the {what} {quoted(name)} must be lower-case letters, digits and underscores"
        elif count > 1:
            yield f"the name '{name}' is used twice"
        elif name in reserved and name != "e":  # Euler's number to ngspice, but not as a node
            yield f"the {what} '{name}' means something else to simulators. Choose another name"


def _bad_key(key: Key) -> Iterator[str]:
    if not _PATH.fullmatch(key.path) or key.path.partition(".")[0] in _OURS:
        yield f"a path is lower-case words with dots between, and starts with none of {', '.join(_OURS)}"
    if key.name == "e":
        yield "'e' means something else to simulators. Choose another name"
    if isinstance(key, Choice) and not isinstance(key.options, Mapping):
        yield 'options is a dict of the defaults that each one sets, as in {"n": {}, "p": {}}'
    elif isinstance(key, Choice) and key.default not in (None, *key.options):
        yield "the default is not one of the options"
    if isinstance(key, Number):
        yield from _bad_unit(key.unit, key.shown_unit)
        inside = key.default is None or key.low <= key.default <= key.high
        if not (inside and -math.inf < key.low < key.high < math.inf):
            yield "low and high must be finite and in order, with the default between them"
