"""The record of the rounds so far, and the rules that say when more would not help."""

import math
from typing import NamedTuple

from hilbertfn.discretization.survey import Survey
from hilbertfn.runs.state import Answer
from hilbertfn.solvers.coordinates import escapes
from hilbertfn.solvers.coordinates.grading import Grade
from hilbertfn.solvers.coordinates.statement import Statement
from hilbertfn.solvers.coordinates.verification import Check

# Rounds without a gain: in general, if they are costly, and once an answer is verified.
_PATIENCE, _COSTLY_PATIENCE, _LAST_PATIENCE = 5, 3, 2
_EVIDENT = 8  # rounds, after which answers that gather into peaks are not followed further
_GAIN, _LAST_GAIN = 2, 5  # the factor by which the score must fall to count as a gain
# With more unknowns a round takes a second, and is not spent on the last two digits.
_COSTLY, _COSTLY_GOAL = 450, 100
_RUNAWAY = 1e6  # the growth of an unverified answer that leaves its gap without meaning
_CONCENTRATED = 30  # an answer whose norm has grown so much under refinement tends to no function


class Attempt(NamedTuple):
    """An answer, and what is known of it."""

    answer: Answer
    grade: Grade
    check: Check
    survey: Survey

    @property
    def rank(self) -> tuple[bool, float]:
        """Verified answers come first. Among the others, a small gap counts most."""
        if self.grade.is_enough:
            return False, self.grade.score
        is_projection = self.check.statement.is_projection
        return True, self.grade.score if is_projection else self.answer.gap or 0.0


class Progress:
    """The answers so far.

    Attributes:
        best: The best attempt; None if no round has found a feasible point.
        idle: The number of rounds since the last gain.
        least_violation: That of any answer.
    """

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self.best: Attempt | None = None
        self.idle = 0
        self.least_violation = self._least_score = self._least_jump_error = math.inf
        self._norms: list[float] = []

    @property
    def is_verified(self) -> bool:
        return self.best is not None and self.best.grade.is_enough

    def record(self, attempt: Attempt) -> None:
        score, jump_error = attempt.grade.score, attempt.survey.jump_error
        has_gained = score < self._least_score / (_LAST_GAIN if self.is_verified else _GAIN)
        # Ripples beside a jump add as much to a total variation on a narrow panel as on a wide one.
        if 0 < jump_error < self._least_jump_error / _GAIN:
            self._least_jump_error = jump_error
            has_gained |= not self.is_verified
        self.count(has_gained)
        self._least_score = min(self._least_score, score)
        self.least_violation = min(self.least_violation, attempt.check.violation)
        self._norms.append(self._statement.H.norm(attempt.answer.x))
        if self.best is None or attempt.rank < self.best.rank:
            self.best = attempt

    def count(self, has_gained: bool) -> None:
        """Count one more round."""
        self.idle = 0 if has_gained else self.idle + 1

    def is_over(self, unknowns: int, has_proof: bool) -> bool:
        """Whether to stop after a round of this size. `has_proof` says if one has been begun."""
        goal = _COSTLY_GOAL if self.is_verified and unknowns > _COSTLY else 1
        if self.best is not None and self.best.grade.score <= goal:
            return True
        return self.idle >= self._patience(unknowns, has_proof)

    def _patience(self, unknowns: int, has_proof: bool) -> int:
        """The number of rounds without a gain that ends the run."""
        usual = _COSTLY_PATIENCE if unknowns > _COSTLY else _PATIENCE
        if (best := self.best) is None:
            if has_proof and unknowns > _COSTLY:
                return 1  # a proof that has stopped growing seldom starts again
            return usual if has_proof or self._statement.is_projection else _LAST_PATIENCE
        if len(self._norms) >= _EVIDENT and self.concentrates():
            return 0
        # The gap is infinite if the program could not be solved.
        is_hopeless = best.grade.gap == math.inf or best.survey.accumulation() is not None
        return _LAST_PATIENCE if self.is_verified or is_hopeless else usual

    def concentrates(self) -> bool:
        """Whether the answers gather into ever higher peaks."""
        if self.best is None or self._statement.is_projection:
            return False
        first, *later = self._norms
        has_grown = len(later) > 1 and max(later) > _CONCENTRATED * first > 0
        return has_grown and bool(escapes.peaks_of(self.best.answer.x))

    def runs_away(self) -> bool:
        """Whether the answers grow without a sign of a limit."""
        return self._norms[-1] > _RUNAWAY * self._norms[0] > 0
