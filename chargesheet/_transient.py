"""A device's response in time, integrated by diffrax."""

from __future__ import annotations

from functools import partial
from typing import Any

import diffrax
import jax
import jax.numpy as jnp

from chargesheet_models.model import Model, Values

from ._errors import ChargesheetError
from ._nodal import at_rest, flows, voltages

_TOLERANCE = 1e-7
_SPARE_STEPS = 8192


def transient(model: Model, p: Values, time: Any, volts: Any) -> dict[str, Any]:
    """The model's waveforms, and `q_in`, the charge that has flowed through since the start."""
    columns, finished = _integrate(model, jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype=float), p), time, volts)
    if not isinstance(finished, jax.core.Tracer) and not finished:
        raise ChargesheetError("The transient did not converge. Give the waveform more samples where it is steep.")
    return dict(columns)


@partial(jax.jit, static_argnums=0)
def _integrate(model: Model, p: Values, time: Any, volts: Any) -> tuple[dict[str, Any], Any]:
    """The independent variable counts samples, not seconds, so a step is a stretch of no duration."""
    start = at_rest(model, p, volts[0])
    count = len(time)
    # The conducted charge is held over this capacitance, which makes it a voltage like the rest.
    scale = jax.lax.stop_gradient(jnp.abs(jax.jacfwd(lambda x: flows(model, p, x)[1][0])(start)).max())

    @jax.jit  # the solver traces it many times
    def rates(position: Any, state: Any, _: None) -> Any:
        index = jnp.clip(jnp.floor(position).astype(int), 0, count - 2)
        duration, swing = time[index + 1] - time[index], volts[index + 1] - volts[index]
        unknowns = state.at[0].set(volts[index] + (position - index) * swing)
        (current, _), linear = jax.linearize(partial(flows, model, p), unknowns)
        capacitance = jax.vmap(lambda unit: linear(unit)[1], out_axes=1)(jnp.eye(len(start)))
        inner = jnp.linalg.solve(capacitance[1:, 1:], -current[1:] * duration - capacitance[1:, 0] * swing)
        return jnp.concatenate([current[:1] * duration / scale, inner])

    positions = jnp.arange(count, dtype=float)
    controller = diffrax.PIDController(rtol=_TOLERANCE, atol=_TOLERANCE)
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(rates),
        diffrax.Kvaerno5(),
        t0=0.0,
        t1=count - 1.0,
        dt0=1e-3,
        y0=start.at[0].set(0.0),
        saveat=diffrax.SaveAt(ts=positions),
        stepsize_controller=diffrax.ClipStepSizeController(controller, jump_ts=positions[1:-1]),
        max_steps=_SPARE_STEPS + 32 * count,
        throw=False,
    )
    states: Any = solution.ys

    def sample(volts: Any, state: Any) -> dict[str, Any]:
        unknowns = state.at[0].set(volts)
        passed = flows(model, p, unknowns)[1][0] + state[0] * scale
        return {**model.waveforms(p, voltages(model, p, unknowns)), "q_in": passed}

    columns = jax.vmap(sample)(volts, states)
    columns["q_in"] -= columns["q_in"][0]
    return columns, solution.result == diffrax.RESULTS.successful
