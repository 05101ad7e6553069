"""What a device gives to the shared machinery: its equations, results, and what to draw."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax

from chargesheet_codegen.circuit import Contribution, Parameter

from .real import Real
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

    @property
    def area(self) -> Any:
        """The device's area, in m². It is 1 for a device with no width and length."""
        return self.w * self.l if {"w", "l"} <= self.numbers.keys() else 1.0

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

    @property
    def shown_whole(self) -> str | None:
        """The unit in which people see the whole device's value."""
        return {"F": "fF", "C": "fC"}.get(self.unit) if self.scales_with_area else self.shown


@dataclass(frozen=True, eq=False)
class Group:
    """Results that are cheapest together: `function(p, **biases)` gives them by name, for scalars.

    With `solve`, the function also gets `solution=solve(p, **biases)`, which groups share.
    """

    function: Callable[..., Mapping[str, Any]]
    fields: tuple[Field, ...]
    applies: Callable[[Values], bool] = lambda p: True
    solve: Callable[..., Any] | None = None


def charge_field(name: str, meaning: str) -> Field:
    return Field(name, meaning, "C", "fC/µm²", scales_with_area=True)


def capacitance_field(name: str, meaning: str) -> Field:
    return Field(name, meaning, "F", "fF/µm²", scales_with_area=True)


@dataclass(frozen=True)
class Sweep:
    """One bias goes from `start` to `stop`. The others are as in `held`, or else at 0."""

    bias: str
    start: float
    stop: float
    held: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Panel:
    """One plot against a bias, by default the first. A column may be a ratio, as in `g_m/i_d`."""

    title: str
    columns: tuple[str, ...]
    logarithmic: bool = False
    against: str | None = None


Point = tuple[float, float]


@dataclass(frozen=True)
class Symbol:
    """How a schematic draws the device: the place of each terminal, and `lines` that each join a row of points.

    The units are Xschem's, whose y points down. Pins lie on its grid of 10.
    """

    pins: Mapping[str, Point]
    lines: Sequence[Sequence[Point]]


Equations = Callable[[Values, Mapping[str, Real]], Sequence[Contribution]]
Voltages = Callable[[Values, Mapping[str, Real]], Mapping[str, Real]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """`circuit(p, voltages)` is what gets exported; `columns` and `figures` are for Python.

    `sweeps(figures)` gives the biases that show the device at work: exports are verified, plots
    drawn and baselines kept along them. `landmarks` names the figure at each boundary between the
    `regions` of the first bias. By default each bias goes from −1 V to 1 V. With `pin_columns`, the
    pins' currents and charges and their derivatives come before the model's own columns.

    `internal_nodes(p)` names the circuit's other nodes. Newton's method finds their DC values,
    unless `dc_operating_point(p, pins)` knows better. `waveforms` are functions of all the node voltages, for
    a transient; `time_scales` names the figures that say how long one should be to show each state
    at work. `approximations` are columns given only on request, and `profile` is against depth.
    `past_range` gives how far a bias lies beyond each figure at which the model's range ends.

    `parts` are whole devices, whose contributions and nodes join the model's own as it is registered.
    `is_asymmetric` says that a drain and a source are not meant to trade places. `symbol` takes the place of a
    box in schematics, and may be a function of the values.

    `instance_parameters` are given on an instance and never in a spec, so `p` has them only in an export.
    `remarks(p)` are lines for an export's header. `reversible` names two pins that can trade places: the
    verifier then also swaps their voltages. It takes each of the `gates` to the largest bias, of either sign.
    Without `mixes_biases` it keeps to the sweeps. `dopant_scatter(p, values)` is for `mismatch: {dopants: true}`.
    """

    table: Table
    circuit: Equations = lambda p, v: []
    parts: Sequence[Any] = ()
    is_asymmetric: bool = False
    symbol: Symbol | Callable[[Values], Symbol] | None = None
    sweeps: Callable[[Mapping[str, float]], Sequence[Sweep]] | None = None
    internal_nodes: Callable[[Values], tuple[str, ...]] = lambda p: ()
    dc_operating_point: Voltages | None = None
    waveforms: Voltages = lambda p, v: {}
    time_scales: tuple[str, ...] = ()
    pin_columns: bool = True
    columns: tuple[Group, ...] = ()
    approximations: tuple[Group, ...] = ()
    figures: tuple[Group, ...] = ()
    profile: Group | None = None
    past_range: Group | None = None
    regions: tuple[str, ...] = ()
    landmarks: tuple[str, ...] = ()
    panels: tuple[Panel, ...] = ()
    instance_parameters: tuple[Parameter, ...] = ()
    mixes_biases: bool = True
    gates: tuple[str, ...] = ()
    reversible: tuple[str, str] | None = None
    remarks: Callable[[Values], Sequence[str]] = lambda p: ()
    dopant_scatter: Callable[[Values, Mapping[str, Any]], Real] | None = None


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
        results |= {result.name: values[result.name] for result in group.fields}
    return results


def applicable(groups: Sequence[Group], p: Values) -> tuple[Group, ...]:
    return tuple(group for group in groups if group.applies(p))
