"""The Lagrangian's minimum on a large box, found face by face.

On a *face*, some coordinates are pinned to their bounds and the others are free. The pinned ones
drop out, so the matrices are only as large as the other constraints have rows. Their multipliers
say where each coordinate would go without its bounds, and clipping that gives the next face. This
is Newton's method on the dual problem, and a line search makes it converge.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hilbertfn.core import EPS, TINY, Array, ResolutionError
from hilbertfn.solvers.programs.frames import Frame
from hilbertfn.solvers.programs.lagrangian import (
    STIFF,
    TOUCHING,
    Lagrangian,
    Map,
    triangular_metric,
)
from hilbertfn.solvers.programs.program import QR_BLOCK, NoRoom, Program, Round, Smooth

_LARGE = 200  # bounded coordinates; with fewer, dense matrices take only a millisecond
_TALL = 3  # rows of balls for each unknown; with more, their stored Hessians are cheaper
_FACES = 60  # so many cost about as much as the dense matrices, which then take over
_ENDLESS = 1e30  # a dual value that still rises after such a step rises for ever


def lagrangian_of(program: Program) -> Lagrangian:
    """One that goes by faces, if most linear rows are simple bounds and all else are balls."""
    assert program.target is not None
    size, balls = len(program.guess), [b for b in program.curved if isinstance(b, Round)]
    has_few_balls = len(balls) == len(program.curved) and _count(balls) <= _TALL * size
    if has_few_balls and min(size, _count(program.rows)) >= _LARGE:
        frame = Frame(program.rows, size)
        is_large = _count(frame.blocks) >= max(_LARGE, 2 * _count(frame.others))
        if is_large and (frame.lower <= frame.upper).all():
            return _OnFaces(program.target, program.guess, frame)
    return Lagrangian(program.target, program.guess, program.rows)


def _count(blocks: list[Any]) -> int:
    """The number of rows in some balls or blocks of rows."""
    return sum(len(b.center if isinstance(b, Round) else b.lower) for b in blocks)


class _Dual(NamedTuple):
    """What the multipliers of the other constraints amount to. It is linear in them.

    Attributes:
        unbounded: The v that minimises their Lagrangian without the box.
        offsets: Those of the balls, each times the root of its multiplier.
        normal: The weighted sum of the linear rows.
        bound: The weighted sum of their bounds.
    """

    unbounded: Array
    offsets: Array
    normal: Array
    bound: float

    def plus(self, factor: float, other: "_Dual") -> "_Dual":
        pairs: Iterable[tuple[Any, Any]] = zip(self, other, strict=True)
        return _Dual(*(a + factor * b for a, b in pairs))


class _OnFaces(Lagrangian):
    """Each face is a Lagrangian under the other rows, in a metric that keeps u on the face.

    If no face holds the minimum, as when the multipliers are not unique or there is no feasible
    point, the box becomes a block of rows like the others.
    """

    def __init__(self, target: Array, guess: Array, frame: Frame) -> None:
        super().__init__(target, guess, frame.others)
        self.frame, self._skew, self._is_dense = frame, frame.skew, False
        self._matrix_of = cache(lambda ball: frame.rows(ball.matrix))
        v = frame.coordinates(guess)
        near = TOUCHING * self._rounding(v)
        v = np.where(v <= frame.lower + near, frame.lower, v)
        self._enter(np.where(v >= frame.upper - near, frame.upper, v))

    def minimise(self, blocks: list[Smooth]) -> Map:
        if not self._is_dense:
            start = self.u
            with suppress(ResolutionError):
                return self._walk(blocks)
            self.u, self._is_dense = start, True
            self._waiting = self._waiting + self.frame.blocks
            self.frame.keep(np.zeros(len(start)))
        return super().minimise(blocks)

    def _walk(self, blocks: list[Smooth]) -> Map:
        """Go from face to face until one holds the minimum."""
        frame, dual = self.frame, None
        for _ in range(_FACES):
            try:
                whiten = super().minimise(blocks)
            except NoRoom:
                dual = self._along_ray(dual or self._origin(blocks))
            else:
                v = frame.coordinates(self.u)
                found, rounding = self._dual_at(blocks, v), self._rounding(v)
                clipped = frame.clip(found.unbounded)
                if (np.abs(clipped - v) <= 2 * rounding).all():
                    frame.keep(found.unbounded - clipped)
                    self.error += float(np.linalg.norm(rounding[~self._is_free]))
                    return whiten
                dual = found if dual is None else self._between(dual, found, v)
            self._enter(dual.unbounded)
        raise ResolutionError("no face holds the minimum")

    def _enter(self, unbounded: Array) -> None:
        """Move to the nearest point of the box, and take its face."""
        self._is_free = (self.frame.lower < unbounded) & (unbounded < self.frame.upper)
        self._entry = self.frame.clip(unbounded)
        self.u = self.frame.point(self._entry)

    def _rounding(self, v: Array) -> Array:
        return max(1.0, float(np.linalg.norm(v))) * self.frame.rounding

    def _sum_of_rows(self) -> tuple[Array, float]:
        """The other rows, weighted by their multipliers, as normal @ v <= bound."""
        blocks = [sides.rows for sides in self._engaged]
        normal = sum((rows.weights @ rows.normals for rows in blocks), np.zeros(len(self.u)))
        return self.frame.rows(normal), sum(rows.support() for rows in blocks)

    def _origin(self, balls: list[Any]) -> _Dual:
        """Multipliers that are all zero."""
        return _Dual(self.frame.coordinates(self.target), np.zeros(_count(balls)), 0 * self.u, 0.0)

    def _dual_at(self, balls: list[Any], v: Array) -> _Dual:
        """The multipliers at the face's minimum."""
        normal, bound = self._sum_of_rows()
        gradient = self.frame.rows(self._gradient(balls, self.u)) + normal
        offsets = [math.sqrt(ball.multiplier) * ball.offset(self.u) for ball in balls]
        unbounded = np.where(self._is_free, v, self._entry - gradient)
        return _Dual(unbounded, np.concatenate([[], *offsets]), normal, bound)

    def _between(self, old: _Dual, new: _Dual, v: Array) -> _Dual:
        """The best multipliers on the way from `old` to those of the face's minimum v."""
        step, slack = new.plus(-1, old), max(old.bound - old.normal @ v, 0.0)

        def slope(share: float) -> float:  # of the dual value, in terms that do not cancel
            clipped = self.frame.clip(old.unbounded + share * step.unbounded)
            balls = (1 - share) * step.offsets @ step.offsets
            return float(step.unbounded @ (v - clipped) + balls + slack)

        return old.plus(_peak(slope, 1.0), step)

    def _along_ray(self, old: _Dual) -> _Dual:
        """The best multipliers in the direction that shows the face to have no feasible point."""
        normal, bound = self._sum_of_rows()

        def slope(length: float) -> float:
            return float(normal @ self.frame.clip(old.unbounded - length * normal) - bound)

        far = 1.0
        while slope(far) > 0:
            if (far := 10 * far) > _ENDLESS:
                raise ResolutionError("no face has a feasible point")
        return old.plus(_peak(slope, far), _Dual(-normal, 0 * old.offsets, normal, bound))

    def _metric(self, blocks: list[Smooth], condition: float) -> tuple[Map, Map]:
        """That of the Hessian on the face."""
        if self._is_dense:
            return super()._metric(blocks, condition)
        frame, free = self.frame, np.flatnonzero(self._is_free)
        roots = [math.sqrt(b.multiplier) * self._matrix_of(b)[:, free] for b in blocks]
        whiten, restore = _metric_of(np.vstack([np.empty((0, len(free))), *roots]), condition)

        def step_of(z: Array) -> Array:
            return frame.point(np.bincount(free, restore(z), len(self.u)))

        return (lambda rows: whiten(frame.rows(rows)[..., free])), step_of


