"""Solve one regularised inclusion, 0 ∈ (z - x0) / λ + F(z) + B(z), by Anderson's acceleration.

For any step size s, z = P(y, s) is the solution if y is a zero of Robinson's *normal map*

    y - z + s (F(z) + (z - x0) / λ).

With s = λ, z drops out of that sum. Then y is as smooth as the values of F, however sharp z is,
and if F has few directions so has the problem. Otherwise s is about 1 / L, and forward-backward
cuts, which always bring z nearer to the solution, take over whenever the acceleration fails.
"""

import math
from typing import NamedTuple

from hilbertfn.core import ROUNDING, Element, ResolutionError
from hilbertfn.core.clock import tick
from hilbertfn.operators.numerics.secants import Secants
from hilbertfn.problems.inclusions import Map, Resolve, Trial
from hilbertfn.solvers.regularization.panels import confinement, panels_in
from hilbertfn.spaces.base import Space


class Effort(NamedTuple):
    """How long one series of Anderson's steps may go on."""

    memory: int  # secants
    patience: int  # steps in which the residual must fall
    gain: float  # by this factor


_FEW_DIRECTIONS = Effort(memory=4, patience=5, gain=0.5)
_MANY_DIRECTIONS = Effort(memory=150, patience=20, gain=1.0)
_MAX_MOVE = 10  # of one of Anderson's steps, relative to the size of the points
_MAX_CUTS = 16  # between two series; their number doubles while the series fail
_OVERSHOOT = 1.5  # of the projection on a cut; any factor below 2 converges
_NOISY = 1e-13  # a relative defect that may be all rounding error
_TELLING = 10 * _NOISY  # only above this defect do two values of F say how fast it changes
_SAFE_SHARE = 0.8  # of 1 / L, for the step size; the cuts vanish at 1 / L itself
_COARSE = 0.2  # the panels need to hold a point only to this share of its defect
_CONFINED = 0.1  # once less than this share of the residual lies on the panels, others are needed
_SPARE_PANELS = 50  # a series that adds more than this, beyond doubling them, is piling up kinks
# Beyond so many panels, and this multiple of those of the data, one step would take seconds.
_MAX_PANELS, _PANEL_GROWTH = 2000, 50
PANELS_PER_UNIT = 4  # of work: an evaluation takes longer the more panels it has


class _Point(NamedTuple):
    y: Element
    z: Element
    Gz: Element
    residual: Element
    norm: float


