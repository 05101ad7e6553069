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
    """Makes a model available to specs, under its table's `device` name.

    A second model of the same name replaces the first, and clears JAX's caches.

    Args:
        model: The model's declaration.

    Raises:
        InputError: If the declaration is invalid, or its name is that of a built-in device.

    Examples:
        >>> key = Number(path="conductance", name="g0", unit="S", low=0, high=1, default=1e-3)
        >>> table = Table(device="leak", summary="Leak", terminals=("a", "b"), keys=(key,))
        >>> register(Model(table=table, circuit=lambda p, v: [Branch("a", "b", p.g0 * (v["a"] - v["b"]))]))
        >>> float(chargesheet.load({"device": "leak"}).evaluate(va=2.0).i_a)
        0.002
    """
    registry.register(with_parts(model) if isinstance(model, Model) else model)


def root(name: str, residual: Callable[[Any], Any], guess: Any = 0.0) -> Array:
    """Solves an implicit equation, in a way that can be differentiated and exported.

    Args:
        name: The unknown's name in the exports.
        residual: A function of the unknown that is zero at the solution. Scale the unknown to about 1, and keep the
            solution unique.
        guess: Where the search starts. For coupled unknowns it is an array with the shape of the residual.

    Returns:
        The solution, or NaN if none is found.

    Raises:
        ValueError: If the residual and the guess have different shapes.

    Examples:
        >>> round(float(root("x", lambda x: x**3 + x - 10)), 6)
        2.0
    """
    return any_root(name, residual, guess)
