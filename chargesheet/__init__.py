"""A YAML process becomes a differentiable model, Verilog-A and SPICE, proven in real simulators."""

import importlib
import os
import sys
from typing import TYPE_CHECKING

from ._base.errors import ChargesheetError, InputError, MissingProgramError
from ._base.version import __version__

if TYPE_CHECKING:
    from ._api.check import Checked, check
    from ._api.corners import Corners, corners
    from ._api.design import Design, design
    from ._api.diff import Diff, diff
    from ._api.export import export, run, verify
    from ._api.extract import Extracted, extract
    from ._api.fit import Fit, fit
    from ._api.load import load
    from ._api.lookup import Lookup, lookup
    from ._api.monte_carlo import MonteCarlo, monte_carlo
    from ._api.read import Data, read
    from ._api.regress import assert_no_regression
    from ._api.sensitivity import Sensitivity, sensitivity
    from ._api.testbench import Testbench, deck
    from ._device.device import Device
    from ._device.process import Process
    from ._device.results import Results
    from ._verification.verdict import Verdict

__all__ = [
    "ChargesheetError",
    "Checked",
    "Corners",
    "Data",
    "Design",
    "Device",
    "Diff",
    "Extracted",
    "Fit",
    "InputError",
    "Lookup",
    "MissingProgramError",
    "MonteCarlo",
    "Process",
    "Results",
    "Sensitivity",
    "Testbench",
    "Verdict",
    "__version__",
    "assert_no_regression",
    "check",
    "corners",
    "deck",
    "design",
    "diff",
    "export",
    "extract",
    "fit",
    "load",
    "lookup",
    "monte_carlo",
    "read",
    "run",
    "sensitivity",
    "verify",
]

# Arrays that the user makes before the first `load` must be float64 too, yet importing JAX is slow.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

_LAZY = {
    "_api.check": ("Checked", "check"),
    "_api.testbench": ("Testbench", "deck"),
    "_api.corners": ("Corners", "corners"),
    "_api.design": ("Design", "design"),
    "_api.diff": ("Diff", "diff"),
    "_api.export": ("export", "run", "verify"),
    "_api.extract": ("Extracted", "extract"),
    "_api.fit": ("Fit", "fit"),
    "_api.load": ("load",),
    "_api.lookup": ("Lookup", "lookup"),
    "_api.monte_carlo": ("MonteCarlo", "monte_carlo"),
    "_api.read": ("Data", "read"),
    "_api.regress": ("assert_no_regression",),
    "_api.sensitivity": ("Sensitivity", "sensitivity"),
    "_device.device": ("Device",),
    "_device.process": ("Process",),
    "_device.results": ("Results",),
    "_verification.verdict": ("Verdict",),
}

if not TYPE_CHECKING:  # or a type checker would take any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(importlib.import_module(f".{module}", __name__), name)
        raise AttributeError(f"module 'chargesheet' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
