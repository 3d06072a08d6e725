import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbertfn as hf

H = hf.L2(0, 1)
t = H.t


def close(found, expected, rel=1e-13):
    return abs(found - expected) <= rel * abs(expected)


SQUARED_NORMS = {
    "constant": (lambda t: 1, 1),
    "sqrt": (lambda t: np.sqrt(t), 1 / 2),
    "log": (lambda t: np.log(t), 2),
    "power": (lambda t: t**-0.25, 2),
    "two powers": (lambda t: np.sqrt(t) + t**-0.25, 4.1),
    "sqrt at 1": (lambda t: np.sqrt(1 - t), 1 / 2),
    "log at 1": (lambda t: np.log(1 - t), 2),
    "kink": (lambda t: abs(t - 1 / 3), 1 / 9),
    "jump": (lambda t: t > 0.3, 0.7),
    "inner cusp": (lambda t: abs(t - 0.4) ** 0.5, (0.4**2 + 0.6**2) / 2),
    "spike": (lambda t: np.exp(-(((t - 0.37) / 1e-3) ** 2)), 1e-3 * math.sqrt(math.pi / 2)),
    "oscillation": (lambda t: np.sin(200 * t), 1 / 2 - math.sin(400) / 800),
    "exponential": (lambda t: 2**t, 3 / math.log(4)),
    "maximum": (lambda t: np.maximum(t, 0.5), 1 / 8 + 7 / 24),
}


@pytest.mark.parametrize("name", SQUARED_NORMS)
@pytest.mark.parametrize("route", ["callable", "arithmetic"])
def test_squared_norms_need_no_hints(name, route):
    f, expected = SQUARED_NORMS[name]
    x = H(f) if route == "callable" else H(f(t))
    assert close(H.inner(x, x), expected)
    assert close(H.norm(x) ** 2, expected)


@pytest.mark.parametrize(
    "x, expected",
    [
        (H(math.sin), 1 - math.cos(1)),
        (H(lambda t: 1 if t > 0.3 else 0), 0.7),
        (H(lambda t: math.log(t)), -1),
        (np.sin(t) / t, 0.946083070367183),
        (abs((1 - t) * (9 * t**2 - 1)), 23 / 36),
        (np.clip(3 * t - 1, 0, 1), 0.5),
        (np.floor(4 * t), 1.5),
        (np.where(t < 0.3, np.sqrt(t), 2), 0.3**1.5 / 1.5 + 1.4),
        (np.sinc(t / np.pi), 0.946083070367183),
        (np.polyval([3, 2, 1], t), 3),
        (np.interp(t, [0, 0.2, 1], [0, 1, 0]), 0.5),
        (np.sign(t - 0.25), 0.5),
        (np.log(t) * np.sqrt(t), -4 / 9),
        (1 / (1 + t**2), math.pi / 4),
        (t**t, 0.7834305107121344),
    ],
)
def test_integrals(x, expected):
    assert close(x.integral(), expected)


def test_sqrt_is_accurate_at_every_point():
    points = np.linspace(0, 1, 1001)
    assert np.abs(np.sqrt(t)(points) - np.sqrt(points)).max() < 1e-14
    assert H.norm(np.sqrt(t) ** 2 - t) < 1e-14


def test_a_singularity_beside_one_warns_with_its_error():
    with pytest.warns(hf.AccuracyWarning, match="estimated L² error"):
        x = H((1 - t) ** -0.25)
    assert close(H.inner(x, x), 2, 1e-7)
    assert x.size < 20_000
    assert x.error > 1e-8


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(scale):
    assert close(H.norm(scale * t), scale / math.sqrt(3))
    assert close(H.norm(H(lambda t: scale * np.sqrt(t))), scale / math.sqrt(2))


def test_a_chain_of_extreme_factors_survives_a_change_of_mesh():
    x = 1e-200 * (1e-200 * (1e300 * t))
    assert close(H.inner(x, np.sqrt(t)), 0.4e-100)


@pytest.mark.parametrize("a, b", [(-3, 5), (1e3, 1e3 + 1), (0, 1e-9), (0, 1e9)])
def test_any_finite_interval(a, b):
    K = hf.L2(a, b)
    assert close(K.norm(np.sqrt(K.t - a)) ** 2, (b - a) ** 2 / 2, 1e-12)


def test_noise_of_a_cancelling_sum_is_not_refined():
    x = np.sin(t - np.pi) + np.sin(-np.pi - t)
    assert H.norm(x) < 1e-14
    assert max(y.size for y in (abs(x), x * x, np.sin(x), np.maximum(x, 0))) <= 4 * x.size


def test_numpy_operands_give_functions():
    for x in (np.float64(2) * t, np.array(2.0) * t, np.int64(1) - t, np.maximum(t, 0.5), 2**t):
        assert isinstance(x, hf.Function)


def test_evaluation_keeps_the_shape():
    assert isinstance(np.cos(t)(0.5), float)
    points = np.linspace(0, 1, 6).reshape(2, 3)
    np.testing.assert_allclose(np.cos(t)(points), np.cos(points), rtol=1e-15)


