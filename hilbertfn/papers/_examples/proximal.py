"""Example 3.7 of the paper `proximal`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hilbertfn.operators.matrix import Matrix
from hilbertfn.papers._examples.model import DEFAULT, Entry, Example, Experiment
from hilbertfn.papers.proximal import algorithm_3_2
from hilbertfn.problems.families import split_equations
from hilbertfn.runs.state import State
from hilbertfn.spaces.euclidean import Euclidean

# For each inertia, the published counts and values of sigma
_PUBLISHED = {
    (0.1, -0.005): ([7, 8, 8, 9], [5.9482e-7, 4.0319e-8, 4.0319e-8, 4.2228e-9]),
    (0.1, 0): ([7, 8, 9, 10], [5.9482e-7, 4.8026e-7, 1.6419e-8, 3.5875e-9]),
    (0, 0): ([8, 9, 10, 11], [1.4260e-6, 1.8556e-7, 2.4255e-8, 3.1777e-9]),
}


def _stationary(a: list[int], b: float) -> tuple[Matrix, Any]:
    """The gradient of (<a, y> - b)² / 2 vanishes where a aᵀ y = b a."""
    return Matrix(np.outer(a, a)), b * np.array(a)


def example_3_7(rng: np.random.Generator) -> Iterator[Experiment]:
    M1 = Matrix([[1, 2, 0, -1], [-2, -3, -2, 6]])
    M2 = Matrix([[3, -4, 1, 0], [1, 1, 0, 1], [0, 6, 4, -4]])
    M3 = Matrix([[1, -1, 1, 2], [2, 1, 0, 1], [1, -1, 0, 8], [-4, 2, 3, -4]])
    outputs = [
        (M1, *_stationary([2, 1], 0)),
        (M2, *_stationary([1, -2, 1], 1)),
        (M3, *_stationary([3, 2, -1, 1], 2)),
    ]
    H = Euclidean(4)
    problem = split_equations(H, *_stationary([1, 1, 3, -2], 1), outputs)

    def step_length(state: State) -> float:
        """The paper's ||x_n - y_(n-1)||, by the resolvent equation."""
        return H.norm(state.gradient())

    entries = [
        Entry(f"Algorithm 3.2, {alpha}", algorithm_3_2(alpha), counts, sigmas=sigmas)
        for alpha, (counts, sigmas) in _PUBLISHED.items()
    ]
    tols = (1e-5, 1e-6, 1e-7, 1e-8)
    yield Experiment("Table 1", problem, [1, 2, 3, 4], [*entries, DEFAULT], step_length, tols, 100)


EXAMPLES = [
    Example(
        "proximal-3.7",
        "Huyen (2025)",
        "split minimisers in R^4, by the inertial proximal point method",
        "the length of the last step, ||x_n - y_(n-1)||",
        "Sigma is the largest of the four gradients' norms. Without inertia, the printed data make "
        "it shrink by the factor 0.0839 a step, and the paper's table shows 0.13. So that table "
        "cannot come from the printed problem, even where a count is equal.",
        example_3_7,
    )
]
