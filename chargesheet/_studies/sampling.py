"""Draws and evaluates Monte Carlo samples, here or on a Dask cluster.

Samples come in blocks of a fixed size. Each block's random numbers follow from the seed and its
index alone, and blocks are added up in order, so the result cannot depend on who computed them.
"""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_models.table import Number

from .._base.errors import ChargesheetError, InputError, MissingProgramError, quoted
from .._base.version import __version__
from .._device.device import Device, spec_of, table_of, with_numbers
from .._device.variation import sampled_values
from .quantities import Limit, Quantity, evaluate
from .tally import Tally

BLOCK = 16384
_BLOCKS_PER_TASK = 8
_TASKS_IN_FLIGHT = 64
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60


@dataclass(frozen=True)
class Job:
    """`spans` are the ends of each quantity's histogram."""

    device: Device
    quantities: tuple[Quantity, ...]
    limits: tuple[Limit, ...]
    biases: Mapping[str, float]
    samples: int
    seed: int
    spans: Any = None
    version: str = __version__

    @property
    def blocks(self) -> range:
        return range(-(-self.samples // BLOCK))


def draw(job: Job, block: int) -> tuple[Any, Any]:
    """The quantities and parameters of a block's valid samples, and how many had each fault.

    The faults are each parameter out of its range, then any other, then all the invalid samples.
    """
    normals = np.random.default_rng([job.seed, block]).standard_normal((len(spec_of(job.device).study.spreads), BLOCK))
    found = _compiled(job.quantities)(job.device, dict(job.biases), normals)
    samples, outside = (np.asarray(part)[:, : job.samples - block * BLOCK] for part in found)
    invalid = outside.any(axis=0)
    return samples[:, ~invalid] if invalid.any() else samples, np.append(outside.sum(axis=1), invalid.sum())


def tally_blocks(job: Job, blocks: range) -> list[Tally]:
    if job.version != __version__:
        raise ChargesheetError(f"A worker has chargesheet {__version__}, not {job.version}. Install the same release.")
    tallies = []
    for block in blocks:
        samples, faults = draw(job, block)
        met = [limit.holds(samples[job.quantities.index(limit.quantity)]) for limit in job.limits]
        passes = np.array([*(holds.sum() for holds in met), np.all(met, axis=0).sum()])
        tallies.append(Tally.of(samples, job.spans, passes, faults))
    return tallies


def tallies(job: Job, scheduler: str | None) -> Iterator[Tally]:
    """One for each block, in order."""
    tasks = (job.blocks[start : start + _BLOCKS_PER_TASK] for start in job.blocks[::_BLOCKS_PER_TASK])
    if scheduler is None:
        for blocks in tasks:
            yield from tally_blocks(job, blocks)
    else:
        yield from _on_cluster(job, tasks, scheduler)


def _on_cluster(job: Job, tasks: Iterator[range], address: str) -> Iterator[Tally]:
    try:
        import distributed
    except ImportError:
        raise MissingProgramError(
            '--scheduler needs Dask. In the project\'s folder: pip install ".[cluster]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"--scheduler: no Dask scheduler answers at {quoted(address)}. Check the address.") from None
    with client:
        pending: deque[Any] = deque()
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
            for blocks in tasks:
                pending.append(client.submit(tally_blocks, job, blocks, pure=False))
                if len(pending) >= _TASKS_IN_FLIGHT:
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()
        except Exception as error:  # a worker can raise anything, and Dask adds its own kinds
            raise ChargesheetError(
                f"The cluster failed ({type(error).__name__}: {error}). Each worker needs chargesheet {__version__}."
            ) from None


@cache
def _compiled(quantities: tuple[Quantity, ...]) -> Callable[..., Any]:
    def sample(device: Device, biases: Mapping[str, Any], normals: Any) -> tuple[Any, Any]:
        table, values = table_of(device), sampled_values(device, list(normals))
        keys = [key for path in values if isinstance(key := table.by_path[path], Number)]
        outside = jnp.stack([(values[key.path] < key.low) | (values[key.path] > key.high) for key in keys])
        drawn = with_numbers(device, values)
        found = evaluate(drawn, quantities, biases)
        other = ~outside.any() & ~(jnp.isfinite(found).all() & table.admits(spec_of(drawn).values))
        return jnp.concatenate([found, jnp.stack(list(values.values()))]), jnp.append(outside, other)

    return jax.jit(jax.vmap(sample, in_axes=(None, None, 1), out_axes=1))
