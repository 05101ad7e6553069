"""Declare a device of your own, as the built-in ones are declared. docs/own-models.md is the guide."""

from collections.abc import Callable
from typing import Any

from jax import Array

from chargesheet_codegen.circuit import Branch, Noise, state
from chargesheet_codegen.markers import named
from chargesheet_codegen.roots import any_root
from chargesheet_codegen.tables import smooth_table
from chargesheet_models.model import Field, Group, Model, Sweep, Symbol
from chargesheet_models.special import limited_exp
from chargesheet_models.table import GEOMETRY, Choice, Flag, Number, Table

from ._device import registry
from ._device.parts import Part, with_parts

__all__ = [
    "GEOMETRY",
    "Branch",
    "Choice",
    "Field",
    "Flag",
    "Group",
    "Model",
    "Noise",
    "Number",
    "Part",
    "Sweep",
    "Symbol",
    "Table",
    "limited_exp",
    "named",
    "register",
    "root",
    "smooth_table",
    "state",
]


def register(model: Model) -> None:
    """From now on, specs may name this kind of device. A second model of one name replaces the first."""
    registry.register(with_parts(model) if isinstance(model, Model) else model)


def root(name: str, residual: Callable[[Any], Any], guess: Any = 0.0) -> Array:
    """The x at which `residual(x)` is zero, differentiated implicitly. For coupled unknowns, `guess` is an array."""
    return any_root(name, residual, guess)
