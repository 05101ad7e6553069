"""Bounded Newton steps, which ngspice gives its built-in devices and not its B sources.

The node `stage` takes a step in each iteration, and ngspice cannot report convergence while it moves.

    stage              nonlinear sources    across each damped branch
    under 0.5          off                  the first conductance, in place of the branch's current
    up to _SETTLED     on                   the same, while the inner nodes settle
    up to _LAST        on                   that conductance, halved at each stage, and a hold in the Jacobian alone
    _LAST              on                   1e-30 S

So the solution moves smoothly from that of a network of resistors to the true one. The conductance gives every node a
path while the transistors are off. The hold keeps an amplifier's gain out of Newton's steps while its pins move, and
without it most cold starts of a feedback amplifier fail. The constants decide how many iterations that takes, and not
where it ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..topology import LEAST_CONDUCTANCE
from .counters import add_counter, first_count, incremented
from .formulas import Formula, choice, joined, without_slope
from .netlist import BehaviouralSource, Comment, Netlist

# The stages between 0 and 1. The nonlinear sources are on at the first alone.
_PIVOTING, _CLEARING, _CLEARED = 0.75, 0.2, 0.4
# At _FADED the conductance is too small to matter, and only the hold is left. Pins that move keep the stage there.
_SETTLED, _LATE, _FADED, _LAST = 4, 27, 95, 100
# The first conductance, over the branch's usual one.
_FIRST_DAMPING = 14.0
# A safe step, in volts and as a share of the voltage. Motion is the pins' largest step over that.
_SAFE_STEP, _SAFE_SHARE = 0.38, 0.15
# At the first motion the hold is the branch's whole transconductance. The second starts the stages again.
_MOTION_OF_FULL_HOLD, _JUMP = 0.5, 12.0
# The current over the transconductance is about the first, plus the second times the overdrive.
_LEAST_VOLTS, _OVERDRIVE_SHARE = 0.035, 0.39
# Before _LATE the devices of a circuit must keep in step. They take one stage at a time, or _CALM_PACE under _CALM.
_CALM, _CALM_PACE = 0.1, 1.5
# A motion that is only rounding: sources drive the pins, or no current flows.
_STILL = 1e-13
# In volts. ngspice aborts on an overflow, so an unknown that passes this starts again.
_RUNAWAY = 1e15


class Damped(NamedTuple):
    """A branch between two pins, with its usual conductance and its current."""

    plus: str
    minus: str
    conductance: Formula
    current: Formula


class Damping:
    def __init__(self, netlist: Netlist, pins: Sequence[str]) -> None:
        self.netlist, self._counter, self._reference = netlist, netlist.claim("stage"), pins[-1]
        self._before = {pin: netlist.claim(f"v_{pin}{self._reference}_before") for pin in pins[:-1]}
        self._stage = netlist.voltage(self._counter)
        self.has_started, self.has_settled = self._stage > 0.5, self._stage > _SETTLED - 0.5
        self._is_last = self._stage > _LAST - 0.001

    def add_nodes(self, branches: Sequence[Damped], unknowns: Sequence[str], must_restart: Formula) -> None:
        netlist, is_lost = self.netlist, must_restart
        if unknowns:
            is_lost |= self.has_started & (joined("add", (abs(netlist.voltage(x)) for x in unknowns)) > _RUNAWAY)
        restart, is_running = netlist.by_simulator("restart_stage", _CLEARING, 0), self._stage > 0.9
        if not branches:
            add_counter(netlist, self._counter, choice(is_lost, restart, choice(is_running, 1, self._starting_stage())))
            return
        motion = joined("max", map(self._motion, self._before))
        # Xyce allows a time step too few iterations for the stages. In ngspice, `time` is also a DC sweep's value.
        in_a_xyce_step = (netlist.in_ngspice < 0.5) & netlist.probe("time").apply("sign")
        settling = choice(in_a_xyce_step, _LAST, choice(is_running, incremented(self._stage), self._starting_stage()))
        following = choice(self.has_settled, self._fading_stage(motion, restart), settling)
        netlist.add(Comment("Leads Newton's method to the solution, and is gone there."))
        add_counter(netlist, self._counter, choice(is_lost, restart, following))
        for pin, before in self._before.items():
            netlist.add_follower(before, netlist.voltage(pin, self._reference))
        for branch in branches:
            name = netlist.claim(f"Bdamping_{branch.plus}{branch.minus}")
            netlist.add(BehaviouralSource(name, branch.plus, branch.minus, self._current(branch, motion).node))

    def _motion(self, pin: str) -> Formula:
        now, before = self.netlist.voltage(pin, self._reference), self.netlist.voltage(self._before[pin])
        return abs(now - before) / (_SAFE_STEP + _SAFE_SHARE * abs(before))

    def _starting_stage(self) -> Formula:
        """From 0 to 1, by way of the stages that choose ngspice's pivots. Xyce goes straight to 1.

        ngspice chooses them in its second iteration, and keeps them until one is exactly 0. Its own solver must see
        the nonlinear sources then, or it pivots on a pin's fading conductance. But KLU, which scales the stiffness
        away, may then take a slope that will vanish, as a saturated channel's does. Turning the sources off again
        makes such a pivot 0, and KLU chooses anew in that iteration and the next.
        """
        stage, after = self._stage, {_CLEARING: _CLEARED, _CLEARED: 1, _PIVOTING: _CLEARING}
        following = first_count(stage, self.netlist.by_simulator("first_stage", _PIVOTING, 1))
        for now in sorted(after):
            following = choice(stage > round(now - 0.1, 2), after[now], following)
        return following

    def _fading_stage(self, motion: Formula, restart: Formula) -> Formula:
        stage = self._stage
        # A leaking node's step doubles with each stage, and the stage acts an iteration late. So each device can
        # take half of the doublings that would bring its motion to 1, and half a stage more.
        free_pace = 0.5 - 0.36 * (motion + 1e-30).apply("log")
        is_free = (stage > _LATE) | ((stage > _SETTLED + 2) & (motion < _STILL))
        pace = choice(is_free, free_pace, choice(motion < _CALM, _CALM_PACE, 1))
        onward = choice(self._is_last, _LAST, (stage + pace).apply("min", _LAST))
        return choice(motion > 1, choice(motion > _JUMP, restart, (stage + 1).apply("min", _FADED)), onward)

    def _current(self, branch: Damped, motion: Formula) -> Formula:
        across, current = self.netlist.voltage(branch.plus, branch.minus), abs(branch.current)
        first = self.netlist.called(f"g_{branch.plus}{branch.minus}_first", _FIRST_DAMPING * branch.conductance)
        fading = first * 2 ** (_SETTLED - self._stage.apply("max", _SETTLED))
        transconductance = current / (_LEAST_VOLTS + _OVERDRIVE_SHARE * (current / branch.conductance).apply("sqrt"))
        hold = without_slope(transconductance * (motion / _MOTION_OF_FULL_HOLD).apply("min", 1))
        leading = without_slope(fading) * across + hold * (across - without_slope(across))
        # Under 0, the capacitors are finding `.ic` again, and nothing may drain them.
        is_open = self._is_last | (self._stage < 0)
        return choice(is_open, LEAST_CONDUCTANCE * across, choice(self.has_settled, leading, first * across))
