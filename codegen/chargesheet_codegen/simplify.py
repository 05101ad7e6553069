"""Builds nodes in their simplest form. No rule here reorders floating-point sums."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .ir import OPERATIONS, Graph, Node, reachable

# A second copy of one of these would be a second node or a second solve.
_OPAQUE = ("root", "unknown", "shared", "held", "limit", "loop")


def make(graph: Graph, op: str, *operands: Node | float, value: Any = None) -> Node:
    args = tuple(arg if isinstance(arg, Node) else graph.const(arg) for arg in operands)
    if op in OPERATIONS and all(arg.op == "const" for arg in args):
        # An undefined constant may sit on a side of `where` that is never taken.
        with contextlib.suppress(ArithmeticError, ValueError):
            return graph.const(OPERATIONS[op](*(arg.value for arg in args)))
    if op in ("add", "mul"):
        args = tuple(sorted(args, key=lambda arg: (arg.stage, arg.index)))
    rule = _RULES.get(op)
    return (rule(graph, *args) if rule else None) or graph.intern(op, args, value)


def rewrite(
    graph: Graph,
    targets: Iterable[Node],
    rule: Callable[[Node, tuple[Node, ...]], Node | None],
    descend: Callable[[Node], bool] = lambda node: True,
) -> dict[Node, Node]:
    """Rebuilds the targets bottom-up. `rule(node, new_args)` gives a replacement, or None."""
    rebuilt: dict[Node, Node] = {}
    for node in reachable(targets, lambda node: node.args if descend(node) else ()):
        if not descend(node):
            rebuilt[node] = node
            continue
        args, graph.origin = tuple(rebuilt[arg] for arg in node.args), graph.origins[node]
        rebuilt[node] = rule(node, args) or (
            node if args == node.args else make(graph, node.op, *args, value=node.value)
        )
        if node in graph.names:
            graph.name(rebuilt[node], graph.names[node])
        if rebuilt[node] is not node and node.args and node in graph.aliases:
            graph.alias(rebuilt[node], *graph.aliases[node])
    return rebuilt


def _add(graph: Graph, a: Node, b: Node) -> Node | None:
    for this, other in ((a, b), (b, a)):
        if this.equals(0):
            return other
        if this.op == "neg":
            return make(graph, "sub", other, this.args[0])
    return make(graph, "mul", 2.0, a) if a is b else None


def _sub(graph: Graph, a: Node, b: Node) -> Node | None:
    if b.equals(0):
        return a
    if a is b:
        return graph.const(0)
    if a.equals(0):
        return make(graph, "neg", b)
    if b.op == "neg":
        return make(graph, "add", a, b.args[0])
    if a.op == b.op == "voltage" and a.value[1] == b.value[1]:
        return graph.intern("voltage", value=(a.value[0], b.value[0]))
    return None


def _mul(graph: Graph, a: Node, b: Node) -> Node | None:
    for this, other in ((a, b), (b, a)):
        if this.equals(0):
            return this
        if this.equals(1):
            return other
        if this.equals(-1):
            return make(graph, "neg", other)
        if this.op == "neg":
            return make(graph, "neg", make(graph, "mul", this.args[0], other))
        if this.op == "const" and other.op == "mul" and other.args[0].op == "const":
            return make(graph, "mul", this.value * other.args[0].value, other.args[1])
    return None


def _div(graph: Graph, a: Node, b: Node) -> Node | None:
    if a.equals(0) or b.equals(1):
        return a
    if a.op == "neg":
        return make(graph, "neg", make(graph, "div", a.args[0], b))
    if b.op == "neg":
        return make(graph, "neg", make(graph, "div", a, b.args[0]))
    if b.op == "const" and abs(math.frexp(b.value)[0]) == 0.5:
        return make(graph, "mul", 1 / b.value, a)
    return None


def _neg(graph: Graph, a: Node) -> Node | None:
    if a.op == "sub":
        return make(graph, "sub", a.args[1], a.args[0])
    return a.args[0] if a.op == "neg" else None


def _pow(graph: Graph, base: Node, exponent: Node) -> Node | None:
    if exponent.op != "const":
        return None
    if exponent.value == 0.5:
        return make(graph, "sqrt", base)
    if not exponent.value.is_integer():
        return None
    # Simulators disagree on powers of a negative base, so whole powers become products.
    power = int(exponent.value)
    if power < 0:
        return make(graph, "div", 1.0, make(graph, "pow", base, -power))
    if power == 0:
        return graph.const(1)
    half = make(graph, "pow", base, power // 2)
    return make(graph, "mul", make(graph, "mul", half, half), base if power % 2 else 1.0)


def _select(graph: Graph, condition: Node, if_true: Node, if_false: Node) -> Node:
    if condition.op == "const":
        return if_true if condition.value else if_false
    if condition.op == "not":
        return _select(graph, condition.args[0], if_false, if_true)
    if_true = assuming(graph, if_true, condition, holds=True)
    if_false = assuming(graph, if_false, condition, holds=False)
    return if_true if if_true is if_false else graph.intern("select", (condition, if_true, if_false))


def assuming(graph: Graph, target: Node, condition: Node, holds: bool) -> Node:
    """`target` with each choice on `condition` made. JAX code shields the side not taken with such choices."""

    def decide(node: Node, args: tuple[Node, ...]) -> Node | None:
        return args[1 if holds else 2] if node.op == "select" and args[0] is condition else None

    def may_depend(node: Node) -> bool:
        return node.index > condition.index and node.op not in _OPAQUE

    return rewrite(graph, [target], decide, may_depend)[target]


def _not(graph: Graph, a: Node) -> Node | None:
    return a.args[0] if a.op == "not" else None


def _and(graph: Graph, a: Node, b: Node) -> Node | None:
    for this, other in ((a, b), (b, a)):
        if this.op == "const":
            return other if this.value else this
    return None


def _or(graph: Graph, a: Node, b: Node) -> Node | None:
    for this, other in ((a, b), (b, a)):
        if this.op == "const":
            return this if this.value else other
    return None


def _abs(graph: Graph, a: Node) -> Node | None:
    return make(graph, "abs", a.args[0]) if a.op == "neg" else None


def _sqrt(graph: Graph, a: Node) -> Node | None:
    # OpenVAF takes the root of a square for the value itself, sign and all.
    return make(graph, "abs", a.args[0]) if a.op == "mul" and a.args[0] is a.args[1] else None


def _detach(graph: Graph, a: Node) -> Node | None:
    return a if a.op in ("const", "detach") else None


_RULES: dict[str, Callable[..., Node | None]] = {
    "add": _add,
    "sub": _sub,
    "mul": _mul,
    "div": _div,
    "neg": _neg,
    "pow": _pow,
    "select": _select,
    "abs": _abs,
    "sqrt": _sqrt,
    "not": _not,
    "and": _and,
    "or": _or,
    "detach": _detach,
}


def binary_search(bounds: Sequence[Node], values: Sequence[Node], choose: Callable[[Node, Node, Node], Node]) -> Node:
    """The value at the first of the `bounds` that holds, or else the last."""

    def between(first: int, last: int) -> Node:
        if first == last:
            return values[first]
        middle = (first + last) // 2
        below, above, bound = between(first, middle), between(middle + 1, last), bounds[middle]
        if below is above or bound.op == "const":
            return below if below is above or bound.value else above
        return choose(bound, below, above)

    return between(0, len(bounds))
