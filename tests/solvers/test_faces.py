"""Programs with a large box, against the dense method and the optimality conditions."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import hilbertfn as hf
from hilbertfn.solvers.programs import active_set, faces
from hilbertfn.solvers.programs.frames import Frame
from hilbertfn.solvers.programs.lagrangian import Lagrangian
from hilbertfn.solvers.programs.program import Cost, NoRoom, Program, Round, Rows

SIZE = 240


def panels(rng, count, skew=0.0):
    """Orthogonal rows of various lengths, like the values at the nodes of panels."""
    blocks = [np.linalg.qr(rng.normal(size=(8, 8)))[0] for _ in range(count)]
    blocks = [block + skew * rng.normal(size=(8, 8)) for block in blocks]
    return rng.uniform(0.1, 10, (8 * count, 1)) * block_diag(*blocks)


def boxes(rng, kind, u):
    """Bounds that u meets, many of them with no room to spare."""
    N = panels(rng, SIZE // 8, 2e-4 * (kind == "skew"))
    lower, upper = (N @ u + s * rng.random(SIZE) * (rng.random(SIZE) < 0.6) for s in (-1, 1))
    none = np.full(SIZE, np.inf)
    parts = {
        "each side apart": [(N, lower, none), (N, -none, upper), (N, lower, upper + 1)],
        "two factors": [(N[k], lower[k], upper[k]) for k in (slice(80), slice(80, SIZE))],
        "a free factor": [(N[16:], lower[16:], none[16:])],
    }
    return [Rows(*part) for part in parts.get(kind, [(N, lower, upper)])]


def program(seed, box, others):
    rng = np.random.default_rng(seed)
    u = rng.normal(size=SIZE) / SIZE**0.5
    found = Program(
        rng.normal(size=SIZE), Cost(0 * u), u + rng.normal(size=SIZE), boxes(rng, box, u)
    )
    for kind in others:
        M = rng.normal(size=(SIZE if kind == "tall ball" else 20, SIZE)) / SIZE**0.5
        if kind.endswith("ball"):
            found.curved.append(Round(M, M @ u, 0.0, 1e-9 if kind == "tiny ball" else 0.1))
        else:
            found.rows.append(Rows(M, M @ u - (kind == "slabs") * 0.1, M @ u))
    return found


@pytest.fixture
def never_dense(monkeypatch):
    monkeypatch.setattr(Lagrangian, "_metric", lambda *_: pytest.fail("it took dense matrices"))


OTHERS = [["ball"], ["tiny ball"], ["equations"], ["slabs"], ["ball", "tall ball", "equations"], []]


@pytest.mark.parametrize("others", OTHERS, ids=", ".join)
@pytest.mark.parametrize("box", ["one", "skew", "each side apart", "two factors", "a free factor"])
def test_the_answer_meets_the_optimality_conditions(box, others, never_dense):
    given = program(len(box), box, others)
    u = active_set.solve(given).u
    forces = [rows.weights @ rows.normals for rows in given.rows]
    forces += [ball.pull @ ball.matrix for ball in given.curved]
    assert u + sum(forces) == pytest.approx(given.target, abs=1e-11)
    for rows in given.rows:
        levels = rows.normals @ u
        assert levels == pytest.approx(levels.clip(rows.lower, rows.upper), abs=1e-12)
        assert rows.support() == pytest.approx(rows.weights @ levels, abs=1e-10)
    for ball in given.curved:
        offset = ball.matrix @ u - ball.center
        assert np.linalg.norm(offset) <= ball.radius + 1e-13
        assert ball.pull @ offset == pytest.approx(
            ball.radius * np.linalg.norm(ball.pull), abs=1e-11
        )


@pytest.mark.parametrize("most_faces", [0, 2, faces._FACES])
def test_dense_matrices_take_over_and_find_the_same_point(most_faces, monkeypatch):
    monkeypatch.setattr(faces, "_FACES", most_faces)
    found = active_set.solve(program(0, "one", ["ball", "slabs"]))
    monkeypatch.setattr(faces, "_LARGE", np.inf)
    expected = active_set.solve(program(0, "one", ["ball", "slabs"]))
    assert found.u == pytest.approx(expected.u, abs=1e-12)
    assert 0.1 < found.error / expected.error < 10


def test_a_start_on_a_face_without_feasible_points(never_dense):
    box = Rows(np.eye(SIZE), np.zeros(SIZE), np.full(SIZE, np.inf))
    total, target = Rows(np.ones((1, SIZE)), np.ones(1), np.ones(1)), -np.arange(SIZE) / 2
    u = active_set.solve(Program(0 * target, Cost(0 * target), target, [box, total])).u
    assert u == pytest.approx(np.maximum(target + 0.75, 0), abs=1e-13)


@pytest.mark.parametrize("kind", ["box", "equation", "ball"])
def test_the_multipliers_prove_that_there_is_no_room(kind):
    N, ones = panels(np.random.default_rng(0), SIZE // 8), np.ones(SIZE)
    given = Program(0 * ones, Cost(0 * ones), ones, [Rows(N, ones, 2 * ones)])
    if kind == "ball":
        given.curved.append(Round(N[:5], np.zeros(5), 0.0, 1.0))
    else:
        M = N if kind == "box" else N.sum(axis=0)[None]
        given.rows.append(Rows(M, np.zeros(len(M)), np.zeros(len(M))))
    with pytest.raises(NoRoom):
        active_set.solve(given)
    normal = sum(r.weights @ r.normals for r in given.rows)
    normal += sum(b.pull @ b.matrix for b in given.curved)
    bound = sum(r.support() for r in given.rows) + sum(np.linalg.norm(b.pull) for b in given.curved)
    assert np.linalg.norm(normal) < -1e-9 * bound


def test_only_square_orthogonal_blocks_on_unused_coordinates_are_bounds():
    rng = np.random.default_rng(0)
    N, sums = panels(rng, 3), np.tril(np.ones((24, 24)))
    matrices = sums, N[:8], N[8:15], np.eye(24)[:4], np.zeros((2, 24)), np.zeros((0, 24))
    blocks = [Rows(M, -np.ones(len(M)), np.ones(len(M))) for M in matrices]
    assert Frame(blocks, 24).blocks == [blocks[1]]


@pytest.mark.parametrize("start", [0, 1990])
def test_a_box_on_a_function_needs_no_dense_matrices(start, monkeypatch, never_dense):
    """The answer is max(A* c, 0), where c points from its image to the centre of the ball."""
    monkeypatch.setattr(faces, "_LARGE", 1)
    H = hf.L2(start, start + 2)
    A = hf.Sampling(hf.Volterra(H, lambda t, s: np.cos(t - s)), start + np.linspace(0.2, 2, 10))
    c = np.cos(2 * np.arange(10))
    x = np.maximum(A.adjoint(c), 0)
    ball = hf.Ball(A.codomain, A(x) + 0.01 * c, 0.01 * np.linalg.norm(c))
    result = hf.solve(hf.Problem(H, [(A, ball), hf.Box(H, lower=0)]), 0)
    assert result.converged and result.solver == "coordinates"
    assert H.norm(result.x - x) < 1e-8 * H.norm(x)
