"""The nearest point under linear and smooth constraints, by an active-set method.

For given multipliers of the smooth constraints, the Lagrangian's minimum under the linear ones
is a least-distance problem, which is solved exactly. Newton's method finds the multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from hilbertfn.core import EPS, Array, ResolutionError
from hilbertfn.core.clock import tick
from hilbertfn.solvers.programs.faces import lagrangian_of
from hilbertfn.solvers.programs.lagrangian import Lagrangian
from hilbertfn.solvers.programs.program import NoRoom, Program, Round, Smooth, Solution

_FAR = 1e7  # once the dual value shows every solution to be this far away, none is sought
_GROWTH = 1e3  # the most that a multiplier may grow in one step
_AT_A_TIME = 30  # smooth constraints that join the working set at once
_NEWTON_STEPS, _SEARCH_STEPS = 150, 40  # far more than smooth functions need
_NEAR_ROUNDING = 1e5  # within this factor of rounding, three steps without gain end Newton's method
_RIDGE = 1e-13  # makes Newton's matrix definite where the constraints' gradients are dependent
_RANK_CUTOFF = 1e-7  # for the error estimate, gradients that are this dependent count as one
_NNLS_STEPS = 30  # for each multiplier; SciPy's default is too few for dependent gradients


def can_solve(program: Program) -> bool:
    """Whether the program is a projection on rows and smooth constraints."""
    return program.target is not None and not program.levels and not program.budgets


def solve(program: Program) -> Solution:
    """Raises NoRoom if there is no feasible point.

    Of many smooth constraints few are active, so they join a working set as they are violated.
    """
    lagrangian = lagrangian_of(program)
    is_few = len(program.curved) <= _AT_A_TIME
    working = [block for block in program.curved if is_few or block.multiplier]
    try:
        while True:
            error = _Ascent(lagrangian, working).run()
            violated = [] if is_few else _most_violated(program.curved, working, lagrangian.u)
            if not violated:
                return Solution(lagrangian.u, error)
            working = [block for block in working if block.multiplier] + violated
    except NoRoom as failure:
        failure.u = lagrangian.u
        raise
    finally:
        for block in working:
            if isinstance(block, Round):
                block.pull = block.multiplier * block.offset(lagrangian.u)


def _most_violated(blocks: list[Smooth], working: list[Smooth], u: Array) -> list[Smooth]:
    tick()
    known = set(map(id, working))
    violated = [b for b in blocks if id(b) not in known and b.level(u) > b.rounding(u)]
    violated.sort(key=lambda block: float(np.linalg.norm(block.gradient(u))) / block.level(u))
    return violated[:_AT_A_TIME]


class _Point(NamedTuple):
    """The Lagrangian's minimum for some multipliers.

    Attributes:
        levels: The values of the smooth constraints.
        dual: The value of the minimum.
        slopes: The constraints' gradients, as columns, in the metric of the Hessian.
        free: Their parts along the active linear constraints.
    """

    multipliers: Array
    levels: Array
    dual: float
    slopes: Array
    free: Array

    def defect(self, rounding: Array) -> float:
        """How far the levels are from optimal, in rounding errors."""
        off = np.where(self.multipliers > 0, np.abs(self.levels), self.levels)
        return float((off / rounding).max(initial=0))


class _Ascent:
    """Newton's method for the multipliers that maximise the dual value."""

    def __init__(self, lagrangian: Lagrangian, blocks: list[Smooth]) -> None:
        self.lagrangian, self.blocks = lagrangian, blocks

    def run(self) -> float:
        """Leave the solution in the Lagrangian, and return an estimate of its error."""
        point, idle = self._at(np.array([block.multiplier for block in self.blocks])), 0
        for _ in range(_NEWTON_STEPS):
            rounding = np.array([block.rounding(self.lagrangian.u) for block in self.blocks])
            defect = point.defect(rounding)
            if defect <= 1 or idle >= 3:
                move = _remaining_move(point, rounding)
                return self.lagrangian.error + self.lagrangian.length_of(move)
            if point.dual > _FAR**2:
                raise NoRoom
            point = self._search(point, rounding)
            idle = idle + 1 if _NEAR_ROUNDING > defect < 2 * point.defect(rounding) else 0
        raise ResolutionError("the multipliers do not converge")

    def _at(self, multipliers: Array) -> _Point:
        for block, multiplier in zip(self.blocks, multipliers.tolist(), strict=True):
            block.multiplier = multiplier
        try:
            whiten = self.lagrangian.minimise([block for block in self.blocks if block.multiplier])
        except NoRoom:
            for block in self.blocks:  # the rows contradict each other without them
                block.multiplier = 0.0
            raise
        u, target = self.lagrangian.u, self.lagrangian.target
        levels = np.array([block.level(u) for block in self.blocks])
        slopes = whiten(
            np.reshape([block.gradient(u) for block in self.blocks], (len(levels), len(u)))
        ).T
        dual = (u - target) @ (u - target) / 2 + multipliers @ levels
        return _Point(multipliers, levels, dual, slopes, self.lagrangian.solver.free_part(slopes))

    def _search(self, point: _Point, rounding: Array) -> _Point:
        """A point with a higher dual value, along Newton's direction."""
        old, change = point.multipliers, _newton_step(point)
        length = self._first_length(point, change)
        noise = 4 * (old @ rounding + EPS * abs(point.dual))
        for _ in range(_SEARCH_STEPS):
            trial = self._at(np.maximum(old + length * change, 0))
            if trial.dual >= point.dual - noise or trial.levels @ change >= 0:
                return trial
            length = min(math.sqrt(length), length / 3)
        raise ResolutionError("the multipliers do not converge")

    def _first_length(self, point: _Point, change: Array) -> float:
        """Newton's method on 1 / distance takes longer steps, and is exact for one round ball."""
        old, gains = point.multipliers, np.abs(change * point.levels)
        boosts = np.array([block.boost(self.lagrangian.u) for block in self.blocks])
        length = gains @ boosts / gains.sum() if gains.any() else 1.0
        until_zero = (old[change < 0] / -change[change < 0]).min(initial=np.inf)
        # Shorter steps would never take the multiplier of an inactive constraint to zero.
        length = 1.0 if until_zero <= 1 else min(length, until_zero)
        room = _GROWTH * (old + [1 / block.stiffness for block in self.blocks])
        return float(min(length, (room[change > 0] / change[change > 0]).min(initial=np.inf)))


