"""Quasi-Newton ascent on the dual problem.

BFGS accelerates the plain step, with the defect in the place of the gradient. A line search makes
sure that the augmented Lagrangian rises, and finds the long steps that a flat stretch calls for.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from hilbertfn.core import EPS, Element, ResolutionError
from hilbertfn.sets.base import ConvexSet
from hilbertfn.solvers.cuts.bfgs import InverseHessian
from hilbertfn.solvers.cuts.dual import Dual, DualPoint, Term
from hilbertfn.solvers.cuts.optimality import Trail
from hilbertfn.spaces.base import Space

_STEPS_PER_ROUND = 50  # between two iterates of the run; up to twice as many to end outside
_SETTLED = 100 * EPS  # a relative defect that ends the ascent
_NOISY = 1e-11  # below this defect, a short time without a gain ends it too:
_NOISY_STEPS, _NOISY_SHARE = 6, 0.05  # this many steps, and this share of all so far
_PATIENCE = 400  # steps in which any other defect must halve
# Multipliers of so many units cost x too many digits. The second limit holds unless the defect is
# below their inverse, as it is where the sets only touch.
_FAR, _FAR_WITH_A_GAP = 1e10, 1e7
_UNBOUNDED, _LEAP = 1e4, 1e8  # multipliers this large may have no limit; try them this much larger

_FLAT = 0.9  # a line search ends where the slope is at most this share of the first (Wolfe)
_MAX_TRIALS = 40  # of one line search
_CLEARANCE = 0.1  # each trial cuts at least this share off the bracket, so the search ends
_EXPANSION = 8  # of a step that is too short
_MEASURABLE = 1e-9  # a smaller relative change of the images says nothing about s


class DualAscent:
    """The ascent from a guess of the multipliers. The other arguments are those of `Dual`.

    Attributes:
        dual: The problem, with the present s.
        point: The latest point.
        is_solved: Whether the defect is as small as rounding errors let it be.
        error: Once it is solved, an estimate of the error of `point.x`.
    """

    def __init__(
        self,
        H: Space,
        x0: Element,
        C: ConvexSet | None,
        terms: Sequence[Term],
        guess: Sequence[Element],
        unit: float,
    ) -> None:
        # s must exceed the squared norm of the scaled operators together. It grows if it does not.
        self.dual = Dual(H, x0, C, terms, unit, s=1 + len(terms) / 4)
        self._inverse = InverseHessian(self.dual.space, 1 / self.dual.s)
        self._trail, self._start_size, self._evaluations = Trail(H), H.norm(x0), 0
        self.point, self.is_solved, self.error = self._at(self.dual.scaled(guess)), False, math.inf

    def advance(self, goal: float) -> int:
        """Take one round of steps, or fewer if the defect falls to `goal`. Return the work done.

        Raises:
            ResolutionError: If the multipliers grow without bound, or the defect ceases to fall.
        """
        H, unit, trail, before = self.dual.H, self.dual.unit, self._trail, self._evaluations
        for step in range(2 * _STEPS_PER_ROUND):
            defect, size = unit * self.point.defect_norm, self._start_size + H.norm(self.point.x)
            if self.is_solved or defect <= goal > 0:
                break
            if step >= _STEPS_PER_ROUND and self.is_outside():
                break
            trail.add(self.point.x, defect)
            is_idle = trail.idle >= _NOISY_STEPS + _NOISY_SHARE * trail.steps
            if defect <= (_NOISY if is_idle else _SETTLED) * size:
                self._settle()
            elif _has_flown(self.point) or trail.is_stuck(_PATIENCE):
                raise ResolutionError("the dual ascent does not converge")
            else:
                self._step()
        return self._evaluations - before

    def is_outside(self) -> bool:
        """Whether x lies beyond the half-space that the multipliers support, or on its boundary."""
        m, defect = self.point.m, self.point.defect
        return self.dual.space.inner(m + (1 / self.dual.s) * defect, defect) >= 0

    def _at(self, m: Element) -> DualPoint:
        self._evaluations += 1
        return self.dual.at(m)

    def _settle(self) -> None:
        point, self.is_solved = self.point, True
        self.error = self._trail.error(point.x, self.dual.unit * point.defect_norm)
        # If the sets only touch, the multipliers grow without end, and x creeps towards its limit.
        if point.m_norm > _UNBOUNDED:
            limit = self._at(_LEAP * point.m)
            if limit.defect_norm <= point.defect_norm:
                self.point = limit
                self.error = max(self.error, self.dual.H.norm(limit.x - point.x))

    def _step(self) -> None:
        """Move along the quasi-Newton direction. If that fails, start again with a plain step."""
        K, s, old = self.dual.space, self.dual.s, self.point
        new = self._line_search(K.as_exact_iterate(self._inverse.times(old.defect)))
        if new is None:
            self._restart(s if len(self._inverse) else 2 * s, old.m)
            return
        # The images are a cocoercive function of m, so a good s is at least length² / rise.
        step, change = new.m - old.m, old.images - new.images
        length, rise = K.norm(change), K.inner(step, change)
        if length > _MEASURABLE * (1 + new.m_norm) and length * length > s * rise > 0:
            self._restart(2 * length * length / rise, new.m)
            return
        self._inverse.add(step, K.as_exact_iterate(old.defect - new.defect))
        self.point = new

    def _restart(self, s: float, m: Element) -> None:
        K = self.dual.space
        self.dual, self._inverse = replace(self.dual, s=s), InverseHessian(K, 1 / s)
        self.point = self._at(K.compact_iterate(m, K.zero()))

    def _line_search(self, direction: Element) -> DualPoint | None:
        """A point on the ray where the value is no lower and the slope has fallen, if any."""
        K, start = self.dual.space, self.point
        first_slope = K.inner(direction, start.defect)
        if not first_slope > 0:
            return None
        best, length = None, 1.0
        short, long, slope_at_short = 0.0, math.inf, first_slope
        for _ in range(_MAX_TRIALS):
            point = self._at(K.as_exact_iterate(start.m + length * direction))
            slope = K.inner(direction, point.defect)
            has_risen = point.value >= (best or start).value - point.value_rounding
            if has_risen and (abs(slope) <= _FLAT * first_slope or _has_flown(point)):
                return point
            if has_risen and slope > 0:
                best, short, slope_at_short = point, length, slope
            elif slope < 0:
                long = length
            else:
                break  # the defect does not act as a gradient along this ray
            if long == math.inf:
                length *= _EXPANSION
            else:  # the secant rule, kept clear of both ends
                share = slope_at_short / (slope_at_short - slope) if slope < 0 else 0.5
                length = short + min(max(share, _CLEARANCE), 1 - _CLEARANCE) * (long - short)
        return best


def _has_flown(point: DualPoint) -> bool:
    has_gap = point.m_norm * point.defect_norm > 1
    return not point.m_norm <= (_FAR_WITH_A_GAP if has_gap else _FAR)
