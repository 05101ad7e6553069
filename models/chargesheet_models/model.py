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
    """The description of one result of a model.

    Args:
        name: The result's name, in lower case.
        meaning: A short description, for tables and reports.
        unit: Its SI unit, or "" if it has none.
        shown: The unit in which people see it.

    Other Parameters:
        scales_with_area: Internal. Whether it is in proportion to the area, and so is shown for each unit of area.

    Examples:
        >>> field = Field("v_c", "coercive voltage", "V")
    """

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
    """Results that one function computes together.

    Args:
        function: It gives the results by name, in SI units. For figures it takes `p`, and for columns also the biases
            that it names.
        fields: A `Field` for each result.

    Other Parameters:
        applies: Internal. It says whether a spec has these results.
        solve: Internal. A solution that several groups share, which the function gets as `solution`.

    Examples:
        >>> figures = Group(lambda p: {"v_c": p.e0 * p.tfe}, (Field("v_c", "coercive voltage", "V"),))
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
    """A range of bias along which a device is verified, plotted and stored in baselines.

    Args:
        bias: The name of the bias that is swept, such as "vg".
        start: Its first value, in V.
        stop: Its last value, in V.
        held: The other biases, in V. Those left out are 0.

    Examples:
        >>> transfer = Sweep("vg", 0.0, 3.3, {"vd": 0.1})
    """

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
    """How Xschem draws a device. The units are Xschem's, in which y points down.

    Args:
        pins: The (x, y) of each terminal, on a grid of 10.
        lines: The lines to draw, each a list of (x, y) points.

    Examples:
        >>> symbol = Symbol({"a": (0, -30), "b": (0, 30)}, [[(0, -30), (0, 30)]])
    """

    pins: Mapping[str, Point]
    lines: Sequence[Sequence[Point]]


Equations = Callable[[Values, Mapping[str, Real]], Sequence[Contribution]]
Voltages = Callable[[Values, Mapping[str, Real]], Mapping[str, Real]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A kind of device: its keys and its equations. Pass it to `register`.

    Args:
        table: Its name, terminals and keys.
        circuit: A JAX function of the values `p` and the node voltages `v`, which returns a list of `Branch` and
            `Noise` in SI units. This is what gets exported.
        parts: Whole devices that are placed inside it, each a `Part`.
        is_asymmetric: Whether its drain and source are meant to differ, so that `check` does not swap them.
        symbol: How Xschem draws it, or a function of `p` that gives that. The default is a box.
        sweeps: A function of the figures that gives a list of `Sweep`. By default each bias goes from −1 to 1 V.
        internal_nodes: A function of `p` that gives the names of the circuit's other nodes.
        columns: More results that depend on the bias, as a tuple of `Group`.
        figures: Results that do not depend on the bias, as a tuple of `Group`.

    Other Parameters:
        dc_operating_point: Internal. The internal nodes' DC voltages, where they are known without Newton's method.
        waveforms: Internal. A transient's extra results, from all the node voltages.
        time_scales: Internal. The figures that say how long a transient should be to show each state.
        pin_columns: Internal. Whether the pins' currents and charges come before the model's own columns.
        approximations: Internal. Columns that are given only on request.
        profile: Internal. Results against depth.
        past_range: Internal. How far a bias lies beyond each figure at which the model's range ends.
        regions: Internal. The names of the regions of the first bias.
        landmarks: Internal. The figure at each boundary between those regions.
        panels: Internal. What a report plots.
        instance_parameters: Internal. Values that are given on an instance and never in a spec.
        mixes_biases: Internal. Whether the verifier may leave the sweeps.
        gates: Internal. The pins that the verifier takes to the largest bias, of either sign.
        reversible: Internal. Two pins whose voltages the verifier also swaps.
        remarks: Internal. Lines for an export's header.
        dopant_scatter: Internal. The threshold's scatter, for `mismatch: {dopants: true}`.

    Examples:
        >>> table = Table(device="plate", summary="Plate capacitor", terminals=("a", "b"), keys=GEOMETRY)
        >>> model = Model(table=table, circuit=lambda p, v: [Branch("a", "b", 0, 1e-3 * p.area * (v["a"] - v["b"]))])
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