def _newton_step(point: _Point) -> Array:
    """The change of the multipliers that maximises a quadratic model, and keeps them >= 0."""
    from scipy.linalg import cho_factor, solve_triangular
    from scipy.optimize import nnls

    scales = np.linalg.norm(point.slopes, axis=0) + _RIDGE * np.abs(point.levels)
    scales[scales == 0] = 1
    free, old = point.free / scales, point.multipliers * scales
    R = np.triu(cho_factor(free.T @ free + _RIDGE * np.eye(len(old)))[0])
    pull = solve_triangular(R, point.levels / scales, trans=1)
    kept = nnls(R, R @ old + pull, maxiter=_NNLS_STEPS * len(old))[0] > 0
    change = -old  # solved again as a difference, which keeps its digits
    change[kept] = np.linalg.lstsq(R[:, kept], pull + R[:, ~kept] @ old[~kept])[0]
    return np.where(kept, change / scales, -point.multipliers)


def _remaining_move(point: _Point, rounding: Array) -> Array:
    """How u moves, in the Hessian's metric, if the active levels change by what is left of them."""
    if not (active := point.multipliers > 0).any():
        return np.zeros(len(point.free))
    scales = np.linalg.norm(point.slopes[:, active], axis=0) + EPS * rounding[active]
    off = (np.abs(point.levels) + rounding)[active] / scales
    return np.linalg.lstsq((point.free[:, active] / scales).T, off, _RANK_CUTOFF)[0]
