"""What a device is to a simulator: parameters, nodes, and contributions between the nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from .ir import Graph

# A device's size, so that the rounding of a state's current stays under `abstol`. As a scale, too small is harmless.
_SMALL_CAPACITANCE = 1e-15
# In siemens: the first damping of a branch that gives no conductance.
USUAL_CONDUCTANCE = 1e-3
# The value that `Interface.temperatures` is a range for has this name.
DEVICE_TEMPERATURE = "t_device"


class ExportError(Exception):
    """The equations use something that a simulator's language cannot express."""


class NoSubcircuitError(ExportError):
    """Verilog-A can express the equations, and a subcircuit cannot."""


@dataclass(frozen=True)
class Parameter:
    name: str
    default: float
    unit: str
    meaning: str
    low: float = -math.inf
    high: float = math.inf
    per_instance: bool = False
    # For SPICE: a standard normal .param of the circuit to take the default from, or else an expression for it.
    source: str | None = None
    formula: str | None = None
    # Declared even if the equations do not use it, since schematics pass it.
    is_standard: bool = False
    # SPICE stops if it is out of range, as Verilog-A does for every parameter.
    is_enforced: bool = False
    # What to verify it at, where a few percent off its default would show nothing.
    examples: tuple[float, ...] = ()


@dataclass(frozen=True)
class Branch:
    """A current and a charge between two nodes. `current + d(charge)/dt` flows from `plus` to `minus`.

    Args:
        plus: The node at which the current enters the device.
        minus: The node at which it leaves, or None for ground.
        current: The current, in A.
        charge: The charge, in C.
        capacitance: The rough size of d(charge)/dV in F, from parameters alone. SPICE scales the charge by it, so that
            its tolerances work.
        conductance: The rough size of d(current)/dV in S, for a current that saturates. Newton's steps are damped
            across the branches that give one, or across every nonlinear current if none does.

    Examples:
        >>> def circuit(p, v):
        ...     return [Branch("a", "b", charge=1e-12 * (v["a"] - v["b"]))]
    """

    plus: str
    minus: str | None
    current: Any = 0.0
    charge: Any = 0.0
    capacitance: Any = _SMALL_CAPACITANCE
    conductance: Any = 0.0


def state(node: str, value: Any, rate: Any) -> Branch:
    """A state that follows d(value)/dt = rate.

    It needs exactly one solution at DC, so give a pure integrator a leak.

    Args:
        node: The internal node that holds the state.
        value: The state, which follows that node's voltage and is about 1 in size.
        rate: Its rate of change, in 1/s.

    Returns:
        A branch for the circuit's list.

    Examples:
        >>> def circuit(p, v):
        ...     return [state("lag", v["lag"], rate=(v["a"] - v["lag"]) / p.tau)]
    """
    return Branch(node, None, -_SMALL_CAPACITANCE * rate, _SMALL_CAPACITANCE * value)


@dataclass(frozen=True)
class Noise:
    """A noise current between two nodes.

    Args:
        name: The source's name in the simulator's output.
        plus: One node.
        minus: The other node, or None for ground.
        power: The current's spectral density, in A²/Hz. For flicker noise it is the density at 1 Hz.
        flicker: Whether the density falls as 1/f.

    Examples:
        >>> thermal = Noise("thermal", "a", "b", 4 * 1.380649e-23 * 300 / 1e3)
    """

    name: str
    plus: str
    minus: str | None
    power: Any
    flicker: bool = False


@dataclass(frozen=True)
class Output:
    """An operating-point output: `value`, or its derivative by the voltage of the pin `by`."""

    name: str
    value: Any
    unit: str
    meaning: str
    by: str | None = None

    @property
    def is_extensive(self) -> bool:
        """Whether devices in parallel add up."""
        return self.unit in ("A", "S", "F", "C", "W")


Contribution = Branch | Noise | Output
# The fields that hold traced values.
VALUE_FIELDS = {Branch: ("current", "charge", "capacitance", "conductance"), Noise: ("power",), Output: ("value",)}


@dataclass(frozen=True)
class Interface:
    """Everything about an exported model but its equations."""

    name: str
    terminals: tuple[str, ...]
    internal_nodes: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    nominal_temperature: float
    header: tuple[str, ...] = ()
    multiplier: str | None = None  # the parameter that multiplies the device, as a simulator's `m` does
    constants: tuple[tuple[str, float], ...] = ()  # of nature, for Verilog-A to name
    reach: float = 1.0  # about the largest voltage that it is meant for
    temperatures: tuple[float, float] | None = None  # in kelvin; outside them, the simulator is made to warn


@dataclass(frozen=True)
class Circuit:
    """A traced model: the values in `branches`, `noises` and `outputs` are nodes of `graph`.

    They have every call written out. `with_calls` is the same circuit as the source has it.
    """

    interface: Interface
    graph: Graph
    branches: tuple[Branch, ...]
    noises: tuple[Noise, ...]
    outputs: tuple[Output, ...] = ()
    with_calls: Circuit | None = None
