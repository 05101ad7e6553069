"""Running statistics of samples, in memory that does not grow with their number."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

BINS = 2048


@dataclass(frozen=True)
class Tally:
    """Rows are the quantities, then the causes of their spread. `count` leaves out the invalid samples.

    A row's `counts` also leaves out those in which it is NaN, as a measurement that failed is.
    """

    count: int
    counts: Any
    mean: Any
    squares: Any  # the sums of squares of deviations from the mean
    comoment: Any  # those of their products with each cause's
    lowest: Any
    highest: Any
    histogram: Any  # for each quantity; the first and last bins hold all that lies beyond
    # How many samples met each limit, then all of them; and how many had each kind of fault.
    passes: Any
    faults: Any

    @classmethod
    def of(cls, samples: Any, spans: Any, passes: Any, faults: Any) -> Tally:
        count, low, high = samples.shape[1], spans[0][:, None], spans[1][:, None]
        is_there = ~np.isnan(samples)
        lowest, highest = np.fmin.reduce(samples, 1, initial=np.inf), np.fmax.reduce(samples, 1, initial=-np.inf)
        counts, samples = is_there.sum(axis=1), samples if is_there.all() else np.nan_to_num(samples)
        # A row that varies only by rounding must keep a deviation of exactly zero.
        steady = (highest - lowest <= 1e-13 * np.abs(highest)) & (counts > 0)
        mean = np.where(steady, lowest, samples.sum(axis=1) / np.maximum(counts, 1))
        deviations = (samples - mean[:, None]) * (is_there & ~steady[:, None])
        bins = np.clip((samples[: len(low)] - low) * (BINS / (high - low)), 0, BINS - 1).astype(np.intp)
        histogram = np.array([np.bincount(row[own], minlength=BINS) for row, own in zip(bins, is_there, strict=False)])
        # Not a matrix product, whose last bits depend on how many threads BLAS has.
        comoment = np.einsum("ik,jk->ij", deviations, deviations[len(low) :])
        return cls(
            count,
            counts,
            mean,
            np.einsum("ik,ik->i", deviations, deviations),
            comoment,
            lowest,
            highest,
            histogram,
            passes,
            faults,
        )

    def __add__(self, other: Tally) -> Tally:
        counts, gap = self.counts + other.counts, other.mean - self.mean
        share = other.counts / np.maximum(counts, 1)
        return Tally(
            self.count + other.count,
            counts,
            self.mean + gap * share,
            self.squares + other.squares + gap * gap * (self.counts * share),
            self.comoment + other.comoment + np.outer(gap, gap[len(self.histogram) :]) * (self.counts * share)[:, None],
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            self.histogram + other.histogram,
            self.passes + other.passes,
            self.faults + other.faults,
        )
