"""A resistance in series with a pin.

Its inner node holds the drop and not the voltage. A simulator's start from zero is then nearly
right, and a femtoampere is not lost in the rounding of two voltages.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from chargesheet_codegen.circuit import Branch, Contribution, Noise

from .constants import BOLTZMANN
from .real import Real


def drop_node(pin: str) -> str:
    return f"{pin}_drop"


def inner_node(v: Collection[str], pin: str) -> str:
    """Where the device's own currents enter."""
    return drop_node(pin) if drop_node(pin) in v else pin


def inner_voltage(v: Mapping[str, Real], pin: str, other: str) -> Real:
    """The voltage from one pin to another inside the device, in V.

    Real series resistances have taken their drops from it.
    """
    return (v[pin] - v[other]) + v.get(drop_node(pin), 0.0) - v.get(drop_node(other), 0.0)


def series_resistor(v: Mapping[str, Real], pin: str, resistance: Real, temperature: Real) -> list[Contribution]:
    """A series resistance, with I = V/R and the thermal noise 4kT/R.

    R is in Ω. The current is positive out of the device, from the inner node to the pin.
    """
    node = drop_node(pin)
    return [
        Branch(node, pin, (1 / resistance) * v[node]),
        Noise(f"thermal_{pin}", node, pin, 4 * BOLTZMANN / resistance * temperature),
    ]
