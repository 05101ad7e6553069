"""The range of biases and frequencies that every model is built for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .errors import InputError, quoted, suggestion

LARGEST_BIAS = 100.0
_LOWEST_FREQUENCY, _HIGHEST_FREQUENCY = 1e-12, 1e15


def check_biases(valid: Sequence[str], biases: Mapping[str, Any]) -> None:
    for name, volts in biases.items():
        if name not in valid:
            raise InputError(f"No bias {quoted(name)}.{suggestion(name, valid)} Allowed: {', '.join(valid)}.")
        outside = np.asarray(volts)[~(np.abs(volts) <= LARGEST_BIAS * (1 + 1e-12))]
        if outside.size:
            raise InputError(f"{name}: {outside[0]:g} V is outside the model's range of ±{LARGEST_BIAS:g} V.")


def check_frequencies(hertz: Any) -> None:
    hertz = np.asarray(hertz)
    outside = hertz[~((hertz >= _LOWEST_FREQUENCY) & (hertz <= _HIGHEST_FREQUENCY))]
    if outside.size:
        raise InputError(f"freq: {outside[0]:g} Hz is outside {_LOWEST_FREQUENCY:g} to {_HIGHEST_FREQUENCY:g} Hz.")
