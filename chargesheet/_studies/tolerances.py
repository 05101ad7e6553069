"""How far a result may move before it counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, quoted, suggestion
from .._base.text import few_of
from .._base.units import UnitError
from .._device.device import Device, spec_of
from .._device.process import devices_of
from .._spec.members import prefixed
from .._spec.values import BadValueError, percentage
from .circuits import Circuits
from .quantities import AbsentDeckError, fields, parse

_DEFAULT = "default"
# A relative tolerance never applies to less than this share of a curve's peak, or to under 1 µV.
_CURVE_FLOOR, _VOLT_FLOOR = 1e-3, 1e-6


class Tolerance(NamedTuple):
    size: float
    relative: bool


Tolerances = Mapping[str, Tolerance]


def read_tolerances(
    device: Device, flags: Sequence[str | tuple[str, Any]], circuits: Circuits | None = None
) -> Tolerances:
    """The spec's `tolerances`, then each `--tolerance NAME=SIZE`, or pair whose size may be an SI number."""
    given = [(n, i.value, f"{i.place}: tolerances.{n}") for n, i in spec_of(device).study.section("tolerances").items()]
    for flag in flags:
        name, text = flag.rpartition("=")[::2] if isinstance(flag, str) else flag
        given.append((str(name).strip() or _DEFAULT, text, f"--tolerance {quoted(flag)}"))
    tolerances = {_DEFAULT: Tolerance(1e-6, relative=True)}
    # In a process, a name with no device's before it is for them all.
    known = {
        text: prefixed(owner, name)
        for owner, member in (devices_of(device) if given else {}).items()
        for group in fields(member)
        for name in group
        for text in (name, prefixed(owner, name))
    }
    for name, written, place in given:
        if name != _DEFAULT and name not in known and ("." not in name or {"@", "/"} & {*name}):
            allowed = few_of([_DEFAULT, *known], 80)
            raise InputError(
                f"{place}: no quantity {quoted(name)}.{suggestion(name, [_DEFAULT, *known])} Allowed: {allowed}."
            )
        try:
            quantity = None if name == _DEFAULT else parse(device, known.get(name, name), place, True, False, circuits)
            size: Any = written if (fraction := percentage(str(written))) is None else fraction
            if fraction is None and quantity is None:
                raise BadValueError("the default must be a percentage")
            if quantity and not isinstance(size, int | float):
                size = quantity.read(str(written))
            if not size >= 0:
                raise BadValueError("must not be negative")
        except AbsentDeckError:
            continue
        except (BadValueError, UnitError) as error:
            raise InputError(f"{place}: {error}. Write a tolerance as in 0.1% or 1 mV.") from None
        if quantity and quantity.is_simulated:
            name = prefixed(quantity.terms[0].owner, quantity.terms[0].name)
        tolerances[name] = Tolerance(size, fraction is not None)
    return tolerances


def excess(tolerances: Tolerances, owner: str, name: str, stored: Any, found: Any, precision: float = 0.0) -> Any:
    """The change over what is allowed. The default is no tighter than the `precision` of a simulator."""
    default = Tolerance(max(tolerances[_DEFAULT].size, precision), relative=True)
    size, relative = tolerances.get(prefixed(owner, name), default if precision else tolerances.get(name, default))
    floor = _CURVE_FLOOR * np.abs(stored).max() if np.ndim(stored) else _VOLT_FLOOR * name.startswith("v_")
    allowed = size * (np.maximum(np.abs(stored), floor) if relative else 1.0)
    with np.errstate(over="ignore"):
        return np.abs(found - stored) / np.maximum(allowed, np.finfo(float).tiny)
