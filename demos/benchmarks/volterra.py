"""CQ with a Volterra operator: from a singular start beside grids, and with a box."""

import time
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from measure import Row, faster, medians, require_equal, within
from numpy.polynomial import legendre

import hilbertfn as hf

STEPS, SIZE = 50, 2.0
H = hf.L2(0, 1)


def ours() -> hf.Function:
    data = hf.Ball(H, np.sin(3 * H.t), 0.1)
    problem = hf.split_feasibility(hf.HalfSpace(H, 1, 0.1), hf.Volterra(H), data)
    return hf.solve(problem, 300 * np.log(H.t), hf.Plain(hf.CQ(SIZE)), tol=0, max_iter=STEPS).x


def sampled(t: np.ndarray, w: np.ndarray, V: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The same iteration on the nodes t with the weights w."""
    x, centre = 300 * np.log(t), np.sin(3 * t)
    for _ in range(STEPS):
        r = V(x) - centre
        r *= max(1 - 0.1 / np.sqrt(w @ r**2), 0)
        x -= SIZE * (w @ r - V(r))
        x -= max(w @ x - 0.1, 0)
    return x


def midpoint(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    t, w = (np.arange(n) + 0.5) / n, np.full(n, 1 / n)
    return t, w, sampled(t, w, lambda x: (x.cumsum() - x / 2) / n)


def reference(n: int = 200) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One global polynomial in u, where t = u⁸ tames the logarithm."""
    nodes, weights = legendre.leggauss(n)
    u = (nodes + 1) / 2
    integrals = legendre.legval(nodes, legendre.legint(np.eye(n), lbnd=-1, scl=0.5)).T
    V = integrals @ np.linalg.inv(legendre.legvander(nodes, n - 1)) * (8 * u**7)
    t, w = u**8, 4 * weights * u**7
    return t, w, sampled(t, w, V.dot)


def volterra() -> Iterator[Row]:
    x = ours()

    def gap(t: np.ndarray, w: np.ndarray, values: np.ndarray) -> float:
        return float(np.sqrt(w @ (x(t) - values) ** 2)) / H.norm(x)

    require_equal(gap(*reference()), 1e-10, "the spectral reference")
    for n in (10**3, 10**4, 10**5, 10**6):
        if (error := gap(*midpoint(n))) <= 1e-10:
            break
    work = f"{STEPS} Volterra CQ steps from `300 log t`, beside {n:,} points (off by {error:.0e})"
    yield faster(work, *medians(ours, lambda: midpoint(n), rounds=5), 20)


def box() -> Iterator[Row]:
    V = hf.Volterra(H)
    data = hf.Ball(H, V(0.5 + np.sin(7 * H.t)), 1e-3)
    problem = hf.split_feasibility(hf.Box(H, 0, 1), V, data)
    spans, sizes = [], []
    for _ in range(3):
        clock = []
        for state in islice(hf.iterate(problem, np.log(H.t), hf.Plain(hf.CQ(4.0))), 501):
            clock.append(time.perf_counter())
            sizes.append(state.x.size)
        spans.append([clock[500] - clock[400], clock[200] - clock[100]])
    require_equal(abs(state.x.max() - 1), 1e-12, "the active bound")
    yield within("Box and Volterra: steps 400-500, beside 100-200", *np.median(spans, axis=0), 2)
    yield Row("the same: stored values", f"{max(sizes):,}", "50,000", max(sizes) / 50_000, 1)
