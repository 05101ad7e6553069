"""Turns a JAX function into the IR."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .circuit import VALUE_FIELDS, Branch, Circuit, Contribution, ExportError, Interface, Noise, Output
from .evaluation import evaluate, sample_points
from .functions import inlined
from .guards import refuse_guards_that_act
from .ir import ASKED, Graph, Node, reachable, without_solvers
from .jaxprs import jaxpr_of
from .origins import line_of
from .tracing.calls import Tracer
from .tracing.scalars import held

Equations = Callable[[Mapping[str, Any], Any, Mapping[str, Any]], Sequence[Contribution]]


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
    tracer = Tracer(graph)
    results = tracer.call(jaxpr, [held(node) for node in inputs])
    if any(result.size != 1 for result in results):
        raise ExportError("A current, a charge or a noise must be one number, not an array.")
    with_calls = [result.item() for result in results]
    flat_node = inlined(graph, [*with_calls, *(assumption.node for assumption in tracer.op.assumptions)])
    outputs = [flat_node[node] for node in with_calls]
    assumptions = [assumption._replace(node=flat_node[assumption.node]) for assumption in tracer.op.assumptions]

    live = reachable(outputs)
    _refuse_what_cannot_be_exported(graph, live, outputs)
    _refuse_lost_slopes(graph, interface, outputs)
    refuse_guards_that_act(jaxpr, interface, outputs, assumptions)
    used = {node.value for node in live if node.op == "parameter"}
    interface = dataclasses.replace(
        interface, parameters=tuple(p for p in interface.parameters if p.name in used or p.is_standard)
    )
    structured = _circuit(interface, graph, contributions, with_calls)
    return dataclasses.replace(_circuit(interface, graph, contributions, outputs), with_calls=structured)


def _circuit(interface: Interface, graph: Graph, contributions: list[Contribution], nodes: list[Node]) -> Circuit:
    values: Iterator[Any] = iter(nodes)
    traced = [
        dataclasses.replace(part, **{field: next(values) for field in VALUE_FIELDS[type(part)]})
        for part in contributions
    ]
    return Circuit(
        interface,
        graph,
        tuple(part for part in traced if isinstance(part, Branch)),
        tuple(part for part in traced if isinstance(part, Noise)),
        tuple(part for part in traced if isinstance(part, Output)),
    )


def _refuse_what_cannot_be_exported(graph: Graph, live: list[Node], outputs: list[Node]) -> None:
    for node in live:
        if node.op == "refused":
            raise ExportError(node.value)
        if any(
            part.op == "const" and not math.isfinite(part.value) for part in (node.args or [node] * (node in outputs))
        ):
            raise ExportError(f"{line_of(graph.origins[node])}: a constant is infinite or NaN. Use a finite number.")


def _refuse_lost_slopes(graph: Graph, interface: Interface, outputs: list[Node]) -> None:
    """`stop_gradient` is harmless where the slopes are the same without it, as in a softmax."""
    asked = [n for n in reachable(outputs, without_solvers) if n.op == "detach" and n.value == ASKED and n.varies]
    if not asked:
        return
    leaves, direction = sample_points(interface, 32), sample_points(interface, 32, seed=1)
    stated = evaluate(outputs, leaves, direction)
    for count, node in enumerate(asked, start=1):
        true = evaluate(outputs, leaves, direction, attached=asked[:count])
        for output in outputs:
            ours, theirs = (np.nan_to_num(found.slopes[output], posinf=0, neginf=0) for found in (stated, true))
            if np.any(
                np.abs(ours - theirs) > 1e-6 * np.abs(theirs) + 1e-9 * np.abs(np.nan_to_num(true.values[output]))
            ):
                raise ExportError(
                    f"{line_of(graph.origins[node])}: stop_gradient hides a slope, so the conductances would not be "
                    "those of the current. Remove it, or state an implicit equation with root()."
                )
