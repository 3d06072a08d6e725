"""A set that is known only by its projection gets the answer of its built-in twin."""

import numpy as np
import pytest

import hilbertfn as hf
from hilbertfn.solvers.terms.likeness import likeness

H = hf.L2(-1, 2)
t = H.t
PAIR = hf.Product(H, hf.Euclidean(2))

TWINS = [
    hf.HalfSpace(H, np.exp(t), 0.3),
    hf.Slab(H, abs(t), -1, 2),
    hf.AffineSubspace(H, [1, np.sin(3 * t)], [1, -2]),
    hf.Span(H, [1, t, np.exp(t)]),
    hf.L1Ball(H, 0.5),
    hf.Box(PAIR, (0, [-1, -np.inf]), (1 + t**2, 2)),
    hf.L1Ball(PAIR, 0.5),
]


@pytest.mark.parametrize("far", [1, 1e5])
@pytest.mark.parametrize("Q", TWINS, ids=lambda Q: f"{type(Q).__name__} in {Q.space}")
def test_the_likeness_projects_like_the_set(Q, far):
    K, rng = Q.space, np.random.default_rng(7)
    start = far * K.random(rng)
    found = likeness(hf.CustomSet(K, Q.project), start, K.norm(start))
    assert isinstance(Q, type(found))
    z = K.random_start_vector(rng)
    assert K.norm(found.project(z) - Q.project(z)) < 1e-13 * far * K.norm(z)


def test_a_cone_with_two_faces_resembles_nothing():
    Q = hf.Polyhedron(H, [1, t], [0, 0])
    assert likeness(hf.CustomSet(H, Q.project), H(1 + t), 1.0) is None


def test_a_likeness_that_fails_at_the_answer_is_dropped():
    """Around the start the set looks like x <= 1, but the other constraint leads far away."""
    E = hf.Euclidean(2)
    true_set = hf.Polyhedron(E, [[1, 0], [1, 1e-6]], [1, 1.5])
    far_line = hf.Ball(E, [0, 1e6 + 1e3], 1e3)
    constraints = [hf.CustomSet(E, true_set.project), (hf.Matrix(np.diag([1e-9, 1])), far_line)]
    result = hf.solve(hf.Problem(E, constraints), [2, 0])
    assert result.converged
    assert result.x == pytest.approx([0.5, 1e6], rel=1e-6)
