"""Draws and evaluates Monte Carlo samples, here or on a Dask cluster.

Samples come in blocks of a fixed size. Each block's random numbers follow from the seed and its
index alone, and blocks are added up in order, so the result cannot depend on who computed them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_models.table import Number

from .._device.device import Device, bare, spec_of, table_of, with_numbers
from .._device.process import biases_for, devices_of
from .._device.variation import sampled_values, varied_values
from .._simulators.cluster import on_cluster
from .._simulators.deck_runs import Run
from .._spec.members import prefixed
from .._spec.study import MISMATCH
from .circuits import Circuits
from .quantities import Limit, Quantity, Term, evaluate
from .tally import Tally

BLOCK = 16384
OTHER = "other"
_BLOCKS_PER_TASK = 8


class FailedRun(NamedTuple):
    """`values` are the varied ones of the process, before any mismatch."""

    sample: int
    reason: str
    values: dict[str, float]
    run: Run
    is_invalid: bool


@dataclass(frozen=True)
class Job:
    """`spans` are the ends of each quantity's histogram. `failed` fills as decks are run."""

    device: Device
    quantities: tuple[Quantity, ...]
    limits: tuple[Limit, ...]
    biases: Mapping[str, float]
    samples: int
    seed: int
    circuits: Circuits | None = None
    spans: Any = None
    failed: dict[tuple[int, str], FailedRun] = field(default_factory=dict)

    @property
    def blocks(self) -> range:
        return range(-(-self.samples // BLOCK))

    @cached_property
    def members(self) -> dict[str, Device]:
        return devices_of(self.device)

    @cached_property
    def terms(self) -> list[Term]:
        return list(dict.fromkeys(term for quantity in self.quantities for term in quantity.terms))

    @cached_property
    def judged(self) -> dict[str, set[str]]:
        """For each deck that is run, the measurements without which a sample counts against the yield.

        They are those that have limits, or else all, so that the yield does not depend on what else is asked for.
        """
        if not self.circuits:
            return {}
        limited = [term for limit in self.limits for term in limit.quantity.terms if term.circuits]
        asked = {term.owner for term in self.terms if term.circuits}
        return {
            name: {term.name for term in limited if term.owner == name}
            or {measure.name for measure in deck.measures if self.limits}
            for name, deck in self.circuits.decks.items()
            if self.limits or name in asked
        }

    @cached_property
    def locals(self) -> list[tuple[str, str]]:
        """Each mismatch, as its device's name and its own."""
        return [(owner, local.name) for owner, own in self.members.items() for local in spec_of(own).study.locals]

    @property
    def causes(self) -> list[str]:
        spreads = [spread.path for spread in spec_of(self.device).study.spreads]
        return spreads + [prefixed(owner, f"{MISMATCH}.{name}") for owner, name in self.locals]

    @cached_property
    def faults(self) -> list[str]:
        """What can make a sample invalid: a value out of its range, any other rule, or a deck that fails."""
        studies = {owner: spec_of(member).study for owner, member in self.members.items()}
        paths = (prefixed(owner, path) for owner, study in studies.items() for path in study.varied)
        return list(dict.fromkeys([*paths, OTHER, *map(_failure_of, self.judged)]))


def draw(job: Job, block: int) -> tuple[Any, Any]:
    """The quantities and causes of a block's valid samples, how many had each fault, and how many had any."""
    count, first = min(BLOCK, job.samples - block * BLOCK), block * BLOCK
    normals = np.random.default_rng([job.seed, block]).standard_normal((len(spec_of(job.device).study.draws), BLOCK))
    local = np.random.default_rng([job.seed, block, 1]).standard_normal((len(job.locals), BLOCK))
    seeds = np.random.default_rng([job.seed, block, 2]).integers(1, 2**31 - 1, BLOCK)
    # Compiled code is for one size, so only a job of one block takes less than a whole one.
    size = count if len(job.blocks) == 1 else BLOCK
    found, faults = at_draws(job, normals[:, :size], local[:, :size], seeds[:count], first)
    samples = np.vstack([found, *varied_values(job.device, normals[:, :count]), local[:, :count]])
    invalid = faults.any(axis=0)
    return samples[:, ~invalid] if invalid.any() else samples, np.append(faults.sum(axis=1), invalid.sum())


def at_draws(job: Job, normals: Any, local: Any, seeds: Any = None, first: int = 0) -> tuple[Any, Any]:
    """Each quantity and each fault, by sample. With no `seeds`, decks have no mismatch, and no failure is recorded."""
    count = normals.shape[1] if seeds is None else len(seeds)
    faults = {name: np.zeros(count, bool) for name in job.faults}
    found = _from_devices(job, normals, local, faults)
    outside = np.any([rows for name, rows in faults.items() if name != OTHER], axis=0)
    faults[OTHER] &= ~outside
    valid = np.flatnonzero(~(outside | faults[OTHER]))
    found |= _from_decks(job, normals, seeds, first, valid, faults)
    with np.errstate(all="ignore"):
        rows = np.array(
            [found[q.terms[0]] / found[q.terms[1]] if q.terms[1:] else found[q.terms[0]] for q in job.quantities]
        )
    is_measured = np.array(
        [~np.any([np.isnan(found[t]) & bool(t.circuits) for t in q.terms], 0) for q in job.quantities]
    )
    faults[OTHER] |= ~np.any(list(faults.values()), axis=0) & (is_measured & ~np.isfinite(rows)).any(axis=0)
    return rows, np.array(list(faults.values()))


def _draws_of(member: Device, normals: Any) -> list[Any]:
    return [normals[number - 1] for number, _ in spec_of(member).study.draws]


def _from_devices(job: Job, normals: Any, local: Any, faults: dict[str, Any]) -> dict[Term, Any]:
    """Marks in `faults` the samples that a device does not admit."""
    count, found = len(faults[OTHER]), dict[Term, Any]()
    for owner, member in job.members.items():
        mismatch = [row for row, pair in zip(local, job.locals, strict=True) if pair[0] == owner]
        values = sampled_values(member, _draws_of(member, normals), mismatch)
        for path, value in values.items():
            key, value = table_of(member).by_path[path], np.asarray(value)[:count]
            assert isinstance(key, Number)
            faults[prefixed(owner, path)] = (value < key.low) | (value > key.high)
        own = [term for term in job.terms if term.owner == owner and not term.circuits]
        function = _compiled(tuple(Quantity("", "", None, (term,)).alone() for term in own))
        results, admitted = function(bare(member), biases_for(member, job.biases), values)
        found |= zip(own, np.broadcast_to(np.asarray(results)[:, :count], (len(own), count)), strict=True)
        faults[OTHER] |= ~np.asarray(admitted)[:count]
    return found


def _from_decks(job: Job, normals: Any, seeds: Any, first: int, valid: Any, faults: dict[str, Any]) -> dict[Term, Any]:
    """Runs the `valid` samples, and marks in `faults` those that fail."""
    if not (circuits := job.circuits):
        return {}
    found = {term: np.full(len(faults[OTHER]), math.nan) for term in job.terms if term.circuits}
    of_process = {
        prefixed(owner, path): np.asarray(row)
        for owner, member in job.members.items()
        for path, row in sampled_values(member, _draws_of(member, normals)).items()
    }
    for deck, judged in job.judged.items():
        own = [term for term in found if term.owner == deck]
        runs = circuits.sample_runs(deck, job.device, normals[:, valid], None if seeds is None else seeds[valid])
        for place, run, reading in zip(valid.tolist(), runs, circuits.read(runs), strict=True):
            for term in own:
                found[term][place] = reading.values.get(term.name, math.nan)
            faults[_failure_of(deck)][place] = is_invalid = not reading.values or not judged <= reading.values.keys()
            if seeds is not None and not {*judged, *(term.name for term in own)} <= reading.values.keys():
                values = {path: float(row[place]) for path, row in of_process.items()}
                job.failed[first + place, deck] = FailedRun(first + place, reading.failure, values, run, is_invalid)
    return found


def tally_blocks(job: Job, blocks: range) -> list[Tally]:
    tallies = []
    for block in blocks:
        samples, faults = draw(job, block)
        met = [limit.holds(samples[job.quantities.index(limit.quantity)]) for limit in job.limits]
        passes = np.array([*(holds.sum() for holds in met), np.all(met, axis=0).sum()])
        tallies.append(Tally.of(samples, job.spans, passes, faults))
    return tallies


def tallies(job: Job, scheduler: str | None) -> Iterator[Tally]:
    """One for each block, in order. Decks send their own runs to a cluster."""
    tasks = ((job, job.blocks[start : start + _BLOCKS_PER_TASK]) for start in job.blocks[::_BLOCKS_PER_TASK])
    if scheduler is None or job.circuits:
        return (tally for task in tasks for tally in tally_blocks(*task))
    return (tally for some in on_cluster(scheduler, tally_blocks, tasks) for tally in some)


def _failure_of(deck: str) -> str:
    return f"runs of {deck} that failed"


@cache
def _compiled(quantities: tuple[Quantity, ...]) -> Callable[..., Any]:
    def sample(device: Device, biases: Mapping[str, Any], values: Mapping[str, Any]) -> tuple[Any, Any]:
        drawn = with_numbers(device, values)
        found = evaluate(drawn, quantities, biases) if quantities else jnp.zeros(0)
        return found, jnp.asarray(table_of(device).admits(spec_of(drawn).values))

    def samples(device: Device, biases: Mapping[str, Any], values: Mapping[str, Any]) -> Any:
        size = None if values else 1
        return jax.vmap(sample, in_axes=(None, None, 0), out_axes=(1, 0), axis_size=size)(device, biases, values)

    return jax.jit(samples)
