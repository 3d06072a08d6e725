"""The default solver on large matrices, many sets, users' spaces and variational inequalities.

    python demos/benchmarks/large.py [WORD ...]                   # time this version
    python demos/benchmarks/large.py --baseline FOLDER [WORD ...] # compare with another checkout

Words choose the problems whose names contain one. The script uses only public names, so it runs
on whichever version PYTHONPATH holds. Each problem is built around its answer.
"""

import argparse
import json
import os
import statistics
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from subprocess import PIPE, Popen
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
from measure import HEADER, Attempt, cpu_time, solver_rows
from threadpoolctl import threadpool_limits

import hilbertfn as hf

ENOUGH_SECONDS, MOST_ROUNDS = 5.0, 21  # quick problems are repeated, to steady their times
OURS = os.path.dirname(os.path.dirname(hf.__file__))


class Case(NamedTuple):
    space: hf.Space
    constraints: list[Any]
    x0: Any
    answer: Any


def random_matrix(rows: int, columns: int, density: float = 1.0) -> hf.Matrix:
    """A matrix whose rows have a length of about 1."""
    rng = np.random.default_rng(0)
    if density == 1:
        return hf.Matrix(rng.normal(size=(rows, columns)) / np.sqrt(columns))
    M = sparse.random_array((rows, columns), density=density, rng=rng, data_sampler=rng.normal)
    return hf.Matrix(M.tocsr() / np.sqrt(density * columns))


def touching_ball(A: hf.Operator, x: Any, direction: Any) -> tuple[Any, Any]:
    """A constraint that x just meets, and its outward normal there."""
    K, y = A.codomain, A(x)
    step = (K.norm(y) / K.norm(direction)) * direction
    return (A, hf.Ball(K, y - 0.1 * step, 0.1 * K.norm(y))), A.adjoint(step)


def data_fit(rows: int, columns: int, density: float = 1.0, positive: bool = False) -> Case:
    rng, A = np.random.default_rng(1), random_matrix(rows, columns, density)
    z = rng.normal(size=columns)
    x = np.maximum(z, 0) if positive else z
    ball, normal = touching_ball(A, x, rng.normal(size=rows))
    return Case(A.domain, [ball, *[hf.Box(A.domain, 0)] * positive], z + normal, x)


def equations(rows: int, columns: int, density: float = 1.0) -> Case:
    rng, A = np.random.default_rng(1), random_matrix(rows, columns, density)
    x = rng.normal(size=columns)
    x0 = x + A.adjoint(rng.normal(size=rows))
    return Case(A.domain, [(A, hf.Singleton(A.codomain, A(x)))], x0, x)


def inequalities(rows: int, columns: int, density: float = 1.0) -> Case:
    """Ax ≤ b, where a tenth of the rows are active."""
    rng, A = np.random.default_rng(1), random_matrix(rows, columns, density)
    x, is_active = rng.normal(size=columns), rng.random(rows) < 0.1
    box = hf.Box(A.codomain, upper=A(x) + rng.random(rows) * ~is_active)
    return Case(A.domain, [(A, box)], x + A.adjoint(rng.random(rows) * is_active), x)


def many_sets(kind: type, count: int) -> Case:
    """Sets in ℝ²⁰, of which ten touch the answer."""
    rng, K = np.random.default_rng(0), hf.Euclidean(20)
    x, normals = rng.normal(size=20), rng.normal(size=(count, 20)) + 1
    slacks = np.r_[np.zeros(10), rng.uniform(0.01, 1, count - 10)]
    sets = [
        hf.Ball(K, x - a, np.linalg.norm(a) + slack)
        if kind is hf.Ball
        else hf.HalfSpace(K, a, a @ x + slack)
        for a, slack in zip(normals, slacks, strict=True)
    ]
    return Case(K, sets, x + normals[:10].mean(axis=0), x)


class Matrices(hf.Space):
    """Square matrices with the Frobenius inner product, as a user would define them."""

    def __init__(self, n: int) -> None:
        self.n = n

    def inner(self, x: np.ndarray, y: np.ndarray) -> float:
        return float(np.vdot(x, y))

    def zero(self) -> np.ndarray:
        return np.zeros((self.n, self.n))


