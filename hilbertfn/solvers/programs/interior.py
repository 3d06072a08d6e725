"""Any convex program, by Mehrotra's predictor-corrector interior-point method.

Each inequality has a slack and a multiplier, whose product is led to zero along with a number μ.
The start need not be feasible. Equations are eliminated, so that each step solves one positive
definite system.
"""

import math
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from hilbertfn.core import EPS, Array, ResolutionError
from hilbertfn.core.clock import tick
from hilbertfn.solvers.programs.barriers import LEAST_SLACK, Barrier, Cone, Inequalities
from hilbertfn.solvers.programs.factors import Plane, newton_solver
from hilbertfn.solvers.programs.nonlinear import Budget, Levels, Sum
from hilbertfn.solvers.programs.program import Cost, NoRoom, Program, Round, Solution

# Where a constraint is barely active, u is only accurate to the root of the gap. So the steps go on
# from the first gap towards the second, until they are as short as this, relatively.
_SMALL_GAP, _FINEST_GAP, _SHORT_STEP = 1e-15, 1e-28, 1e-10
_ROUNDING = 3e-14  # of residuals, relative to the sizes of their terms
_MAX_STEPS = 120
_PATIENCE = 6  # steps without gain, once rounding errors may be the cause
_NEARLY_SOLVED = 1e-7
# A projection has no feasible point if so many steps leave this share of its violation.
_STALLED, _STALLED_SHARE = 20, 0.9
# The share of the way to the nearest bound that a step may go. A short step is a sign of being off
# the central path, so it keeps further away.
_TO_BOUNDARY_SHORT, _TO_BOUNDARY_FULL = 0.9, 0.999
_FASTEST = 1e-3  # the least factor by which μ is asked to fall in one step
_LAG_SHARE = 0.03  # μ waits for nonlinear residuals, or the iterates would jam against a bound
# A ridge in the Newton matrix keeps steps finite in directions on which nothing depends.
# It is larger for integrands, whose flat directions turn from one step to the next.
_RIDGE_SHARE, _CURVED_RIDGE_SHARE, _LEAST_RIDGE = 1e-6, 1e-1, 1e-15
_FLAT_RIDGE_SHARE = 1e-4  # or the barrier would push the iterates far along the set of minimisers
# From the first size on, multipliers may show infeasibility. At the second they do in any case.
_LARGE_LOAD, _HUGE_LOAD = 1e9, 1e15
# Iterates that do not converge point to infeasibility if the multipliers are this large, and
# otherwise to an objective without a floor if they have drifted this far.
_NOTABLE_LOAD, _DRIFTED = 1e3, 10
_SHARP_PROOF = 1e-13  # of the multipliers: their forces cannot cancel much better than this
_SPOILT = 10  # if they leave this much more than they once did, rounding errors have taken over
_SMALL_POINT = 1e-4  # tolerances shrink with u down to this size, where rounding takes over
_HUGE_POINT = 1e10  # a point this large is on its way to infinity
# Iterates that outgrow the first slacks by this factor jam against the bounds, unless the first
# residuals have fallen below this share by then.
_OUTGROWN, _JAMMED = 300, 1e-2
_UNSETTLED = 1e-2  # a last step this long, relative to u, shows that the minimum is not attained
_OVERSHOOT = 2.0  # a step is halved if a gradient changes this much more than predicted


def solve(program: Program) -> Solution:
    """Raises NoRoom if nothing is feasible."""
    path = _Path(program)
    try:
        return path.follow()
    except NoRoom as failure:
        failure.u = path.u
        raise
    except ZeroDivisionError:
        raise ResolutionError("the interior-point method has broken down") from None


class _Reading(NamedTuple):
    """What the blocks show at one iterate.

    Attributes:
        size: The norm of u.
        force: The gradient of the Lagrangian.
        imbalance: The norm of its part along the equations' plane.
        descent: The norm of the objective's part of it.
        load: The size of the multipliers.
        miss: The largest violation of a linear constraint or a ball.
        gap: The sum of the products of slacks and multipliers.
        lag: The part of the duality gap that comes from nonlinear blocks.
    """

    size: float
    force: Array
    imbalance: float
    descent: float
    load: float
    miss: float
    gap: float
    lag: float

    @property
    def is_unmet(self) -> bool:
        """Whether some constraint is clearly violated."""
        return self.miss + self.lag / (1 + self.load) > _NEARLY_SOLVED


