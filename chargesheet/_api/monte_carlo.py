"""Distributions and yield under the spec's variation."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.errors import InputError, caution
from .._base.ranges import check_biases
from .._base.text import aligned
from .._base.writing import write_files
from .._device.device import table_of
from .._simulators.deck_runs import files_of, netlist
from .._studies.fitted import caution_in_variation
from .._studies.linear_spread import linear_summary
from .._studies.monte_carlo import Sampled, job_for, run_samples, summarise
from .._studies.quantities import Quantity, choose, unchecked_limits
from .._studies.sampling import FailedRun, Job
from .._studies.tally import Tally
from .corners import ONE_BIAS
from .decks import Decks, circuits_for, read_decks
from .grids import one_bias
from .load import Described, as_device, caution_past_range
from .options import Amount, Changes, FilePath, Names, as_path, read_flag, split_settings, texts
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SAMPLES, _MOST_LISTED, _MOST_CAUSES = 10**12, 5, 20


class Distribution(NamedTuple):
    """The distribution of one quantity over the valid samples, in SI units.

    Attributes:
        mean: The mean.
        std: The standard deviation.
        min: The smallest sample.
        max: The largest sample.
        percentiles: The values at the percentiles "1", "5", "50", "95" and "99".
        linear: The `mean` and `std` that the derivatives predict.
        variance_share: The fraction of the variance that each varied key causes.
    """

    mean: float
    std: float
    min: float
    max: float
    percentiles: dict[str, float]
    linear: dict[str, float]
    variance_share: dict[str, float]


@dataclass(frozen=True, repr=False, eq=False)
class MonteCarlo(Result, Drawn):
    """The distributions and the yield, as `monte_carlo` returns them. Printing it gives a table.

    Attributes:
        quantities: The distribution of each quantity, by its name.
        yield_fraction: The fraction of the samples that meet every limit, or None if the spec has no limits.
        yield_interval: The 95% confidence interval of that fraction, or None.
        invalid: The number of samples outside the model's range. They count against the yield.
        failed_runs: A dict for each run of a deck that failed, with its `sample`, `deck`, `reason`, `values` and
            `is_invalid`.

    Examples:
        >>> chargesheet.monte_carlo("yaml_specs/process_spread.yaml", 1000, of="v_t").invalid
        0
    """

    quantities: dict[str, Distribution]
    yield_fraction: float | None
    yield_interval: tuple[float, float] | None
    invalid: int
    failed_runs: list[dict[str, Any]]
    _summary: dict[str, Any]
    _job: Job
    _tally: Tally | None = None

    def as_dict(self) -> dict[str, Any]:
        """Gives the distributions and the yield.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """
        return copy.deepcopy(self._summary)

    def _figure(self) -> Figure:
        from .._report.studies import distribution_figure

        assert self._tally
        return distribution_figure(Sampled(self._job, self._tally), self._summary)

    def _lines(self) -> Iterator[str]:
        job, lost = self._job, len({run["sample"] for run in self.failed_runs})
        outside = self.invalid - len({run["sample"] for run in self.failed_runs if run["is_invalid"]})
        yield (
            f"{job.samples:,} samples with seed {job.seed}; {outside:,} outside the model's range"
            + f"; {lost:,} with a run that failed" * ("form" in self._summary)
        )
        rows = [("", "mean", "std", "nominal", "linear std", "1%", "99%", "shares of the variance")]
        yield from aligned([*rows, *(_row(quantity, self.quantities[quantity.name]) for quantity in job.quantities)])
        if self.yield_interval:
            low, high = self.yield_interval
            yield f"Yield {self.yield_fraction:.3%}, with a 95% interval of {low:.3%} to {high:.3%}"
        yield from self._limit_lines()
        for run in self.failed_runs[:_MOST_LISTED]:
            values = ", ".join(f"{path}={value:.9g}" for path, value in run["values"].items())
            yield from (
                f"Sample {run['sample']} failed in {run['deck']}: {run['reason']}",
                f"  at {values or 'no draw'}",
            )
        if self.failed_runs:
            yield f"--json lists all {len(self.failed_runs):,}, and --keep DIR writes the netlist that reproduces each."

    def _limit_lines(self) -> Iterator[str]:
        for limit in self._job.limits:
            yield f"  {limit.quantity.name}, {limit}: {self._summary['yield_by_limit'][limit.quantity.name]:.3%}"
        yield from self._summary.get("not_checked", ())


class _LinearSpread(MonteCarlo):
    def _figure(self) -> Figure:
        from .._report.studies import shares_figure

        return shares_figure({q: self._summary["quantities"][q.name] for q in self._job.quantities})

    def _lines(self) -> Iterator[str]:
        yield "Standard deviations from the derivatives, with no samples"
        for quantity in self._job.quantities:
            found = self.quantities[quantity.name]
            remark = " (far from linear)" * (quantity.name in self._summary["far_from_linear"])
            yield f"{quantity.name}: mean {quantity.format(found.mean, 5)}, std {quantity.format(found.std, 4)}{remark}"
            shares = sorted(found.variance_share.items(), key=lambda share: -abs(share[1]))
            shown = [(cause, share) for cause, share in shares[:_MOST_CAUSES] if abs(share) >= 5e-4]
            rows = [(f"  {cause}", f"{share:6.1%}") for cause, share in shown]
            if (rest := 1 - sum(share for _, share in shown)) >= 5e-4 and rows:
                rows.append((f"  {len(shares) - len(shown):,} others", f"{rest:6.1%}"))
            yield from aligned([("  cause", "share of the variance"), *rows] if rows else [])
        if self.yield_fraction is not None:
            yield f"Yield {self.yield_fraction:.3%}, if the distributions are normal"
        yield from self._limit_lines()


def monte_carlo(
    device: Described,
    samples: Amount = 10_000,
    *,
    linear: bool = False,
    seed: int = 0,
    of: Names = (),
    deck: Decks = (),
    card: bool = False,
    scheduler: str | None = None,
    keep: FilePath | None = None,
    set: Changes = (),
    **biases: Amount,
) -> MonteCarlo:
    """Samples the spec's variation and mismatch, and gives distributions and the yield.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        samples: The number of samples.
        linear: Whether to draw no samples, and take each distribution as the normal one that the derivatives give.
        seed: The seed of the random numbers. One seed gives one result, with any number of workers.
        of: The names of the quantities. The default is every figure and measurement.
        deck: The path of an ngspice deck, or a list of them. Their measurements become quantities, such as "ota.gain".
        card: Whether the decks use the fitted standard cards in place of the exact model.
        scheduler: The address of a Dask scheduler to run on, such as "tcp://HOST:8786". The default is this machine.
        keep: A folder to write the netlist of each failed run to.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.
        **biases: One voltage in V for each pin, such as `vg=1.0`, for quantities that depend on the bias.

    Returns:
        Each quantity's distribution, and the yield.

    Raises:
        InputError: If the spec has no variation, or a quantity is unknown.
        MissingProgramError: If a deck is given and ngspice is missing.

    Examples:
        >>> found = chargesheet.monte_carlo("yaml_specs/process_spread.yaml", 1000, seed=1, of="v_t")
        >>> round(found.quantities["v_t"].mean, 1)
        0.3
    """
    count, at = read_flag("samples", samples, "", "Try -n 100000."), one_bias(biases, ONE_BIAS)
    if not (2 <= count <= _MOST_SAMPLES and count.is_integer()):
        raise InputError(f"--samples: must be a whole number from 2 to {_MOST_SAMPLES:.0e}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError("--seed: must be a whole number, and must not be negative.")
    changes, parameters = split_settings(set, deck)
    device = as_device(device, changes)
    check_biases(table_of(device).biases, at)
    caution_past_range(device, at)
    caution_in_variation(device)
    decks, folder = read_decks(deck, [device], parameters), None if keep is None else as_path("keep", keep)
    with circuits_for(decks, [device], card, scheduler if decks else None) as circuits:
        chosen = choose(device, texts("of", of), bool(at), circuits=circuits)
        if linear:
            return _linear(job_for(device, chosen, at, 0, 0, circuits))
        sampled = run_samples(device, chosen, at, int(count), int(seed), scheduler, circuits)
        summary, failed = summarise(*sampled), [run for _, run in sorted(sampled.job.failed.items())]
    if circuits:
        summary |= {"form": circuits.form, "failed_runs": [_described(run) for run in failed]}
    if notes := unchecked_limits(device, circuits):
        summary["not_checked"] = notes
    if failed and folder:
        write_files(folder, {name: content for run in failed for name, content in _files(run)})
    if invalid := summary["invalid"]:
        causes = ", ".join(f"{cause}: {number:,}" for cause, number in summary["invalid_by_cause"].items())
        fault = "have no result" if failed else "are outside the model's range"
        caution(f"{invalid:,} samples {fault} ({causes}). They count against the yield.")
    if missed := sum(not run.is_invalid for run in failed):
        caution(f"{missed:,} runs lack a measurement that has no limit. Its distribution leaves those samples out.")
    quantities = {name: Distribution(**found) for name, found in summary["quantities"].items()}
    interval = summary["yield_interval"]
    return MonteCarlo(
        quantities,
        summary["yield"],
        interval and tuple(interval),
        invalid,
        summary.get("failed_runs", []),
        summary,
        *sampled,
    )


def _linear(job: Job) -> MonteCarlo:
    summary: dict[str, Any] = linear_summary(job) | ({"form": job.circuits.form} if job.circuits else {})
    if notes := unchecked_limits(job.device, job.circuits):
        summary["not_checked"] = notes
    for name in summary["far_from_linear"]:
        caution(
            f"{name} is far from linear, or its run fails, within two standard deviations. Its sigma may be wrong. "
            "Sample it instead: leave out --linear."
        )
    quantities = {
        name: Distribution(**found, min=-math.inf, max=math.inf, linear={key: found[key] for key in ("mean", "std")})
        for name, found in summary["quantities"].items()
    }
    return _LinearSpread(quantities, summary["yield"], None, 0, [], summary, job)


def _described(failed: FailedRun) -> dict[str, Any]:
    named = {"sample": failed.sample, "deck": failed.run.deck.name}
    return named | {"reason": failed.reason, "values": failed.values, "is_invalid": failed.is_invalid}


def _files(failed: FailedRun) -> Iterator[tuple[str, str | bytes]]:
    yield f"{failed.run.deck.name}.sample{failed.sample}.cir", netlist(failed.run)
    yield from files_of(failed.run).items()


def _row(quantity: Quantity, found: Distribution) -> tuple[str, ...]:
    numbers = (found.mean, found.std, *found.linear.values(), found.percentiles["1"], found.percentiles["99"])
    shares = sorted(found.variance_share.items(), key=lambda share: -share[1])
    largest = ", ".join(f"{name} {share:.0%}" for name, share in shares if abs(share) >= 0.005)
    return quantity.name, *(quantity.format(math.nan if number is None else number, 4) for number in numbers), largest
