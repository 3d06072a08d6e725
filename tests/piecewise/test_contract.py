"""A result is accurate relative to its own size, in the space where it is used, or it warns."""

import math
import warnings

import numpy as np
import pytest
from numpy.polynomial import Hermite, Laguerre
from scipy import special
from trees import trial

import hilbertfn as hf

H = hf.L2(0, 1)
t = H.t
ROUTES = pytest.mark.parametrize("route", ["expression", "callable"])


def made(route, f, K=H):
    return f(K.t) if route == "expression" else K(lambda s: f(s))


def near(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


def capped_exp(rate, cap=2):
    return (cap - 1) / rate + cap * (1 - math.log(cap) / rate)


@ROUTES
@pytest.mark.parametrize("rate", [20, 50, 100, 600])
def test_a_cap_keeps_the_small_part(route, rate):
    x = made(route, lambda t: np.exp(rate * t))
    assert np.minimum(x, 2).integral() == near(capped_exp(rate))
    assert x.min() == near(1)
    box = hf.Box(H, 0, 2)
    p = box.project(x)
    assert (p.min(), p.max(), p.integral()) == (near(1), near(2), near(capped_exp(rate)))
    result = hf.solve(hf.Problem(H, [box]), x)
    assert result.converged
    assert result.x.integral() == near(capped_exp(rate))


@ROUTES
def test_a_capped_power(route):
    x = made(route, lambda t: t**10, hf.L2(0, 100))
    assert np.minimum(x, 1).integral() == near(99 + 1 / 11)


@ROUTES
@pytest.mark.parametrize("rate", [30, 100, 200])
def test_products_of_large_and_small(route, rate):
    x, y = (made(route, lambda t, r=r: np.exp(r * t)) for r in (rate, -rate))
    assert H.inner(x, y) == near(1)
    assert (x * y).integral() == near(1)
    assert np.log(x).integral() == near(rate / 2)


def test_beyond_the_stored_range_formulas_are_used_and_callables_warn():
    assert H.inner(np.exp(600 * t), np.exp(-600 * t)) == near(1)
    with pytest.warns(hf.AccuracyWarning, match="inner product"):
        H.inner(H(lambda s: np.exp(600 * s)), H(lambda s: np.exp(-600 * s)))


def test_a_running_integral_keeps_its_small_part():
    for V in (hf.Volterra(H), hf.Volterra(H, lambda t, s: 1 + 0 * t * s)):
        x = V(50 * np.exp(50 * t)) + 1
        assert np.minimum(x, 2).integral() == near(capped_exp(50))


@ROUTES
def test_orthogonal_polynomials_under_their_weights(route):
    K = hf.L2(0, 200, weight=made(route, lambda t: np.exp(-t), hf.L2(0, 200)))
    for x in (K(Laguerre.basis(20)), special.eval_laguerre(20, K.t)):
        assert K.norm(x) ** 2 == near(1)
    K = hf.L2(-20, 20, weight=lambda t: np.exp(-t * t))
    for x in (K(Hermite.basis(20)), special.eval_hermite(20, K.t)):
        assert K.norm(x) ** 2 == near(2**20 * math.factorial(20) * math.sqrt(math.pi))
        assert abs(K.inner(x, K(Hermite.basis(18)))) < 1e-13 * K.norm(x) ** 2


def test_a_weight_decides_what_belongs_to_the_space():
    K = hf.L2(0, 1, weight=t)
    assert K.norm(t**-0.75) ** 2 == near(2)
    assert K.norm(K(lambda s: s**-0.75)) ** 2 == near(2)
    with pytest.raises(ValueError, match="not square-integrable"):
        K(1 / t)


def test_a_narrow_weight_at_a_root():
    K = hf.L2(0, 1, weight=np.exp(-1e6 * (t - 0.5) ** 2))
    expected = 15 / 8 * math.sqrt(math.pi) * 1e-21
    assert K.norm((t - 0.5) ** 3) ** 2 == near(expected)
    assert K.norm(lambda s: (s - 0.5) ** 3) ** 2 == near(expected)


def sigmoid(u):
    return 1 / (1 + math.exp(-u))


@pytest.mark.parametrize(
    "make, expected",
    [
        (lambda: 1 / (1 + np.exp(-1500 * (t - 0.5))), 0.5),
        (lambda: H(lambda s: 1 / (1 + math.exp(-1500 * (s - 0.5)))), 0.5),
        (lambda: H(lambda s: sigmoid(3000 * (s - 0.1)) - sigmoid(3000 * (s - 0.9))), 0.8),
        (lambda: np.exp(-1 / t), math.exp(-1) - special.exp1(1)),
        (lambda: np.minimum(1 / t, 2), 1 + math.log(2)),
        (lambda: np.minimum(np.exp(5000 * t), 2), capped_exp(5000)),
        (lambda: t * (1 / t), 1),
    ],
)
def test_partial_results_may_overflow_or_leave_the_space(make, expected):
    assert make().integral() == near(expected)


@ROUTES
@pytest.mark.parametrize(
    "f, b, expected",
    [
        (lambda t: np.exp(t) - 2, 35, [math.log(2)]),
        (lambda t: t**3 - 1, 1e6, [1]),
        (lambda t: np.exp(-t) * np.cos(t), 50, (np.arange(16) + 0.5) * np.pi),
        (lambda t: (t - 0.5) * (t - 0.501) * (t - 0.502), 1, [0.5, 0.501, 0.502]),
        (lambda t: np.sign(t - 0.5) + t - 0.5, 1, []),
        (lambda t: np.maximum(t - 0.5, 0), 1, []),
        (lambda t: np.sqrt(t) * (t - 1), 1, [0, 1]),
    ],
)
def test_roots_at_every_scale(route, f, b, expected):
    found = made(route, f, hf.L2(0, b)).roots()
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-14)


