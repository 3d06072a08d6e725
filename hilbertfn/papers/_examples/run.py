"""Run an example, and set each row beside the published one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hilbertfn.comparison import Comparison, Row, compare
from hilbertfn.kit import Array
from hilbertfn.papers._examples.model import Example, Experiment


@dataclass(frozen=True)
class Report:
    """An experiment that has been run. `kind` is "exact", or "grid" for the grid conventions."""

    experiment: Experiment
    kind: str
    comparison: Comparison

    @property
    def title(self) -> str:
        return self.experiment.title + (", on the grid" if self.kind == "grid" else "")

    def rows(self) -> list[dict[str, Any]]:
        experiment = self.experiment
        entries, rows = {entry.label: entry for entry in experiment.entries}, []
        for row in self.comparison.rows:
            entry, k = entries[row.method], experiment.tols.index(row.tol)
            n = None if row.iterations is None else row.iterations + experiment.offset
            published_n = entry.counts[k] if entry.counts else None
            published_error = entry.errors[k] if entry.errors else None
            rows.append(
                {
                    "method": row.method,
                    "tol": row.tol,
                    "n": n,
                    "error": row.error,
                    "SNR": None if row.error is None else _snr(experiment, row.error),
                    "time": row.time,
                    "status": row.status,
                    "published_n": published_n,
                    "published_error": published_error,
                    "match": _match(row, n, published_n, published_error),
                }
            )
        return rows


def _match(row: Row, n: int | None, count: int | None, error: float | None) -> str | None:
    """Whether the counts are equal and, if an error is published, the errors agree to 1%."""
    if count is None:
        return None
    if row.status != "converged" or n != count:
        return "no"
    return "yes" if error is None or abs((row.error or 0) / error - 1) < 0.01 else "n only"


def run(experiment: Experiment, kind: str = "exact", progress: bool = False) -> Report:
    comparison = compare(
        experiment.problem,
        {entry.label: entry.method for entry in experiment.entries},
        {"x0": experiment.x0},
        experiment.tols,
        past=experiment.past,
        error=experiment.error,
        max_iter=experiment.budget,
        progress=progress,
    )
    return Report(experiment, kind, comparison)


def run_example(example: Example, seed: int, grid: bool, progress: bool) -> Iterator[Report]:
    for experiment in example.build(np.random.default_rng(seed)):
        yield run(experiment, "exact", progress)
    if grid and example.grid is not None:
        for experiment in example.grid():
            yield run(experiment, "grid", progress)


def decibels(signal: Array, mean_square_error: Any) -> Any:
    """The signal-to-noise ratio."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.mean(signal**2) / mean_square_error)


def _snr(experiment: Experiment, error: float) -> float | None:
    return None if experiment.signal is None else float(decibels(experiment.signal, error))
