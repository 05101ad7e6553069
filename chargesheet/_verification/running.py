"""Runs the simulators on all cores, while the main thread works out what they should give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .._base.progress import Task, task
from .._base.writing import scratch_folder
from .._simulators.bench import SimulationError, Simulator
from .._simulators.process import SimulationTimeoutError, on_all_cores
from .checks import Run
from .plans import PlannedCheck
from .verdict import Check

Plan = tuple[type[Simulator], Path, Sequence[PlannedCheck]]


def run_plans(plans: Sequence[Plan]) -> list[list[Check]]:
    """The checks of each plan, in the order of its trials, however the runs finish."""
    with scratch_folder() as scratch, on_all_cores() as pool:
        # Compiling comes first in the queue, so no run can wait for a job behind it.
        made = [pool.submit(kind, export, scratch / str(place)) for place, (kind, export, _) in enumerate(plans)]
        started = [_Started(pool, plan, simulator) for plan, simulator in zip(plans, made, strict=True)]
        with task("verifying", sum(len(trials) for *_, trials in plans)) as progress:
            return [list(one.checks(progress)) for one in started]


class _Started:
    def __init__(self, pool: ThreadPoolExecutor, plan: Plan, simulator: Future[Simulator]) -> None:
        self.label, self.trials, self.simulator = plan[0].label, plan[2], simulator
        self.hang: SimulationTimeoutError | None = None
        self.runs = [[pool.submit(self._run, run) for run in trial.probe.runs] for trial in self.trials]

    def _run(self, run: Run) -> Any:
        if self.hang:
            raise self.hang
        try:
            return run(self.simulator.result())
        except SimulationTimeoutError as error:
            self.hang = error
            raise

    def checks(self, progress: Task) -> Iterator[Check]:
        if isinstance(failure := self.simulator.exception(), SimulationError):
            yield Check(self.label, "compilation", self.trials[0].temperature, 0.0, None, str(failure))
            return
        for trial, runs in zip(self.trials, self.runs, strict=True):
            progress.label = f"verifying {self.label}"
            try:
                outcomes = trial.probe.judge(*(run.result() for run in runs))
            except SimulationError as error:
                for name, tolerance in trial.tolerances.items():
                    yield Check(self.label, name, trial.temperature, tolerance, None, str(error))
                if isinstance(error, SimulationTimeoutError):
                    return
            else:
                for (name, limit), (error_size, worst, curve) in zip(trial.tolerances.items(), outcomes, strict=True):
                    detail = worst if error_size > limit else trial.scope
                    yield Check(self.label, name, trial.temperature, limit, error_size, detail, curve)
            progress.advance()
