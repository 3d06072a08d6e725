"""The experiment in Section 4 of the paper `pseudocontractive`."""

from collections.abc import Iterator

import numpy as np

from hilbertfn.operators.matrix import Matrix
from hilbertfn.papers._examples.model import (
    DEFAULT,
    Entry,
    Example,
    Experiment,
    decay,
    mean_square_error,
    sparse_signal,
)
from hilbertfn.papers.classical import reich_1_16
from hilbertfn.papers.pseudocontractive import algorithm_3_1
from hilbertfn.problems.families import multiple_output_sets
from hilbertfn.sets.balls import Singleton
from hilbertfn.sets.pointwise import L1Ball
from hilbertfn.spaces.euclidean import Euclidean


def experiment(rng: np.random.Generator) -> Iterator[Experiment]:
    for N in (512, 1024):
        H, k, signal = Euclidean(N), N // 16, sparse_signal(rng, N, N // 32)
        matrices = [Matrix(rng.standard_normal((k, N)) / np.sqrt(k)) for _ in range(10)]
        outputs = [(A, Singleton(A.codomain, A(signal) + rng.normal(0, 1e-4, k))) for A in matrices]
        problem = multiple_output_sets(L1Ball(H, 1.01 * np.abs(signal).sum()), outputs)
        tau = 1 / (10 * max(A.norm() for A in matrices) ** 2)
        entries = [
            Entry("Algorithm 3.1", algorithm_3_1(decay())),
            Entry("Reich, Truong and Mai", reich_1_16(tau)),
            DEFAULT,
        ]
        error, tols = mean_square_error(signal), (1e-3, 1e-4, 1e-5)
        yield Experiment(f"Figure 1, N = {N}", problem, 0, entries, error, tols, 300, signal=signal)


EXAMPLES = [
    Example(
        "pseudocontractive-4",
        "Cui and Wang (accepted 2023)",
        "compressed sensing from ten random matrices",
        "the mean squared distance from the true signal",
        "The paper gives no sizes, counts or stop rule. We choose N/32 spikes, ten N/16 x N "
        "Gaussian matrices, noise of 1e-4, an l1 radius 1% above the signal's, and the start 0.",
        experiment,
    )
]
