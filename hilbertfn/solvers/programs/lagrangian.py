"""The Lagrangian's minimum under the linear constraints, for given multipliers of the smooth ones.

In the metric of the Hessian, each Newton step is a least-distance problem, which is solved exactly.
"""

import math
from collections.abc import Callable

import numpy as np

from hilbertfn.core import EPS, Array, ResolutionError
from hilbertfn.core.clock import tick
from hilbertfn.sets.least_distance import Contradiction, LeastDistance
from hilbertfn.solvers.programs.program import QR_BLOCK, NoRoom, Rows, Smooth

Map = Callable[[Array], Array]

_INNER_STEPS = 200  # far more than smooth functions need
TOUCHING = 1e4  # a row this many rounding errors from its bound is first guessed to be active
_SETTLED = 1e-14  # the error of u at which the Lagrangian counts as minimised
_QUASI_NEWTON_RATE, _QUASI_NEWTON_FLOOR = 0.01, 1e-11  # with a Hessian from differences
_OVERSHOOT = 1.6  # a step is shortened if the gradient changes this much more than predicted
_SHORTEST = 0.1  # the least factor by which a step is cut at once
_SMALL_POINT = 1e-2  # the rounding errors of the target cost a smaller u two digits or more
_LEAST_POINT = 1e-12  # a smaller u may be nothing but those errors
STIFF = 1e8  # beyond this condition number, the Hessian is factored from its roots


class Lagrangian:
    """Minimises ‖u - target‖² / 2 + Σ multiplier * level(u) under the linear constraints."""

    _skew = 0.0  # the relative error of the metric, besides rounding

    def __init__(self, target: Array, guess: Array, rows: list[Rows]) -> None:
        self.target, self.u, self.error = target, guess, 0.0
        self.solver = LeastDistance()
        self._waiting = rows  # blocks that no point has violated yet
        self._engaged: list[_Sides] = []

    def minimise(self, blocks: list[Smooth]) -> Map:
        """Move u to the minimum by Newton's steps. Returns the `whiten` of the last metric."""
        is_exact = all(block.is_quadratic for block in blocks)
        condition = 1 + sum(block.multiplier * block.stiffness for block in blocks)
        rate = min(EPS * condition + self._skew, 1) if is_exact else _QUASI_NEWTON_RATE
        before = math.inf
        for count in range(_INNER_STEPS):
            if count == 0 or not is_exact:
                whiten, restore = self._metric(blocks, condition)
            step = self._step(blocks, whiten, restore)
            step = step if is_exact else self._damping(blocks, step) * step
            for block in blocks:
                block.follow(self.u, step)
            self.u, length = self.u + step, float(np.linalg.norm(step))
            is_stuck = length > before / 2 and (is_exact or length < _QUASI_NEWTON_FLOOR)
            if rate * length < _SETTLED or is_stuck:
                self._restore = restore
                if self._engaged and np.linalg.norm(self.u) < _SMALL_POINT:
                    self._polish(blocks)
                self.error = rate * length + self.length_of(self.solver.rounding_move())
                return whiten
            before = length
        raise ResolutionError("a level set's function is not smooth")

    def _polish(self, blocks: list[Smooth]) -> None:
        """Meet the rows on the scale of u, which is far smaller than the target."""
        size = max(float(np.linalg.norm(self.u)), _LEAST_POINT)
        parts = [(sides.room(self.u), sides.rounding_at(size)) for sides in self._engaged]
        room, rounding = map(np.concatenate, zip(*parts, strict=True))
        self.solver.recentre(room / self._lengths, rounding / self._lengths)
        step = self._restore(self._solved())
        for block in blocks:
            block.follow(self.u, step)
        self.u = self.u + step

    def length_of(self, move: Array) -> float:
        """How far u goes with a move that is given in the last metric."""
        return float(np.linalg.norm(self._restore(move)))

    def _metric(self, blocks: list[Smooth], condition: float) -> tuple[Map, Map]:
        """For an inverse Hessian S Sᵀ: `whiten` multiplies rows by S, and `restore` a column."""
        from scipy.linalg import lapack

        if not blocks:
            return np.asarray, np.asarray
        R = np.eye(len(self.u))
        if condition < STIFF:
            R = lapack.dpotrf(sum((block.multiplier * block.hessian for block in blocks), R))[0]
        else:
            for block in blocks:
                root = math.sqrt(block.multiplier) * block.root()
                R = lapack.dtpqrt(len(root), min(QR_BLOCK, len(R)), R, root)[0]
        return triangular_metric(R)

    def _gradient(self, blocks: list[Smooth], u: Array) -> Array:
        return sum((block.multiplier * block.gradient(u) for block in blocks), u - self.target)

    def _damping(self, blocks: list[Smooth], step: Array) -> float:
        """A share of the step that does not overshoot by much."""
        share, before = 1.0, self._gradient(blocks, self.u)
        predicted = step @ step + sum(b.multiplier * step @ b.hessian @ step for b in blocks)
        while share * np.linalg.norm(step) > _SETTLED:
            found = (self._gradient(blocks, self.u + share * step) - before) @ step
            if found <= _OVERSHOOT * predicted:
                break
            share *= max(_SHORTEST, predicted / found) if math.isfinite(found) else _SHORTEST
        return share

    def _step(self, blocks: list[Smooth], whiten: Map, restore: Map) -> Array:
        """The step that minimises the quadratic model under the linear constraints."""
        descent = -whiten(self._gradient(blocks, self.u))
        free = self.u + restore(descent)
        while True:
            tick()
            self.solver = LeastDistance()
            self.solver.dimension = len(descent)
            step = restore(descent + self._correction(free, whiten) if self._engaged else descent)
            violated = [rows for rows in self._waiting if not rows.are_met(self.u + step)]
            if not violated:
                return step
            self._waiting = [rows for rows in self._waiting if rows not in violated]
            self._engaged += [_Sides(rows, self.u) for rows in violated]

    def _correction(self, free: Array, whiten: Map) -> Array:
        """The shortest move, in the Hessian's metric, from `free` to where the rows hold."""
        solver, parts = self.solver, [sides.seen_from(free, whiten) for sides in self._engaged]
        normals, room, rounding, equal, guess = map(np.concatenate, zip(*parts, strict=True))
        self._lengths = lengths = np.linalg.norm(normals, axis=1)
        lengths[lengths == 0] = 1
        normals /= lengths[:, None]
        solver.begin(normals, room / lengths, rounding / lengths, equal, np.flatnonzero(guess))
        return self._solved()

    def _solved(self) -> Array:
        """The solver's solution. Its multipliers go to the rows."""
        solver = self.solver
        try:
            correction = solver.solve()
        except Contradiction as contradiction:
            self._keep(contradiction.multipliers)
            raise NoRoom from None
        self._keep(solver.multipliers)
        return correction

    def _keep(self, multipliers: Array) -> None:
        ends = np.cumsum([len(sides.index) for sides in self._engaged])
        weights = np.split(multipliers / self._lengths, ends[:-1])
        for sides, own in zip(self._engaged, weights, strict=True):
            sides.keep(own)


