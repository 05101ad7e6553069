"""A YAML process becomes a differentiable model, Verilog-A and SPICE, proven in real simulators."""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from ._errors import ChargesheetError, InputError, MissingProgramError
from ._version import __version__

if TYPE_CHECKING:
    from ._device import Device
    from ._export import export
    from ._loading import load
    from ._studies.regression import assert_no_regression
    from ._verification.verify import verify

__all__ = [
    "ChargesheetError",
    "Device",
    "InputError",
    "MissingProgramError",
    "__version__",
    "assert_no_regression",
    "export",
    "load",
    "verify",
]

# Arrays that the user makes before the first `load` must be float64 too, yet importing JAX is slow.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

_LAZY = {
    "Device": "_device",
    "assert_no_regression": "_studies.regression",
    "load": "_loading",
    "export": "_export",
    "verify": "_verification.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'chargesheet' has no attribute '{name}'")
    return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
