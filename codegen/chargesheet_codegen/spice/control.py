"""What ngspice does for its built-in devices and not for B sources: a start under `uic`, and bounded Newton steps.

Both are small state machines, whose nodes take one step in each iteration. Neither moves a solution.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..printer import Namespace, literal
from .dialects import inner_source, outside_ngspice, starting_from
from .expressions import IN_NGSPICE, STIFFNESS, choice, follower, register, without_slope

# Stages. At 0 the inner nodes are cleared, and until they have settled the device's own current is off.
_SETTLED, _LATE, _FADED, _LAST = 4, 27, 100, 200
# These were tuned on cold starts of amplifiers and logic. Only the number of iterations depends on them.
_FIRST_DAMPING, _HELD_SHARE = 14.0, 0.2
# A safe step, in volts and as a share of the voltage. Motion is measured in such steps.
_SAFE_STEP, _SAFE_SHARE = 0.38, 0.15
_JUMP, _MOTION_OF_FULL_HOLD = 12.0, 0.5
# The current over the transconductance is about the first, plus the second times the overdrive.
_LEAST_VOLTS, _OVERDRIVE_SHARE = 0.035, 0.39
# Stages in an iteration. Early on the devices keep in step, and later each goes as fast as its motion allows.
_QUIET_PACE, _CALM_PACE, _USUAL_PACE = 12.0, 1.5, 0.94
_SLOWEST_PACE = 0.22
# In siemens. It keeps a floating node's row from vanishing, and moves no current by 1e-28 A.
_LEAST_CONDUCTANCE = 1e-30
_RUNAWAY = 1e15
_RELEASED = 100


class Start:
    """Under `uic`, a capacitor starts from the voltages of `.ic`, where a nonlinear charge is not yet known.

    So the copies keep those voltages until the charges have settled, and each charge is then counted from there.
    Xyce extrapolates every node from step to step, so none can keep a value. There the first step's jump in charge is
    kept from the pins instead.
    """

    def __init__(self, namespace: Namespace) -> None:
        self.namespace, self.flag, self.count = namespace, namespace.claim("uic"), namespace.claim("uic_count")
        self._is_uic, self._is_released = f"V({self.flag}) > 0.5", f"V({self.count}) > {_RELEASED - 0.5}"
        self._levels: list[str] = []
        # A capacitor on a constant source draws its whole charge in the first step, and only under uic.
        # A comparison with the time would make Xyce set a breakpoint.
        self._first = namespace.claim("first_step")
        self._is_first = f"floor(2.0e30*abs(I(V{self._first}))*time)"
        self._for_xyce = [f"V{self._first} {self._first} 0 1", f"C{self._first} {self._first} 0 1.0e-30"]

    @property
    def is_extrapolated(self) -> str:
        """True as Xyce starts its second step, from a guess that doubles each inner node."""
        return f"V({self.count}) > {_RELEASED + 0.5}"

    def copy_lines(self, node: str, real: str) -> list[str]:
        holding = choice(self._is_uic, without_slope(f"V({node})"), real)
        starting = choice(f"V({self.count})", holding, without_slope(real))
        value = choice(self._is_released, real, starting)
        return [
            f"G{node} {node} 0 {node} 0 {{{STIFFNESS}}}",
            *inner_source(f"B{node} 0 {node}", f"{STIFFNESS}*{value}"),
        ]

    def holding_line(self, state: str) -> str:
        is_held = f"{self._is_uic} && V({self.count}) < {_RELEASED - 0.5}"
        current = choice(is_held, f"1.0e20*V({state})", "0")
        self.in_first_step(state, "0", f"1.0e9*V({state})")
        return f"{self.namespace.claim(f'B{state}_held')} {state} 0 I={{{current}}}"

    def in_first_step(self, plus: str, minus: str, current: str) -> None:
        name = self.namespace.claim(f"Bfirst_{plus}")
        self._for_xyce.append(f"{name} {plus} {minus} I={{{choice(self._is_first, current, '0')}}}")

    def offset_lines(self, level: str) -> list[str]:
        """While the copies are held, the offset takes up the level, which then shows only how much that still moves."""
        offset = self.namespace.claim(f"{level}_start")
        self._levels.append(level)
        taking_up = choice(self._is_uic, f"V({offset}) + V({level})", "0")
        kept = choice(self._is_released, f"V({offset})", taking_up)
        return [*register(offset, kept), f"G{offset}_off {level} 0 {offset} 0 {{{STIFFNESS}}}"]

    def lines(self) -> list[str]:
        moving, count = " + ".join(f"abs(V({level}))" for level in self._levels) or "0", f"V({self.count})"
        is_held = f"{self._is_uic} && ({count} < 7.5 || ({moving} > 1.0e-11 && {count} < 59.5))"
        following = choice(is_held, f"floor({count} + 1.5)", f"{_RELEASED}")
        return [
            "* Under uic, the copies keep their starting voltages until the charges there are known.",
            *starting_from(f"C{self.flag} {self.flag} 0", "1", 1),
            f"G{self.flag} {self.flag} 0 {self.flag} 0 1.0e-9",
            *register(self.count, choice(self._is_released, f"{_RELEASED}", choice(count, following, "1"))),
            *outside_ngspice(self._for_xyce),
        ]


class Damped(NamedTuple):
    """A branch between two pins: the text of its usual conductance, and of its current."""

    plus: str
    minus: str
    conductance: str
    current: str


class Damping:
    """Leads Newton's method to an operating point, by two conductances across each damped branch.

    The first is real, and halves with each stage: the solution moves smoothly from that of a resistor network to the
    true one. The second is in the Jacobian alone, and is about the branch's own transconductance while any pin moves.
    A jump of any pin starts the stages again. A device whose branches lie across voltage sources skips them.
    """

    def __init__(self, namespace: Namespace, pins: Sequence[str]) -> None:
        self.namespace, self.stage, self.reference = namespace, namespace.claim("stage"), pins[-1]
        self.before = {pin: namespace.claim(f"v_{pin}{self.reference}_before") for pin in pins[:-1]}

    @property
    def has_started(self) -> str:
        return f"V({self.stage})"

    @property
    def has_settled(self) -> str:
        return f"V({self.stage}) > {_SETTLED - 0.5}"

    def lines(self, branches: Sequence[Damped], unknowns: Iterable[str], must_restart: str) -> Iterator[str]:
        # ngspice aborts on an overflow, where it should shorten its time step.
        is_lost = " + ".join(f"abs(V({node}))" for node in unknowns) or "0"
        is_lost = f"({self.has_started} && {is_lost} > {literal(_RUNAWAY)}) || {must_restart}"
        if not branches:
            yield from register(self.stage, choice(is_lost, "0", "1"))
            return
        yield "* Leads Newton's method to the solution, and is gone there."
        stage, motion = f"V({self.stage})", _largest(self._step(pin, self.reference) for pin in self.before)
        yield from register(self.stage, choice(is_lost, "0", self._next_stage(motion, branches)))
        for pin, before in self.before.items():
            yield from follower(before, f"V({pin}, {self.reference})")
        for plus, minus, usual, current in branches:
            across, fading = (
                f"V({plus}, {minus})",
                f"{_FIRST_DAMPING}*{usual}*pow(2, {_SETTLED} - max({_SETTLED}, {stage}))",
            )
            volts = f"({_LEAST_VOLTS} + {_OVERDRIVE_SHARE}*sqrt(abs({current})/{usual}))"
            own = f"abs({current})/{volts}*pow(min({motion}, {_MOTION_OF_FULL_HOLD}), 0.6)"
            holding = without_slope(f"{_HELD_SHARE}*{fading} + {own}")
            leading = f"{without_slope(fading)}*{across} + {holding}*({across} - {without_slope(across)})"
            settling = f"{_FIRST_DAMPING}*{usual}*{across}"
            value = choice(
                self._is_last, f"{literal(_LEAST_CONDUCTANCE)}*{across}", choice(self.has_settled, leading, settling)
            )
            yield f"{self.namespace.claim(f'Bdamping_{plus}{minus}')} {plus} {minus} I={{{value}}}"
            # A nudge shows whether the branch is free to move. All go into the circuit, so that none cancel.
            nudge = choice(f"abs({stage} - {_SETTLED - 2}) < 0.5", f"1.0e-7*{usual}", "0")
            for pin, size in ((plus, 1), (minus, 0.37)):
                yield f"{self.namespace.claim(f'Bnudge_{pin}')} 0 {pin} I={{{size}*{nudge}}}"

    @property
    def _is_last(self) -> str:
        return f"V({self.stage}) > {_LAST - 0.001}"

    def _next_stage(self, motion: str, branches: Sequence[Damped]) -> str:
        stage, own = f"V({self.stage})", _largest(self._step(branch.plus, branch.minus) for branch in branches)
        is_driven = f"{stage} > {_SETTLED - 1.5} && {own} < 1.0e-14"
        # Xyce allows a time step too few iterations for the stages. In ngspice, `time` is also a DC sweep's value.
        is_driven = f"({is_driven}) || ({IN_NGSPICE} < 0.5 && sgn(time))"
        settling = choice(is_driven, f"{_LAST}", f"floor({stage} + 1.5)")
        early = choice(f"{motion} < 0.1", f"{_CALM_PACE}", f"{_USUAL_PACE}")
        # A leaking node's step doubles with each stage, and the stage acts an iteration late.
        late = f"min({_QUIET_PACE}, 0.5 - 0.36*ln({motion} + 1.0e-30))"
        is_late = f"{stage} > {_LATE} || ({stage} > {_SETTLED + 2} && {motion} < 1.0e-13)"
        pace = choice(f"{motion} > 1", f"{_SLOWEST_PACE}", choice(is_late, late, early))
        # The stage never rests before the last, or ngspice could take a damped step for convergence.
        waiting = choice(f"{stage} > {_FADED - 5}", f"{_FADED - 15}", f"{_FADED}")
        faded = choice(f"{motion} > 1.0e-3", waiting, f"{_LAST}")
        onward = choice(f"{stage} < {_FADED - 15.5}", f"{stage} + {pace}", faded)
        awake = choice(f"{motion} > {_JUMP}", "0", onward)
        asleep = choice(f"{motion} > 1", awake, f"{_LAST}")
        return choice(self._is_last, asleep, choice(self.has_settled, awake, settling))

    def _step(self, plus: str, minus: str) -> str:
        """Since the iteration before, over a step that is safe."""
        before = " - ".join("0" if pin == self.reference else f"V({self.before[pin]})" for pin in (plus, minus))
        before = before.removesuffix(" - 0")
        return f"abs(V({plus}, {minus}) - ({before}))/({_SAFE_STEP} + {_SAFE_SHARE}*abs({before}))"


def _largest(values: Iterable[str]) -> str:
    return functools.reduce("max({}, {})".format, dict.fromkeys(values))
