"""The table of routes, and what the default method makes of each way in which a route can end."""

import numpy as np
import pytest

import hilbertfn as hf
from hilbertfn.core import ResolutionError
from hilbertfn.runs.outcome import Status, Stop
from hilbertfn.runs.state import Answer
from hilbertfn.runs.stepping import begin
from hilbertfn.solvers import routes
from hilbertfn.solvers.outcome import GiveUp
from hilbertfn.solvers.routes import COORDINATES, CUTS, REGULARIZATION, TRIAL

H, E = hf.L2(0, 1), hf.Euclidean(2)
t, V = H.t, hf.Volterra(H)
DISC = hf.Problem(E, [hf.Ball(E, 0, 1)])


def with_matrix(n):
    A = hf.Matrix(np.diag(np.linspace(1, 2, n)))
    return hf.Problem(A.domain, [hf.Box(A.domain, 0), (A, hf.Ball(A.domain, np.ones(n), 1))])


@pytest.mark.parametrize(
    "problem, expected",
    [
        (lambda: hf.Problem(E, DISC.constraints, objective=hf.Linear(E, [1, 0])), [COORDINATES]),
        (
            lambda: hf.Problem(H, [hf.VariationalInequality(hf.Box(H), np.tanh)]),
            [REGULARIZATION, CUTS],
        ),
        (lambda: hf.Problem(H, [hf.FixedPoint(H, np.cos)]), [TRIAL, REGULARIZATION, CUTS]),
        (lambda: hf.Problem(E, [hf.Box(E, 0), hf.Hyperplane(E, [1, 2], 1)]), [CUTS, COORDINATES]),
        (lambda: hf.Problem(H, [hf.Box(H, 0), hf.Hyperplane(H, t, 1)]), [TRIAL, COORDINATES, CUTS]),
        (lambda: hf.Problem(E, [hf.Ball(E, [k, 0], 999) for k in range(999)]), [COORDINATES, CUTS]),
        (lambda: hf.Problem(H, [(V, hf.Box(H, t))]), [COORDINATES, CUTS]),
        (lambda: with_matrix(500), [TRIAL, COORDINATES, CUTS]),
        (lambda: with_matrix(2600), [CUTS]),
    ],
)
def test_the_table(problem, expected):
    run = begin(problem(), 0, ()).new_run()
    assert list(routes.routes_for(routes.Traits(run, 200))) == expected


@pytest.fixture
def script(monkeypatch):
    """Replace the routes by lists of points, each with its accuracy, that end with an exception."""

    def script(**steps):
        def route(_, name):
            *answers, end = steps[name]
            yield from (Answer(np.array([x, 0.0]), error, solver=name) for x, error in answers)
            raise end

        monkeypatch.setattr(routes, "TABLE", [routes.Rule(lambda _: True, tuple(steps))])
        monkeypatch.setattr(routes.Traits, "route", route)

    return script


def test_if_every_route_gives_up_the_run_stalls_at_the_best_answer(script):
    script(
        first=[(1.2, 0.5), (1.3, 0.3), (1.1, 0.9), GiveUp("the mesh is full")],
        second=[(2.0, None), ResolutionError("F is not finite")],
    )
    result = hf.solve(DISC, [3, 0])
    assert (result.status, result.solver, result.accuracy) == ("stalled", "first", 0.3)
    assert result.x[0] == 1.3
    assert "by first, the mesh is full; by second, F is not finite" in result.message


def test_a_stop_ends_the_run_and_a_bug_is_not_hidden(script):
    script(first=[(2.0, None), Stop(Status.STALLED, "Why.")], second=[KeyError("bug")])
    assert hf.solve(DISC, [3, 0]).message == "Why."
    script(first=[GiveUp("no")], second=[KeyError("bug")])
    with pytest.raises(KeyError):
        hf.solve(DISC, [3, 0])


def test_a_start_that_is_a_solution_takes_no_iteration():
    problem = hf.Problem(H, [hf.Box(H, 0), hf.FixedPoint(H, abs), hf.Hyperplane(H, 1, 1 / 3)])
    result = hf.solve(problem, t * t)
    assert (result.status, result.iterations) == ("converged", 0)
    box, fixed_point, plane = result.multipliers
    assert H.norm(box) == H.norm(plane) == 0 and fixed_point is None


@pytest.mark.parametrize(
    "constraint",
    [
        hf.HalfSpace(E, [0, 1], 1),
        (hf.Matrix([[0, 1]]), hf.Box(hf.Euclidean(1), upper=1)),
        (hf.Matrix([[0, 1e-9]]), hf.Ball(hf.Euclidean(1), 0, 1e-9)),
    ],
)
def test_a_large_start_is_judged_on_the_scale_of_each_constraint(constraint):
    result = hf.solve(hf.Problem(E, [constraint]), [1e13, 2])
    assert result.iterations and abs(result.x[1] - 1) < 0.01


def test_a_verdict_of_infeasible_survives_max_iter():
    apart = hf.Problem(E, [hf.HalfSpace(E, [1, 0], -1), hf.HalfSpace(E, [-1, 0], -3)])
    result = hf.solve(apart, [0, 5], max_iter=1)
    assert result.status == "infeasible"
    np.testing.assert_allclose(result.residuals, [2, 2])


def test_an_ill_conditioned_matrix_passes_from_the_trial_to_the_coordinates():
    d, K = np.logspace(0, -6, 320), hf.Euclidean(320)
    problem = hf.Problem(K, [(hf.Matrix(np.diag(d)), hf.Ball(K, d, 1e-6))])
    result = hf.solve(problem, 0, max_iter=20)
    assert (result.status, result.solver) == ("converged", "coordinates")
    assert hf.solve(with_matrix(320), 0).solver == "cuts"


@pytest.mark.parametrize("slack", [0.1, 1e-6, -1e-7])
def test_hundreds_of_balls_of_which_many_are_active(slack):
    rng, K = np.random.default_rng(1), hf.Euclidean(10)
    centers, x0 = rng.normal(size=(300, 10)), 10 * rng.normal(size=10)
    balls = [hf.Ball(K, center, np.linalg.norm(center) + slack) for center in centers]
    result = hf.solve(hf.Problem(K, balls), x0, max_iter=5)
    assert result.status == ("converged" if slack > 0 else "infeasible")
    if slack > 0:  # the conditions of optimality
        assert result.residuals.max() < 1e-12
        np.testing.assert_allclose(x0 - result.x, sum(result.multipliers), atol=1e-9)


def test_sets_that_only_approach_each_other_have_no_solution():
    K = hf.Euclidean(2)
    curve = hf.LevelSet(K, lambda x: np.exp(x[0]) - x[1], lambda x: np.array([np.exp(x[0]), -1]))
    result = hf.solve(hf.Problem(K, [curve, hf.HalfSpace(K, [0, 1], 0)]), [1, 1])
    assert result.status == "stalled" and "only approach each other" in result.message
