"""A Monte Carlo study, from its samples' tallies to its distributions and yield."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.progress import task
from .._device.device import Device, spec_of, with_numbers
from .._device.variation import sampled_values, steps_of_sigma
from .._simulators.bench import SimulationError
from .._spec.members import prefixed
from .circuits import Circuits, placed_in
from .quantities import Quantity, limits_of
from .sampling import Job, at_draws, draw, tallies
from .sensitivity import derivatives, finite
from .tally import BINS, Tally

FORMAT_VERSION = 1
PERCENTILES = (1, 5, 50, 95, 99)
_Z_95 = 1.959963984540054
# At this draw, a normal and a uniform variable are the same number of standard deviations out.
REACH = 1.5


class Sampled(NamedTuple):
    job: Job
    tally: Tally


def job_for(
    device: Device,
    quantities: Sequence[Quantity],
    biases: Mapping[str, float],
    samples: int,
    seed: int,
    circuits: Circuits | None,
) -> Job:
    """The quantities that have limits are always among its own."""
    if not (spec_of(device).study.spreads or spec_of(device).study.has_mismatch):
        example = "variation: {oxide.thickness: {sigma: 2%}}"
        raise InputError(f"{spec_of(device).file_name or 'spec'}: variation: is needed, as in {example}.")
    limits = limits_of(device, circuits)
    quantities = tuple(dict.fromkeys([*quantities, *(limit.quantity for limit in limits)]))
    return Job(device, quantities, limits, biases, samples, seed, circuits)


def run_samples(
    device: Device,
    quantities: Sequence[Quantity],
    biases: Mapping[str, float],
    samples: int,
    seed: int,
    scheduler: str | None = None,
    circuits: Circuits | None = None,
) -> Sampled:
    job, place = job_for(device, quantities, biases, samples, seed, circuits), spec_of(device).file_name or "spec"
    simulated = [quantity for quantity in job.quantities if quantity.is_simulated]
    finite(_at_no_draw(job, simulated), simulated)  # a deck at fault should not wait for all the samples
    with task("sampling" if simulated else "compiling the model"):
        pilot = draw(job, 0)[0][: len(job.quantities)]
    if np.isfinite(pilot).sum(axis=1).min() < 2 and circuits and job.failed:
        raise SimulationError(f"Nearly every run failed. {circuits.last_failure}")
    if pilot.shape[1] < 2:
        raise InputError(f"{place}: variation: nearly every sample is out of range. Make it narrower.")
    # The histograms reach past the first block's extremes, and are never of no width.
    low, high = np.nanmin(pilot, axis=1), np.nanmax(pilot, axis=1)
    margin = np.maximum(0.5 * (high - low), np.maximum(1e-9 * np.abs(high), 1e-200))
    job = dataclasses.replace(job, spans=(low - margin, high + margin))
    total = None
    with task("sampling", samples) as progress:
        for tally in tallies(job, scheduler):
            total = tally if total is None else total + tally
            progress.advance(tally.count + tally.faults[-1])
    assert total is not None
    return Sampled(job, total)


def summarise(job: Job, tally: Tally) -> dict[str, Any]:
    """What `mc --json` prints. An invalid sample has no values, and counts against the yield."""
    (nominal, linear), shares = _linear(job), _shares(job, tally)
    deviations = np.sqrt(tally.squares / (tally.counts - 1))

    quantities = {}
    for row, quantity in enumerate(job.quantities):
        edges = np.linspace(job.spans[0][row], job.spans[1][row], BINS + 1)
        below = np.append(0, np.cumsum(tally.histogram[row])) / tally.counts[row]
        percentiles = np.clip(
            np.interp(np.divide(PERCENTILES, 100), below, edges), tally.lowest[row], tally.highest[row]
        )
        quantities[quantity.name] = {
            "mean": float(tally.mean[row]),
            "std": float(deviations[row]),
            "min": float(tally.lowest[row]),
            "max": float(tally.highest[row]),
            "percentiles": dict(zip(map(str, PERCENTILES), percentiles.tolist(), strict=True)),
            "linear": {"mean": float(nominal[row]), "std": float(linear[row]) if np.isfinite(linear[row]) else None},
            "variance_share": shares[row],
        }
    faults = dict(zip(job.faults, tally.faults.tolist(), strict=False))
    passed = int(tally.passes[-1])
    return {
        "format_version": FORMAT_VERSION,
        "samples": job.samples,
        "seed": job.seed,
        "invalid": int(tally.faults[-1]),
        "invalid_by_cause": {cause: number for cause, number in faults.items() if number},
        "quantities": quantities,
        "yield": passed / job.samples if job.limits else None,
        "yield_interval": _wilson_interval(passed, job.samples) if job.limits else None,
        "yield_by_limit": {
            limit.quantity.name: int(n) / job.samples for limit, n in zip(job.limits, tally.passes, strict=False)
        },
    }


def _at_no_draw(job: Job, simulated: Sequence[Quantity], normals: Any = None) -> Any:
    """Quantities of decks, with no mismatch: at the nominal process, or for each column of `normals`."""
    draws = np.zeros((len(spec_of(job.device).study.draws), 1)) if normals is None else normals
    if not simulated or not draws.shape[1]:
        return np.zeros((len(simulated), draws.shape[1]))
    alone = dataclasses.replace(job, quantities=tuple(simulated), limits=())
    return at_draws(alone, draws, np.zeros((len(job.locals), draws.shape[1])))[0]


def _linear(job: Job) -> tuple[Any, Any]:
    """Each quantity at the nominal process, and the standard deviation that its Jacobian predicts."""
    study, (nominal, spreads) = spec_of(job.device).study, np.empty((2, len(job.quantities)))
    is_simulated = np.array([quantity.is_simulated for quantity in job.quantities])
    exact, simulated = ([q for q in job.quantities if q.is_simulated is kind] for kind in (False, True))
    nominal[~is_simulated] = finite(derivatives(job.device, exact, biases=job.biases), exact)
    spreads[~is_simulated] = np.linalg.norm(slopes_by_cause(job, exact) @ mixing_of(job, len(job.causes)), axis=1)
    nominal[is_simulated] = _at_no_draw(job, simulated)[:, 0]
    up, down = (_at_no_draw(job, simulated, sign * REACH * np.eye(len(study.draws))) for sign in (1, -1))
    spreads[is_simulated] = np.linalg.norm(up - down, axis=1) / (2 * REACH)
    return nominal, spreads


def slopes_by_cause(job: Job, exact: Sequence[Quantity]) -> Any:
    """How far one standard deviation of each of the job's causes moves each quantity of a device."""
    moves, zeros = list(steps_of_sigma(job.device).values()), dict[str, float]()
    for owner, member in job.members.items():
        for local, alone in zip(own := spec_of(member).study.locals, np.eye(len(own)), strict=True):
            path, start = prefixed(owner, local.path), member.parameters.get(local.path, 0.0)
            zeros |= {} if local.path in member.parameters else {path: 0.0}
            moves.append({path: float(sampled_values(member, (), alone)[local.path]) - start})
    paths = list(dict.fromkeys(path for move in moves for path in move))
    jacobian = derivatives(with_numbers(job.device, zeros), exact, paths, job.biases, order=1)
    return jacobian @ np.array([[move.get(path, 0.0) for move in moves] for path in paths])


