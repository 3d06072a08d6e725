"""A sample of the planted problems, and checks of the planting that do not use the solver."""

import cvxpy as cp
import numpy as np
import pytest
from planted import planted, trial

import hilbertfn as hf

pytestmark = pytest.mark.filterwarnings("ignore::hilbertfn.AccuracyWarning")

STALLING = (73,)  # its verdict is missing, but it must not be false
HARD = {
    41: "a bound that is active where every image vanishes",
    258: "a state and its control on their bounds at once",
    318: "such a bound on a shifted interval",
    1059: "a clash with a bound that only touches",
    4411: "a bound on a derivative in H2",
    4738: "a far start and an ill-conditioned ball",
    5502: "an l1 ball under a singular weight, within a span",
    6634: "a bound behind Green's function",
    7467: "an l1 ball behind a smoothing operator",
}


def seeds(quick, total):
    """The first seeds always run, and the others belong to the slow set."""
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.slow) for n in range(quick, total))]


@pytest.mark.parametrize("seed", seeds(30, 100))
def test_the_default_solver_finds_what_was_planted(seed):
    run = trial(seed, max_iter=300)
    if seed in STALLING and run.fault == "no verdict":
        pytest.xfail("a narrow wave packet behind a bound on a smooth image is not resolved")
    assert run.fault is None, run.summary


@pytest.mark.parametrize("seed", HARD, ids=HARD.values())
def test_hard_kinds_get_their_verdicts(seed):
    run = trial(seed, max_iter=300)
    assert run.fault is None, run.summary


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3488, 5189])
def test_an_answer_that_rounding_hides_is_not_called_converged(seed):
    """The starts are far, and the operators singular or very ill-conditioned."""
    run = trial(seed, max_iter=12)
    assert run.fault in (None, "no verdict"), run.summary


@pytest.mark.parametrize("seed", seeds(15, 200))
def test_the_optimality_conditions_hold_at_the_planted_point(seed):
    case = planted(seed)
    H, x = case.problem.space, case.point
    for A, Q, m, normal, name in case.constraints:
        K, y = Q.space, A(x)
        if name.startswith("infeasible"):
            assert K.norm(y - Q.project(y)) >= 0.0099 * K.norm(y)
            continue
        # A normal to the set at y is exactly a direction from which the projection returns to y.
        step = K.zero() if m is None or not K.norm(m) else (K.norm(y) / K.norm(m)) * m
        back = Q.project(y + step)
        stored = getattr(back, "error", 0)  # where y's sign changes a few floats from an end
        assert K.norm(back - y) <= 1e-9 * K.norm(y) + stored, name
        if m is not None:
            assert H.norm(A.adjoint(m) - normal) <= 1e-9 * H.norm(normal), name
    if case.answer is not None:
        push, move = sum((c.normal for c in case.constraints), H.zero()), case.x0 - x
        assert H.norm(move - (H.norm(move) / H.norm(push)) * push) <= 1e-9 * H.norm(move)


CELLS = 150


def on_grid(K, x):
    """Orthonormal coordinates of a vector, or of a function's averages over equal cells."""
    if isinstance(K, hf.Euclidean):
        return K(x)
    edges = np.linspace(*K.interval, CELLS + 1)
    return np.diff(K(x).antiderivative()(edges)) / np.sqrt(edges[1] - edges[0])


def condition_on_grid(Q, y, unit):
    """CVXPY's conditions for `unit * y` to lie in Q."""
    K = Q.space
    if isinstance(Q, hf.Ball):
        return [cp.norm(y - on_grid(K, Q.center) / unit) <= Q.radius / unit]
    if isinstance(Q, hf.Box):
        bounds = [(sign, b) for sign, b in zip((-1, 1), Q.bounds, strict=True) if is_finite(b)]
        return [sign * (y - on_grid(K, b + K.zero()) / unit) <= 0 for sign, b in bounds]
    if isinstance(Q, hf.L1Ball):
        return [on_grid(K, 1 + K.zero()) @ cp.abs(y) <= Q.radius / unit]
    if isinstance(Q, hf.Increasing):
        return [cp.diff(y) >= 0]
    conditions = []
    for normal, lower, upper in Q.faces():
        level = on_grid(K, normal) @ y
        conditions.append(level == upper / unit if lower == upper else level <= upper / unit)
    return conditions


def is_finite(bound):
    return isinstance(bound, hf.Function) or np.isfinite(bound).all()


def fits_a_coarse_grid(case):
    H, words = case.problem.space, " ".join(case.ingredients)
    unfit = ("weighted", "far", "layer", "spike", "packet", "log", "span", "Custom", "whole")
    return isinstance(H, hf.L2 | hf.Euclidean) and not any(word in words for word in unfit)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(60))
def test_cvxpy_agrees_with_the_planting_on_a_grid(seed):
    if not fits_a_coarse_grid(case := planted(seed)):
        pytest.skip("a coarse grid cannot state this problem")
    H, size = case.problem.space, case.problem.space.norm(case.point)
    if isinstance(H, hf.Euclidean):
        basis = np.eye(H.n)
    else:
        edges = np.linspace(*H.interval, CELLS + 1)
        steps = [H(H.t > edge) for edge in edges]
        basis = [(steps[k] - steps[k + 1]) / np.sqrt(edges[1] - edges[0]) for k in range(CELLS)]

    # The grid's errors could empty a feasible set that is thin, so each constraint may be missed
    # by a little, at a high price.
    z, conditions, misses = cp.Variable(len(basis)), [], []
    for A, Q, *_ in case.constraints:
        K, unit = Q.space, Q.space.norm(A(case.point))
        M = np.transpose([on_grid(K, A(e)) for e in basis]) * (size / unit)
        misses.append(cp.Variable(len(M)))
        conditions += condition_on_grid(Q, M @ z + misses[-1], unit)
    miss = cp.norm(cp.hstack(misses))
    if case.answer is None:
        assert cp.Problem(cp.Minimize(miss), conditions).solve(cp.CLARABEL) > 1e-5
        return
    distance = cp.norm(z - on_grid(H, case.x0) / size)
    cp.Problem(cp.Minimize(distance + 1e3 * miss), conditions).solve(cp.CLARABEL)
    assert np.linalg.norm(z.value - on_grid(H, case.answer) / size) < 0.03
