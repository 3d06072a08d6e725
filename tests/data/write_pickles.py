"""Pickle every public kind of object, beside what it does: `python write_pickles.py FILE`.

`release-0.1-kinds.pickle.gz` was written by this script with release 0.1 (commit c51b4c0), on
Python 3.11. The tests open each object, and expect `behaviour` to give the stored numbers.
"""

import gzip
import pickle
import sys
from functools import partial
from itertools import islice
from operator import mul

import numpy as np

import hilbertfn as hf

R3 = hf.Euclidean(3)
PLANES = hf.Problem(R3, [hf.HalfSpace(R3, [1, 1, 0], 1), (hf.Identity(R3) / 2, hf.Ball(R3, 0, 1))])
# These pickle by name, unlike lambdas.
HALF, ZERO, DECAY = partial(mul, 0.5), partial(mul, 0.0), partial(pow, 0.9)


def sample(H):
    return 3.0 * H.random(np.random.default_rng(0))


def behaviour(thing):
    """A few numbers that only a whole, working object gives."""
    if isinstance(thing, hf.Function):
        return [thing.integral(), thing(0.4), np.exp(-thing * thing).integral()]
    if isinstance(thing, hf.Space):
        return [thing.norm(sample(thing))]
    if isinstance(thing, hf.Operator):
        y = thing(sample(thing.domain))
        return [thing.codomain.norm(y), thing.domain.norm(thing.adjoint(y))]
    if isinstance(thing, hf.Problem):
        return behaviour_of_run(thing, hf.Plain(hf.Gradient(DECAY)))
    if isinstance(thing, hf.Result):
        norms = map(thing.problem.space.norm, [thing.x, *thing.iterates])
        return [*norms, *thing.errors, *thing.residuals, *behaviour(thing.problem)]
    if isinstance(thing, hf.Comparison):
        return [len(thing.to_csv()), *(row.iterations for row in thing.rows)]
    if isinstance(thing, hf.Certificate):
        return [*thing.multipliers, *thing.offsets]
    if isinstance(thing, hf.State):
        return [*thing.residuals, thing.problem.space.norm(thing.gradient())]
    if isinstance(thing, tuple):
        return [thing[0].norm(2 * thing[1])]
    if hasattr(thing, "space"):
        return behaviour(hf.Problem(thing.space, [thing]))
    if isinstance(thing, hf.Nearest):
        return [np.round(hf.solve(PLANES, [3, 2, 1], thing).x, 4).sum()]
    return behaviour_of_run(PLANES, thing)


def behaviour_of_run(problem, method):
    states = hf.iterate(problem, sample(problem.space), method)
    return [problem.space.norm(state.x) for state in islice(states, 3)]


def things():
    H, W = hf.L2(0, 1), hf.L2(0, 1, weight=lambda t: 1 + t)
    t, G, S, C = H.t, hf.Grid(9), hf.Sequences(), hf.ChebfunSpace()
    V, M, D = hf.Volterra(H), hf.Matrix([[1, 2, 0], [0, 1, -1]]), np.diag([1.0, 2, 3])
    yield from (t, H(2), np.log(t), abs(t - 0.3), t > 0.3, H(np.cos), H(lambda s: s**3), V(t))
    yield H.from_samples([0, 0.5, 1], [0, 1, 0], degree=1)
    yield from (H, W, R3, hf.Euclidean(2, [1, 3]), G, S, C, hf.Product(H, R3))
    yield from ((S, S([1, 2])), (hf.Product(H, R3), hf.Product(H, R3)((t, [1, 2, 3]))))
    for K in (H, W, G, C):
        yield from (hf.Volterra(K), hf.Volterra(K, np.add), hf.Fredholm(K, np.minimum))
        yield from (hf.Multiplication(K, K.t), hf.Measurements(K, [1, K.t]))
    yield from (hf.Identity(H), M, M.adjoint, V @ V.adjoint, V + V + hf.Identity(H), 2 * V)
    yield from (hf.Multiplication(H, 2), hf.FiniteRank(H, [t], [1]), hf.BlockOperator([[V, -V]]))
    yield from (hf.CustomOperator(H, H, HALF, HALF), hf.Measurements(hf.Product(H, G), [(t, 1)]))
    yield hf.Measurements(S, [[1, 2]])
    for K, a in ((H, t), (R3, np.array([1.0, 2, 3]))):
        yield from (hf.HalfSpace(K, a, -9), hf.Hyperplane(K, a, 1), hf.Slab(K, a, 7, 8))
        yield from (hf.Polyhedron(K, [a, a * a], [-9, -9]), hf.AffineSubspace(K, [a], [1]))
        yield from (hf.Singleton(K, a), hf.Ball(K, a, 0.1), hf.Box(K, 0, a), hf.L1Ball(K, 0.1))
    yield from (hf.Ellipsoid(R3, 0, D, 0.1), hf.Ellipsoid(R3, 0, D, 0.1).as_level_set(1))
    yield from (hf.ProductSet(hf.Ball(H, 0, 1), hf.Box(R3, 0, 1)), hf.CustomSet(H, ZERO))
    yield from (hf.FixedPoint(H, HALF), hf.FixedPoint(H, V), hf.NullPoint(H, HALF))
    yield from (hf.Minimizer(H, HALF), hf.Equation(H, np.tanh, t / 2), hf.Equation(H, V, t, 1))

    polyak = hf.Gradient(hf.Polyak(1.5), [1, 2])
    methods = [
        *(hf.Nearest(9), hf.Plain(hf.CQ(0.5), (0.1, 0.2)), hf.Hybrid(polyak, DECAY)),
        *(hf.Shrinking(hf.CyclicResolvent()), hf.Plain(hf.Resolvent(), hf.SummableInertia(2))),
        hf.Halpern(hf.Gradient(hf.Normalized(DECAY)), [1, 0, 0], partial(pow, 0.5)),
        hf.Viscosity(polyak, HALF, DECAY, hf.BoundedInertia(0.3, DECAY)),
        hf.Plain(hf.State.gradient),
        hf.papers.relaxed.algorithm_1(DECAY, 1, DECAY, 0.3, [1, 0, 0]),
    ]
    yield from methods
    problem = hf.split_feasibility(hf.Box(H, 0, 1), V, hf.Ball(H, t**2 / 2, 0.03))
    impossible = hf.solve(hf.Problem(H, [hf.Box(H, 0, 1), hf.Hyperplane(H, 1, 2)]), t)
    yield from (problem, hf.split_equality(hf.Ball(H, 0, 1), V, hf.Ball(H, 1, 1), V))
    yield from (hf.solve(problem, np.sin(8 * t), max_iter=3), impossible, impossible.certificate)
    yield next(hf.iterate(hf.Problem(H, [hf.HalfSpace(H, 1, 0), *problem.constraints]), 2 * t))
    yield hf.compare(PLANES, {"a": methods[1], "b": methods[3]}, [3, 2, 1], [1e-1, 1e-2])
    kernel = hf.Fredholm(H, lambda t, s: np.exp(t * s))
    yield hf.solve(hf.Problem(H, [(kernel, hf.Ball(H, 0, 0.1))]), t, max_iter=2)  # last: a lambda


if __name__ == "__main__":
    stored = [(pickle.dumps(thing), [*map(float, behaviour(thing))]) for thing in things()]
    with gzip.open(sys.argv[1], "wb") as stream:
        pickle.dump(stored, stream)
