"""The route through cuts, on problems that are built around their answers and multipliers."""

import numpy as np
import pytest

import hilbertfn as hf
from hilbertfn.runs.cuts import Cuts
from hilbertfn.solvers import routes


@pytest.fixture(autouse=True)
def _only_cuts(monkeypatch):
    monkeypatch.setattr(routes, "TABLE", [routes.Rule(lambda _: True, (routes.CUTS,))])


KINDS = "ball box l1 half plane point subspace polyhedron custom level fixed".split()  # noqa: SIM905


def touching(rng, kind, y, slack):
    """A condition that y meets, and a normal there. With slack it is inactive, if it can be."""
    K, size = hf.Euclidean(len(y)), np.linalg.norm(y)
    a, N = rng.normal(size=len(y)), rng.normal(size=(max(1, len(y) // 3), len(y)))
    a /= np.linalg.norm(a)
    active, radius = float(not slack), size * 10 ** rng.uniform(-2, 0.5)
    ball = hf.Ball(K, y - radius * a, radius * (1 + slack))
    box = hf.Box(K, y - size * (1 + a * a), y + size * (np.maximum(-a, 0) + slack))
    if kind == "level":
        c = y - radius * a
        level = (1 + slack) * np.sum(a**4)

        def slope(z):
            return 4 * ((z - c) / radius) ** 3 / radius

        return hf.LevelSet(
            K, lambda z: np.sum(((z - c) / radius) ** 4) - level, slope
        ), active * a**3
    return {
        "ball": lambda: (ball, active * a),
        "box": lambda: (box, active * np.maximum(a, 0)),
        "l1": lambda: (hf.L1Ball(K, np.abs(y).sum() * (1 + slack)), active * np.sign(y)),
        "half": lambda: (hf.HalfSpace(K, a, a @ y + slack * size), active * a),
        "plane": lambda: (hf.Hyperplane(K, a, a @ y), a),
        "point": lambda: (hf.Singleton(K, y), a),
        "subspace": lambda: (hf.AffineSubspace(K, N, N @ y), N.sum(axis=0)),
        "polyhedron": lambda: (hf.Polyhedron(K, N, N @ y + slack * size), active * N.sum(axis=0)),
        "custom": lambda: (hf.CustomSet(K, box.project), active * np.maximum(a, 0)),
        "fixed": lambda: (hf.FixedPoint(K, ball.project), active * a),
    }[kind]()


def planted(seed, kinds=KINDS, has_solution=True, farthest=2):
    """A problem in ℝⁿ with units from 1e-8 to 1e8, a start, and the answer."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 40))
    H, x = hf.Euclidean(n), rng.normal(size=n) * 10 ** rng.uniform(-8, 8)
    constraints, push = [], np.zeros(n)
    for k in range(rng.integers(1, 5)):
        A = hf.Identity(H) * rng.choice([1, 1, 1, -2.5])
        if rng.random() < 0.6:
            rows = int(rng.integers(1, n + 1))
            decay = np.logspace(0, -rng.choice([0, 0, 1, 2]), rows)[:, None]
            A = hf.Matrix(rng.normal(size=(rows, n)) * decay * 10 ** rng.uniform(-8, 8))
        slack = 0.3 * (k > 0 and rng.random() < 0.3)
        Q, m = touching(rng, rng.choice(kinds), A(x), slack)
        constraints.append((A, Q))
        if length := H.norm(normal := A.adjoint(m)):
            push += rng.uniform(0.2, 1) * normal / length
    if not push.any():
        return planted(seed + 10**6, kinds, has_solution, farthest)
    push *= H.norm(x) / H.norm(push)
    if not has_solution:  # every solution z has <push, z> <= <push, x>
        level = push @ x + 10 ** rng.uniform(-3, 0) * (push @ push)
        constraints.append(hf.HalfSpace(H, -push, -level))
    return hf.Problem(H, constraints), x + 10 ** rng.choice([-3.0, 0, 0, 0, 1, farthest]) * push, x


def assert_honest(result, x, x0):
    if result.accuracy is not None:
        assert np.linalg.norm(result.x - x) <= 10 * result.accuracy + 1e-13 * np.linalg.norm(x0)


def assert_balanced(result, x0, rel=1e-8):
    """The multipliers balance x - x0, and each is normal to its set."""
    H = result.space
    total = move = result.x - H(x0)
    for (A, Q, _), m in zip(result.problem.entries, result.multipliers, strict=True):
        total, K, y = total + A.adjoint(m), Q.space, A(result.x)
        if isinstance(Q, hf.ConvexSet) and K.norm(m):
            step = (K.norm(y) + 1e-3) * H.norm(A.adjoint(m)) / H.norm(move) / K.norm(m)
            assert K.norm(y - Q.project(y + step * m)) <= 1e3 * rel * (K.norm(y) + 1e-3)
    assert H.norm(total) <= rel * H.norm(move)


SETS = [kind for kind in KINDS if kind not in ("level", "fixed")]


@pytest.mark.parametrize("seed", range(40))
def test_sets_give_the_answer_and_its_multipliers_in_any_units(seed):
    problem, x0, x = planted(seed, SETS)
    result = hf.solve(problem, x0)
    assert (result.status, result.solver) == ("converged", "cuts")
    assert result.message.startswith("Feasibility, complementarity and stationarity hold")
    assert np.linalg.norm(result.x - x) <= 1e-8 * np.linalg.norm(x0)
    assert_honest(result, x, x0)
    assert_balanced(result, x0)


@pytest.mark.parametrize("seed", range(12))
def test_a_clash_is_proved_in_any_units(seed):
    problem, x0, _ = planted(seed, SETS, has_solution=False)
    result = hf.solve(problem, x0)
    assert (result.status, result.accuracy, result.multipliers) == ("infeasible", None, None)
    assert len(problem.entries) - 1 in result.certificate.constraints


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("stop", [{"max_iter": 1}, {"max_iter": 3}, {"tol": 1e-3, "max_iter": 9}])
def test_the_accuracy_is_honest_however_a_run_ends(seed, stop):
    problem, x0, x = planted(seed)
    assert_honest(hf.solve(problem, x0, **stop), x, x0)


@pytest.mark.parametrize("kind", ["level", "fixed"])
@pytest.mark.parametrize("seed", range(4))
def test_the_message_names_what_has_no_projection(kind, seed):
    rng, K = np.random.default_rng(seed), hf.Euclidean(6)
    x, y = rng.normal(size=6), rng.normal(size=6)
    (Q, m), (half_space, a) = touching(rng, kind, x, 0), touching(rng, "half", x, 0)
    x0 = x + (m + a) / 10
    result = hf.solve(hf.Problem(K, [hf.Box(K, -9 - y * y, 9), Q, half_space]), x0)
    assert result.converged and "cuts that stand for constraint 1," in result.message
    assert np.linalg.norm(result.x - x) <= result.accuracy < 1e-4
    assert not result.multipliers[0].any()
    np.testing.assert_allclose(result.multipliers[2], a / 10, atol=1e-3)
    if kind == "fixed":
        assert result.multipliers[1] is None
    else:
        np.testing.assert_allclose(result.multipliers[1], m / 10, atol=1e-3)


@pytest.mark.parametrize("has_box", [False, True])
@pytest.mark.parametrize("memory", [2, 4])
def test_merged_cuts_keep_their_multipliers(memory, has_box, monkeypatch):
    merges, condense = [], Cuts.condense
    monkeypatch.setattr(Cuts, "condense", lambda cuts, keep: merges.append(condense(cuts, keep)))
    rng, K = np.random.default_rng(0), hf.Euclidean(12)
    D, z = rng.uniform(1, 3, 12), rng.normal(size=12)
    x = np.maximum(z, 0) if has_box else z
    level = np.sum((D * x) ** 2)
    ellipsoid = hf.LevelSet(K, lambda y: y @ y - level, lambda y: 2 * y)
    constraints = [(hf.Matrix(np.diag(D)), ellipsoid), *[hf.Box(K, 0)] * has_box]
    x0 = z + 0.1 * D * D * x
    result = hf.solve(hf.Problem(K, constraints), x0, hf.Nearest(memory))
    assert result.converged and merges
    assert_honest(result, x, x0)
    assert_balanced(result, x0)
    np.testing.assert_allclose(result.multipliers[0], 0.1 * D * x, atol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_boxes_and_an_l1_ball_each_get_their_own_multiplier(seed):
    rng, K = np.random.default_rng(seed), hf.Euclidean(30)
    lower, upper = rng.uniform(-2, 0.2, (2, 30)), rng.uniform(0.3, 2, (2, 30))
    constraints = [
        (3 * hf.Identity(K), hf.L1Ball(K, 3 * 9)),
        hf.Box(K, lower[0], upper[0]),
        (hf.Identity(K) / -2, hf.Box(K, upper[1] / -2, lower[1] / -2)),
        hf.Hyperplane(K, np.ones(30), 2),
    ]
    result = hf.solve(hf.Problem(K, constraints), x0 := 3 * rng.normal(size=30))
    assert result.converged and result.iterations <= 2
    assert all(m.any() for m in result.multipliers)
    assert_balanced(result, x0)


def test_two_bounds_on_a_function_share_the_normal(H):
    result = hf.solve(hf.Problem(H, [hf.Box(H, upper=H.t), hf.Box(H, upper=1 - H.t)]), 2)
    expected = [(2 - H.t) * (H.t < 0.5), (1 + H.t) * (H.t > 0.5)]
    assert all(H.norm(m - e) < 1e-6 for m, e in zip(result.multipliers, expected, strict=True))


@pytest.mark.parametrize("far", [1e9, 1e13, 1e15, 1e20])
@pytest.mark.parametrize("twin", [lambda C: C, lambda C: hf.CustomSet(C.space, C.project)])
def test_a_far_start_hides_neither_a_clash_nor_a_violation(far, twin):
    K, x0 = hf.Euclidean(3), far * np.array([1, -2, 0.5])
    box, plane = twin(hf.Box(K, 0, 1)), np.ones(3)
    assert hf.solve(hf.Problem(K, [box, hf.Hyperplane(K, plane, 4)]), x0).status == "infeasible"
    result = hf.solve(hf.Problem(K, [box, hf.Hyperplane(K, plane, 1.5)]), x0)
    assert result.converged and result.residuals.max() < 1e-9
    assert np.linalg.norm(result.x - [1, 0, 0.5]) <= 10 * result.accuracy


def test_an_answer_of_zero_is_exact():
    rng, K = np.random.default_rng(0), hf.Euclidean(5)
    normals = rng.normal(size=(5, 5))
    cone = [hf.HalfSpace(K, a, 0) for a in normals]
    result = hf.solve(hf.Problem(K, cone), normals.sum(axis=0))
    assert result.converged and not result.residuals.any()
    np.testing.assert_allclose(result.multipliers, normals, atol=1e-12)


@pytest.mark.parametrize("twin", [lambda C: C, lambda C: hf.CustomSet(C.space, C.project)])
def test_a_box_that_a_hyperplane_only_touches(twin, H):
    for normal, level, x in [(H.t, 0.5, H(1)), (H.t - 0.5, 0.25, np.sign(H.t - 0.5))]:
        problem = hf.Problem(H, [twin(hf.Box(H, -1, 1)), hf.Hyperplane(H, normal, level)])
        result = hf.solve(problem, 0)
        assert result.converged and H.norm(result.x - x) <= min(1e-6, result.accuracy)


def test_an_ill_conditioned_ball_in_a_users_space():
    class Plain(hf.Space):
        def inner(self, x, y):
            return float(x @ y)

        def zero(self):
            return np.zeros(12)

    K, d, x = Plain(), np.logspace(0, -4, 12), np.cos(np.arange(12))
    A, m = hf.CustomOperator(K, K, d.__mul__, d.__mul__), np.sin(np.arange(12)) / d
    ball = hf.Ball(K, d * x - 1e-5 * m / K.norm(m), 1e-5)
    result = hf.solve(hf.Problem(K, [(A, ball)]), x + d * m)
    assert result.converged and K.norm(result.x - x) <= min(1e-6, 10 * result.accuracy)


def test_of_many_violated_half_spaces_few_are_held(monkeypatch):
    rng, K = np.random.default_rng(0), hf.Euclidean(20)
    x, normals = rng.normal(size=20), rng.normal(size=(1000, 20)) + 1
    weights = np.isin(np.arange(1000), rng.choice(1000, 10)) * rng.uniform(1, 2, 1000)
    bounds = normals @ x + (weights == 0) * rng.uniform(0.01, 1, 1000)
    held, add = [], Cuts.add
    monkeypatch.setattr(Cuts, "add", lambda self, cut: (held.append(cut), add(self, cut)))
    sets = [hf.HalfSpace(K, a, bound) for a, bound in zip(normals, bounds, strict=True)]
    result = hf.solve(hf.Problem(K, sets), x + weights @ normals)
    assert result.converged and result.x == pytest.approx(x, abs=1e-11) and len(held) < 500
    assert np.array(result.multipliers) == pytest.approx(weights[:, None] * normals, abs=1e-10)


@pytest.mark.parametrize("memory", [4, 200])
def test_the_multipliers_of_earlier_iterates_stay_their_own(memory):
    rng, states = np.random.default_rng(0), []
    M, x0 = rng.normal(size=(30, 60)), rng.normal(size=60)
    A = hf.Matrix(M)
    problem = hf.Problem(A.domain, [(A, hf.Singleton(A.codomain, np.ones(30)))])
    assert hf.solve(problem, x0, hf.Nearest(memory), callback=states.append).converged
    answers = [state.answer for state in states if state.n]
    assert len(answers) > 20
    for answer in answers:
        assert answer.x + answer.multipliers[0] @ M == pytest.approx(x0, abs=1e-12)
