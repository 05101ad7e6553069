"""What a device gives to the shared machinery: its equations, results, and what to draw."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax

from chargesheet_codegen.circuit import Contribution

from .table import Table

jax.config.update("jax_enable_x64", True)


@jax.tree_util.register_pytree_node_class
class Values:
    """A process as the equations see it: `p.tox`. A key that the spec leaves out reads as None."""

    def __init__(self, numbers: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        self.numbers, self.options = dict(numbers), dict(options)

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("numbers", ()):
            return self.numbers[name]
        if name in vars(self).get("options", ()):
            return self.options[name]
        raise AttributeError(f"the parameter table names no value '{name}'")

    def with_numbers(self, **numbers: Any) -> Values:
        return Values({**self.numbers, **numbers}, self.options)

    def tree_flatten(self) -> tuple[tuple[dict[str, Any]], tuple[tuple[str, Any], ...]]:
        return (self.numbers,), tuple(sorted(self.options.items()))

    @classmethod
    def tree_unflatten(cls, options: tuple[tuple[str, Any], ...], children: tuple[dict[str, Any]]) -> Values:
        return cls(children[0], dict(options))


@dataclass(frozen=True)
class Field:
    """One result, in `unit`. People see it in `shown`, per area if it scales with the area."""

    name: str
    meaning: str
    unit: str
    shown: str | None = None
    scales_with_area: bool = False


@dataclass(frozen=True, eq=False)
class Group:
    """Results that are cheapest together: `function(p, **biases)` gives them by name, for scalars.

    With `solve`, the function also gets `solution=solve(p, **biases)`, which groups share.
    """

    function: Callable[..., Mapping[str, Any]]
    fields: tuple[Field, ...]
    applies: Callable[[Values], bool] = lambda p: True
    solve: Callable[..., Any] | None = None


@dataclass(frozen=True)
class Panel:
    """One plot of columns against the first bias."""

    title: str
    columns: tuple[str, ...]
    logarithmic: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """`circuit(p, voltages)` is what gets exported; `columns` and `figures` are for Python.

    `internal_nodes(p)` names the circuit's other nodes, and `at_rest(p, voltages)` gives their DC
    values. `waveforms` are functions of all the node voltages, for a transient; `time_scales`
    names the figures that say how long one should be to show each state at work.

    `landmarks` names the figure at each boundary between the `regions`, and `window` gives a span
    of the first bias which shows them all. `approximations` are columns given only on request.
    """

    table: Table
    circuit: Callable[[Values, Mapping[str, Any]], Sequence[Contribution]]
    internal_nodes: Callable[[Values], tuple[str, ...]]
    at_rest: Callable[[Values, Mapping[str, Any]], Mapping[str, Any]]
    waveforms: Callable[[Values, Mapping[str, Any]], Mapping[str, Any]]
    time_scales: tuple[str, ...]
    columns: tuple[Group, ...]
    approximations: tuple[Group, ...]
    figures: tuple[Group, ...]
    window: Callable[[Mapping[str, float]], tuple[float, float]]
    regions: tuple[str, ...]
    landmarks: tuple[str, ...]
    panels: tuple[Panel, ...]


def compute(groups: Sequence[Group], p: Values, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The groups' results. Each function is given the inputs that it names, and none is called twice."""
    done: dict[Callable[..., Any], Any] = {}

    def call(function: Callable[..., Any], **more: Any) -> Any:
        if function not in done:
            wanted = inspect.signature(function).parameters
            everything = any(parameter.kind is parameter.VAR_KEYWORD for parameter in wanted.values())
            done[function] = function(p, **{n: v for n, v in inputs.items() if everything or n in wanted}, **more)
        return done[function]

    results: dict[str, Any] = {}
    for group in groups:
        values = call(group.function, **({"solution": call(group.solve)} if group.solve else {}))
        results |= {field.name: values[field.name] for field in group.fields}
    return results


def applicable(groups: Sequence[Group], p: Values) -> tuple[Group, ...]:
    return tuple(group for group in groups if group.applies(p))
