"""Traces a marked function once, as a function of the IR."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from ..functions import substituted
from ..ir import Call, Function, Graph, Node, Returned, Stage
from ..jaxprs import called
from ..markers import SIGNATURES
from .scalars import Nodes, held


def is_function(equation: Any) -> bool:
    """One that `vmap` has spread over an array is written out instead."""
    avals = (variable.aval for variable in (*equation.invars, *equation.outvars))
    return equation.params.get("name") in SIGNATURES and all(not a.shape and a.dtype == float for a in avals)


class Functions:
    def __init__(self, graph: Graph, trace: Callable[[Any, Sequence[Nodes]], list[Nodes]]) -> None:
        self.graph, self._trace = graph, trace
        self._bodies: dict[tuple[Any, ...], list[Node]] = {}

    def call(self, equation: Any, args: Sequence[Nodes], case: str, loop_depth: int) -> list[Nodes]:
        graph, label, arguments = self.graph, equation.params["name"], [arg.item() for arg in args]
        if all(argument.op == "const" for argument in arguments):
            return self._trace(called(equation), args)
        signature, origin = SIGNATURES[label], graph.origin
        # JAX passes what the function closes over first.
        names = [*[None] * len(arguments), *signature.parameters][-len(arguments) :]
        seen: dict[Node, Node] = {}
        formals = [
            self._input(label, place, name, argument)
            if name
            else seen.setdefault(argument, self._input(label, place, name, argument))
            for place, (name, argument) in enumerate(zip(names, arguments, strict=True))
        ]
        if (key := (id(called(equation)), loop_depth, *formals)) not in self._bodies:
            self._bodies[key] = [body.item() for body in self._trace(called(equation), list(map(held, formals)))]
            paths = called(equation).jaxpr.debug_info.result_paths or ()
            for place, (body, path) in enumerate(zip(self._bodies[key], paths, strict=False)):
                field = re.search(r"\.(\w+)$", path)
                graph.alias(body, *[Returned(place, field[1] if field else signature.name)] * bool(body.args))
        graph.origin, given = origin, {f: a for f, a in zip(formals, arguments, strict=True) if f.op == "input"}
        inputs = tuple(sorted(given, key=lambda formal: names[formal.value[1]] is None))
        passed = tuple(given[formal] for formal in inputs)
        call = graph.intern("call", passed, Call(Function(signature.name, signature.description, inputs), case))
        return [
            held(
                graph.intern("output", (call,), body)
                if body.args and body.stage == Stage.BIAS
                else substituted(graph, [body], inputs, passed)[body]
            )
            for body in self._bodies[key]
        ]

    def _input(self, label: str, place: int, name: str | None, argument: Node) -> Node:
        """A value that the function closes over keeps its name, and how often it changes."""
        graph = self.graph
        if not name and argument.op == "const":
            return argument
        formal = graph.intern("input", value=(label, place, Stage.BIAS if name or argument.varies else argument.stage))
        if formal not in graph.aliases:
            graph.alias(formal, name or argument)
        return formal
