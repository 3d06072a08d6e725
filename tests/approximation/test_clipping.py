"""Caps, soft thresholding and signs of stored functions, compared with their values at points."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbertfn as hf

SHRINK = [
    lambda x, s: x - x.clip(-s, s),
    lambda x, s: x - np.minimum(np.maximum(x, -s), s),
    lambda x, s: np.sign(x) * np.maximum(abs(x) - s, 0),
]


@given(
    st.sampled_from(SHRINK),
    st.sampled_from([(0, 1), (-np.pi, 1e-3), (1e4, 1e4 + 64)]),
    st.sampled_from([1e-80, 1, 1e80]),
    st.integers(0, 99),
)
def test_repeated_soft_thresholding(shrink, ends, unit, seed):
    H, rng = hf.L2(*ends), np.random.default_rng(seed)
    points, x, values = rng.uniform(*ends, 200), H.zero(), 0.0
    for _ in range(8):
        step = unit * H.random(rng)
        x, values = shrink(x + step, unit), shrink(values + step(points), unit)
        np.testing.assert_allclose(x(points) / unit, values / unit, atol=1e-8)
    assert x.error < 1e-12 * unit * (ends[1] - ends[0])


def test_flat_stretches_take_one_panel():
    x = hf.L2(0, 1)(lambda s: np.sin(40 * s) * (s < 0.1) / 4 + s)
    assert len(x.clip(0.5, 0.75).breakpoints) == 4
    assert (x - x.clip(-1.0, 0.75)).breakpoints == pytest.approx([0, 0.75, 1])
    assert np.sign(x - 0.5).breakpoints == pytest.approx([0, 0.5, 1])


def test_a_clipped_function_is_an_ordinary_one():
    H = hf.L2(0, 1)
    x = H(lambda s: s)
    y = x.clip(0.25, 1.0)
    found = [1 - y, H.t - y, y - y, y - x, pickle.loads(pickle.dumps(y)), y - y.clip(0.0, 0.125)]
    assert [f(0.125) for f in found] == pytest.approx([0.75, -0.125, 0, 0.125, 0.25, 0.125])


def test_values_on_a_changing_mesh_do_not_depend_on_earlier_meshes():
    H, rng = hf.L2(0, 1), np.random.default_rng(0)
    y, knots = H(lambda s: np.sin(50 * s)), np.linspace(0, 1, 40)
    for _ in range(4):
        knots[rng.integers(1, 39, 3)] += 1e-3
        x = H.from_samples(knots, rng.standard_normal(40), degree=1)
        fresh = H(lambda s: np.sin(50 * s))
        np.testing.assert_array_equal((x + y).pieces.values, (x + fresh).pieces.values)


@given(st.floats(0.01, 0.99), st.integers(1, 5), st.sampled_from([1e-200, 1, 1e200]))
def test_two_crossings_are_found_however_close(middle, digits, unit):
    H, radius = hf.L2(-1, 2), 10.0**-digits
    x = H(lambda s: unit * (s - middle) ** 2)
    x = x.with_pieces(x.pieces).clip(unit * radius**2)  # stored values, with no formula
    expected = [middle - radius, middle + radius]
    assert x.breakpoints[1:-1] == pytest.approx(expected, abs=1e-14 / radius)
