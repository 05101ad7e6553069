"""Whole devices, placed between the nodes of a user's model."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax

from chargesheet_codegen.circuit import USUAL_CONDUCTANCE, Branch, Contribution, Noise, Output
from chargesheet_models.model import Model, Values

from .._base.errors import InputError, quoted
from .device import Device, model_of, table_of, values_of
from .process import Process


@dataclass(frozen=True, eq=False)
class Part:
    """A whole device placed between the nodes of your model, with its internal nodes and its noise.

    It is at the model's temperature.

    Args:
        name: The part's name, which its internal nodes take as a prefix.
        device: A device from `load`.
        pins: The model's node for each of the device's pins.
        values: A function of `(p, v)` that gives changes to the device, as `replace` takes them, in SI units.

    Examples:
        >>> diode = Part("d1", chargesheet.load("yaml_specs/pn_diode.yaml"), {"a": "top", "c": "bottom"})
    """

    name: str
    device: Device
    pins: Mapping[str, str]
    values: Callable[[Values, Mapping[str, Any]], Mapping[str, Any]] = lambda p, v: {}

    def __post_init__(self) -> None:
        if not isinstance(self.device, Device) or isinstance(self.device, Process):
            raise InputError(
                f"part {quoted(self.name)}: takes one device, from chargesheet.load or as process['nmos']."
            )
        if {*self.pins} != {*(terminals := table_of(self.device).terminals)}:
            raise InputError(f"part {quoted(self.name)}: give a node for each of its pins: {', '.join(terminals)}.")


def with_parts(model: Model) -> Model:
    """With their contributions and nodes among its own."""
    parts: Sequence[Part] = model.parts
    if not all(isinstance(part, Part) for part in parts) or len({part.name for part in parts}) < len(parts):
        raise InputError(f"model {quoted(model.table.device)}: parts must be a list of Part, each with its own name.")

    def circuit(p: Values, v: Mapping[str, Any]) -> list[Contribution]:
        groups = [list(model.circuit(p, v)), *(list(_contributions(part, p, v)) for part in parts)]
        return [found for group in groups for found in _damped_as_alone(group)]

    def internal_nodes(p: Values) -> tuple[str, ...]:
        return (*model.internal_nodes(p), *(node for part in parts for node in _inner_nodes(part, p).values()))

    return dataclasses.replace(model, circuit=circuit, internal_nodes=internal_nodes, parts=()) if parts else model


def _damped_as_alone(group: list[Contribution]) -> list[Contribution]:
    """A device that gives no conductance keeps its damping beside one that does."""
    scales = [found.conductance for found in group if isinstance(found, Branch)]
    if not all(isinstance(scale, int | float) and scale == 0 for scale in scales):
        return group
    return [dataclasses.replace(c, conductance=USUAL_CONDUCTANCE) if isinstance(c, Branch) else c for c in group]


def _values(part: Part, p: Values, v: Mapping[str, Any]) -> Values:
    return values_of(part.device.replace({"temperature": p.temperature, **part.values(p, v)}))


def _inner_nodes(part: Part, p: Values) -> dict[str, str]:
    """They follow from which values there are, so none need be worked out."""
    nodes: list[str] = []
    jax.eval_shape(
        lambda p, zero: nodes.extend(model_of(part.device).internal_nodes(_values(part, p, defaultdict(lambda: zero)))),
        p,
        0.0,
    )
    return {node: f"{part.name}_{node}" for node in nodes}


def _contributions(part: Part, p: Values, v: Mapping[str, Any]) -> Iterator[Contribution]:
    nodes = {**part.pins, **_inner_nodes(part, p)}
    if unknown := [node for node in nodes.values() if node not in v]:
        raise InputError(f"part {quoted(part.name)}: {quoted(unknown[0])} is no terminal or internal node.")
    for found in model_of(part.device).circuit(_values(part, p, v), {own: v[node] for own, node in nodes.items()}):
        if not isinstance(found, Output) and nodes[found.plus] != (minus := nodes.get(found.minus or "")):
            named = dataclasses.replace(found, name=f"{found.name}_{part.name}") if isinstance(found, Noise) else found
            yield dataclasses.replace(named, plus=nodes[found.plus], minus=minus)
