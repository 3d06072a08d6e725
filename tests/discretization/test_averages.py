"""Local averages inherit what is true of a function at every point."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hilbertfn as hf
from hilbertfn.discretization.averages import Averages
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.spaces.coordinates import Discretization

SPACES = st.sampled_from([hf.L2(0, 1), hf.L2(-3, 50), hf.L2(0, 1, lambda t: 1 + t**2)])


def averages_in(H, has_ends):
    mesh, degrees = Mesh(np.interp([0, 0.1, 0.7, 1], [0, 1], H.interval)), np.array([16, 5, 16])
    basis = Discretization(lambda _: (mesh, degrees))(H)
    return Averages(H, basis, np.eye(basis.size), 1.0, degrees - 2, np.full(3, has_ends))


@settings(max_examples=10)
@given(SPACES, st.floats(0.05, 0.95), st.booleans())
def test_averages_keep_bounds_and_order(H, place, has_ends):
    u = (H.t - H.interval[0]) / (H.interval[1] - H.interval[0])
    values = averages_in(H, has_ends).values_of(H(u**3 + (u > place)))
    assert values.min() >= -1e-13 and values.max() <= 2 + 1e-13
    assert np.diff(values).min() > -1e-12


@settings(max_examples=10)
@given(SPACES, st.integers(0, 100))
def test_averages_do_not_raise_the_l1_norm(H, seed):
    f, averages = H.random(np.random.default_rng(seed)), averages_in(H, False)
    assert averages.measure @ np.abs(averages.values_of(f)) <= H.inner(abs(f), 1) * (1 + 1e-13)
    assert averages.measure @ averages.values_of(f) == pytest.approx(H.inner(f, 1), abs=1e-12)


@settings(max_examples=10)
@given(SPACES, st.integers(0, 100), st.booleans())
def test_positive_masses_lift_to_a_positive_function_that_acts_like_them(H, seed, has_ends):
    rng, averages = np.random.default_rng(seed), averages_in(H, has_ends)
    masses = rng.exponential(size=len(averages.t)) * (rng.random(len(averages.t)) < 0.5)
    m, f = averages.lift(masses), H.random(rng)
    assert m(np.linspace(*H.interval, 1001)[1:-1]).min() > -1e-10
    assert H.inner(m, f) == pytest.approx(masses @ averages.values_of(f), abs=1e-10)
