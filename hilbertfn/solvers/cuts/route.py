"""Project x0 on a relaxation, tighten it where the projection violates a constraint, and repeat."""

import math
from collections.abc import Generator, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from hilbertfn.core import EPS, STORAGE_MARGIN, Element
from hilbertfn.runs.outcome import Exhausted, Status, Stop
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import Answer, State, greatest_depth
from hilbertfn.sets.base import ConvexSet, acts_as
from hilbertfn.sets.linear import Polyhedron
from hilbertfn.solvers.cuts.optimality import Balance, Trail, balance
from hilbertfn.solvers.cuts.planes import Support
from hilbertfn.solvers.cuts.relaxation import Relaxation
from hilbertfn.solvers.cuts.whole import Whole, whole_set
from hilbertfn.solvers.feasibility import (
    ListedMultipliers,
    inclusion_violation,
    violation,
    zero_if_feasible,
)
from hilbertfn.solvers.outcome import GiveUp
from hilbertfn.solvers.regularization.panels import panels_in
from hilbertfn.solvers.storage import jump_error, singular_error

NAME = "cuts"

# Relative violations: the rounds aim at the first, and an answer must meet the second.
_GOAL, _FEASIBLE = 1e-12, 1e-10
_STATIONARY = 1e-9
_COMPLEMENTARY = 1e-5  # cuts meet a curved set at an angle of about the root of their depth
_ROUNDING = 16 * EPS  # of a point that is computed from x0, relative to x0
_FLOWN = 1e7  # beside an iterate this many times larger than the data, any gap looks small
_UNCERTAIN = 0.1  # a point with a larger relative error is no answer, however feasible it is
_LOST = 1e-5  # nor is one that may be off by this much at a singularity, where no check sees it
_PATIENCE = 200  # rounds in which the deepest cut must halve
_MAX_PANELS = 2000  # beyond those of the first iterate; each round would then take seconds
_TRIAL_LENGTH = 10  # a trial must be on course to finish within this many times its grace
_NEARER = 1e-2  # sets this much nearer to 0 than x0 is are better examined from 0
_REPAIRS = 3  # each gains the digits that a far start has cost, up to sixteen
_SHALLOW = 1e-6  # a cut this much shallower than the deepest can wait for a later round
_TURNED = 1e3  # so can one whose share of that depth is below this many times its normal's error
_PINNING = 500 * EPS  # an equality this shallow may pin the point in a chance direction


class _Rounded(GiveUp):
    """Rounding errors have ended the rounds."""


class _End(NamedTuple):
    """Where the rounds from one start have ended. That point has not been yielded."""

    state: State
    relaxation: Relaxation
    trail: Trail
    supports: list[Support]