class _Path:
    """The iterates, near the central path."""

    def __init__(self, program: Program) -> None:
        self.program, self.plane = program, (plane := Plane(program))
        self.u, objective = plane.point, program.objective
        if program.target is not None:
            objective = replace(objective, squares=[(np.eye(len(self.u)), program.target)])
        balls = [block for block in program.curved if isinstance(block, Round)]
        others = [Cost(0 * self.u, functions=[f]) for f in program.curved if f not in balls]
        self.sums = [Sum(objective, plane), *(Budget(c, plane) for c in program.budgets + others)]
        levels = [Levels(block, plane) for block in program.levels]
        self.linear = [Inequalities(r, plane) for r in program.rows if (r.lower < r.upper).any()]
        self.cones = [Cone(ball, plane) for ball in balls]
        self.blocks: list[Barrier] = [*self.sums, *levels, *self.linear, *self.cones]
        nonlinear: list[Sum | Levels] = [*self.sums, *levels]
        self.expansions = [model for block in nonlinear for model in block.expansions]
        self.ridge_share = _CURVED_RIDGE_SHARE if self.expansions else _RIDGE_SHARE
        if program.is_flat:
            self.ridge_share = max(self.ridge_share, _FLAT_RIDGE_SHARE)
        self.stiffness = sum(float(np.sum(M * M, axis=0).max()) for M, _ in objective.squares)
        self.first_gap = sum(block.gap() for block in self.blocks)
        # The linear constraints' first residuals all shrink by one factor, which is `left`.
        misses = [block.miss for block in self.linear] + [cone.miss for cone in self.cones]
        self.left, self.first_miss = 1.0, float(np.abs(np.concatenate([[0], *misses])).max())
        self._misses: list[float] = []  # of the iterates so far
        self._least_leftover = math.inf

    def follow(self) -> Solution:
        best, least, idle, ridge = None, math.inf, 0, math.inf
        step, value = np.zeros(len(self.u)), math.inf
        for count in range(_MAX_STEPS):
            tick()
            now = self._linearize()
            if not math.isfinite(now.imbalance + now.lag + now.gap):
                break
            self._watch_for_proof(now)
            if self._has_stalled(now):
                break
            is_falling = self.sums[0].value < value
            if is_falling and self._is_escaping(now):
                self._report(now.force)
                return Solution(self.u, now.size, step)
            self._check_convexity(count)

            defect, length = self._defect(now), float(np.linalg.norm(step))
            idle = 0 if defect < least / 2 else idle + 1
            if defect < least:
                self._report(now.force)
                is_unsettled = is_falling and length > _UNSETTLED * max(now.size, 1)
                is_late = count > _PATIENCE  # a quadratic is minimised by one long step
                escape = step if is_unsettled and is_late and not now.gap else None
                best = Solution(self.u, length + LEAST_SLACK * bool(self.first_gap), escape)
                least = defect
            is_short = length < _SHORT_STEP * max(now.size, _SMALL_POINT) or not self.first_gap
            is_solved = defect <= (_SMALL_GAP if is_short else _FINEST_GAP)
            if is_solved or (idle >= _PATIENCE and least < _NEARLY_SOLVED):
                break
            value = self.sums[0].value
            ridge = min(ridge, self.ridge_share * min(defect, 1 / max(now.size, 1)))
            step = self._step(now.force, now.gap, now.lag, max(ridge, _LEAST_RIDGE))
        if least < _NEARLY_SOLVED and best is not None:
            return best
        return self._failure(now, best, step)

    def _linearize(self) -> _Reading:
        """Prepare the blocks for a step from u."""
        size = float(np.linalg.norm(self.u))
        for pairs in (pairs for block in self.blocks for pairs in block.pairs):
            pairs.size = min(max(size, _SMALL_POINT), 1.0)
        forces = [block.linearize(self.u) for block in self.blocks]
        force = np.sum(forces, axis=0)
        return _Reading(
            size=size,
            force=force,
            imbalance=float(np.linalg.norm(self.plane.restrict(force))),
            descent=float(np.linalg.norm(forces[0])),
            load=sum(block.load() for block in self.blocks),
            miss=self.left * self.first_miss,
            gap=sum(block.gap() for block in self.blocks),
            lag=sum(block.lag for block in self.blocks),
        )

    def _defect(self, now: _Reading) -> float:
        """How far the iterate is from optimal, beyond rounding errors."""
        rounding = (_ROUNDING * (1 + now.load) + EPS * self.stiffness) * max(now.size, 1)
        return now.gap + now.miss + max(now.imbalance + now.lag - rounding, 0)

    def _watch_for_proof(self, now: _Reading) -> None:
        """Keep the multipliers that best prove infeasibility, and stop once they cannot improve."""
        is_huge = now.load > _HUGE_LOAD and now.miss + now.lag > 0
        if not (is_huge or (now.is_unmet and now.load > _LARGE_LOAD)):
            return
        if (leftover := (now.imbalance + now.descent) / now.load) < self._least_leftover:
            self._report(now.force)
            self._least_leftover = leftover
        if is_huge or not _SHARP_PROOF < leftover < _SPOILT * self._least_leftover:
            raise NoRoom

    def _has_stalled(self, now: _Reading) -> bool:
        """Whether a projection has ceased to come nearer to its constraints."""
        self._misses.append(now.miss)
        if self.program.target is None or len(self._misses) <= _STALLED:
            return False
        return now.miss > max(_STALLED_SHARE * self._misses[-_STALLED], _NEARLY_SOLVED)

    def _is_escaping(self, now: _Reading) -> bool:
        is_jammed = now.size > _OUTGROWN * self.plane.room and self.left > _JAMMED and now.gap > 0
        return now.size > _HUGE_POINT or is_jammed

    def _step(self, force: Array, gap: float, lag: float, ridge: float) -> Array:
        """Predict how far μ can fall, and then step towards that point of the central path."""
        roots = [root for block in self.blocks for root in block.roots]
        matrix = np.vstack(roots) if roots else self.plane.restrict(np.zeros((0, len(self.u))))
        solver, ends = newton_solver(matrix, ridge), [0, *accumulate(map(len, roots))]

        def direction(target: float, correction: float) -> tuple[Array, float]:
            total = sum((block.aim(target, correction) for block in self.blocks), force)
            step, image = solver(self.plane.restrict(total))
            step, images = self.plane.extend(step), (image[a:b] for a, b in pairwise(ends))
            return step, max(b.follow(step, [next(images) for _ in b.roots]) for b in self.blocks)

        step, rate = direction(0.0, 0.0)
        if self.first_gap:
            reached = 1 / max(rate, 1)
            wanted = max(gap * max((1 - reached) ** 2, _FASTEST), min(gap, _LAG_SHARE * lag))
            step, rate = direction(wanted / self.first_gap, reached)
        share = _TO_BOUNDARY_SHORT + (_TO_BOUNDARY_FULL - _TO_BOUNDARY_SHORT) / max(rate, 1)
        length = self._damped(step, share / max(rate, share), ridge)
        for block in self.blocks:
            block.advance(self.u, step, length)
        self.u, self.left = self.u + length * step, (1 - length) * self.left
        return length * step

    def _damped(self, step: Array, length: float, ridge: float) -> float:
        """Shorten the step until users' functions are finite, and near to their models."""
        functions = [(s.multiplier, f) for s in self.sums for f in s.cost.functions]
        if not functions:
            return length
        restricted = self.plane.restrict(step)
        predicted = ridge * step @ step
        predicted += sum(np.sum((r @ restricted) ** 2) for b in self.blocks for r in b.roots)
        before = sum(weight * f.gradient(self.u) @ step for weight, f in functions)
        while length * np.linalg.norm(step) > _ROUNDING:
            there = self.u + length * step
            found = sum(w * (f.gradient(there) @ step + 0 * f.level(there)) for w, f in functions)
            if found - before <= _OVERSHOOT * predicted:
                break
            length /= 2
        return length

    def _check_convexity(self, count: int) -> None:
        """Test the first iterates that meet the linear constraints. Later ones are near them."""
        if count < 3 and all(block.rows.are_met(self.u) for block in self.linear):
            for model in self.expansions:
                model.require_convex(self.u)

    def _report(self, force: Array) -> None:
        for rows in self.program.rows:
            rows.weights = np.zeros(len(rows.lower))
        for block in self.blocks:
            block.report()
        self.plane.balance(force)

    def _failure(self, last: _Reading, best: Solution | None, step: Array) -> Solution:
        """Say why the iterates did not converge, or give the best of them with a large error."""
        has_drifted = last.size > _DRIFTED * self.plane.room and self.sums[0].value < 0
        if has_drifted and last.load < _NOTABLE_LOAD:
            return Solution(self.u, last.size, step)
        for model in self.expansions:
            if (complaint := model.complaint()) is not None:
                raise complaint
        if best is None:
            raise ResolutionError("the objective or a constraint is not finite at the start")
        # A projection always has a floor, so only its constraints can be at fault.
        is_blocked = last.load > _NOTABLE_LOAD or self.program.target is not None
        if is_blocked and last.is_unmet and np.isfinite(last.force).all():
            self._report(last.force)
            raise NoRoom
        return best._replace(error=float(np.linalg.norm(best.u)) + 1)
