"""How one file serves ngspice and Xyce: lines that only one of them reads, and the parameters that tell them apart."""

from __future__ import annotations

from collections.abc import Sequence

from ..circuit import Parameter
from ..printer import literal
from .formulas import FINE

# Xyce refuses a subcircuit that declares this name, and ngspice's PSpice mode makes it the circuit's temperature.
_RESERVED = "temp"
NAMES = _TEMP_GIVEN, STIFFNESS, STIFF_UNIT, IN_NGSPICE = f"{_RESERVED}_given", "stiffness", "stiff_unit", "in_ngspice"
# At the end of a line, this makes ngspice alone read on into a comment, which must start with `*1`.
READ_ON = " ; \\\\"


def value_name(parameter: str) -> str:
    """What expressions call a parameter."""
    return _TEMP_GIVEN if parameter == _RESERVED else parameter


def declaration(parameter: Parameter) -> list[str]:
    default = f"{{{text}}}" if (text := parameter.source or parameter.formula) else literal(parameter.default)
    if parameter.name != _RESERVED:
        return [f"+ {parameter.name}={default}"]
    # A fixed one need only show that it was changed, and PSpice mode leaves a name alone before `==`.
    value = f"{_RESERVED}=={default} ? {default} : 0" if parameter.low == parameter.high else _RESERVED
    return _settings(f"{_TEMP_GIVEN}={default}", f"{_RESERVED}={default} {_TEMP_GIVEN}={{{value}}}")


def simulator_declarations() -> list[str]:
    """An inner node's equation is a current of `stiffness` siemens.

    A shunt or gmin then counts for nothing, and ngspice's own solver pivots on the equation's own node, so that a state
    which overshoots does not spoil it by rounding. Xyce cuts a B source's slopes off at 1e10, so there it is less.
    """
    return [
        *_settings(f"{IN_NGSPICE}=0", f"{IN_NGSPICE}=1"),
        f"+ {STIFFNESS}={{{IN_NGSPICE} ? 1.0e12 : 1.0e3}}",
        f"+ {STIFF_UNIT}={{{literal(1 / FINE)}*{STIFFNESS}}}",
    ]


def for_both(in_ngspice: Sequence[str], in_xyce: Sequence[str]) -> list[str]:
    """Lines that each simulator reads as its own. Xyce takes a line that starts with a space for a comment."""
    if in_ngspice == in_xyce:
        return list(in_xyce)
    if len(in_ngspice) == len(in_xyce) == 1 and in_ngspice[0].startswith(f"{(shared := in_xyce[0][:-1])}*1"):
        return [shared + READ_ON, in_ngspice[0][len(shared) : -1], "+ }"]
    return [*(f" {line}" for line in in_ngspice), *([" .if (0)", *in_xyce, " .endif"] if in_xyce else [])]


def _settings(everywhere: str, in_ngspice: str) -> list[str]:
    return [f"+ {everywhere}{READ_ON}", f"*1 {in_ngspice}"]