class Solver:
    """Solves the inclusion for one λ after another. For λ = inf it finds any solution.

    Attributes:
        s: A step size that suits F. It adapts as the points move.
        size: The size of the points, to which every defect is relative.
        work: The number of evaluations of F, each weighted by the size of its argument.
    """

    def __init__(self, H: Space, F: Map, P: Resolve, x0: Element, s: float, size: float) -> None:
        self.H, self._F, self.P, self.x0, self.s, self.size = H, F, P, x0, s, size
        self.work, self._cuts, self._max_panels = 0.0, 0, math.inf

    def F(self, z: Element) -> Element:
        tick()
        if (panels := panels_in(z)) > self._max_panels:
            raise ResolutionError("the iterates collect too many kinks")
        self.work += 1 + panels / PANELS_PER_UNIT
        Fz = self._F(z)
        if self._max_panels == math.inf:
            self._max_panels = _MAX_PANELS + _PANEL_GROWTH * (panels + panels_in(Fz))
        return Fz

    def defect(self, z: Element) -> float:
        """The relative length of a forward-backward step from z, without the regularisation."""
        return self.H.norm(self._trial(z, math.inf).move) / self.size

    def in_one_step(
        self, force: Element, scale: float, goal: float
    ) -> tuple[Element, Element] | None:
        """z and F(z) by the step size λ = `scale`, from a guess of F(z); None if that fails."""
        H = self.H
        rounding = 2 * ROUNDING * scale * (H.norm(force) + self.size / self.s)
        goal = max(goal * self.size, rounding)
        start = self._point(self.x0 - scale * force, scale, scale)
        best = self._accelerate(start, scale, scale, goal, _FEW_DIRECTIONS, lambda x: x)
        return (best.z, (1 / scale) * (self.x0 - best.y)) if best.norm <= goal else None

    def by_short_steps(
        self, z: Element, scale: float, goal: float, budget: int
    ) -> tuple[Element, float]:
        """The solution for λ = `scale`, from the guess z, and its relative defect."""
        H, goal, last = self.H, max(goal, ROUNDING), self.work + budget
        trial, least, idle, cuts = self._trial(z, scale), math.inf, 0, 2
        while (before := H.norm(trial.move) / self.size) > goal and self.work < last:
            confine = confinement(H, [trial.pushed, trial.p], _COARSE * before)
            start = self._point(confine(trial.pushed), trial.s, scale)
            best = self._accelerate(
                start, trial.s, scale, goal * self.size, _MANY_DIRECTIONS, confine
            )
            trial = Trial(H, trial.F, self.P, best.z, best.Gz, trial.s)
            if (defect := H.norm(trial.move) / self.size) <= goal:
                break
            least, idle = (defect, 0) if defect < least / 2 else (least, idle + 1)
            if idle > 2 and defect < _NOISY:
                break
            cuts = 2 if defect < before / 2 else min(2 * cuts, _MAX_CUTS)
            for _ in range(cuts):
                trial, self._cuts = trial.cutting(), self._cuts + 1
                normal, depth = trial.cut()
                if defect > _TELLING:
                    self.s = min(_SAFE_SHARE * trial.reach, 2 * trial.s)
                y = trial.y - (_OVERSHOOT * depth) * normal
                trial = self._trial(H.tidy_iterate(y, trial.y, self._cuts), scale)
                if self.work > last:
                    break
        if not math.isfinite(defect := H.norm(trial.move) / self.size):
            raise ResolutionError("F is not finite")
        return H.compact_iterate(H.as_exact_iterate(trial.p), z), defect

    def _trial(self, z: Element, scale: float) -> Trial:
        def G(z: Element) -> Element:
            return self.F(z) if scale == math.inf else self.F(z) + (1 / scale) * (z - self.x0)

        return Trial(self.H, G, self.P, z, G(z), self.s)

    def _point(self, y: Element, s: float, scale: float) -> _Point:
        H = self.H
        z = H.as_exact_iterate(self.P(y := H.as_exact_iterate(y), s))
        if s == scale:
            Gz, residual = None, y - self.x0 + s * self.F(z)
        else:
            Gz = self.F(z) + (1 / scale) * (z - self.x0)
            residual = y - z + s * Gz
        return _Point(y, z, Gz, residual, H.norm(residual))

    def _accelerate(
        self, point: _Point, s: float, scale: float, goal: float, effort: Effort, confine: Map
    ) -> _Point:
        """The best point of one series of Anderson's steps."""
        H, secants, best, idle = self.H, Secants(self.H), point, 0
        least = H.norm(residual := confine(point.residual))
        max_panels = 2 * panels_in(point.residual) + _SPARE_PANELS
        while idle < effort.patience and best.norm > goal and panels_in(point.y) < max_panels:
            secants = Secants(H) if len(secants) == effort.memory else secants
            # Extrapolation magnifies rounding errors. In a Sobolev space they would grow until the
            # stored derivatives no longer belong to the function.
            step = confine(secants.predict(residual, 1.0))
            reach = _MAX_MOVE * self.size * s / self.s
            if (length := H.norm(step)) > reach:
                step = (reach / length) * step
            point, before = self._point(point.y + step, s, scale), residual
            residual = confine(point.residual)
            if not 0 < (size := H.norm(change := residual - before)) < math.inf:
                break
            secants.add(step, change, size)
            idle += 1
            if (length := H.norm(residual)) < effort.gain * least or point.norm <= goal:
                best, least, idle = point, length, 0
            if length < _CONFINED * point.norm:
                break
        return best
