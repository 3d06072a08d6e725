"""Seeded random problems whose answers are known: `python tests/planted.py 300` runs many.

A feasible one starts from its solution x and the multipliers m_i, with x0 = x + sum of A_i* m_i.
An infeasible one gets a half-space that the weighted sum of the others rules out.
"""

import sys
import time
import warnings

import numpy as np

import hilbertfn as hf
from hilbertfn.spaces.product import Parts


def space(rng):
    a, b = [(0, 1), (0, 1), (-1, 2), (0, 10)][rng.integers(4)]
    weight = [None, None, None, lambda t: 1 + (t - a) ** 2, lambda t: np.sqrt(t - a)]
    H = hf.L2(a, b, weight[rng.integers(5)])
    return [H, H, H, H, hf.Product(H, H), hf.Product(H, hf.Euclidean(3))][rng.integers(6)]


def unit_variable(H):
    a, b = H.interval
    return (H.t - a) / (b - a)


def element(rng, H, rough=False):
    if isinstance(H, hf.Product):
        return H(tuple(element(rng, K, rough) for K in H.spaces))
    if isinstance(H, hf.Euclidean):
        return rng.normal(size=H.n)
    u, c = unit_variable(H), rng.normal(size=4)
    x = c[0] / 2 + c[1] * u + c[2] * np.sin(rng.uniform(2, 9) * u + c[3])
    if rough:
        place = rng.uniform(0.1, 0.9)
        x = x + [0, abs(u - place), u > place, np.sqrt(u), 0.3 * np.log(u)][rng.integers(5)]
    return H(x)


def operator(rng, H, depth=0):
    if isinstance(H, hf.Product):
        first, second = H.spaces
        if rng.random() < 0.3:
            return hf.Identity(H)
        if first == second:
            return hf.BlockOperator([[operator(rng, first, 1), operator(rng, first, 1)]])
        spread = hf.Measurements(first, [element(rng, first) for _ in range(3)]).adjoint
        return hf.BlockOperator([[operator(rng, first, 1), spread]])
    (a, b), c = H.interval, rng.uniform(0.5, 2)
    L = b - a
    choices = [
        lambda: hf.Identity(H),
        lambda: hf.Identity(H),
        lambda: hf.Volterra(H) / L,
        lambda: hf.Multiplication(H, 1 + c * unit_variable(H)),
        lambda: hf.Volterra(H, lambda t, s: np.exp(c * (s - t) / L) / L),
        lambda: hf.Fredholm(H, lambda t, s: np.exp(-(((t - s) / (0.2 * c * L)) ** 2)) / L),
        lambda: hf.Fredholm(H, lambda t, s: (np.minimum(t, s) - a) * (b - np.maximum(t, s)) / L**3),
        lambda: hf.FiniteRank(H, *([element(rng, H) for _ in range(3)] for _ in range(2))),
        lambda: operator(rng, H, 1) + c * operator(rng, H, 1),
        lambda: operator(rng, H, 1) @ operator(rng, H, 1),
        lambda: hf.Measurements(H, [element(rng, H) for _ in range(4)]),
    ]
    return choices[rng.integers(8 if depth else 11)]()


def pointwise(f, *elements):
    if isinstance(elements[0], Parts):
        return tuple(pointwise(f, *parts) for parts in zip(*elements, strict=True))
    return f(*elements)


def l1_norm(K, y):
    return K.inner(y, K(pointwise(np.sign, y)))


def supported_set(rng, K, y, active):
    """A set that holds y, and a normal to it there: zero unless it is `active`."""
    kind, a, slack = rng.integers(5), element(rng, K), 0.0 if active else 0.3
    size = K.norm(y)
    if kind == 0:
        a, radius = (1 / K.norm(a)) * a, size * 10 ** rng.uniform(-2, 0)
        return hf.Ball(K, y - radius * a, radius * (1 + slack)), active * a
    if kind == 1:
        return hf.HalfSpace(K, a, K.inner(a, y) + slack), active * a
    if kind == 2:
        normals = [a, element(rng, K)]
        return hf.AffineSubspace(K, normals, [K.inner(n, y) for n in normals]), a - normals[1]
    if kind == 3:
        return hf.L1Ball(K, l1_norm(K, y) * (1 + slack)), active * K(pointwise(np.sign, y))
    above, below = (K(pointwise(lambda v, s=s: np.maximum(s * v, 0), a)) for s in (1, -1))
    lower = y - (size + 1) * K(pointwise(lambda v: 1 + 0 * v, a)) if rng.random() < 0.5 else -np.inf
    return hf.Box(K, lower, y + size * below + slack * above), active * above


def planted(seed):
    """The problem, x0, and the nearest solution, which is None if there is no solution."""
    rng = np.random.default_rng(seed)
    H = space(rng)
    x, push, constraints = element(rng, H, rough=True), H.zero(), []
    for k in range(rng.integers(1, 4)):
        A = operator(rng, H)
        Q, m = supported_set(rng, A.codomain, A(x), active=float(not k or rng.random() < 0.7))
        constraints.append((A, Q))
        if length := H.norm(normal := A.adjoint(m)):
            push = push + (rng.uniform(0.2, 1) / length) * normal
    if rng.random() < 0.2 and H.norm(push):
        # Every solution z has <push, z> <= <push, x>.
        beyond = H.inner(push, x) + 10 ** rng.uniform(-2, 0) * H.norm(push)
        constraints.append(hf.HalfSpace(H, -1.0 * push, -beyond))
        return hf.Problem(H, constraints), element(rng, H, rough=True), None
    return hf.Problem(H, constraints), x + push, x


def trial(seed, time_limit=None):
    """The result, what is wrong with it if anything is, its true error, and its time."""
    problem, x0, x = planted(seed)
    began = time.perf_counter()
    result = hf.solve(problem, x0, time_limit=time_limit)
    seconds, H = time.perf_counter() - began, problem.space
    error = np.nan if x is None else H.norm(result.x - x)
    if result.status not in ("converged", "infeasible"):
        fault = "no verdict"
    elif result.converged == (x is None) or error > 1e-5 * H.norm(x0):
        fault = "false verdict"
    elif result.accuracy is not None and error > 10 * result.accuracy + 1e-13 * H.norm(x0):
        fault = "accuracy too small"
    else:
        fault = None
    return result, fault, error, seconds


if __name__ == "__main__":
    warnings.simplefilter("ignore", hf.AccuracyWarning)
    trials = [trial(seed, time_limit=30) for seed in range(int(sys.argv[1]))]
    for seed, (result, fault, error, _) in enumerate(trials):
        if fault:
            print(f"{seed}: {fault}: {result.status}, error {error:.0e}, said {result.accuracy}")
    times = np.array([seconds for *_, seconds in trials])
    median = np.median(times)
    print(f"median {median:.3f} s; {np.mean(times <= 100 * median):.1%} within 100 times that")
    print(f"largest error {np.nanmax([error for _, _, error, _ in trials]):.0e}")
