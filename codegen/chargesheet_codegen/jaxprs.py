"""What differs between JAX's releases in the shape of a jaxpr."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import ClosedJaxpr, Literal, jaxpr_as_fun

CALLS = frozenset(
    {"jit", "pjit", "closed_call", "eval_jaxpr", "custom_jvp_call", "custom_vjp_call", "checkpoint", "remat", "remat2"}
)


def jaxpr_of(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    """A closed jaxpr of plain primitives, and the structure of the function's result."""
    closed, results = jax.make_jaxpr(function, return_shape=True)(*arguments)
    # In the newest releases, a root stays one high-level primitive until it is lowered.
    if getattr(closed, "is_high", False):
        closed = jax.jit(jaxpr_as_fun(closed)).trace(*jax.tree.leaves(arguments)).lojax.jaxpr
    return closed, jax.tree.structure(results)


def called(equation: Any) -> Any:
    return equation.params.get("jaxpr") or equation.params["call_jaxpr"]


def alone(enclosing: Any, equation: Any) -> tuple[list[Any], Callable[..., Any]]:
    """The variables that one equation reads, and it as a function of them."""
    variables = list(dict.fromkeys(variable for variable in equation.invars if not isinstance(variable, Literal)))
    jaxpr = enclosing.replace(
        constvars=[],
        invars=variables,
        outvars=list(equation.outvars),
        eqns=[equation],
        debug_info=enclosing.debug_info._replace(
            arg_names=("",) * len(variables), result_paths=("",) * len(equation.outvars)
        ),
    )
    return variables, jaxpr_as_fun(ClosedJaxpr(jaxpr, ()))
