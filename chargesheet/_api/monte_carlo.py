"""Distributions and yield under the spec's variation."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.errors import InputError, caution
from .._base.ranges import check_biases
from .._base.text import aligned
from .._device.device import table_of
from .._studies.monte_carlo import Sampled, run_samples, summarise
from .._studies.quantities import Quantity, choose
from .corners import ONE_BIAS
from .grids import one_bias
from .load import Described, as_device, caution_past_range
from .options import Amount, Changes, Names, read_flag, texts
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SAMPLES = 10**12


class Distribution(NamedTuple):
    """Over the valid samples, in SI units. `linear` has the mean and std that the derivatives predict."""

    mean: float
    std: float
    min: float
    max: float
    percentiles: dict[str, float]
    linear: dict[str, float]
    variance_share: dict[str, float]


@dataclass(frozen=True, repr=False, eq=False)
class MonteCarlo(Result, Drawn):
    """The yield is None with no limits. `invalid` samples are outside the model's range, and count against it."""

    quantities: dict[str, Distribution]
    yield_fraction: float | None
    yield_interval: tuple[float, float] | None
    invalid: int
    _summary: dict[str, Any]
    _sampled: Sampled

    def as_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._summary)

    def _figure(self) -> Figure:
        from .._report.studies import distribution_figure

        return distribution_figure(self._sampled, self._summary)

    def _lines(self) -> Iterator[str]:
        job = self._sampled.job
        yield f"{job.samples:,} samples with seed {job.seed}; {self.invalid:,} outside the model's range"
        rows = [("", "mean", "std", "nominal", "linear std", "1%", "99%", "shares of the variance")]
        yield from aligned([*rows, *(_row(quantity, self.quantities[quantity.name]) for quantity in job.quantities)])
        if self.yield_interval:
            low, high = self.yield_interval
            yield f"Yield {self.yield_fraction:.3%}, with a 95% interval of {low:.3%} to {high:.3%}"
        for limit in job.limits:
            yield f"  {limit.quantity.name}, {limit}: {self._summary['yield_by_limit'][limit.quantity.name]:.3%}"


def monte_carlo(
    device: Described,
    samples: Amount = 10_000,
    *,
    seed: int = 0,
    of: Names = (),
    scheduler: str | None = None,
    set: Changes = (),
    **biases: Amount,
) -> MonteCarlo:
    """One seed gives one result, here or on the Dask `scheduler`. `of` names quantities, by default every figure."""
    count, at = read_flag("samples", samples, "", "Try -n 100000."), one_bias(biases, ONE_BIAS)
    if not (2 <= count <= _MOST_SAMPLES and count.is_integer()):
        raise InputError(f"--samples: must be a whole number from 2 to {_MOST_SAMPLES:.0e}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError("--seed: must be a whole number, and must not be negative.")
    device = as_device(device, set)
    check_biases(table_of(device).biases, at)
    caution_past_range(device, at)
    sampled = run_samples(device, choose(device, texts("of", of), bool(at)), at, int(count), int(seed), scheduler)
    summary = summarise(*sampled)
    if invalid := summary["invalid"]:
        causes = ", ".join(f"{cause}: {number:,}" for cause, number in summary["invalid_by_cause"].items())
        caution(f"{invalid:,} samples are outside the model's range ({causes}). They count against the yield.")
    quantities = {name: Distribution(**found) for name, found in summary["quantities"].items()}
    interval = summary["yield_interval"]
    return MonteCarlo(quantities, summary["yield"], interval and tuple(interval), invalid, summary, sampled)


def _row(quantity: Quantity, found: Distribution) -> tuple[str, ...]:
    numbers = (found.mean, found.std, *found.linear.values(), found.percentiles["1"], found.percentiles["99"])
    shares = sorted(found.variance_share.items(), key=lambda share: -share[1])
    largest = ", ".join(f"{name} {share:.0%}" for name, share in shares if abs(share) >= 0.005)
    return quantity.name, *(quantity.format(number, 4) for number in numbers), largest
