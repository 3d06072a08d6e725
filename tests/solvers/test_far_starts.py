"""A start that is far from a small answer, and multipliers that are hard to read."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import hilbertfn as hf
from hilbertfn.solvers.programs import interior

H = hf.L2(0, 1)
t = H.t
GREEN = hf.Fredholm(H, lambda t, s: np.minimum(t, s) * (1 - np.maximum(t, s)))
DISTANCES = st.sampled_from([1.0, 1e3, 1e5])


def assert_found(constraints, x, normal, distance, error):
    """x is the nearest solution to every point along its normal."""
    result = hf.solve(hf.Problem(H, constraints), x + (distance / H.norm(normal)) * normal)
    assert result.converged, result
    assert H.norm(result.x - x) < min(error, 10 * result.accuracy + 1e-15 * distance)


@settings(max_examples=3)
@given(DISTANCES, st.floats(1, 4))
def test_a_string_that_rests_on_its_ceiling(distance, frequency):
    """The multiplier is read from second differences of nodal values, so it must be refitted."""
    x, contact = H(np.cos(frequency * t) + abs(t - 0.85)), H((t - 0.2) * (0.6 - t))
    ceiling = GREEN(x) + np.maximum(-contact, 0)
    normal = GREEN(H(np.maximum(contact, 0)))
    assert_found([(GREEN, hf.Box(H, upper=ceiling))], x, normal, distance, 1e-7)


@settings(max_examples=3)
@given(DISTANCES, st.sampled_from([1e-3, 1e-1]))
def test_a_small_ball_beside_a_bound(distance, radius):
    z, A, a = H(np.sin(7 * t)), hf.Multiplication(H, 1 + t), H(np.exp(t))
    x = H(np.maximum(z, 0))
    ball = hf.Ball(H, A(x) - (radius / H.norm(a)) * a, radius)
    assert_found([hf.Box(H, 0), (A, ball)], x, z - x + A.adjoint(a), distance, 1e-9)


@settings(max_examples=3)
@given(DISTANCES, st.booleans())
def test_an_l1_ball_needs_no_interior_point_method(distance, is_repeated):
    z, a = H(np.sin(7 * t) + t), H(np.exp(t))
    x = H(np.sign(z) * np.maximum(abs(z) - 0.5, 0))
    pair = hf.Identity(H), hf.L1Ball(H, abs(x).integral())
    others = [hf.Ball(H, x - a, H.norm(a)), *[pair] * is_repeated]
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(interior, "solve")
        assert_found([pair, *others], x, z - x + 0.1 * a, distance, 1e-8)


def test_the_multiplier_of_a_ball_that_ends_inactive_reaches_zero(monkeypatch):
    """Both balls cut off the start, and only the small one matters."""
    monkeypatch.delattr(interior, "solve")
    E, A = hf.Euclidean(3), hf.Matrix(np.diag([1.0, 2.0, 3.0]))
    constraints = [hf.Ball(E, 0, 0.01), (A, hf.Ball(E, 0, 0.025))]
    result = hf.solve(hf.Problem(E, constraints), [3.0, 0.0, 4e-3])
    assert result.x == pytest.approx(np.array([3, 0, 4e-3]) * 0.01 / np.hypot(3, 4e-3), abs=1e-15)
    assert not result.multipliers[1].any()


def test_a_narrow_spike_in_a_bound_is_not_taken_for_a_jump():
    spike = np.exp(-(((t - 0.838) / 1e-3) ** 2))
    x, contact = H(np.cos(t) + spike), H((t - 0.1) * (0.9 - t))
    box = hf.Box(H, upper=x + np.maximum(-contact, 0))
    wide = hf.Volterra(H), hf.Ball(H, 0, 10)
    assert_found([box, wide], x, H(np.maximum(contact, 0)), 1.0, 1e-9)


@settings(max_examples=4)
@given(st.sampled_from([1e-2, 3e-3, 1e-3]), st.floats(0.3, 0.7))
def test_an_obstacle_that_is_touched_along_a_very_short_arc(width, place):
    """Beside the arc x is a multiple of cosh, which meets the bump with the bump's own slope."""
    S, bump = hf.Sobolev(0, 1), np.exp(-(((t - place) / width) ** 2))
    result = hf.solve(hf.Problem(S, [(hf.Embedding(S), hf.Box(H, lower=bump))]), 0)
    assert result.converged
    for end, length in ((0, place), (1, 1 - place)):
        d = brentq(lambda d, n=length: 2 * d / width**2 - np.tanh(n - d), 0, width, xtol=1e-18)
        height = np.exp(-((d / width) ** 2)) / np.cosh(length - d)
        assert result.x(end) == pytest.approx(height, abs=1e-9)


def test_a_box_and_an_l1_ball_from_very_far_raise_no_error():
    problem = hf.Problem(H, [hf.L1Ball(H, 0.5), hf.Box(H, -1, 1)])
    with warnings.catch_warnings(action="ignore", category=hf.AccuracyWarning):
        result = hf.solve(problem, 2e9 * np.sin(9 * t), max_iter=3)
    assert abs(result.x).integral() == pytest.approx(0.5, rel=1e-3)
