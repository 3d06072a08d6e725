"""Proximal steps on functions, whose kinks move. Each is checked by quadrature at some points."""

import pickle
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import legendre

import hilbertfn as hf

KERNELS = {
    "kink": lambda t, s: np.exp(-3 * abs(t - s)) * (1 + t),
    "narrow": lambda t, s: np.exp(-30 * abs(t - s)),
    "kink and waves": lambda t, s: abs(t - s) * np.exp(-9 * t) + np.cos(12 * t * s),
    "causal": lambda t, s: (s < t) * np.exp(t * s),
    "smooth": lambda t, s: 1 / (1 + 25 * (t - s) ** 2),
}
NODES, WEIGHTS = (np.array(legendre.leggauss(16)) + [[1], [0]]) / 2


def integrals(kernel, x, points):
    """The integral of kernel(t, s) x(s) for each t, cut at t and at the breakpoints of x."""
    edges = np.union1d(np.union1d(x.breakpoints, points), np.linspace(*x.interval, 33))
    widths = np.diff(edges)[:, None]
    s = (edges[:-1, None] + widths * NODES).ravel()
    return kernel(points[:, None], s) @ ((widths * WEIGHTS).ravel() * x(s))


@pytest.mark.parametrize("name", KERNELS)
@settings(max_examples=3)
@given(st.sampled_from([(0, 1), (-40, 300)]), st.booleans(), st.booleans(), st.booleans())
def test_each_step_of_soft_thresholding_is_exact(name, place, has_weight, has_box, has_inertia):
    start, length = place

    def kernel(t, s):
        return KERNELS[name]((t - start) / length, (s - start) / length) / length

    def w(t):
        return 1 + has_weight * (t - start) / length

    H = hf.L2(start, start + length, w if has_weight else None)
    A, u, limit = hf.Fredholm(H, kernel), (H.t - start) / length, 0.3 if has_box else np.inf
    y, size, inertia = A(np.sin(14 * u)), 1 / A.norm() ** 2, 0.25 * has_inertia
    penalty = 0.05 * abs(A.adjoint(y)).max()
    objective = hf.SquaredDistance(H, y) @ A + penalty * hf.L1Norm(H)
    problem = hf.Problem(H, [hf.Box(H, -limit, limit)] * has_box, objective=objective)
    states = hf.iterate(problem, np.cos(u), hf.Plain(hf.ForwardBackward(size), inertia))
    x = [state.x for state in islice(states, 19)]
    t = start + length * np.random.default_rng(0).random(200)
    for n in (2, 15, 17):  # the run compacts x[16]
        v = x[n] + inertia * (x[n] - x[n - 1])
        np.testing.assert_allclose(A(v)(t), integrals(kernel, v, t), rtol=0, atol=2e-14)
        slope = integrals(lambda t, s: kernel(s, t) * w(s) / w(t), A(v) - y, t)
        z = v(t) - size * slope
        expected = (np.sign(z) * np.maximum(abs(z) - size * penalty, 0)).clip(-limit, limit)
        np.testing.assert_allclose(x[n + 1](t), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", KERNELS)
def test_a_product_does_not_depend_on_earlier_ones(name):
    H, rng, knots = hf.L2(0, 1), np.random.default_rng(0), np.linspace(0, 1, 41)
    A = hf.Fredholm(H, KERNELS[name])
    stored = pickle.dumps(A)
    for _ in range(4):
        knots[rng.integers(1, 40, 6)] += 1e-3
        x = H.from_samples(knots, rng.standard_normal(41), degree=1)
        np.testing.assert_array_equal(A(x).pieces.values, pickle.loads(stored)(x).pieces.values)
    assert len(pickle.dumps(A)) == len(stored)


@pytest.mark.parametrize("name", ["kink", "smooth"])
def test_a_product_on_very_many_panels(name):
    H, rng = hf.L2(0, 1), np.random.default_rng(0)
    x, t = H.from_samples(np.linspace(0, 1, 700), rng.random(700), degree=1), rng.random(20)
    found = hf.Fredholm(H, KERNELS[name])(x)(t)
    np.testing.assert_allclose(found, integrals(KERNELS[name], x, t), rtol=1e-13)


@pytest.mark.parametrize("height", [2, 200])
@pytest.mark.parametrize(
    "kernel",
    [lambda t, s: np.minimum(t, s) - t * s, lambda t, s: np.sin(np.pi * t) * np.sin(np.pi * s)],
)
def test_rounding_errors_at_a_bound_breed_no_kinks(kernel, height):
    """These kernels vanish at 0, so there a step moves x off its bound by rounding alone."""
    H = hf.L2(0, 1)
    A = hf.Fredholm(H, kernel)
    data = hf.Ball(H, A(height * np.sin(5 * H.t)), 1e-6)
    problem = hf.split_feasibility(hf.Box(H, 0, 1), A, data)
    for x0 in (0, 1):
        states = hf.iterate(problem, x0, hf.Plain(hf.CQ(1 / A.norm() ** 2)))
        assert max(len(state.x.breakpoints) for state in islice(states, 40)) < 30
