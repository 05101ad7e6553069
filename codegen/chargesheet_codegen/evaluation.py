"""The IR's values in NumPy, with their slopes along one direction, for looking into a model."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .circuit import Interface
from .ir import FUNCTIONS, Node, reachable
from .schedule import loop_parts

# Parameters and nodes by name, and this.
TEMPERATURE = ""
Leaves = Mapping[str, Any]

_MOST_PASSES = 2000
_UNCHANGED = ("detach", "shared", "held", "limit", "root", "unknown", "lagging")
_SPELLED = {
    "asinh": "arcsinh",
    "atan": "arctan",
    "sub": "subtract",
    "mul": "multiply",
    "div": "divide",
    "neg": "negative",
}
_SPELLED |= {"pow": "power", "min": "minimum", "max": "maximum", "lt": "less", "le": "less_equal", "eq": "equal"}
_SPELLED |= {"and": "logical_and", "or": "logical_or", "not": "logical_not", "select": "where", "add": "add"}
_OPERATIONS = {op: getattr(np, _SPELLED.get(op, op)) for op in (*FUNCTIONS, *_SPELLED)}
# From the operands and the result, the slope by each operand.
_PARTIALS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "add": lambda a, b, y: (1, 1),
    "sub": lambda a, b, y: (1, -1),
    "mul": lambda a, b, y: (b, a),
    "div": lambda a, b, y: (1 / b, -y / b),
    "pow": lambda a, b, y: (b * a ** (b - 1), y * np.log(np.abs(a) + (a == 0))),
    "neg": lambda x, y: (-1,),
    "abs": lambda x, y: (np.where(x < 0, -1, 1),),
    "sqrt": lambda x, y: (0.5 / y,),
    "exp": lambda x, y: (y,),
    "log": lambda x, y: (1 / x,),
    "sinh": lambda x, y: (np.cosh(x),),
    "cosh": lambda x, y: (np.sinh(x),),
    "tanh": lambda x, y: (1 - y * y,),
    "asinh": lambda x, y: (1 / np.hypot(1, x),),
    "sin": lambda x, y: (np.cos(x),),
    "cos": lambda x, y: (-np.sin(x),),
    "atan": lambda x, y: (1 / (1 + x * x),),
}


class Evaluated(NamedTuple):
    values: dict[Node, Any]
    slopes: dict[Node, Any]


def sample_points(interface: Interface, count: int, seed: int = 0) -> dict[str, Any]:
    """The default parameters, with each node at random in the range of the model's sweeps."""
    random = np.random.default_rng(seed)
    pins = {pin: random.uniform(-interface.reach, interface.reach, count) for pin in interface.terminals[:-1]}
    inner = {node: random.uniform(-1, 1, count) for node in interface.internal_nodes}
    return at_defaults(interface) | pins | inner | {interface.terminals[-1]: np.zeros(count)}


def at_defaults(interface: Interface) -> dict[str, Any]:
    nodes = dict.fromkeys((*interface.terminals, *interface.internal_nodes), 0.0)
    return {p.name: p.default for p in interface.parameters} | {TEMPERATURE: interface.nominal_temperature} | nodes


def evaluate(
    targets: Iterable[Node],
    leaves: Leaves,
    direction: Leaves | None = None,
    *,
    given: Mapping[Node, tuple[Any, Any]] | None = None,
    attached: Collection[Node] = (),
) -> Evaluated:
    """Of every node outside a loop. `given` nodes have this value and slope, and `attached` ones keep their slope."""
    values = {node: value for node, (value, _) in (given or {}).items()}
    found = Evaluated(values, {node: slope for node, (_, slope) in (given or {}).items()})
    with np.errstate(all="ignore"):
        _fill(found, list(targets), leaves, direction, frozenset(attached), 0)
    return found


