"""Standard deviations from derivatives, with the share of each varied key and of each instance's mismatch."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._device.device import spec_of
from .._device.variation import in_sigmas
from .._export.parameters import draw_parameters, local_parameters
from .._simulators.deck_runs import Run
from .._spec.study import STATISTICAL
from .circuits import Circuits, placed_in
from .monte_carlo import FORMAT_VERSION, PERCENTILES, REACH, mixing_of, slopes_by_cause
from .quantities import Quantity, Term
from .sampling import Job, at_draws
from .sensitivity import derivatives, finite

# Two runs, this many standard deviations out on each side, test the straight line. Its errors there may be so many
# standard deviations, in the part that changes sign with the side and in the part that does not.
_PROBED_SIGMAS, _MOST_ODD_ERROR, _MOST_EVEN_ERROR = 2.0, 0.2, 0.5


class _Mismatch(NamedTuple):
    """One standard normal draw of one instance."""

    deck: str
    instance: str
    parameter: str


class _Model:
    """A vector of draws has the process's, then each device's own mismatch, then that of the decks' instances."""

    def __init__(self, job: Job) -> None:
        self.job, self.study = job, spec_of(job.device).study
        self.decks = {term.owner: term.circuits for term in job.terms if term.circuits}
        self.mismatches = [
            _Mismatch(name, instance, parameter.name)
            for name, circuits in self.decks.items()
            for member in placed_in(circuits.decks[name], job.members).values()
            for parameter in local_parameters(member)
            for instance, one in circuits.decks[name].netlist.instances.items()
            if one.subcircuit == member.name.lower()
        ]
        self.causes = [*job.causes, *(f"{one.deck}.{one.instance}" for one in self.mismatches)]
        self.shared, self.mixing = len(self.study.draws), mixing_of(job, len(self.study.draws))

    def linearised(self) -> tuple[Any, Any]:
        """Each quantity's value, and how far one standard deviation of each cause moves it."""
        job, found = self.job, dict[Term, tuple[float, Any]]()
        if exact := [Quantity(term.name, "", None, (term,)) for term in job.terms if not term.circuits]:
            slopes = np.pad(slopes_by_cause(job, exact), ((0, 0), (0, len(self.mismatches))))
            values = derivatives(job.device, exact, biases=job.biases)
            found |= {q.terms[0]: (value, row) for q, value, row in zip(exact, values, slopes, strict=True)}
        for deck, circuits in self.decks.items():
            found |= self._of_deck(circuits, deck, [term for term in job.terms if term.circuits and term.owner == deck])
        values, slopes = np.empty(len(job.quantities)), np.empty((len(job.quantities), len(self.causes)))
        for row, quantity in enumerate(job.quantities):
            (top, by_top), (bottom, by_bottom) = [*(found[term] for term in quantity.terms), (1.0, 0.0)][:2]
            with np.errstate(all="ignore"):
                values[row] = np.divide(top, bottom)
                slopes[row] = (by_top - values[row] * by_bottom) / bottom
        return finite(values, job.quantities), finite(slopes, job.quantities)

    def independent(self, slopes: Any) -> Any:
        """The same slopes, by the draws."""
        return np.hstack([slopes[:, : self.shared] @ self.mixing, slopes[:, self.shared :]])

    def standardised(self, draws: Any) -> Any:
        return np.concatenate([np.array(in_sigmas(self.study, draws[: self.shared]), float), draws[self.shared :]])

    def values_at(self, draws: Any) -> Any:
        """By quantity and column of `draws`."""
        job, found = self.job, dict[Term, Any]()
        if exact := tuple(Quantity("", "", None, (term,)) for term in job.terms if not term.circuits):
            alone = dataclasses.replace(job, quantities=exact, limits=(), circuits=None)
            rows = at_draws(alone, draws[: self.shared], draws[self.shared : len(job.causes)])[0]
            found |= {quantity.terms[0]: row for quantity, row in zip(exact, rows, strict=True)}
        for deck, circuits in self.decks.items():
            terms = [term for term in job.terms if term.circuits and term.owner == deck]
            found |= zip(terms, self._measured(circuits, deck, terms, draws), strict=True)
        with np.errstate(all="ignore"):
            return np.array([found[q.terms[0]] / (found[q.terms[1]] if q.terms[1:] else 1) for q in job.quantities])

    def _runs(self, circuits: Circuits, deck: str, draws: Any) -> list[Run]:
        runs, own = circuits.sample_runs(deck, self.job.device, draws[: self.shared], None), len(self.job.causes)
        return [
            run._replace(instances=tuple((m.instance, m.parameter, z) for m, z in pairs if z and m.deck == deck))
            for run, column in zip(runs, draws[own:].T.tolist(), strict=True)
            for pairs in [zip(self.mismatches, column, strict=True)]
        ]

    def _measured(self, circuits: Circuits, deck: str, terms: Sequence[Term], draws: Any) -> Any:
        readings = circuits.read(self._runs(circuits, deck, draws))
        return np.array([[reading.values.get(term.name, math.nan) for reading in readings] for term in terms])

    def _of_deck(self, circuits: Circuits, deck: str, terms: Sequence[Term]) -> dict[Term, tuple[float, Any]]:
        job, none = self.job, np.zeros((len(self.causes), 1))
        values, [run] = self._measured(circuits, deck, terms, none)[:, 0], self._runs(circuits, deck, none)
        exact = circuits.derivatives(run, job.members, [term.name for term in terms], (), STATISTICAL)
        places = [*range(self.shared), *(len(job.causes) + n for n, m in enumerate(self.mismatches) if m.deck == deck)]
        slopes, reach = np.zeros((len(terms), len(self.causes))), np.full(len(terms), 1e-4)
        for row, term in enumerate(terms):
            if own := exact.get(term.name):
                by_draw = [
                    sum(own.by_default(kind, p.name) for kind in own.instances) for p in draw_parameters(job.device)
                ]
                slopes[row, places] = by_draw + [own.by_own(*m[1:]) for m in self.mismatches if m.deck == deck]
        if rough := [row for row, term in enumerate(terms) if term.name not in exact and np.isfinite(values[row])]:
            steps = np.zeros((len(self.causes), len(places)))
            steps[places, range(len(places))], reach[rough] = REACH, REACH
            up, down = (self._measured(circuits, deck, terms, sign * steps)[rough] for sign in (1, -1))
            slopes[np.ix_(rough, places)] = (up - down) / (2 * REACH)
        for row, step in enumerate(reach if self.shared else ()):
            # From the draws to the keys, which a correlation mixes and a uniform distribution stretches.
            up, down = (np.array(in_sigmas(self.study, sign * step * np.eye(self.shared)), float) for sign in (1, -1))
            slopes[row, : self.shared] = slopes[row, : self.shared] @ np.linalg.pinv((up - down) / (2 * step))
        return {term: (value, row) for term, value, row in zip(terms, values, slopes, strict=True)}


