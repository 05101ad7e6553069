"""A device's response in time, integrated by diffrax."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_models.linearised import as_reals, evaluated
from chargesheet_models.model import Model, Values
from chargesheet_models.network import by_node, dc_operating_point, flows, other_pins, reaches_ground
from chargesheet_models.steady_state import branches_of

from .._base.errors import ChargesheetError
from .._base.progress import task
from .broadcasting import broadcasting, is_traced, quick_compilation
from .charge_stepper import ChargeStepper, State

_TOLERANCE = 1e-7
# Padding to one of a few lengths saves compiling for each waveform. A longer one is done in pieces of the first.
_SHORTEST_LENGTH = 256
# An edge into a junction takes up to a few hundred.
_STEPS_PER_SAMPLE = 2048


def transient(model: Model, p: Values, time: Any, volts: Any) -> dict[str, Any]:
    """The model's waveforms, and the charge that has flowed in since the start. `volts` is by sample and pin."""
    p, count, traced = as_reals(p), len(time), is_traced((p, time, volts))
    length = _SHORTEST_LENGTH * 8 ** max(0, math.ceil(math.log(count / _SHORTEST_LENGTH, 8)) * traced)
    numbers = jnp if traced else np
    time, volts = numbers.asarray(time), numbers.asarray(volts)
    with task("compiling the transient", count) as progress:
        origin = _at_start(model, p, volts[0]) if traced else _interpreted_start(model)(p, list(volts[0]))
        state, pieces = origin.state, list[dict[str, Any]]()
        for first in range(0, count - 1, length - 1):
            size = min(length, count - first)
            samples = [_padded(numbers, values[first : first + size], length) for values in (time, volts)]
            columns, state, result = _compiled(traced)(model, p, origin, state, *samples, size)
            if not traced:
                _check(result, time[first], time[first + size - 1])
            pieces.append({name: numbers.asarray(column)[bool(first) : size] for name, column in columns.items()})
            progress.label = "stepping in time"
            progress.advance(size - 1)
    in_order = sorted(pieces[0], key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(4), name))
    return {name: jax.device_put(numbers.concatenate([piece[name] for piece in pieces])) for name in in_order}


def _padded(numbers: Any, values: Any, length: int) -> Any:
    return numbers.pad(values, [(0, length - len(values)), (0, 0)][: values.ndim], "edge")


def _check(result: Any, start: float, end: float) -> None:
    where, remedy = f"between {start:g} s and {end:g} s", "Give the waveform more samples where it is steep."
    if result == diffrax.RESULTS.max_steps_reached:
        raise ChargesheetError(
            f"The transient reached its limit of {_STEPS_PER_SAMPLE * _SHORTEST_LENGTH:,} steps for "
            f"{_SHORTEST_LENGTH} samples, {where}. {remedy}"
        )
    if result != diffrax.RESULTS.successful:
        raise ChargesheetError(f"The transient did not converge {where}. {remedy}")


class _Origin(NamedTuple):
    state: State
    charges: Any  # on every node
    scale: Any  # conducted charge is counted in volts across the device, so one tolerance serves all


def _at_start(model: Model, p: Values, pins: Any) -> _Origin:
    voltages, count = dc_operating_point(model, p, pins), len(pins)
    charges, branches = (
        flows(model, p, voltages)[1],
        branches_of(evaluated(model.circuit, p, by_node(model, p, voltages))),
    )
    sizes = [part.capacitance for part in [b for b in branches if not isinstance(b.charge, float)] or branches]
    state = State(voltages[count:], charges[count:], jnp.zeros(count - 1))
    return _Origin(state, charges, jax.lax.stop_gradient(jnp.array(sizes).min()))


@cache
def _interpreted_start(model: Model) -> Callable[..., _Origin]:
    return broadcasting(partial(_at_start, model))


@cache
def _compiled(traced: bool) -> Callable[..., Any]:
    return jax.jit(_integrate, static_argnums=0, compiler_options=None if traced else quick_compilation())


def _integrate(
    model: Model, p: Values, origin: _Origin, start: State, time: Any, volts: Any, count: Any
) -> tuple[dict[str, Any], State, Any]:
    """The independent variable counts samples, not seconds, so a step is a stretch of no duration."""
    pins, others, (_, charges, scale) = volts.shape[1], jnp.array(other_pins(model.table)), origin

    def flows_per_sample(begun: Any, position: Any, nodes: Any, args: Any) -> tuple[Any, ...]:
        p, time, volts, scale, count = args
        index = jnp.minimum(jnp.floor(begun).astype(int), count - 2)
        drive = volts[index] + (position - index) * (volts[index + 1] - volts[index])
        currents, charges = flows(model, p, jnp.concatenate([drive, nodes]))
        currents *= time[index + 1] - time[index]
        return currents[others] / scale, currents[pins:], charges[pins:]

    positions = jnp.arange(len(time), dtype=float)
    controller = diffrax.PIDController(rtol=_TOLERANCE, atol=_TOLERANCE, dtmin=1e-200, force_dtmin=False)
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda position, state, args: state),  # required, and unused by this stepper
        ChargeStepper(flows_per_sample),
        t0=0.0,
        t1=count - 1.0,
        dt0=1e-2,
        y0=start,
        args=(p, time, volts, scale, count),
        saveat=diffrax.SaveAt(ts=jnp.minimum(positions, count - 1)),
        stepsize_controller=diffrax.ClipStepSizeController(controller, step_ts=positions[1:]),
        max_steps=_STEPS_PER_SAMPLE * len(time),
        adjoint=diffrax.RecursiveCheckpointAdjoint(checkpoints=math.isqrt(256 * len(time))),
        throw=False,
    )

    def sample(volts: Any, state: State) -> dict[str, Any]:
        voltages, terminals = jnp.concatenate([volts, state.nodes]), model.table.terminals
        stored = flows(model, p, voltages)[1] - charges
        passed, to_ground = stored[others] + state.conducted * scale, stored[:pins].sum()
        by_pin = {f"q_in_{terminals[pin]}": charge for pin, charge in zip(other_pins(model.table), passed, strict=True)}
        return {
            **model.waveforms(p, by_node(model, p, voltages)),
            "q_in": -passed.sum() + (to_ground if reaches_ground(model, p) else 0.0),
            **(by_pin if pins > 2 else {}),
        }

    states: Any = solution.ys
    return jax.vmap(sample)(volts, states), jax.tree.map(lambda values: values[-1], states), solution.result
