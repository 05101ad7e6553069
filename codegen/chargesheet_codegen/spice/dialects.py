"""How one text serves ngspice and other simulators, where they need different values."""

from __future__ import annotations

from collections.abc import Sequence

from ..circuit import Parameter
from ..printer import literal

# Xyce refuses a subcircuit that declares this name, and ngspice's PSpice mode makes it the circuit's temperature.
_RESERVED = "temp"
NAMES = (f"{_RESERVED}_given", "stiffness", "stiff_unit", "in_ngspice")
# This must end its line.
READ_ON = " ; \\\\"


def value_name(parameter: str) -> str:
    """What expressions call a parameter."""
    return NAMES[0] if parameter == _RESERVED else parameter


def declaration(parameter: Parameter) -> list[str]:
    default = f"{{{text}}}" if (text := parameter.source or parameter.formula) else literal(parameter.default)
    if parameter.name != _RESERVED:
        return [f"+ {parameter.name}={default}"]
    # A fixed one need only show that it was changed, and PSpice mode leaves a name alone before `==`.
    value = f"{_RESERVED}=={default} ? {default} : 0" if parameter.low == parameter.high else _RESERVED
    return by_simulator(f"{NAMES[0]}={default}", f"{_RESERVED}={default} {NAMES[0]}={{{value}}}")


def starting_from(capacitor: str, farads: str, volts: int) -> list[str]:
    """Xyce would hold a capacitor at its `ic` in every operating point, so only ngspice reads that."""
    return [f"{capacitor} {{{farads}{READ_ON}", f"*1}} ic={{{volts}", "+ }"]


def inner_source(source: str, current: str) -> list[str]:
    """A B source in the equation of an inner node, which has converged when that node's voltage has.

    ngspice 46 also wants the source's own value still, to reltol or abstol. On so stiff a node abstol is 1e-24 V, so a
    value that nearly cancels would flicker in its last bits for ever. That test comes before the multiplier.
    """
    return [f"{source} I={{({current}){READ_ON}", "*1.0e-24} m={1.0e24", "+ }"]


def outside_ngspice(lines: Sequence[str]) -> list[str]:
    """Xyce takes a line that starts with a space for a comment."""
    return [" .if (0)", *lines, " .endif"]


def only_in_ngspice(lines: Sequence[str]) -> list[str]:
    return [f" {line}" for line in lines]


def by_simulator(everywhere: str, in_ngspice: str) -> list[str]:
    """Settings on a .subckt line. Two backslashes make ngspice alone read on into the comment, as `*1` and the rest."""
    return [f"+ {everywhere}{READ_ON}", f"*1 {in_ngspice}"]