class CutsRoute:
    """The answers of the route through cuts. They end with a `Stop`, or with `GiveUp`.

    Args:
        run: The run.
        memory: How many cuts to hold, beyond four per constraint, before merging old ones.
        grace: Makes it a trial, which gives up if it is slow after so many uses of the operators.
    """

    def __init__(self, run: Run, memory: int, grace: float = math.inf) -> None:
        self._run, self._H, self._memory, self._grace = run, run.space, memory, grace
        self._system = run.start.system
        self._tolerance = STORAGE_MARGIN * self._H.storage_tol

    @cached_property
    def _whole(self) -> Whole | None:
        return whole_set(self._run.start)

    @property
    def has_whole_set(self) -> bool:
        """Whether a set is kept whole, and every point is projected on it."""
        return self._whole is not None

    @property
    def is_finite(self) -> bool:
        """Whether finitely many cuts will do, since each set is flat or is kept whole."""
        kept = set() if self._whole is None else self._whole.positions
        others = [(A, Q) for k, A, Q in self._system.others if k not in kept]
        if len(self._system.constraints) == 1 and others:
            return bool(others[0][0].identity_factor) and isinstance(others[0][1], ConvexSet)
        return all(acts_as(Q, Polyhedron) and Q.is_affine for _, Q in others)

    def __iter__(self) -> Iterator[Answer]:
        try:
            yield from self._answers()
        except _Rounded:
            self._seek_a_clash()
            raise

    def _seek_a_clash(self) -> None:
        """Stop as infeasible if the rounding errors of a far start have hidden a clash."""
        zero = self._run.start.at(self._H.zero())
        if 0 < greatest_depth(zero.cuts()) < _NEARER * self._H.norm(self._run.start.x):
            _last(self._rounds(zero))

    def _answers(self) -> Iterator[Answer]:
        run, H = self._run, self._H
        end = yield from self._rounds(run.start)
        state, multipliers = end.state, end.relaxation.multipliers
        worst = self._violation(state, end.supports)
        if worst > self._feasible:
            state, worst = self._repaired(end)
        worst = max(worst, inclusion_violation(state))
        checks = balance(state, run.start.x, multipliers)
        normal_error = end.relaxation.planes.normal_error
        faults = [
            f"{name} holds only to {defect:.0e}"
            for name, defect, allowed in (
                ("feasibility", worst, self._feasible),
                ("stationarity", checks.stationarity, _STATIONARY + normal_error),
                ("complementarity", checks.complementarity, _COMPLEMENTARY),
            )
            if not defect <= max(allowed, self._tolerance)
        ]
        if faults:
            if state.x is not run.state.x and state.x is not run.start.x:
                yield self._answer(state, multipliers)
            raise _Rounded(f"rounding errors end the progress where {' and '.join(faults)}")
        accuracy = self._accuracy(end, checks.pushes) + H.norm(state.x - end.state.x)
        if accuracy > _UNCERTAIN * (H.norm(run.start.x) + H.norm(state.x)):
            yield self._answer(state, multipliers)
            raise GiveUp("the constraints nearly hold, but the sets may only approach each other")
        if self._is_lost_in_storage(state.x, checks.pushes):
            yield self._answer(state, multipliers)
            raise GiveUp("the start is so far that floating point hides the answer's singularity")
        yield self._answer(state, multipliers, accuracy)
        raise Stop(Status.CONVERGED, _verified(checks))

    def _is_lost_in_storage(self, x: Element, pushes: dict[int, float]) -> bool:
        """Whether a small x is the difference of x0 and an adjoint's badly stored singularity."""
        H, x0, constraints = self._H, self._run.start.x, self._system.constraints
        size, far = H.norm(x), H.norm(x0)
        if size > _NEARER * far or all(constraints[k].operator.identity_factor for k in pushes):
            return False
        return singular_error(H, x0) > _LOST * size + _FEASIBLE * far

    @property
    def _feasible(self) -> float:
        return max(_FEASIBLE, self._tolerance)

    def _rounds(self, start: State) -> Generator[Answer, None, _End]:
        """Yield the projections of `start.x` until one is feasible or they cease to move."""
        run, H = self._run, self._H
        state, supports = start, start.cuts_with_normals()
        first, start_size = _depth(supports), H.norm(start.x)
        unit = start_size + (first if first < math.inf else 0.0) or 1.0
        if start is run.start:
            self._largest = _FLOWN * unit
        relaxation, trail = Relaxation(start, self._whole, self._memory, unit), Trail(H)
        trail.add(start.x, first)
        max_panels = math.inf
        while True:
            before = relaxation.x
            supports = _reliable(supports, start_size + H.norm(state.x))
            run.note([cut for cut, _ in supports])
            try:
                relaxation.tighten(state, supports)
            except Exhausted:
                raise _Rounded(
                    "the cuts contradict each other, but only by rounding errors"
                ) from None
            if relaxation.x is not before or state is start:
                state = run.examine(relaxation.x)
            supports = state.cuts_with_normals()
            trail.add(state.x, depth := _depth(supports))
            is_met = self._violation(state, supports) <= max(_GOAL, self._tolerance)
            if relaxation.is_solved and (
                is_met or relaxation.x is before or depth <= _ROUNDING * start_size
            ):
                return _End(state, relaxation, trail, supports)
            if relaxation.x is not before and relaxation.is_outside and not is_met:
                yield self._answer(state, relaxation.multipliers)
            max_panels = min(max_panels, panels_in(state.x) + _MAX_PANELS)
            if panels_in(state.x) > max_panels:
                raise GiveUp("the iterates collect too many kinks")
            if EPS * H.norm(state.x) > unit:
                raise GiveUp("the iterates grow without bound, so there may be no solution")
            if trail.is_stuck(_PATIENCE):
                raise GiveUp(
                    f"the cuts have ceased to gain, at a depth of {depth:.0e}, so the problem is "
                    "ill-conditioned or has no solution"
                )
            overdue = relaxation.work / self._grace - 1
            if overdue >= 0 and depth > first * _GOAL ** (overdue / _TRIAL_LENGTH):
                raise GiveUp("the cuts gain too slowly")

    def _violation(self, state: State, supports: list[Support]) -> float:
        size = min(self._H.norm(state.x), self._largest)
        return violation(state, [cut for cut, _ in supports], size)

    def _repaired(self, end: _End) -> tuple[State, float]:
        """A point nearby that is feasible on its own scale, and its violation.

        A point that is computed from a far start carries that start's rounding errors. Projecting
        it once more removes them, or shows that they have hidden a clash of the constraints.
        """
        state, origin = end.state, self._run.start.x
        worst = self._violation(state, end.supports)
        for _ in range(_REPAIRS):
            scale = self._H.norm(origin)
            if (zero := zero_if_feasible(self._run, state.x, scale)) is not None:
                return zero, 0.0
            if worst <= self._feasible or _depth(end.supports) > self._feasible * scale:
                break
            origin, end = state.x, _last(self._rounds(state))
            state, worst = end.state, self._violation(end.state, end.supports)
        return state, worst

    def _accuracy(self, end: _End, pushes: dict[int, float]) -> float:
        """The estimate of the error of the point at which the rounds have ended."""
        H, x, relaxation = self._H, end.state.x, end.relaxation
        rounding = (_ROUNDING + self._tolerance) * (H.norm(self._run.start.x) + H.norm(x))
        depth = _depth(end.supports) + rounding
        error = (
            relaxation.error + end.trail.error(x, depth) + depth * relaxation.planes.sensitivity()
        )
        if self._system.others:  # a projection may move a jump, as a linear combination cannot
            error += jump_error(H, x) + jump_error(H, self._run.start.x)
        error += singular_error(H, x) + singular_error(H, self._run.start.x)
        # By weak duality, the squared error is at most twice the sum of multiplier times violation.
        # That bound is about sharp where cuts stand for a curved set.
        curved = sum(push for k, push in pushes.items() if not relaxation.holds_exactly(k))
        return error + math.sqrt(2 * curved) * math.sqrt(depth)

    def _answer(
        self, state: State, found: Mapping[int, Element], accuracy: float | None = None
    ) -> Answer:
        multipliers = ListedMultipliers(self._system, found)
        return Answer(state.x, accuracy, multipliers, NAME, is_verified=accuracy is not None)


