"""Keeps what was traced from a model's code, until that code may give something else."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import jax

T = TypeVar("T")

_CACHES: weakref.WeakSet[Any] = weakref.WeakSet()


def trace_cache(function: Callable[..., T], most: int | None = None) -> Callable[..., T]:
    cached = lru_cache(most)(function)
    _CACHES.add(cached)
    return cached


def forget_traces() -> None:
    """JAX's too: it knows a jitted helper, or the body of a loop, by identity and not by the weights that it reads."""
    for cached in list(_CACHES):
        cached.cache_clear()
    jax.clear_caches()
