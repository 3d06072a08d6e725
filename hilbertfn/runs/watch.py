"""Recognise runs that have converged, stalled or diverged."""

import math
from functools import cached_property

from hilbertfn.runs.cuts import refute
from hilbertfn.runs.outcome import Exhausted, Status, Stop
from hilbertfn.runs.state import Cut, State, greatest_depth

RELATIVE_TOLERANCE = 1e-12
_BLOW_UP = 1e12
_LEVELLED_OFF = 1e-6  # projection schemes wander at up to this relative distance


class Watch:
    """Judges a run by distances relative to the size of its iterates, so units do not matter."""

    def __init__(self, start: State, bounded: bool = True) -> None:
        """`bounded` says that the iterates never grow larger than a solution demands."""
        self.H, self.bounded = start.system.space, bounded
        self.tolerance = max(RELATIVE_TOLERANCE, 10 * self.H.storage_tol)
        self.start_size = self.early_size = self.H.norm(start.x)
        self.period = max(50, 5 * len(start.system.constraints))
        self.due = 1  # the next n to inspect
        self.ceiling = _BLOW_UP * start.residual  # a larger residual is inspected at once
        self._start = self._marked = start
        self._promising = math.inf  # above this residual, the point is surely no solution

    def has_converged(self, state: State, pending: float) -> bool:
        """`is_solution`, which costs the adjoints, asked only when it may be true."""
        if pending and not self.is_negligible(pending, state):
            return False
        if state.residual > self._promising and state.n % self.period:
            return False
        depth = greatest_depth(state.cuts())
        if self._is_close(state, depth, self.tolerance):
            return True
        size = max(self.start_size, self.H.norm(state.x))
        self._promising = 1e3 * self.tolerance * max(size / depth, 1) * state.residual
        return False

    def is_negligible(self, distance: float, state: State) -> bool:
        return distance <= self.tolerance * max(self.start_size, self.H.norm(state.x))

    def is_solution(self, state: State, tolerance: float = 0.0) -> bool:
        """Whether no constraint cuts the point off by more than a relative distance."""
        return self._is_close(state, greatest_depth(state.cuts()), max(tolerance, self.tolerance))

    def _is_close(self, state: State, depth: float, tolerance: float) -> bool:
        if depth <= tolerance * self.start_size:
            return True
        if depth > tolerance * self.H.norm(state.x):
            return False
        # Beside an iterate that has flown far, any gap looks small. So it must have shrunk too.
        if (first := self._first_cut) is None:
            return True
        if not self.bounded and depth > 100 * tolerance * (self.early_size + first.depth):
            return False
        now, before = (s.residuals[first.constraint] for s in (state, self._start))
        return depth <= 1e-3 * first.depth and now <= 1e-3 * before

    @cached_property
    def _first_cut(self) -> Cut | None:
        return max(self._start.cuts(), key=lambda cut: cut.depth, default=None)

    def rests_at(self, best: State, last: State) -> bool:
        """Whether the run has long stood at a solution, with only rounding to move it."""
        if last.n - best.n < 10 * self.period:
            return False
        return self.is_negligible(1e-6 * self.H.norm(last.x - best.x), last) and self.is_solution(
            last, _LEVELLED_OFF
        )

    def inspect(self, state: State, best: State) -> None:
        """Raise Stop if the run has diverged or stalled."""
        size = self.H.norm(state.x)
        if state.n <= 2:
            self.early_size = max(self.early_size, size)
        if not math.isfinite(size + state.residual):
            raise diverged("The iterates or the residuals are no longer finite")
        if self.early_size and size > _BLOW_UP * self.early_size:
            raise diverged("The iterates grow without bound")
        self.ceiling = max(self.ceiling, 100 * state.residual)
        if state.n < self.due:
            return
        self.due = state.n + (1 if state.n < 2 else self.period)
        marked, self._marked = self._marked, state
        idle = state.n - best.n
        if idle < max(self.period, state.n // 4):
            return
        if self.H.norm(state.x - marked.x) > _LEVELLED_OFF * max(size, self.start_size):
            return
        if self.is_solution(state, _LEVELLED_OFF):
            raise Exhausted
        refute(state)
        if idle >= max(
            10 * self.period, state.n // 2
        ):  # a control may leave a constraint alone for a while
            raise Stop(
                Status.STALLED,
                "The iterates have stopped, or cycle, away from a solution: try a smaller step "
                "size, or the default method, which can tell if the problem is infeasible.",
            )


def diverged(symptom: str) -> Stop:
    return Stop(
        Status.DIVERGED,
        f"{symptom}: use a smaller step size (below 2 / ||A||², or Polyak's) and less inertia, "
        "and check that the problem has a solution.",
    )