def mixing_of(job: Job, count: int) -> Any:
    """From independent draws to `count` causes, of which the spreads come first."""
    mixing = np.eye(count)
    for row, weights in enumerate(spec_of(job.device).study.mixing):
        mixing[row, : len(weights)] = weights
    return mixing


def _shares(job: Job, tally: Tally) -> list[dict[str, float]]:
    """From a regression on the causes: slope times covariance, which sums to R² even when they correlate."""
    count, sizes, causes, shares = len(job.quantities), np.sqrt(tally.squares), job.causes, []
    is_steady = sizes <= 1e-13 * np.abs(tally.mean) * tally.count**0.5
    sizes = np.where(sizes > 0, sizes, 1.0)
    correlation = tally.comoment / sizes[count:] / sizes[:, None]
    for row, quantity in enumerate(job.quantities):
        own = _causes_of(job, quantity)
        against = correlation[row, own] * (not is_steady[row])
        found = np.linalg.lstsq(correlation[count:][np.ix_(own, own)], against, rcond=1e-10)[0] * against
        rest = 0.0 if is_steady[row] else max(0.0, 1 - float(found.sum()))
        # ngspice draws the mismatch of a deck's instances, so that cannot be told from the rest.
        label = "nonlinear" + " or mismatch" * (quantity.is_simulated and bool(job.locals))
        shares.append({**dict(zip((causes[place] for place in own), found.tolist(), strict=True)), label: rest})
    return shares


def _causes_of(job: Job, quantity: Quantity) -> list[int]:
    """The places of those that can move it."""
    owners = {term.owner for term in quantity.terms if not term.circuits}
    placed = {name for t in quantity.terms if t.circuits for name in placed_in(t.circuits.decks[t.owner], job.members)}
    reached = {(name, spread.path) for name in owners | placed for spread in spec_of(job.members[name]).study.spreads}
    paths, spreads = (
        {text for pair in reached for text in (pair[1], prefixed(*pair))},
        spec_of(job.device).study.spreads,
    )
    return [place for place, spread in enumerate(spreads) if spread.path in paths] + [
        len(spreads) + place for place, (owner, _) in enumerate(job.locals) if owner in owners
    ]


def _wilson_interval(passed: int, count: int) -> list[float]:
    centre = (passed + _Z_95**2 / 2) / (count + _Z_95**2)
    half = _Z_95 * math.sqrt(passed * (count - passed) / count + _Z_95**2 / 4) / (count + _Z_95**2)
    return [0.0 if passed == 0 else centre - half, 1.0 if passed == count else centre + half]
