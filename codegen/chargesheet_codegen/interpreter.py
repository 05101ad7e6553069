"""Runs a jaxpr in NumPy, for jobs that compiling would not repay.

Every value has one more axis than its jaxpr says, at the end: the batch, or 1 where it is shared.
"""

from __future__ import annotations

import string
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from .jaxprs import CALLS, called
from .keys import from_numpy, to_numpy

Operation = Callable[..., Any]

_SHORT = 512
_UNCHANGED = frozenset({"name", "stop_gradient", "copy", "copy_p"})
_SAME_NAME = "add abs sqrt exp log sinh cosh tanh sin cos expm1 log1p sign square floor ceil real imag conj"
_ELEMENTWISE: dict[str, Operation] = {
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **{"add_any": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative, "pow": np.power},
    **{"min": np.minimum, "max": np.maximum, "asinh": np.arcsinh, "atan": np.arctan, "is_finite": np.isfinite},
    **{"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal},
    **{"eq": np.equal, "ne": np.not_equal, "and": np.bitwise_and, "or": np.bitwise_or, "not": np.invert},
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "complex": lambda real, imaginary: real + 1j * imaginary,
    "clamp": lambda low, x, high: np.minimum(np.maximum(x, low), high),
}
_REDUCTIONS: dict[str, Operation] = {"sum": np.sum, "max": np.max, "min": np.min, "and": np.all, "or": np.any}


class Program:
    """A jaxpr as a flat list of steps, with calls inlined, repeats merged and dead steps dropped."""

    def __init__(self, closed: Any) -> None:
        self._inputs = len(closed.in_avals)
        self._slots: list[Any] = [None] * self._inputs
        self._steps: list[tuple[Operation, list[int], list[int]]] = []
        self._seen: dict[Any, list[int]] = {}
        self._outputs = self._inline(closed, range(self._inputs))
        wanted, live = set(self._outputs), []
        for step in reversed(self._steps):
            if wanted.intersection(step[2]):
                wanted.update(step[1])
                live.append(step)
        self._steps, self._seen = live[::-1], {}
        # A value is dropped after its last use, so that its memory is used again while still in the cache.
        last = {slot: place for place, (_, reads, _) in enumerate(self._steps) for slot in reads}
        self._spent: list[list[int]] = [[] for _ in self._steps]
        for slot in last.keys() - {*self._outputs}:
            self._spent[last[slot]].append(slot)

    def __len__(self) -> int:
        return len(self._steps)

    def __call__(self, *inputs: Any) -> list[Any]:
        slots = [*inputs, *self._slots[self._inputs :]]
        # As in compiled code, the side of a `where` that is not taken may overflow.
        with np.errstate(all="ignore"):
            for (operation, reads, writes), spent in zip(self._steps, self._spent, strict=True):
                result = operation(*[slots[slot] for slot in reads])
                if type(result) is list:
                    for slot, value in zip(writes, result, strict=True):
                        slots[slot] = value
                else:
                    slots[writes[0]] = result
                for slot in spent:
                    slots[slot] = None
        return [slots[slot] for slot in self._outputs]

    def _new_slots(self, *values: Any) -> list[int]:
        self._slots += values
        return list(range(len(self._slots) - len(values), len(self._slots)))

    def _constant(self, value: Any, dtype: Any) -> int:
        array = to_numpy(value, dtype)[..., None]
        key = (array.dtype, array.shape, array.tobytes())
        if key not in self._seen:
            self._seen[key] = self._new_slots(array)
        return self._seen[key][0]

    def _inline(self, closed: Any, inputs: Sequence[int]) -> list[int]:
        jaxpr = getattr(closed, "jaxpr", closed)
        places = dict(zip(jaxpr.invars, inputs, strict=True))
        for variable, constant in zip(jaxpr.constvars, getattr(closed, "consts", ()), strict=True):
            places[variable] = self._constant(constant, variable.aval.dtype)

        def place(variable: Any) -> int:
            is_literal = isinstance(variable, Literal)
            return self._constant(variable.val, variable.aval.dtype) if is_literal else places[variable]

        for equation in (equation for equation in jaxpr.eqns if equation.outvars):
            reads = [place(variable) for variable in equation.invars]
            places.update(zip(equation.outvars, self._add(equation, reads), strict=True))
        return [place(variable) for variable in jaxpr.outvars]

    def _add(self, equation: Any, reads: list[int]) -> list[int]:
        name, params = equation.primitive.name, equation.params
        if name in CALLS and params.get("name") != "inv":
            return self._inline(called(equation), reads)
        if name in _UNCHANGED or (
            name == "convert_element_type" and equation.invars[0].aval.dtype == params["new_dtype"]
        ):
            return reads
        key = (
            (name, *reads, params.get("y"))
            if name in (*_ELEMENTWISE, "div", "select_n", "integer_pow")
            else (equation, *reads)
        )
        if key not in self._seen:
            self._seen[key] = self._new_slots(*[None] * len(equation.outvars))
            self._steps.append((_operation(equation), reads, self._seen[key]))
        return self._seen[key]


def _operation(equation: Any) -> Operation:
    name, params, result = equation.primitive.name, equation.params, equation.outvars[0].aval
    if name in _ELEMENTWISE:
        return _ELEMENTWISE[name]
    if name == "div" and result.dtype.kind in "fc":
        return np.divide
    if name == "integer_pow":
        return lambda x: x ** params["y"]
    if name == "convert_element_type":
        return lambda x: (x if result.dtype.kind == "c" else x.real).astype(result.dtype)
    if name == "select_n" and equation.invars[0].aval.dtype == bool:
        return lambda condition, if_false, if_true: np.where(condition, if_true, if_false)
    if name.removeprefix("reduce_") in _REDUCTIONS and equation.invars[0].aval.size:
        return partial(_REDUCTIONS[name.removeprefix("reduce_")], axis=tuple(params["axes"]))
    if name in CALLS:
        return _inverse
    if name == "while":
        return partial(_while, Program(params["cond_jaxpr"]), Program(params["body_jaxpr"]), params)
    return _rearrangement(equation) or _compiled(equation)


def _rearrangement(equation: Any) -> Operation | None:
    name, params, shape = equation.primitive.name, equation.params, equation.outvars[0].aval.shape
    if name == "broadcast_in_dim":
        kept = dict(zip(params["broadcast_dimensions"], equation.invars[0].aval.shape, strict=True))
        padded = tuple(kept.get(axis, 1) for axis in range(len(shape)))
        return lambda x: _spread(x.reshape(padded + x.shape[-1:]), shape + x.shape[-1:])
    if name == "squeeze" or (name == "reshape" and params["dimensions"] is None):
        return lambda x: x.reshape(shape + x.shape[-1:])
    if name == "slice":
        steps = params["strides"] or [1] * len(shape)
        return lambda x: x[tuple(map(slice, params["start_indices"], params["limit_indices"], steps))]
    if name == "transpose":
        return lambda x: x.transpose(*params["permutation"], len(shape))
    if name == "concatenate":
        return lambda *parts: np.concatenate(_same_batch(parts), params["dimension"])
    if name == "stack":
        return lambda *parts: np.stack(_same_batch(parts), params["axis"])
    if name == "unstack":
        return lambda x: list(np.moveaxis(x, params["axis"], 0))
    if name == "split":
        return lambda x: np.split(x, np.cumsum(params["sizes"])[:-1], params["axis"])
    if name == "iota":
        return lambda: np.indices(shape, params["dtype"])[params["dimension"]][..., None]
    if name == "dot_general":
        return partial(np.einsum, _einsum_of(equation))
    return None


def _spread(x: Any, shape: tuple[int, ...]) -> Any:
    """NumPy takes longer to make a broadcast view than to copy a short array."""
    if x.shape == shape:
        return x
    if shape[-1] > _SHORT:
        return np.broadcast_to(x, shape)
    spread = np.empty(shape, x.dtype)
    spread[...] = x
    return spread


def _einsum_of(equation: Any) -> str:
    letters = iter(string.ascii_letters)
    left, right = ([next(letters) for _ in variable.aval.shape] for variable in equation.invars)
    summed, batched = (list(zip(*pair, strict=True)) for pair in equation.params["dimension_numbers"])
    for own, other in summed + batched:
        right[other] = left[own]
    free = [letter for letter in left + right if (letter in left) != (letter in right)]
    return "{}...,{}...->{}...".format(*map("".join, (left, right, [left[own] for own, _ in batched] + free)))


def _same_batch(values: Sequence[Any]) -> list[Any]:
    batch = reduce(max, (value.shape[-1] for value in values), 1)
    return [_spread(value, (*value.shape[:-1], batch)) for value in values]


def _inverse(matrices: Any) -> Any:
    matrices = np.moveaxis(matrices, -1, 0)
    # As in JAX, one that has none gives NaN, and spoils no other.
    regular = (np.abs(np.linalg.slogdet(matrices)[1]) < np.inf)[..., None, None]
    inverses = np.linalg.inv(np.where(regular, matrices, np.eye(matrices.shape[-1])))
    return np.moveaxis(np.where(regular, inverses, np.nan), 0, -1)


def _while(condition: Program, body: Program, params: Any, *values: Any) -> list[Any]:
    split, end = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
    state = list(values[end:])
    while (running := condition(*values[:split], *state)[0]).any():
        state = [np.where(running, new, old) for new, old in zip(body(*values[split:end], *state), state, strict=True)]
    return state


def _compiled(equation: Any) -> Operation:
    """A rare primitive is compiled alone."""
    primitive, dtypes = equation.primitive, [variable.aval.dtype for variable in equation.invars]
    function = jax.jit(jax.vmap(partial(primitive.bind, **equation.params), in_axes=-1, out_axes=-1))

    def run(*values: Any) -> Any:
        results = function(*map(from_numpy, _same_batch(values), dtypes))
        return list(map(to_numpy, results)) if primitive.multiple_results else to_numpy(results)

    return run