class _Sides:
    """A block of rows as one-sided constraints, with a guess at which of them are active."""

    def __init__(self, rows: Rows, guess: Array) -> None:
        self.rows = rows
        self.index, self.signs, self.bounds = rows.sides(np.ones(len(rows.lower), dtype=bool))
        self.is_equal = (rows.lower == rows.upper)[self.index]
        self.rounding = self.rounding_at(max(1.0, float(np.linalg.norm(guess))))
        self.is_active = self.room(guess) <= TOUCHING * self.rounding

    def rounding_at(self, size: float) -> Array:
        """That of the room, for a u of this size."""
        return np.asarray(size * self.rows.rounding[self.index] + 2 * EPS * np.abs(self.bounds))

    def room(self, u: Array) -> Array:
        return self.bounds - self.signs * (self.rows.normals @ u)[self.index]

    def seen_from(self, free: Array, whiten: Map) -> tuple[Array, ...]:
        """The arguments of `LeastDistance.begin`, for a move from `free`."""
        room = self.room(free)
        guess = np.where(self.is_equal, np.abs(room) > self.rounding, self.is_active)
        normals = self.signs[:, None] * whiten(self.rows.normals)[self.index]
        return normals, room, self.rounding, self.is_equal, guess

    def keep(self, multipliers: Array) -> None:
        self.is_active = multipliers > 0
        self.rows.weights = np.bincount(self.index, self.signs * multipliers, len(self.rows.lower))


def triangular_metric(R: Array) -> tuple[Map, Map]:
    """The `whiten` and `restore` of the Hessian RᵀR."""
    from scipy.linalg import lapack

    return (lambda rows: lapack.dtrtrs(R, rows.T, trans=1)[0].T), lambda z: lapack.dtrtrs(R, z)[0]
