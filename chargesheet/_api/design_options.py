"""The targets, the objective and the bounds of a design, as users write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from chargesheet_models.table import Number

from .._base.errors import InputError
from .._base.units import UnitError
from .._device.device import Device, spec_of, table_of
from .._simulators.decks import Deck
from .._spec.members import holders
from .._studies.circuits import Circuits
from .._studies.deck_keys import parameter_key, parameter_keys, parameter_value
from .._studies.design_space import Objective, Target
from .._studies.quantities import parse
from .options import (
    Spans,
    is_number,
    listed,
    read_bounds,
    texts,
)

# With no bounds given, a deck's parameter may move by this factor each way.
_FREE_FACTOR = 10.0


def read_targets(device: Device, given: Any, circuits: Circuits | None) -> Iterator[Target]:
    """From texts, or from a dict in which the name ends, or the value starts, with any relation."""
    entries = given.items() if isinstance(given, Mapping) else [(text, None) for text in texts("target", given)]
    for start, value in entries:
        is_si = is_number(value) and math.isfinite(value or 0)
        text = f"{start}{'=' * (value is not None and not re.search('[<>≥≤]', f'{start}{value}'))}"
        text += "" if is_si or value is None else str(value)
        found = re.fullmatch(r"(.*?)([<>]=?|[≥≤])(.*)", text) or re.fullmatch(r"(.*)(=)(.*)", text)
        name, sign, written = (part.strip() for part in (found.groups() if found else (text, "=", "")))
        quantity = parse(device, name, "--target", circuits=circuits)
        try:
            number = float(value or 0) if is_si else quantity.read(written)
        except UnitError as error:
            raise InputError(f"--target {name}: {error}. Write it as in --target v_t=0.45V.") from None
        yield Target(quantity, "=" if sign == "=" else ">=" if sign[0] in ">≥" else "<=", number)


def read_objective(
    device: Device, minimise: Any, maximise: Any, bounds: Mapping[str, Any], circuits: Circuits | None
) -> Objective | None:
    asked = [
        (flag, name) for flag, given in (("minimise", minimise), ("maximise", maximise)) for name in texts(flag, given)
    ]
    if len(asked) > 1:
        raise InputError("A design has one thing to --minimise or --maximise. Make the others targets, with >= or <=.")
    for flag, name in asked:
        sign, varied = 1.0 if flag == "minimise" else -1.0, {path.lower(): path for path in bounds}
        if key := varied.get(name.strip().lower()):
            return Objective(key, None, sign)
        if name in table_of(device).by_path or name.lower() in map(str.lower, parameter_keys(circuits, device)):
            owner, _, own = name.lower().partition(".")
            decks = circuits.decks.values() if circuits else ()
            if not any(m.name.lower() == own for one in decks if one.name.lower() == owner for m in one.measures):
                raise InputError(f"--{flag} {name}: is a key that the design does not move. Add --vary {name}.")
        return Objective(name, parse(device, name, f"--{flag}", circuits=circuits), sign)
    return None


def read_spec_bounds(device: Device, vary: Spans) -> tuple[Device, dict[str, tuple[float, float]]]:
    """A device of a process that is to move alone is given its own copy of a shared value."""
    bounds, known = {}, device.parameters
    for path, span in read_bounds(table_of(device), "vary", vary).items():
        key = table_of(device).by_path[path]
        if path not in known and (shared := holders(spec_of(device), path).get(path)) is not None:
            device = device.replace({path: shared})
        elif path not in known:
            raise InputError(f"--vary: the spec has no value for {path}. Give one, or choose from: {', '.join(known)}.")
        assert isinstance(key, Number)
        bounds[path] = span or (key.low, key.high)
    return device, bounds


def read_deck_bounds(
    decks: list[Deck], values: Mapping[str, float], given: str, span: Any
) -> tuple[str, tuple[float, float]]:
    path = parameter_key(decks, given, "--vary") or given
    ends = [
        parameter_value(end, f"--vary {path}") for end in (span.split(":") if isinstance(span, str) else listed(span))
    ]
    ends = ends or sorted((values[path] / _FREE_FACTOR, values[path] * _FREE_FACTOR))
    if len(ends) != 2 or not ends[0] < ends[1] < math.inf:
        raise InputError(f"--vary {path}: give LOW:HIGH, the low end first.")
    return path, (ends[0], ends[1])
