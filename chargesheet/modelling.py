"""Declare a device of your own, as the built-in ones are declared. docs/own-models.md is the guide."""

from collections.abc import Callable
from typing import Any

from jax import Array

from chargesheet_codegen import markers
from chargesheet_codegen.circuit import Branch, Noise, state
from chargesheet_codegen.markers import named
from chargesheet_models.model import Field, Group, Model, Sweep
from chargesheet_models.special import limited_exp
from chargesheet_models.table import GEOMETRY, Choice, Flag, Number, Table

from ._device.registry import register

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
    "Sweep",
    "Table",
    "limited_exp",
    "named",
    "register",
    "root",
    "state",
]


def root(name: str, residual: Callable[[Any], Any], guess: Any = 0.0) -> Array:
    """The x at which a monotonic `residual(x)` is zero, differentiated implicitly."""
    return markers.root(name, residual, guess)
