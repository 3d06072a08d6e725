"""The gradient method of mixed-5.2, through `solve` and as a user would write it elsewhere."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from measure import Row, faster, medians, require_equal, within

import hilbertfn as hf

TAU = 0.01 / (1 + 1 / 4 + 1 / 9 + 1 / 16)
LEVELS = [((i + 1) ** 1.5 - i**1.5) / (3 * (i + 1)) for i in range(4)]
STEPS = 1500

H = hf.L2(0, 1)
PROBLEM = hf.Problem(
    H,
    [
        (hf.Identity(H) / (i + 1), hf.HalfSpace(H, np.sqrt(H.t**2 + i) if i else H.t, level))
        for i, level in enumerate(LEVELS)
    ],
)


def ours(steps: int, x0: Any = np.cos(H.t)) -> float:  # noqa: B008
    """The paper's error after this many steps."""
    method = hf.Plain(hf.Gradient(TAU))
    result = hf.solve(PROBLEM, x0, method, error=lambda s: s.residual**2 / 4, tol=0, max_iter=steps)
    assert result.iterations == steps
    return result.errors[-1]


def by_hand(x: Any, normals: list[Any], pairings: list[Any]) -> Any:
    """The loop on any kind of element; `pairings[i](x)` is the inner product with normal i."""
    data = [(1 / (i + 1), a, pairings[i], pairings[i](a), LEVELS[i]) for i, a in enumerate(normals)]

    def run(steps: int, x: Any = x) -> float:
        for _ in range(steps + 1):
            error, following = 0.0, x
            for scale, a, pairing, squared, level in data:
                excess = scale * pairing(x) - level
                if excess > 0:
                    error += excess**2 / squared / 4
                    following = following - (TAU * scale * excess / squared) * a
            x = following
        return float(error)

    return run


def beside(loop: Any, steps: int, digits: int) -> tuple[float, float]:
    require_equal(abs(loop(steps) / ours(steps) - 1), 10.0**-digits, "the hand-written loop")
    our_time, their_time = medians(lambda: ours(STEPS), lambda: loop(steps), rounds=15)
    return our_time / STEPS, their_time / (steps + 1)


def chebpy() -> Iterator[Row]:
    from chebpy import chebfun

    normals = [chebfun(lambda t, i=i: np.sqrt(t**2 + i), [0, 1]) for i in range(4)]
    loop = by_hand(chebfun(np.cos, [0, 1]), normals, [a.dot for a in normals])
    yield faster("mixed-5.2 iteration, beside ChebPy", *beside(loop, 20, 11), 300)


def odl() -> Iterator[Row]:
    import odl

    space = odl.uniform_discr(0, 1, 1000)
    t = space.meshgrid[0]
    normals = [space.element(np.sqrt(t**2 + i)) for i in range(4)]
    loop = by_hand(space.element(np.cos(t)), normals, [a.inner for a in normals])
    yield faster("the same, beside ODL on 1000 cells", *beside(loop, 100, 5), 20)


def numpy() -> Iterator[Row]:
    nodes, weights = np.polynomial.legendre.leggauss(64)
    t, w = (nodes + 1) / 2, weights / 2
    normals = [np.sqrt(t**2 + i) for i in range(4)]
    loop = by_hand(np.cos(t), normals, [(w * a).dot for a in normals])
    yield within("the same, beside NumPy on 64 Gauss nodes", *beside(loop, STEPS, 10), 1)


def singular_start() -> Iterator[Row]:
    root = np.sqrt(H.t)
    times = medians(lambda: ours(STEPS, root), lambda: ours(STEPS), rounds=15)
    yield within("the same from `sqrt t`, beside `cos t`", *(t / STEPS for t in times), 2)
