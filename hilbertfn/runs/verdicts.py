"""What the end of a run may claim, and how it is worded."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hilbertfn.core import Element, ParameterWarning, ResolutionError, warn
from hilbertfn.core.errors import without_accuracy_warnings
from hilbertfn.runs.cuts import refute
from hilbertfn.runs.outcome import Exhausted, Settled, Status, Stop
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import State
from hilbertfn.runs.watch import LEVELLED_OFF, RELATIVE_TOLERANCE, Watch
from hilbertfn.sets.base import Condition

CALLBACK = "The callback ended the run; result.x is its last point."
TIME_LIMIT = "The time limit ended the run: raise time_limit to go further."
VERIFIED = "The conditions of optimality hold to working accuracy."
NO_MINIMUM = (
    "The iterates have stopped, or cycle, at a point that is not known to be a minimiser: try "
    "another step size, or the default method."
)
_FAR_OFF = (
    "Rounding errors stop the run far from a solution: the problem may be infeasible or "
    "ill-conditioned, so loosen a constraint."
)
_NEARLY_SOLVED = 1e-4  # a point farther than this from a constraint, relatively, is no answer
# How many of the first and of the last iterates test a map, after a success and after a failure.
_QUICK_AUDIT, _FULL_AUDIT = (3, 1), (6, 4)
_SAFETY = 100  # three points show only a part of an adjoint's error, so it is scaled up


class Ended(Stop):
    """The method has no more iterates to give."""

    def __init__(self) -> None:
        super().__init__(Status.STALLED, "The algorithm returned before the stop test was met.")


def converged(tol: float | None) -> Stop:
    """The `Stop` for a run that has met the user's `tol`, or else the default test."""
    if tol is None:
        return Stop(Status.CONVERGED, "Every constraint holds to working accuracy.")
    message = (
        f"The error fell below {tol:g}; result.residuals shows how well each constraint holds."
    )
    return Stop(Status.CONVERGED, message)


def out_of_iterations(errors: Sequence[float]) -> Stop:
    """The `Stop` at `max_iter`, with advice that depends on whether the errors were growing."""
    if errors[-1] > 10 * errors[len(errors) // 2] and errors[-1] > errors[0]:
        advice = "The error was growing when max_iter was reached: try a smaller step size."
    else:
        advice = "The tolerance was not reached: raise max_iter, loosen tol, or try another method."
    return Stop(Status.MAX_ITER, advice)


def no_room(run: Run) -> Stop:
    """The `Stop` for a scheme whose half-spaces have no common point.

    That proves nothing by itself, since a step that is too long gives half-spaces that cut off
    solutions.
    """
    if Watch(run.start).is_solution(run.state, LEVELLED_OFF):
        return Exhausted()
    refute(run.state)
    return Stop(
        Status.STALLED,
        "The scheme's half-spaces have no common point, so the step size is too large or the "
        "problem is infeasible: the default method can tell which.",
    )


def reviewed(
    stop: Stop, watch: Watch, last: State, best: State, tol: float | None, pending: float
) -> Stop:
    """Correct a `Stop`: the run may have reached a solution after all, or be far from any."""
    if tol is None and isinstance(stop, Settled):
        return converged(tol)
    unfinished = tol is None and stop.status in (Status.STALLED, Status.MAX_ITER)
    if unfinished and watch.is_negligible(pending, last) and watch.is_solution(last):
        return converged(tol)
    return reworded_if_far_off(stop, watch, best)


def reworded_if_far_off(stop: Stop, watch: Watch, state: State) -> Stop:
    """Advice to accept the point is wrong if rounding errors stop the run far from a solution."""
    if type(stop) is Exhausted and not watch.is_solution(state, _NEARLY_SOLVED):
        return Stop(Status.STALLED, _FAR_OFF)
    return stop


@without_accuracy_warnings()  # A* r cancels wherever constraints clash
def doubtful_adjoint(stop: Stop, run: Run) -> int | None:
    """The position of a constraint whose adjoint is wrong enough to have caused the certificate."""
    if (proof := stop.certificate) is None:
        return None
    H, gap = run.space, -float(np.dot(proof.multipliers, proof.offsets))
    points = [run.start.x, run.state.previous, run.state.x]
    for k, share in zip(proof.constraints, proof.multipliers, strict=True):
        A, Q, _ = run.start.system.constraints[k]
        if A.identity_factor is not None:
            continue
        images = [A.forward(x) for x in points]
        K, sizes = Q.space, [*map(H.norm, points)]
        # An image's rounding error grows with its point, even where A nearly annihilates that.
        gains = (K.norm(y) / size for y, size in zip(images, sizes, strict=True) if size)
        largest = max(gains, default=0.0) * max(sizes)
        residuals = map(Q.residual_at, images)
        # A residual that is only rounding error says nothing about the adjoint.
        for r in (r for r in residuals if K.norm(r) > RELATIVE_TOLERANCE * largest):
            pulled, pairs = A.backward(r), zip(points, images, strict=True)
            mismatch = max(abs(H.inner(pulled, x) - K.inner(r, y)) for x, y in pairs)
            is_wrong = mismatch > RELATIVE_TOLERANCE * K.norm(r) * largest
            if is_wrong and _SAFETY * share * mismatch > gap * H.norm(pulled):
                return k
    return None


def audited(stop: Stop, run: Run, iterates: list[Element]) -> Stop:
    """The `Stop`, corrected if the iterates show that a user's map lacks an assumed property."""
    system = run.start.system
    if (k := doubtful_adjoint(stop, run)) is not None:
        return Stop(
            Status.STALLED,
            f"The constraints seem to clash, but the adjoint in constraint {k} is too inexact to "
            "prove it. If that operator is your own, test it with check_operator. Otherwise the "
            "clash is within its rounding errors.",
        )
    suspects = [
        (k, A, Q)
        for k, A, Q in system.others
        if type(Q).broken_assumption is not Condition.broken_assumption
    ]
    if not suspects or (stop.status == Status.CONVERGED and run.state.n == 0):
        return stop
    # All pairs of points are tested, so take few: the first ones, which differ most, and the last.
    points = _first_and_last(iterates, *_QUICK_AUDIT)
    if stop.status != Status.CONVERGED:
        points = _first_and_last(iterates, *_FULL_AUDIT)
        points += [0.5 * (a + b) for a, b in pairwise(points)] + [run.space.zero()]
    for k, A, Q in suspects:
        try:
            with np.errstate(all="ignore"):
                audit = (
                    Q.broken_cut_assumption
                    if stop.status == Status.CONVERGED
                    else Q.broken_assumption
                )
                fault = audit([A.forward(x) for x in points])
        except (ArithmeticError, ResolutionError, ValueError):
            continue  # a map need not be defined at the points that we made up
        if fault and stop.status == Status.CONVERGED:
            warn(f"x may not be the nearest solution: in constraint {k}, {fault}", ParameterWarning)
        elif fault and stop.status == Status.MAX_ITER:
            return Stop(stop.status, f"{stop.message} Note that in constraint {k}, {fault}.")
        elif fault:
            status = Status.STALLED if stop.status == Status.INFEASIBLE else stop.status
            return Stop(status, f"The method does not apply to constraint {k}, because {fault}.")
    return stop


def _first_and_last(points: list[Element], first: int, last: int) -> list[Element]:
    return points[:first] + points[first:][-last:]