def _verified(checks: Balance) -> str:
    """What has been checked."""
    rough = f" (to {checks.stationarity:.0e})" * (checks.stationarity > _STATIONARY)
    if not (unchecked := checks.unchecked):
        return f"Feasibility, complementarity and stationarity{rough} hold on the true problem."
    subject = "constraint" + "s" * (len(unchecked) > 1) + " " + ", ".join(map(str, unchecked))
    return (
        f"Feasibility and stationarity{rough} hold on the true problem. Complementarity holds for "
        f"the cuts that stand for {subject}, as there is no projection to check it with."
    )


def _depth(supports: list[Support]) -> float:
    return greatest_depth([cut for cut, _ in supports])


def _last(rounds: Generator[Answer, None, _End]) -> _End:
    """Run the rounds without showing their answers."""
    while True:
        try:
            next(rounds)
        except StopIteration as done:
            return done.value


def _reliable(supports: list[Support], size: float) -> list[Support]:
    """Leave out the cuts whose normals may be rounding errors, unless they are the deepest."""
    deepest = _depth(supports)
    return [
        (cut, source)
        for cut, source in supports
        if cut.depth >= deepest
        or cut.depth >= (_SHALLOW + _TURNED * cut.blur) * deepest + cut.equality * _PINNING * size
    ]
