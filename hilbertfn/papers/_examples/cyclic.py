"""Examples 4.2 and 4.3 of the cyclic paper."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hilbertfn.kit import Array
from hilbertfn.methods.resolvents import Resolvent
from hilbertfn.methods.schemes import Halpern, Hybrid, Plain, Shrinking, Viscosity
from hilbertfn.methods.sizes import Polyak
from hilbertfn.methods.steps import CQ, Gradient
from hilbertfn.operators.matrix import Matrix
from hilbertfn.papers._examples.model import (
    DEFAULT,
    GRID,
    Entry,
    Example,
    Experiment,
    Levels,
    decay,
    exact_problem,
    grid_problem,
    mean_square_residual,
    scaled,
)
from hilbertfn.papers.cyclic import algorithm_1, algorithm_2, algorithm_3, algorithm_4
from hilbertfn.problems.families import split_minimizers
from hilbertfn.problems.problem import Problem
from hilbertfn.runs.state import State
from hilbertfn.sets.linear import Hyperplane
from hilbertfn.spaces.euclidean import Euclidean
from hilbertfn.spaces.l2 import L2

_TOLS = (1e-4, 1e-5, 1e-6)

# The inertia, then the published counts of the hybrid and of the shrinking method
_TABLE_1: dict[str, Any] = {
    "50": (50, [1607, 1826, 2040], [303, 362, 448]),
    "100": (100, [3202, 3638, 4065], [325, 384, 474]),
    "1000/n": (lambda n: 1000 / (n + 1), [263, 281, 298], [319, 373, 431]),
}
_TABLE_2: dict[str, Any] = {
    "(1, -3, 2)": ((1, -3, 2), [114, 130, 146], [72, 83, 95]),
    "(50, -25, 100)": ((50, -25, 100), [134, 150, 166], [123, 135, 147]),
    "(100, -30, -10)": ((100, -30, -10), [164, 188, 206], [151, 161, 175]),
    "(1000/n, -50, 25)": ((lambda n: 1000 / (n + 1), -50, 25), [119, 135, 151], [95, 106, 115]),
}


def _prox(*coefficients: float) -> Callable[[Array], Array]:
    """The proximal map of (<a, y> - 1)²."""
    a = np.array(coefficients, dtype=float)
    return lambda y: y - 2 * (a @ y - 1) / (1 + 2 * a @ a) * a


def example_4_2(rng: np.random.Generator) -> Iterator[Experiment]:
    L1 = Matrix([[1, 1, 0, 0, -4], [0, 0, 2, -1, 1], [1, 2, 1, -1, 0], [0, 2, 0, 0, 3]])
    L2 = Matrix([[1, -1, 0, 1, 0], [0, 0, -2, 2, -1], [-2, 2, -1, -1, 0]])
    L3 = Matrix([[1, -1, -1, 1, 1], [-1, 1, 1, 0, -2]])
    outputs = [(L1, _prox(1, 2, -1, 1)), (L2, _prox(2, -1, 1)), (L3, _prox(1, 1))]
    problem = split_minimizers(Euclidean(5), _prox(1, 2, 1, 2, 1), outputs)
    past = [[3, 0, 3, 0, 3], [2, 1, 2, 1, 2], [1, 2, 1, 2, 1]]

    def distance(state: State) -> float:
        return float(np.linalg.norm(state.x - [-1, -4, 2, 3, 2]))

    table_1, table_2 = [], []
    for label, (theta, hybrid, shrinking) in _TABLE_1.items():
        table_1 += [
            Entry(f"H1 (reconstruction), {label}", Hybrid(Resolvent(), theta), hybrid),
            Entry(f"H2 (reconstruction), {label}", Shrinking(Resolvent(), theta), shrinking),
        ]
    for label, (rho, hybrid, shrinking) in _TABLE_2.items():
        table_2 += [
            Entry(f"Algorithm 1, {label}", algorithm_1(rho), hybrid),
            Entry(f"Algorithm 2, {label}", algorithm_2(rho), shrinking),
        ]
    for title, entries in (("Table 1", table_1), ("Table 2", table_2)):
        x0 = [-4, 0, 4, 0, -4]
        yield Experiment(title, problem, x0, [*entries, DEFAULT], distance, _TOLS, 5000, past)


_LEVELS_4_3: Levels = [
    (lambda t, k=k: np.cos(k * t), (k * np.sin(k) + np.cos(k) - 1) / k**3) for k in (1, 2, 3, 4)
]
# The inertia, then the published counts and errors of Algorithm 3 and of Algorithm 4
_TABLE_3: dict[tuple[int, ...], Any] = {
    (-1, -2, -3): (
        ([52, 70, 171], [9.5057e-5, 8.7951e-6, 9.8082e-7]),
        ([36, 65, 106], [7.8498e-5, 9.4747e-6, 9.4637e-7]),
    ),
    (1, 2, 3): (
        ([12, 25, 322], [7.7042e-5, 9.5718e-6, 9.5877e-7]),
        ([11, 25, 41], [6.4461e-5, 9.4475e-6, 6.1331e-7]),
    ),
    (-10, 20, -3): (
        ([42, 61, 160], [5.9390e-5, 3.0716e-6, 9.4149e-7]),
        ([36, 50, 76], [7.8754e-5, 9.5896e-6, 9.1679e-7]),
    ),
    (-10, 20, 3): (
        ([37, 89, 269], [4.9442e-5, 4.3360e-6, 9.7636e-7]),
        ([32, 48, 72], [9.0814e-5, 8.7057e-6, 8.7536e-7]),
    ),
}
_TABLE_4: dict[str, Any] = {
    "ALGO-C": ([18980, 60420, 191291], [9.9994e-5, 9.9998e-6, 9.9999e-7]),
    "ALGO-R1": ([35148, 304782, 577617], [9.9999e-5, 9.9999e-6, 9.9999e-7]),
    "ALGO-R2": ([16733, 81820, 411309], [9.9993e-5, 9.9998e-6, 9.9999e-7]),
    "ALGO-W (reconstruction)": ([572, 2686, 13288], [9.9985e-5, 9.9959e-6, 9.9997e-7]),
}


def _tables_4_3(problem: Problem, t: Any, on_grid: bool) -> tuple[Experiment, Experiment]:
    control = (lambda n: (n + 1) % 4) if on_grid else None
    inertial = [
        Entry(f"Algorithm {k}, {rho}", algorithm(rho, control), *row)
        for rho, published in _TABLE_3.items()
        for k, algorithm, row in zip((3, 4), (algorithm_3, algorithm_4), published, strict=True)
    ]
    largest = 1 / 4 if on_grid else 1  # the largest squared norm, without and with L_0 = I
    methods = [
        Halpern(Gradient(0.05 / (1 + 1 / 4 + 1 / 9 + 1 / 16)), t + 1, decay()),
        Plain(CQ(0.0005 / (3 * largest))),
        Viscosity(CQ(0.1 / (3 * largest)), scaled(0.5), decay(0.75)),
        Viscosity(Gradient(Polyak(1)), scaled(0.5), decay(0.75)),
    ]
    baselines = [
        Entry(label, method, *published)
        for method, (label, published) in zip(methods, _TABLE_4.items(), strict=True)
    ]
    ours = [] if on_grid else [DEFAULT]
    past = [np.sin(t), np.cos(t), np.exp(t)]
    table_3 = Experiment(
        "Table 3", problem, np.sqrt(t), inertial + ours, mean_square_residual, _TOLS, 2000, past
    )
    return table_3, replace(table_3, title="Table 4", entries=baselines + ours, budget=600_000)


def example_4_3(rng: np.random.Generator) -> tuple[Experiment, Experiment]:
    return _tables_4_3(exact_problem(Hyperplane, _LEVELS_4_3), L2(0, 1).t, on_grid=False)


def grid_4_3() -> tuple[Experiment, Experiment]:
    problem = grid_problem(_LEVELS_4_3)

    def trapezoid_error(state: State) -> float:
        residuals = (Q.residual_at(A.forward(state.x)) for A, Q, _ in problem.entries)
        return float(sum(np.trapezoid(r**2, GRID) for r in residuals)) / 4

    table_3, table_4 = _tables_4_3(problem, GRID, on_grid=True)
    return replace(table_3, error=trapezoid_error), replace(table_4, offset=1)


EXAMPLES = [
    Example(
        "cyclic-4.2",
        "split minimisers in R^5",
        "The limit (-1, -4, 2, 3, 2) is confirmed, but no reading that we tried gives the "
        "published counts.",
        example_4_2,
    ),
    Example(
        "cyclic-4.3",
        "four hyperplanes in L2[0, 1]",
        "Exact inner products give other counts than the paper's, most of which match a "
        "101-point grid with the trapezoid rule and Euclidean projections (--grid).",
        example_4_3,
        grid_4_3,
    ),
]