def users_half_spaces(count: int) -> Case:
    rng, K = np.random.default_rng(0), Matrices(50)
    x, *normals = rng.normal(size=(count + 1, 50, 50))
    sets = [hf.HalfSpace(K, a, K.inner(a, x) + k % 2) for k, a in enumerate(normals)]
    return Case(K, sets, x + sum(normals[::2]) / np.sqrt(count), x)


def users_operator() -> Case:
    def blur(x: np.ndarray) -> np.ndarray:
        return (4 * x + sum(np.roll(x, k, axis) for k in (-1, 1) for axis in (0, 1))) / 8

    rng, K = np.random.default_rng(0), Matrices(50)
    x, direction = rng.normal(size=(2, 50, 50))
    ball, normal = touching_ball(hf.CustomOperator(K, K, blur, blur), x, direction)
    return Case(K, [ball], x + normal, x)


def correlation_matrix(n: int) -> Case:
    """The nearest positive semidefinite matrix with a unit diagonal."""

    def semidefinite_part(x: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh((x + x.T) / 2)
        return (vectors * np.maximum(values, 0)) @ vectors.T

    rng, K = np.random.default_rng(0), Matrices(n)
    factor = rng.normal(size=(n, n // 2))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    x, onto_null_space = factor @ factor.T, np.eye(n) - factor @ np.linalg.pinv(factor)
    diagonal = hf.CustomOperator(K, hf.Euclidean(n), np.diag, np.diag)
    constraints = [
        hf.CustomSet(K, semidefinite_part),
        (diagonal, hf.Singleton(diagonal.codomain, np.ones(n))),
    ]
    return Case(K, constraints, x - onto_null_space + np.diag(rng.normal(size=n)), x)


def inequality(C: hf.ConvexSet, F: Callable[[Any], Any], z: Any) -> Case:
    """The variational inequality of F, shifted so that the projection of z solves it."""
    x = C.project(z)
    shift = F(x) + 0.1 * (z - x)
    return Case(C.space, [hf.VariationalInequality(C, lambda y: F(y) - shift)], 0, x)


def vector_inequality(n: int, density: float = 1.0) -> Case:
    """A map that is not a gradient: a rotation, plus a nonlinear monotone part."""
    A, z = random_matrix(n, n, density), np.random.default_rng(1).normal(size=n)
    return inequality(hf.Box(A.domain, 0, 1), lambda x: A(x) - A.adjoint(x) + x + np.tanh(x), z)


def function_inequality(kind: type, is_linear: bool) -> Case:
    H = hf.L2(0, 1)
    C, V = hf.Box(H, 0, 1) if kind is hf.Box else hf.Ball(H, 0, 0.5), hf.Volterra(H)
    F = (lambda x: 0.1 * x + V(x)) if is_linear else (lambda x: 2 * x + np.sin(x))
    return inequality(C, F, 0.4 + np.sin(7 * H.t))


CASES: dict[str, Callable[[], Case]] = {
    "a ball on Ax, dense 300 × 500": partial(data_fit, 300, 500),
    "a ball on Ax, dense 1,000 × 2,000": partial(data_fit, 1000, 2000),
    "a ball on Ax, sparse 10,000 × 20,000": partial(data_fit, 10_000, 20_000, 1e-3),
    "x ≥ 0 and a ball on Ax, dense 300 × 500": partial(data_fit, 300, 500, positive=True),
    "x ≥ 0 and a ball on Ax, dense 1,000 × 2,000": partial(data_fit, 1000, 2000, positive=True),
    "x ≥ 0 and a ball on Ax, sparse 10,000 × 20,000": partial(data_fit, 10_000, 20_000, 1e-3, True),
    "Ax = b, dense 1,000 × 2,000": partial(equations, 1000, 2000),
    "Ax = b, sparse 10,000 × 20,000": partial(equations, 10_000, 20_000, 1e-3),
    "Ax ≤ b, dense 1,000 × 500": partial(inequalities, 1000, 500),
    "Ax ≤ b, sparse 10,000 × 5,000": partial(inequalities, 10_000, 5000, 2e-3),
    "1,000 balls in ℝ²⁰": partial(many_sets, hf.Ball, 1000),
    "3,000 balls in ℝ²⁰": partial(many_sets, hf.Ball, 3000),
    "10,000 balls in ℝ²⁰": partial(many_sets, hf.Ball, 10_000),
    "10,000 half-spaces in ℝ²⁰": partial(many_sets, hf.HalfSpace, 10_000),
    "a user's space: 200 half-spaces": partial(users_half_spaces, 200),
    "a user's space: deblurring a 50 × 50 image": users_operator,
    "a user's space: the nearest 20 × 20 correlation matrix": partial(correlation_matrix, 20),
    "a variational inequality on a box in ℝ¹⁰⁰": partial(vector_inequality, 100),
    "a variational inequality on a box in ℝ¹⁰⁰⁰": partial(vector_inequality, 1000),
    "a variational inequality on a box in ℝ¹⁰⁰⁰⁰, sparse": partial(vector_inequality, 10_000, 1e-3),
    "a variational inequality on a box in L², linear": partial(function_inequality, hf.Box, True),
    "a variational inequality on a box in L², nonlinear": partial(
        function_inequality, hf.Box, False
    ),
    "a variational inequality on a ball in L², nonlinear": partial(
        function_inequality, hf.Ball, False
    ),
}


def serve(name: str, time_limit: float) -> None:
    """Solve one problem for each line of input, and print the time, the error and the status."""
    H, constraints, x0, answer = CASES[name]()
    problem = hf.Problem(H, constraints)
    for _ in sys.stdin:
        began = cpu_time()
        result = hf.solve(problem, x0, time_limit=time_limit, progress=False)
        seconds, error = cpu_time() - began, H.norm(result.x - answer) / H.norm(answer)
        print(json.dumps([seconds, error, str(result.status)]), flush=True)


def attempts(checkouts: list[str], name: str, time_limit: float) -> list[tuple[Attempt, str]]:
    """Each checkout's median time and status. They take turns, so a busy machine slows all."""
    command = [sys.executable, __file__, "--serve", name, "--time-limit", str(time_limit)]
    runs: list[list[Any]] = [[] for _ in checkouts]
    with ExitStack() as stack:
        start = partial(Popen, command, stdin=PIPE, stdout=PIPE, text=True)
        servers = [
            stack.enter_context(start(env=os.environ | {"PYTHONPATH": c})) for c in checkouts
        ]
        for _ in range(MOST_ROUNDS):
            for server, seen in zip(servers, runs, strict=True):
                if sum(seconds for seconds, _, _ in seen) < ENOUGH_SECONDS:
                    print(file=server.stdin, flush=True)
                    seen.append(json.loads(server.stdout.readline()))
    medians = [statistics.median(seconds for seconds, _, _ in seen) for seen in runs]
    return [(Attempt(t, seen[-1][1]), seen[-1][2]) for t, seen in zip(medians, runs, strict=True)]


def compare(names: list[str], checkout: str, time_limit: float) -> None:
    found = {}
    for name in names:
        (ours, our_status), (theirs, their_status) = attempts([OURS, checkout], name, time_limit)
        if {our_status, their_status} != {"converged"}:
            name += f" ({our_status}; baseline: {their_status})"
        found[name] = ours, theirs
    print(HEADER, *solver_rows(found, "the baseline"), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the default solver on large problems.")
    parser.add_argument("words", nargs="*", help="run only the problems with one in their name")
    parser.add_argument("--baseline", metavar="FOLDER", help="another checkout to compare with")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each run")
    parser.add_argument("--serve", help=argparse.SUPPRESS)  # how `attempts` calls this script
    options = parser.parse_args()
    names = [name for name in CASES if any(word in name for word in options.words or [""])]
    if not names:
        parser.error("no problem has one of these words in its name")
    if options.serve:
        serve(options.serve, options.time_limit)
    elif options.baseline:
        if not os.path.isdir(os.path.join(options.baseline, "hilbertfn")):
            parser.error(f"{options.baseline} holds no folder named hilbertfn")
        compare(names, options.baseline, options.time_limit)
    else:
        print("| problem | cost | status |\n| --- | --: | --- |")
        for name in names:
            ((attempt, status),) = attempts([OURS], name, options.time_limit)
            print(f"| {name} | {attempt} | {status} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
