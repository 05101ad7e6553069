"""Turns a JAX function into the IR."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from jax.extend.core import Literal

from .circuit import VALUE_FIELDS, Branch, Circuit, Contribution, ExportError, Interface, Noise, Output
from .ir import Graph, Node, Stage, reachable
from .jaxprs import CALLS, called, jaxpr_of
from .markers import CASE, CLOSER, LIMIT, RESIDUAL, ROOT, SHARED, UNKNOWN
from .origins import Origin, line_of
from .primitives import ELEMENTWISE
from .simplify import make

Equations = Callable[[Mapping[str, Any], Any, Mapping[str, Any]], Sequence[Contribution]]
Nodes = Any  # an array of them: every array is written out as its elements

# These only move an array's elements about.
_REARRANGING = (
    "broadcast_in_dim",
    "concatenate",
    "pad",
    "reshape",
    "rev",
    "slice",
    "split",
    "squeeze",
    "stack",
    "transpose",
    "unstack",
)
_REDUCING = {"reduce_sum": "add", "reduce_prod": "mul", "reduce_max": "max", "reduce_min": "min"}


def trace(equations: Equations, interface: Interface) -> Circuit:
    """Traces `equations(parameters, temperature, node_voltages)`.

    Parameters that the result does not depend on are left out of the circuit.
    """
    names = [parameter.name for parameter in interface.parameters]
    nodes = interface.terminals + interface.internal_nodes
    contributions: list[Contribution] = []

    def flat(parameters: list[Any], temperature: Any, voltages: list[Any]) -> list[Any]:
        contributions[:] = equations(
            dict(zip(names, parameters, strict=True)), temperature, dict(zip(nodes, voltages, strict=True))
        )
        return [getattr(part, field) for part in contributions for field in VALUE_FIELDS[type(part)]]

    zero = np.float64(0)
    jaxpr = jaxpr_of(flat, [zero] * len(names), zero, [zero] * len(nodes))[0]
    graph = Graph()
    inputs = [graph.intern("parameter", value=name) for name in names]
    inputs += [graph.intern("temperature"), *(graph.intern("voltage", value=(node, None)) for node in nodes)]
    results = _Interpreter(graph).call(jaxpr, [_held(node) for node in inputs])
    if any(result.size != 1 for result in results):
        raise ExportError("A current, a charge or a noise must be one number, not an array.")
    outputs = [result.item() for result in results]

    live = reachable(outputs)
    if any(node.op == "const" and not math.isfinite(node.value) for node in live):
        raise ExportError("The equations hold an infinite or NaN constant. Use a large finite number.")
    used = {node.value for node in live if node.op == "parameter"}
    values = iter(outputs)
    traced = [
        dataclasses.replace(part, **{field: next(values) for field in VALUE_FIELDS[type(part)]})
        for part in contributions
    ]
    return Circuit(
        dataclasses.replace(
            interface, parameters=tuple(p for p in interface.parameters if p.name in used or p.is_standard)
        ),
        graph,
        tuple(part for part in traced if isinstance(part, Branch)),
        tuple(part for part in traced if isinstance(part, Noise)),
        tuple(part for part in traced if isinstance(part, Output)),
    )


def _held(nodes: Any) -> Nodes:
    return np.asarray(nodes, dtype=object)


def _each(function: Callable[..., Node], *arrays: Any) -> Nodes:
    # Folding a constant on a side that is never taken may raise a floating-point flag.
    with np.errstate(all="ignore"):
        return _held(np.frompyfunc(function, len(arrays), 1)(*arrays))


def _rearranged(equation: Any, args: list[Nodes]) -> list[Nodes]:
    """The primitive itself says where each element goes, when it is given their positions."""
    pool, starts = np.concatenate([arg.ravel() for arg in args]), np.cumsum([0, *(arg.size for arg in args)])
    if equation.primitive.name == "slice":  # the commonest, which need not wait for JAX to compile it
        steps = equation.params["strides"] or [1] * args[0].ndim
        return [args[0][tuple(map(slice, equation.params["start_indices"], equation.params["limit_indices"], steps))]]
    if pool.size == 1 and len(equation.outvars) == 1:
        return [np.full(equation.outvars[0].aval.shape, pool[0], dtype=object)]
    positions = [start + np.arange(arg.size).reshape(arg.shape) for start, arg in zip(starts, args, strict=False)]
    moved = equation.primitive.bind(*positions, **equation.params)
    return [_held(pool[np.asarray(part)]) for part in (moved if equation.primitive.multiple_results else [moved])]


class _Interpreter:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.marked: dict[str, Node] = {}
        self.case, self.stems = "", dict[Node, str]()
        self.loop_depth = 0
        self.callers: list[Any] = []

    def call(self, closed: Any, inputs: Sequence[Nodes]) -> list[Nodes]:
        jaxpr = getattr(closed, "jaxpr", closed)
        values = dict(zip(jaxpr.invars, inputs, strict=True))
        values.update(zip(jaxpr.constvars, map(self.constant, getattr(closed, "consts", ())), strict=True))

        def read(variable: Any) -> Nodes:
            return self.constant(variable.val) if isinstance(variable, Literal) else values[variable]

        for equation in (equation for equation in jaxpr.eqns if equation.outvars):
            self.callers.append(equation)
            self.graph.origin = Origin(tuple(self.callers), self.case)
            results = self.apply(equation, [read(variable) for variable in equation.invars])
            values.update(zip(equation.outvars, results, strict=True))
            self.callers.pop()
        return [read(variable) for variable in jaxpr.outvars]

    def constant(self, numbers: Any) -> Nodes:
        return _each(self.graph.const, np.asarray(numbers, dtype=float))

    def apply(self, equation: Any, args: list[Nodes]) -> list[Nodes]:
        graph, name, params = self.graph, equation.primitive.name, equation.params
        if name in CALLS:
            return self.call(called(equation), args)
        if name == "while":
            return self.loop(params, args)
        if name == "cond":
            sides = [self.call(branch, args[1:]) for branch in params["branches"]]
            choose = functools.partial(ELEMENTWISE["select_n"], graph)
            return [_each(choose, args[0], *cases) for cases in zip(*sides, strict=True)]
        if name == "iota":
            return [self.constant(np.indices(params["shape"])[params["dimension"]])]
        if name == "dynamic_slice" and all(start.item().op == "const" for start in args[1:]):
            spans = zip((int(start.item().value) for start in args[1:]), params["slice_sizes"], strict=True)
            return [args[0][tuple(slice(start, start + size) for start, size in spans)]]
        if name in _REARRANGING:
            return _rearranged(equation, args)
        if name in _REDUCING and args[0].size:
            combine = np.frompyfunc(functools.partial(make, graph, _REDUCING[name]), 2, 1)
            return [_held(functools.reduce(lambda x, axis: combine.reduce(x, axis), params["axes"][::-1], args[0]))]
        if name not in (*ELEMENTWISE, "name", "integer_pow", "convert_element_type"):
            raise self.unsupported(f"cannot be exported. Supported: {', '.join(sorted(ELEMENTWISE))}")
        return [_each(lambda *nodes: self.elementwise(equation, nodes), *args)]

    def elementwise(self, equation: Any, args: Sequence[Node]) -> Node:
        graph, name, params = self.graph, equation.primitive.name, equation.params
        if name == "name":
            return self.mark(params["name"], args[0])
        if name == "integer_pow":
            return make(graph, "pow", args[0], params["y"])
        before, after = (np.dtype(v.aval.dtype).kind for v in (*equation.invars[:1], equation.outvars[0]))
        if name == "convert_element_type":
            return self.convert(args[0], before, after)
        if name == "select_n" and before == "b":
            return make(graph, "select", args[0], args[2], args[1])
        if name in ("div", "and", "or", "not") and after in "iu":
            raise self.unsupported("works on integers; keep to reals")
        return ELEMENTWISE[name](graph, *args)

    def convert(self, x: Node, before: str, after: str) -> Node:
        if before == "b" and after != "b":
            return make(self.graph, "select", x, 1, 0)
        if after == "b" and before != "b":
            return make(self.graph, "not", make(self.graph, "eq", x, 0))
        if before == "f" and after != "f":
            raise self.unsupported("turns a real into an integer or complex number; keep to reals")
        return x

    def mark(self, label: str, x: Node) -> Node:
        kind, _, stem = label.rpartition(":")
        if kind + ":" == CASE:
            self.case = stem
            return x
        name = f"{stem}_{self.case}" if self.case and x.stage == Stage.BIAS else stem
        if kind + ":" == UNKNOWN:
            x = make(self.graph, "unknown", x, value=name)
        elif kind + ":" == ROOT:
            x = make(self.graph, "root", x, self.marked[UNKNOWN + stem], self.marked[RESIDUAL + stem])
        elif kind + ":" == LIMIT:
            x = make(self.graph, "limit", x, self.marked[CLOSER + stem], value=stem)
        elif kind + ":" == SHARED and x.args and x.op not in ("unknown", "root", "shared"):
            x = make(self.graph, "shared", x, value=name)
        if kind + ":" in (ROOT, SHARED, ":"):
            self.graph.name(x, name)
            if self.graph.names.get(x, name) != name and self.stems.get(x) == stem:
                self.graph.names[x] = stem  # it is the same in two cases
            self.stems.setdefault(x, stem)
        self.marked[label] = x
        return x

    def loop(self, params: Mapping[str, Any], args: list[Nodes]) -> list[Nodes]:
        split, end = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        if any(value.ndim for value in args[end:]):
            raise self.unsupported("carries an array; a loop or a root works on one number at a time")
        initial, depth = [value.item() for value in args[end:]], self.loop_depth
        if any(np.dtype(aval.dtype).kind == "b" for aval in params["body_jaxpr"].out_avals):
            raise self.unsupported("carries a boolean; carry 0.0 or 1.0 instead")
        carries = [_held(self.graph.intern("carry", value=(depth, position))) for position in range(len(initial))]
        self.loop_depth += 1
        [condition] = self.call(params["cond_jaxpr"], args[:split] + carries)
        following = self.call(params["body_jaxpr"], args[split:end] + carries)
        self.loop_depth -= 1
        loop = make(self.graph, "loop", *initial, *(value.item() for value in (condition, *following)), value=depth)
        return [_held(make(self.graph, "result", loop, value=position)) for position in range(len(initial))]

    def unsupported(self, reason: str) -> ExportError:
        place = line_of(self.callers)
        return ExportError(f"{place}: the JAX primitive '{self.callers[-1].primitive.name}' {reason}.")