@ROUTES
@pytest.mark.parametrize("order", [2, 3, 4, 6, 8, 12])
def test_multiple_roots(route, order):
    found = made(route, lambda t: (t - 0.3) ** order * np.exp(t)).roots()
    np.testing.assert_allclose(found, [0.3], atol=1e-15 if route == "expression" else 1e-5)


@ROUTES
def test_many_double_roots(route):
    found = made(route, lambda t: np.sin(300 * np.pi * t) ** 2).roots()
    np.testing.assert_allclose(found, np.arange(301) / 300, atol=1e-9)


def test_two_close_roots():
    s = hf.L2(-1, 1).t
    np.testing.assert_allclose((s**2 - 1e-12 + s**3 / 1e10).roots(), [-1e-6, 1e-6], rtol=1e-12)


@ROUTES
def test_extrema_at_singularities(route):
    assert made(route, lambda t: t - 0.01 * np.log(t)).max() == math.inf
    assert made(route, lambda t: 40 + np.log(1 - t)).min() == -math.inf
    assert made(route, lambda t: 5 * t + 1e-3 * np.log(abs(t - 0.7))).min() == -math.inf
    assert made(route, np.sqrt).min() == 0
    assert made(route, lambda t: (1 - t) ** 0.1).min() == 0
    assert made(route, lambda t: 2 - abs(t - 0.4) ** 0.5).max() == near(
        2, 1e-8 * (route == "callable")
    )
    assert made(route, lambda t: t * np.log(t)).min() == near(-1 / math.e)
    with pytest.raises(ValueError, match="unbounded"):
        hf.Multiplication(H, made(route, lambda t: 100 * t - np.log(t)))


def test_every_pulse_of_the_promised_width_is_seen():
    for start in np.random.default_rng(0).uniform(0, 0.9999, 25):
        pulse = H(lambda s, a=start: 1.0 * ((a < s) & (s < a + 1e-4)))
        assert pulse.integral() == near(1e-4, 1e-11)
    assert H(lambda s: 1.0 * (0.6 < s < 0.6003)).integral() == near(3e-4, 1e-11)
    assert ((t - 0.3) ** 2 < 1e-16).integral() == near(2e-8, 1e-7)


@ROUTES
@pytest.mark.parametrize(
    "f, expected",
    [
        (lambda s: (1 - np.cos(s)) / s**2, 0.48638537623532274),
        (lambda s: (np.exp(s) - 1 - s) / s**2, 0.5996203229953586),
        (lambda s: (s - np.sin(s)) / s**3, 0.16392818052160962),
    ],
)
def test_a_function_that_cancels_is_right_or_warns(route, f, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        x = H(made(route, f))
    assert x.integral() == near(expected, 1e-6 if caught else 1e-12)
    assert abs(x.integral() - expected) <= 10 * x.error


def test_a_difference_that_loses_part_of_a_function_warns():
    big = np.exp(80 * t)
    with pytest.warns(hf.AccuracyWarning):
        H((big + 1) - big * (t > -1) + 1e20 * (t < 0.1))


def test_a_kernel_may_be_undefined_on_the_diagonal():
    def sinc(a, b):
        return np.sin(a - b) / (a - b)

    assert hf.Fredholm(H, sinc)(1)(0.5) == near(0.9862148360861335)
    G = hf.Grid(31, rule="gauss")
    assert hf.Fredholm(G, sinc)(1)[15] == near(0.9862148360861335)
    with pytest.raises(ValueError, match="kernel"):
        hf.Fredholm(G, lambda a, b: abs(a - b) ** 0.5 / abs(a - b))


def test_the_error_estimate_covers_the_true_error():
    x = H(lambda s: 1e8 + np.sin(s)) - 1e8
    assert 1e-10 < H.norm(x - np.sin(t)) <= x.error < 1e-6
    slope = H(lambda s: np.sin(30 * s)).derivative()
    assert H.norm(slope - 30 * np.cos(30 * t)) <= slope.error < 1e-9
    assert np.minimum(np.exp(50 * t), 2).error < 1e-14


@pytest.mark.parametrize("seed", range(24))
def test_random_expression_trees_against_mpmath(seed):
    outcomes = trial(seed)
    assert outcomes["expression"] == outcomes["callable"] == "right"
    assert outcomes["stored"] in ("right", "warned")


@pytest.mark.parametrize("factor", [0.3, 1, 3, 7])
def test_a_pole_at_a_zero_of_the_weight(factor):
    W = hf.L2(0, 1, weight=factor * t**2)
    assert W.norm(W(1 / t)) ** 2 == near(factor)