def test_pickling():
    result = hf.solve(hf.Problem(H, [hf.FixedPoint(H, lambda x: x / 2)]), t**2)
    x, K, loaded = pickle.loads(pickle.dumps((t**2, H, result)))
    assert K == H
    assert close(K.inner(x, t), 1 / 4)
    assert H.norm(loaded.x - result.x) == 0
    assert hf.solve(loaded.problem, t, max_iter=150).converged


@pytest.mark.parametrize(
    "f, message",
    [
        (lambda t: 1 / t, "not square-integrable near t = 0"),
        (lambda t: t**-0.5, "not square-integrable near t = 0"),
        (lambda t: 1 / (t - 0.3), "not square-integrable near t = 0.3"),
        (lambda t: t**-0.25 * t**-0.25, "not square-integrable"),
        (lambda t: np.sqrt(t - 0.5), r"NaN around t = 0\.[0-4]"),
    ],
)
def test_functions_outside_the_space_are_refused(f, message):
    for make in (lambda: H(f), lambda: H(f(t)), lambda: f(t).integral()):
        with pytest.raises(ValueError, match=message):
            make()


def test_complex_values_and_noise_are_refused():
    with pytest.raises(ValueError, match="complex"):
        H(lambda t: np.exp(1j * t))
    with pytest.raises(ValueError, match="size limit .* noisy"):
        H(lambda t: np.random.default_rng(0).random(np.shape(t)))


def test_errors_name_the_intervals():
    with pytest.raises(ValueError, match=r"\[0, 1\].*\[0, 2\]"):
        t + hf.L2(0, 2).t
    with pytest.raises(ValueError, match=r"1.5 lies outside the interval \[0, 1\]"):
        t(1.5)


def test_breakpoints_reveal_a_very_narrow_spike():
    x = H(lambda t: np.abs(t - 0.61) < 1e-7, breakpoints=[0.61 - 1e-7, 0.61 + 1e-7])
    assert close(x.integral(), 2e-7, 1e-8)


def test_antiderivative_and_derivative():
    assert H.norm(np.log(t).antiderivative() - (t * np.log(t) - t)) < 1e-14
    assert H.norm(np.sin(5 * t).derivative() - 5 * np.cos(5 * t)) < 1e-11
    assert H.norm(abs(t - 0.3).derivative() - np.sign(t - 0.3)) < 1e-7
    with pytest.raises(ValueError, match="derivative is not square-integrable"):
        np.sqrt(t).derivative()
    with pytest.warns(hf.AccuracyWarning, match="jumps at t = 0.3"):
        (t > 0.3).derivative()


def test_roots():
    np.testing.assert_allclose(np.sin(10 * t).roots(), np.pi * np.arange(4) / 10, atol=1e-14)
    np.testing.assert_allclose((np.sqrt(t) - 0.5).roots(), [0.25], rtol=1e-14)
    np.testing.assert_allclose(((t - 0.3) ** 2).roots(), [0.3], rtol=1e-7)
    assert np.exp(t).roots().size == 0


def test_extrema():
    x = t * (1 - t) ** 2
    assert close(x.max(), 4 / 27)
    assert close(x.argmax(), 1 / 3, 1e-12)
    assert close(abs(t - 0.3).argmin(), 0.3)
    assert np.log(t).min() == -math.inf
    assert abs(np.sqrt(t).min()) < 1e-5


def test_from_samples_in_any_order():
    points = np.random.default_rng(0).permutation(np.linspace(0, 1, 11))
    assert H.norm(H.from_samples(points, points**3) - t**3) < 1e-14
    assert close(H.from_samples([0, 0.5, 1], [0, 1, 0], degree=1).integral(), 0.5)
    with pytest.raises(ValueError, match="samples span"):
        H.from_samples([0, 0.1, 0.2], [1, 2, 3])


def test_exchange_with_chebpy():
    from chebpy import chebfun

    assert H.norm(H(chebfun(np.exp, [0, 1])) - np.exp(t)) < 1e-14
    assert close(abs(t - 1 / 3).to_chebfun().sum(), 5 / 18)
    assert H.norm(H(np.sqrt(t).to_chebfun()) - np.sqrt(t)) < 1e-14
    with pytest.raises(ValueError, match=r"\[0, 1\].*\[-1, 1\]"):
        H(chebfun(np.exp))


def test_repr_tells_the_pieces():
    assert "2 pieces joined at 0.3" in repr(abs(t - 0.3))


def test_a_function_that_needs_its_weight_can_be_printed():
    W = hf.L2(0, 1, np.sqrt)
    with pytest.warns(hf.AccuracyWarning):
        f = hf.Volterra(W).adjoint(1)  # it grows like 1 / √t
    assert "only under a weight" in repr(f)


@given(st.floats(0.01, 0.99), st.floats(-3, 3), st.floats(0.1, 40))
def test_pointwise_identities(c, level, frequency):
    x = np.sin(frequency * t) * abs(t - c) * 3
    assert H.norm(np.maximum(x, level) + np.minimum(x, level) - x - level) < 1e-13
    assert close(H.norm(abs(x)), H.norm(x))
    assert close((x * x).integral(), H.inner(x, x))


@pytest.mark.parametrize("width", [5e-5, 3e-5])
def test_a_cap_does_not_hide_the_spike_that_passes_it(width):
    capped = np.minimum(1 - 0.9 * np.exp(-(((t - 0.37) / width) ** 2)), 0.5)
    assert capped.min() == pytest.approx(0.1, abs=1e-9)
