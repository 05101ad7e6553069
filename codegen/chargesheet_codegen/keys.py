"""JAX's random keys and the 64-bit words drawn from them, which neither NumPy nor the IR's reals can hold."""

from __future__ import annotations

from typing import Any

import jax
import numpy as np

_LARGEST_EXACT = 2**53


def is_key(dtype: Any) -> bool:
    return bool(jax.numpy.issubdtype(dtype, jax.dtypes.prng_key))


def is_wide(dtype: Any) -> bool:
    return dtype == np.uint64 or is_key(dtype)


def to_numpy(value: Any, dtype: Any = None) -> Any:
    """A key becomes one element of raw bytes, which NumPy can move about like any other."""
    if not is_key(getattr(value, "dtype", float)):
        return np.asarray(value, dtype)
    words = np.ascontiguousarray(jax.random.key_data(value))
    return words.view(f"V{words.itemsize * words.shape[-1]}")[..., 0]


def from_numpy(array: Any, dtype: Any) -> Any:
    if not is_key(dtype):
        return array
    words: Any = np.ascontiguousarray(array[..., None]).view(np.uint32)
    return jax.random.wrap_key_data(words, impl=jax.random.key_impl(jax.numpy.zeros((), dtype)))


class WideConstants:
    """Each one that a real cannot hold stands as a negative number, which gives its place here."""

    def __init__(self) -> None:
        self._kept: list[Any] = []

    def numbers(self, value: Any) -> Any:
        array = to_numpy(value)
        return np.reshape([self._number(element) for element in array.flat], array.shape)

    def value(self, numbers: Any, dtype: Any) -> Any:
        elements = [self._kept[-1 - int(n)] if n < 0 else np.uint64(n) for n in numbers.flat]
        return from_numpy(np.array(elements).reshape(numbers.shape), dtype)

    def _number(self, element: Any) -> float:
        if element.dtype == np.uint64 and element <= _LARGEST_EXACT:
            return float(element)
        self._kept.append(element)
        return -float(len(self._kept))
