"""Runs a function of scalars over arrays: in NumPy, or compiled where that is traced or would cost less."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_codegen.interpreter import Program
from chargesheet_codegen.jaxprs import jaxpr_of

from .._base.errors import InputError, quoted
from .._base.progress import task
from .traces import trace_cache

# A job of no more points is never compiled, so its last digits do not depend on what ran before it.
_SMALL_JOB = 20_000
# Compiling costs what it saves on this many points. Past so many steps, that grows about as their cube.
_BREAK_EVEN, _LONG_PROGRAM = 2_000_000, 2500
_CHUNK = 8192


def broadcasting(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` takes pytrees of scalars. The result broadcasts their leaves as NumPy does."""

    def on_leaves(structure: Any, *leaves: Any) -> Any:
        return function(*jax.tree.unflatten(structure, leaves))

    @jax.jit
    def compiled(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        leaves = [jnp.asarray(leaf, dtype=float) for leaf in leaves]
        shape = jnp.broadcast_shapes(*(leaf.shape for leaf in leaves))
        if not shape:
            return on_leaves(structure, *leaves)
        # Scalars stay unmapped, so that work on the process alone is done once.
        flat = [jnp.broadcast_to(leaf, shape).ravel() if leaf.ndim else leaf for leaf in leaves]
        axes = [0 if leaf.ndim else None for leaf in leaves]
        results = jax.vmap(lambda *leaves: on_leaves(structure, *leaves), axes)(*flat)
        return jax.tree.map(lambda result: result.reshape(shape + result.shape[1:]), results)

    @trace_cache
    def program_for(structure: Any) -> tuple[Program, Any, Counter[Any]]:
        """With the points asked of it so far, for each shape of input."""
        jaxpr, results = jaxpr_of(partial(on_leaves, structure), *[np.float64(0)] * structure.num_leaves)
        return Program(jaxpr), results, Counter()

    def run(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        if is_traced(leaves):
            return compiled(*arguments)
        shape = np.broadcast_shapes(*map(np.shape, leaves))
        with task("tracing the model, the first of two steps"):
            program, results, asked = program_for(structure)
        count, shapes = math.prod(shape), tuple(map(np.shape, leaves))
        if count > _SMALL_JOB:
            asked[shapes] += count  # compiled code is for one shape, so only calls of that shape can repay it
        if not count or asked[shapes] > _BREAK_EVEN * max(1.0, len(program) / _LONG_PROGRAM) ** 3:
            with task(f"compiling and running the model at {count:,} points"):
                return jax.block_until_ready(compiled(*arguments))
        return jax.tree.unflatten(results, _interpret(program, [np.asarray(leaf, float) for leaf in leaves], shape))

    return run


def is_traced(values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def known_part(value: Any) -> Any:
    """What can be checked now: a tracer has no value yet."""
    return np.empty(0) if isinstance(value, jax.core.Tracer) else value


def as_real(name: str, value: Any) -> Any:
    if is_traced(value):
        return jnp.asarray(value, dtype=float)
    try:
        array = np.asarray(value)
        # An integer as large as a doping is too large for NumPy's own.
        is_plain = array.dtype == object and all(type(number) in (int, float) for number in array.flat)
        return array.astype(float, casting="unsafe" if is_plain else "same_kind")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: {quoted(value)} is not a real number or an array of them.") from None


def _interpret(program: Program, leaves: list[Any], shape: tuple[int, ...]) -> list[Any]:
    count, chunks = math.prod(shape), []
    flat = [np.broadcast_to(leaf, shape).ravel() if leaf.ndim else leaf[None] for leaf in leaves]
    with task("evaluating", count) as progress:
        for start in range(0, count, _CHUNK):
            results = program(*(leaf[start : start + _CHUNK] if len(leaf) > 1 else leaf for leaf in flat))
            chunks.append([np.broadcast_to(r, (*r.shape[:-1], min(_CHUNK, count - start))) for r in results])
            progress.advance(_CHUNK)
    joined = (np.moveaxis(np.concatenate(parts, axis=-1), -1, 0) for parts in zip(*chunks, strict=True))
    return [result.reshape(shape + result.shape[1:]) for result in joined]


@cache
def quick_compilation() -> dict[str, Any]:
    """Options for code that runs only a few times: it compiles three times as fast, and runs half as fast."""
    options: dict[str, Any] = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda: 0.0).lower().compile(options)
    except jax.errors.JaxRuntimeError:  # options come and go between releases
        return {}
    return options
