"""Problems without a solution, whose proofs need the multipliers of pointwise sets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hilbertfn as hf

INTERVALS = st.sampled_from([(0, 1), (-1, 2), (0, 365), (1990, 2020)])
UNITS = st.sampled_from([1e-7, 1.0, 1e6])


def l1_ball_behind_an_integral(H, u, level):
    """∫ Vx = ∫ (1 - u) x, so a level above 1 asks for more than ‖Vx‖₁ <= 1 allows."""
    length = H.inner(1, 1)
    return [(hf.Volterra(H) / length, hf.L1Ball(H, 1)), hf.HalfSpace(H, u - 1, -level)]


def ceiling_on_a_string(H, u, level):
    """Green's function takes the load 1 to u (1 - u) / 2, so ∫ Gx = ∫ u (1 - u) x / 2."""
    (a, b), length = H.interval, H.inner(1, 1)
    G = hf.Fredholm(H, lambda t, s: (np.minimum(t, s) - a) * (b - np.maximum(t, s)) / length**3)
    ceiling = hf.Box(H, upper=6 * u * (1 - u) / length)
    return [(G, ceiling), hf.HalfSpace(H, -u * (1 - u) / 2, -level)]


def l1_ball_and_a_ball(H, u, level):
    """The same clash as the first, beside a ball that only the interior-point method can blur."""
    size = 1 / H.norm(1 - u)
    return [*l1_ball_behind_an_integral(H, u, level), hf.Ball(H, 0, 10 * size)]


def increasing_with_a_falling_moment(H, u, level):
    """A function that never falls has ∫ (2u - 1) x >= 0."""
    return [hf.Increasing(H), hf.HalfSpace(H, 2 * u - 1, 1 - level)]


CLASHES = (
    l1_ball_behind_an_integral,
    ceiling_on_a_string,
    l1_ball_and_a_ball,
    increasing_with_a_falling_moment,
)


def solved(clash, interval, unit, level):
    H = hf.L2(*interval)
    u = (H.t - interval[0]) / (interval[1] - interval[0])
    pairs = [c if isinstance(c, tuple) else (hf.Identity(H), c) for c in clash(H, u, level)]
    problem = hf.Problem(H, [(A / unit, Q) for A, Q in pairs])
    return H, hf.solve(problem, unit * np.cos(3 * u) / H.inner(1, 1))


@pytest.mark.parametrize("clash", CLASHES)
@settings(max_examples=3)
@given(INTERVALS, UNITS)
def test_a_clash_is_proved_in_any_units(clash, interval, unit):
    H, result = solved(clash, interval, unit, level=1.05)
    assert result.status == "infeasible"
    proof = result.certificate
    total = sum((w * n for w, n in zip(proof.multipliers, proof.normals, strict=True)), H.zero())
    gap = -np.dot(proof.multipliers, proof.offsets)
    assert gap > 1e5 * H.norm(total) * unit / H.norm(1)


@pytest.mark.parametrize("clash", CLASHES)
def test_no_clash_is_found_where_there_is_a_little_room(clash):
    assert solved(clash, (0, 1), 1.0, level=0.9)[1].converged


def test_a_bound_that_holds_only_where_every_image_vanishes_proves_nothing():
    H = hf.L2(0, 1)
    spike = np.exp(-(((H.t - 0.3) / 5e-4) ** 2))  # no point of the first mesh is near to it
    constraints = [hf.Ball(H, spike, 1e-3), (hf.Volterra(H), hf.Box(H, lower=-1e-17 * H.t - 1e-18))]
    result = hf.solve(hf.Problem(H, constraints), 0)
    assert result.converged
    assert H.norm(result.x - (1 - 1e-3 / H.norm(spike)) * spike) < 1e-9


def test_a_half_space_across_a_span_clashes_with_it_despite_rounding():
    H = hf.L2(0, 1)
    span, f = hf.Span(H, [H.t**k for k in range(6)]), H(np.sin(2 * H.t))
    across = f - span.project(f)  # five digits cancel
    result = hf.solve(hf.Problem(H, [span, hf.HalfSpace(H, across, -0.1 * H.norm(across))]), f)
    assert result.status == "infeasible"


def test_the_least_violating_point_of_a_sobolev_space_has_its_own_derivative():
    S = hf.Sobolev(0, 10, order=2)
    D, rise = hf.Derivative(S), S.evaluation(10) - S.evaluation(0)
    problem = hf.Problem(S, [(D, hf.L1Ball(D.codomain, 1)), hf.HalfSpace(S, -1.0 * rise, -1.2)])
    result = hf.solve(problem, 0)
    assert result.status == "infeasible"
    assert D(result.x).integral() == pytest.approx(result.x(10) - result.x(0), abs=1e-11)


def test_dependent_equations_that_disagree_clash_however_long_their_rows_are():
    s = (np.arange(600) + 0.5) / 600
    B = hf.Matrix(np.array([s**0, s, np.cos(5 * s), 1 + s]))
    levels = B(0.3 + 0 * s) * [1, 1, 1, 1.001]
    problem = hf.Problem(B.domain, [hf.Box(B.domain, 0, 1), (B, hf.Singleton(B.codomain, levels))])
    assert hf.solve(problem, 0).status == "infeasible"