def linear_summary(job: Job) -> dict[str, Any]:
    """What `mc --linear --json` prints."""
    model = _Model(job)
    means, slopes = model.linearised()
    by_draw, quantities = model.independent(slopes), {}
    deviations = np.linalg.norm(by_draw, axis=1)
    # Slope times covariance, which sums to the variance even when causes correlate.
    covariances = np.hstack([by_draw[:, : model.shared] @ model.mixing.T, by_draw[:, model.shared :]])
    for quantity, mean, std, parts in zip(job.quantities, means, deviations, slopes * covariances, strict=True):
        shares: dict[str, float] = {}
        for cause, part in zip(model.causes, parts.tolist(), strict=True):
            if part:
                shares[cause] = shares.get(cause, 0.0) + part / std**2
        percentiles = {str(percent): float(mean + std * ndtri(percent / 100)) for percent in PERCENTILES}
        quantities[quantity.name] = {
            "mean": float(mean),
            "std": float(std),
            "percentiles": percentiles,
            "variance_share": shares,
        }
    return {
        "format_version": FORMAT_VERSION,
        "samples": 0,
        "quantities": quantities,
        "far_from_linear": _far_from_linear(model, means, slopes),
        **_yields(job, means, by_draw),
    }


def _far_from_linear(model: _Model, means: Any, slopes: Any) -> list[str]:
    """The test is made at a typical sample, so that it also finds a result that has no slope but does move."""
    by_draw = model.independent(slopes)
    deviations = np.linalg.norm(by_draw, axis=1)
    directions = by_draw / np.where(deviations > 0, deviations, 1.0)[:, None]
    draws = np.random.default_rng(0).standard_normal(len(model.causes))
    sides = np.where(np.linalg.svd(directions, full_matrices=False)[0][:, 0] < 0, -1.0, 1.0)
    draws += np.linalg.pinv(directions, 0.3) @ (_PROBED_SIGMAS * sides - directions @ draws)
    up, down = model.values_at(np.column_stack([draws, -draws])).T
    noise = np.abs(means) * [1e-9 + 0.1 * quantity.precision for quantity in model.job.quantities]
    odd, even = np.abs((up - down) / 2 - slopes @ model.standardised(draws)), np.abs((up + down) / 2 - means)
    is_linear = (odd <= _MOST_ODD_ERROR * deviations + noise) & (even <= _MOST_EVEN_ERROR * deviations + noise)
    return [quantity.name for quantity, holds in zip(model.job.quantities, is_linear, strict=True) if not holds]


def _yields(job: Job, means: Any, by_draw: Any) -> Mapping[str, Any]:
    rows = [job.quantities.index(limit.quantity) for limit in job.limits]
    deviations = np.maximum(np.linalg.norm(by_draw[rows], axis=1), 1e-300)
    with np.errstate(over="ignore"):
        low, high = np.clip(
            (np.reshape([limit[1:] for limit in job.limits], (-1, 2)).T - means[rows]) / deviations, -40, 40
        )
    each, directions = ndtr(high) - ndtr(low), by_draw[rows] / deviations[:, None]
    together = float(each.min()) if rows else None
    if len(doubtful := np.flatnonzero(each < 1 - 1e-9)) > 1 and together:
        from scipy.stats import multivariate_normal  # slow to import

        correlation = directions[doubtful] @ directions[doubtful].T
        normal = multivariate_normal(cov=correlation, allow_singular=True, seed=0)
        together = min(together, float(normal.cdf(high[doubtful], lower_limit=low[doubtful])))
    by_limit = {limit.quantity.name: float(share) for limit, share in zip(job.limits, each, strict=True)}
    return {"yield": together, "yield_by_limit": by_limit}