def gross_sizes(targets: Iterable[Node], leaves: Leaves) -> Evaluated:
    """Each value and slope with no term cancelling another. Rounding errs by about one part in 1e16 of these."""
    values, gross = evaluate(targets := list(targets), leaves).values, Evaluated({}, {})
    with np.errstate(all="ignore"):
        for node in (node for node in reachable(targets) if node in values and node.op != "loop"):
            size: Any = np.abs(values[node])
            slope: Any = 1.0 * (node.op == "voltage")
            if node.op == "voltage":
                size = sum(np.abs(leaves[end]) for end in node.value if end)
            elif node.args and node.op not in ("result", "detach", "unknown"):
                weights = partials(node, values)
                inherited, slope = (
                    sum(
                        np.where(weight != 0, np.abs(weight) * part[arg], 0.0)
                        for weight, arg in zip(weights, node.args, strict=False)
                    )
                    for part in gross
                )
                size = np.fmax(size, inherited)
                if node.op == "mul":  # each factor's rounding meets the other's slope
                    (a, b), (sizes, slopes) = node.args, gross
                    slope = np.fmax(slope, sizes[a] * slopes[b] + sizes[b] * slopes[a])
            gross.values[node], gross.slopes[node] = size, slope
    return gross


def partials(node: Node, values: Mapping[Node, Any]) -> tuple[Any, ...]:
    """Its slope by each operand, as far as the last that it has one by."""
    op, args = node.op, [values[arg] for arg in node.args]
    if op in _PARTIALS:
        return _PARTIALS[op](*args, values[node])
    if op in ("select", "min", "max"):
        is_first = 1.0 * (args[0] != 0 if op == "select" else (args[0] < args[1]) == (op == "min"))
        return (0.0,) * (op == "select") + (is_first, 1 - is_first)
    return (1.0,) * (op in _UNCHANGED)


def _fill(
    found: Evaluated, targets: list[Node], leaves: Leaves, direction: Leaves | None, attached: Any, depth: int
) -> None:
    values, slopes = found
    for node in reachable(targets, lambda node: () if node in values else node.args):
        if node in values or any(level >= depth for level in node.open_loops):
            continue
        op, slope = node.op, 0.0
        if op == "loop":
            values[node], slopes[node] = _looped(found, node, leaves, direction, attached)
            continue
        args, steps = [values[arg] for arg in node.args], [slopes[arg] for arg in node.args]
        if op == "voltage":
            plus, minus = node.value
            value = np.float64(1) * leaves[plus] - (leaves[minus] if minus else 0.0)
            slope = direction.get(plus, 0.0) - direction.get(minus, 0.0) if direction else 0.0
        elif not args:
            value = np.float64(node.value if op == "const" else leaves[node.value or TEMPERATURE])
        elif op == "lookup":
            value = np.take(node.value, np.nan_to_num(args[0]).astype(int), mode="clip")
        elif op == "result":
            value, slope = args[0][node.value], steps[0][node.value]
        elif op in _UNCHANGED:
            value, slope = args[0], 0.0 if op in ("detach", "unknown") and node not in attached else steps[0]
        else:
            value = _OPERATIONS[op](*args) * 1.0
            if direction is not None and any(np.ndim(step) or step for step in steps):
                slope = _slope(op, args, steps, value)
        values[node], slopes[node] = value, slope


def _slope(op: str, args: list[Any], steps: list[Any], value: Any) -> Any:
    if op == "select":
        return np.where(args[0], *steps[1:])
    if op in ("min", "max"):
        return np.where(value == args[0], *steps)
    factors = _PARTIALS[op](*args, value) if op in _PARTIALS else ()
    return sum((factor * step for factor, step in zip(factors, steps, strict=False) if np.ndim(step) or step), 0.0)


def _looped(outside: Evaluated, loop: Node, leaves: Leaves, direction: Leaves | None, attached: Any) -> Any:
    """NaN where it does not end."""
    initial, condition, following = loop_parts(loop)
    live = reachable(loop.args[len(initial) :], lambda node: () if node in outside.values else node.args)
    carries = {node: node.value[1] for node in live if node.op == "carry" and node.value[0] == loop.value}
    known = [node for node in live if node in outside.values and not any(d >= loop.value for d in node.open_loops)]
    state = [[part[node] for node in initial] for part in outside]
    for _ in range(_MOST_PASSES):
        inside = Evaluated(
            *(
                {n: part[n] for n in known} | {n: own[place] for n, place in carries.items()}
                for part, own in zip(outside, state, strict=True)
            )
        )
        _fill(inside, [condition], leaves, direction, attached, loop.value + 1)
        if not np.any(running := inside.values[condition]):
            return state
        _fill(inside, list(following), leaves, direction, attached, loop.value + 1)
        state = [
            [np.where(running, part[node], old) for node, old in zip(following, own, strict=True)]
            for part, own in zip(inside, state, strict=True)
        ]
    return [[np.where(running, np.nan, value) for value in own] for own in state]