def _peak(slope: Callable[[float], float], end: float) -> float:
    """Where a concave function that rises at 0 is highest, up to `end`."""
    from scipy.optimize import brentq

    if slope(end) >= 0 or slope(0.0) <= 0:  # the latter only by rounding errors
        return end
    return float(brentq(slope, 0.0, end, xtol=TINY, rtol=4 * EPS, disp=False))


def _metric_of(W: Array, condition: float) -> tuple[Map, Map]:
    """The `whiten` and `restore` of the Hessian I + WᵀW, from the smaller Gram matrix of W.

    The inverse Hessian is the leading block of the projector on the vectors (a, W a).
    """
    from scipy.linalg import lapack

    if not W.size:
        return np.asarray, np.asarray
    if len(W) >= (n := W.shape[1]):
        return triangular_metric(_factor(W, condition))
    R = _factor(W.T, condition)

    def projected(a: Array, b: Array | float) -> tuple[Array, Array]:
        excess = lapack.dpotrs(R, (a @ W.T - b).T)[0].T
        return a - excess @ W, b + excess

    return (lambda a: np.hstack(projected(a, 0.0))), lambda z: projected(z[:n], z[n:])[0]


def _factor(W: Array, condition: float) -> Array:
    """An upper triangular R with RᵀR = I + WᵀW."""
    from scipy.linalg import lapack

    identity = np.eye(W.shape[1])
    if condition < STIFF:
        return lapack.dpotrf(identity + W.T @ W)[0]
    return lapack.dtpqrt(0, min(QR_BLOCK, len(identity)), identity, W)[0]
