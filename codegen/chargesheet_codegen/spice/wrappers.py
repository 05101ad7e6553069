"""Subcircuits around a device that the simulator evaluates itself: a compiled module, or one of its own."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from ..circuit import Interface, Parameter
from ..printer import literal
from .dialects import for_both, value_name
from .expressions import ZERO_CELSIUS
from .library import subcircuit
from .ranges import LARGEST_UNDER_SCALE
from .temperature import HALF_OF_LARGEST_MJS, warning_model_name


def emit_osdi_wrapper(interface: Interface, module: str, stamp: str) -> str:
    """`stamp` is a parameter that only the right build of the module has, so that ngspice refuses any other."""
    settable = [p for p in interface.parameters if p.low < p.high]
    of_model, of_instance = (
        " ".join(f"{p.name}={{{value_name(p.name)}}}" for p in settable if p.per_instance is kind)
        for kind in (False, True)
    )
    body = [
        f".model inner {module} {of_model}",
        # An enclosing `m` skips N lines.
        f"N1 {' '.join(interface.terminals)} inner m={{m}} {of_instance} {stamp}=0",
        *guard_lines(interface, "a_size_is_out_of_range_or_a_frozen_value_was_set_see_the_header"),
    ]
    return subcircuit(interface, body)


def loading_lines(path: str) -> str:
    return f".control\npre_osdi '{path}'\n.endc\n"


def guard_lines(interface: Interface, message: str) -> Iterator[str]:
    """A source of no current, whose value is infinite if a parameter is out of range. The error then shows its name.

    It is worked out as the deck is read, so it costs no time in an analysis, and cannot see `.option scale`.
    """
    enforced = [dataclasses.replace(p, name=value_name(p.name)) for p in interface.parameters if p.is_enforced]
    if excess := " + ".join(term for p in enforced for term in _excesses(p)):
        pins = f"{interface.terminals[0]} {interface.terminals[-1]}"
        yield f"I{message} {pins} {{1/(1 - min(1, floor(1.0e9*({excess})))) - 1}}"


def temperature_warning_lines(low: float, high: float, dtemp: str) -> list[str]:
    """A transistor with no current, which makes ngspice warn if its temperature plus `dtemp` is out of range, in K."""
    name, middle, half = warning_model_name(low, high), (low + high) / 2, (high - low) / 2 + 0.01
    settings = f"mjs={HALF_OF_LARGEST_MJS} tmjs2={1 / half**2:.9g} tnom={middle - ZERO_CELSIUS:.9g}"
    return for_both([f".model {name} npn {settings}", f"Qwarning 0 0 0 {name} dtemp={{{dtemp}}}"], [])


def largest_size(parameter: Parameter) -> float:
    """More metres than this were surely meant for `.option scale`."""
    return min(parameter.high, max(LARGEST_UNDER_SCALE, 10 * parameter.default))


def _excesses(p: Parameter) -> Iterator[str]:
    """Each is relative, and 0 inside the range."""
    if p.low == p.high:
        yield f"abs({p.name}/({literal(p.low)}) - 1)" if p.low else f"abs(sgn({p.name}))"
        return
    if p.low > 0:
        yield f"max(0, 1 - {p.name}/{literal(p.low)})"
    yield f"max(0, {p.name}/{literal(largest_size(p) if p.unit == 'm' else p.high)} - 1)"
