"""What ten times the work costs: `python demos/benchmarks/growth.py [CASE ...]`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matrices import SHRINKING, ill_conditioned
from measure import Row, medians, memory, peak, report, within

import hilbertfn as hf

H = hf.L2(0, 1)
SLOW = hf.Plain(hf.Gradient(1e-7))


def tenfold(
    work: str, prepare: Callable[[int], Callable[[], Any]], n: int, target: float | None = 12
) -> Iterator[Row]:
    jobs = prepare(10 * n), prepare(n)
    work = f"{work}, {10 * n:,} beside {n:,}"
    yield within(f"{work}: time", *medians(*jobs, rounds=5), target)
    yield memory("the same: memory", *map(peak, jobs), target)


def constraints() -> Iterator[Row]:
    def prepare(n: int, kind: Any) -> Callable[[], Any]:
        rng = np.random.default_rng(0)
        problem = hf.Problem(H, [kind(H, H.random(rng), 0.1) for _ in range(n)])
        return partial(hf.solve, problem, 3 * H.t, SLOW, max_iter=100)

    yield from tenfold("half-spaces", partial(prepare, kind=hf.HalfSpace), 100)
    yield from tenfold("balls", partial(prepare, kind=hf.Ball), 30)


def zigzag(panels: int) -> hf.Function:
    t = np.linspace(0, 1, panels + 1)
    return H.from_samples(t, np.random.default_rng(0).random(panels + 1), degree=1)


def panels() -> Iterator[Row]:
    V = hf.Volterra(H)
    problem = hf.split_feasibility(hf.HalfSpace(H, 1, 0.1), V, hf.Ball(H, np.sin(3 * H.t), 0.1))

    def prepare(n: int) -> Callable[[], Any]:
        return partial(hf.solve, problem, zigzag(n), hf.Plain(hf.CQ(2.0)), max_iter=20)

    yield from tenfold("panels in one Volterra product", lambda n: partial(V, zigzag(n)), 1000)
    yield from tenfold("panels in a Volterra CQ run", prepare, 300)
    G = hf.Fredholm(H, lambda t, s: np.exp(-abs(t - s)))
    yield from tenfold("panels in one kernel product", lambda n: partial(G, zigzag(n)), 1600, None)


def iterations() -> Iterator[Row]:
    problem = hf.Problem(H, [hf.HalfSpace(H, 1, -5)])

    def prepare(n: int) -> Callable[[], Any]:
        return partial(hf.solve, problem, np.log(H.t), SLOW, max_iter=n)

    yield from tenfold("iterations", prepare, 5000)
    yield memory("a million iterations from `log t`", peak(prepare(10**6)), 1e8, 1)


def shrinking() -> Iterator[Row]:
    run = partial(hf.solve, ill_conditioned(), 0, SHRINKING, tol=0)
    yield from tenfold("shrinking steps in ℝ¹⁰⁰⁰", lambda n: partial(run, max_iter=n), 100, None)


if __name__ == "__main__":
    report(constraints, panels, iterations, shrinking)
