"""The default method on textbook problems, beside CVXPY on a midpoint grid of 1,000 cells."""

import runpy
import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
from measure import Row, duration, faster, medians

import hilbertfn as hf

CELLS = 1000
T = (np.arange(CELLS) + 0.5) / CELLS


def on_grid(name: str, x0: np.ndarray, data: list[np.ndarray]) -> float:
    """The distance, as one would compute it with CVXPY."""
    x, t, s = cp.Variable(CELLS), T[:, None], T
    green = (np.minimum(t, s) - t * s) / CELLS
    blur = np.exp(-(((t - s) / 0.08) ** 2)) / CELLS
    integral, ends = (
        cp.cumsum(x) / CELLS - x / (2 * CELLS),
        [cp.sum(x) == -2 * CELLS, (1 - T) @ x == -CELLS],
    )
    twice = np.maximum(t - s, 0) / CELLS @ x

    def near(image: cp.Expression, y: np.ndarray, level: float) -> cp.Constraint:
        return cp.norm(image - y) <= level * np.linalg.norm(y)

    slope, (blurred, bent) = near(integral, data[0], 1e-3), data[1:]
    constraints = {
        "ceiling": [integral <= 0.25],
        "tube": [cp.abs(integral - np.sin(6 * T)) <= 0.1],
        "arc": [*ends, twice <= 1 / 9 - T],
        "touch": [*ends, twice <= 0.2 - T],
        "membrane": [green @ x <= 0.05],
        "hyperbola": [cp.multiply(T, x) <= 0.2, cp.sum(x) == CELLS / 2],
        "blur": [near(blur @ x, blurred, 1e-3)],
        "fine blur": [near(blur @ x, blurred, 1e-6)],
        "positive blur": [x >= 0, near(blur @ x, blurred, 1e-2)],
        "fine positive blur": [x >= 0, near(blur @ x, blurred, 1e-4)],
        "slope": [slope],
        "positive slope": [x >= 0, slope],
        "load": [near(green @ x, bent, 1e-3)],
        "quartic": [cp.norm(x, 4) <= (0.1 * CELLS) ** 0.25],
    }[name]
    cp.Problem(cp.Minimize(cp.sum_squares(x - x0) / CELLS), constraints).solve(cp.CLARABEL)
    return float(np.sqrt(np.mean((x.value - x0) ** 2)))


def applied() -> Iterator[Row]:
    """Each side's time, with the relative error of its distance."""
    stated = runpy.run_path(str(Path(__file__).parents[2] / "tests" / "applied.py"))
    H, times = stated["H"], []
    data = [stated[A](stated["TRUTH"])(T) for A in "VKG"]
    for name, (constraints, x0, distance, _) in stated["PROBLEMS"].items():
        solve = partial(hf.solve, hf.Problem(H, constraints), x0)
        found, began = [H.norm(solve().x - x0)], time.perf_counter()
        found.append(on_grid(name, H(x0)(T), data))
        theirs, (ours,) = time.perf_counter() - began, medians(solve, rounds=3)
        errors = [abs(d / distance - 1) for d in found]
        times.append((ours, theirs))
        cells = (f"{duration(s)}, error {e:.0e}" for s, e in zip(times[-1], errors, strict=True))
        yield Row(name, *cells, theirs / ours)
    for label, summary in (("geometric mean", statistics.geometric_mean), ("slowest", max)):
        yield faster(label, *map(summary, zip(*times, strict=True)), target=10)
