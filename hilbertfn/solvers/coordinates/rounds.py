"""Solve in coordinates, check the answer on the true problem, improve the mesh, and repeat."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from hilbertfn.core import Array, Element, ResolutionError
from hilbertfn.discretization.panels import MAX_UNKNOWNS
from hilbertfn.discretization.survey import Layout, Survey
from hilbertfn.runs.outcome import Status, Stop
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import Answer
from hilbertfn.solvers.coordinates import endings, escapes, scales
from hilbertfn.solvers.coordinates.grading import (
    ERROR_GOAL,
    RESIDUAL_ENOUGH,
    RESIDUAL_GOAL,
    Grade,
    grade,
)
from hilbertfn.solvers.coordinates.model import Model
from hilbertfn.solvers.coordinates.proofs import Refutation, far_verdict
from hilbertfn.solvers.coordinates.statement import Statement
from hilbertfn.solvers.coordinates.verification import Check
from hilbertfn.solvers.outcome import GiveUp
from hilbertfn.solvers.programs.program import NoRoom, Solution
from hilbertfn.solvers.terms.equations import EquationTerm

NAME = "coordinates"
_MAX_ROUNDS = 60
# Rounds without progress: in general, if they are costly, and once an answer is verified.
_PATIENCE, _COSTLY_PATIENCE, _LAST_PATIENCE = 5, 3, 2
_EVIDENT = 8  # rounds, after which answers that gather into peaks are not followed further
_DISTRUST = 2  # rounds without progress, after which panels are split beside their kinks too
_GAIN, _LAST_GAIN = 2, 5  # the factor by which the score must fall to count as progress
# With more unknowns a round takes a second, and is not spent on the last two digits.
_COSTLY, _COSTLY_GOAL = 450, 100
_WORTH_MENDING = 10  # times the tolerance: the least error that a failed condition is said to cause
_NEARLY_FAILING = RESIDUAL_ENOUGH / 5  # such complementarity may be due to a faint kink
_FAR_START = 1e-3  # an answer this much smaller than the start has the start's rounding errors
# An answer this much larger than the data suggest may rest on an operator's rounding errors.
_FAR_ANSWER = 1e7
# A residual of stationarity this much larger than the answer's own flaws is the multipliers' fault.
_UNEXPLAINED = 30
_RESOLVED = 1e-6  # other multipliers are tried only for an answer with smaller flaws than this
_RUNAWAY = 1e6  # the growth of an unverified answer that leaves its gap without meaning
_CONCENTRATED = 30  # an answer whose norm has grown so much under refinement tends to no function


class _Attempt(NamedTuple):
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


class _Step(NamedTuple):
    """What a round passes on: its findings, the error worth mending, and whether it has gained."""

    survey: Survey
    tolerance: float
    has_gained: bool


class Rounds:
    """The rounds for one statement."""

    def __init__(self, run: Run, statement: Statement) -> None:
        self.run, self.H, self.statement = run, run.space, statement
        self.layout: Layout = {}
        self.guess: Element = statement.center
        self.scales: Array | None = None
        self.refutation = Refutation()
        self.far_verdict: Stop | None = None  # if the only solutions are huge
        self.best: _Attempt | None = None
        self.least_score = self.least_jump_error = self.least_violation = np.inf
        self.norms: list[float] = []  # of the answers so far

    def answers(self) -> Iterator[Answer]:
        idle = 0
        for _ in range(_MAX_ROUNDS):
            model = Model(self.statement, self.layout, self.guess, self.scales)
            self.scales = model.scales
            if (outcome := self._solve(model)) is None:
                break
            if isinstance(outcome, _Attempt):
                yield outcome.answer
                outcome = self._learn_from(outcome)
            is_verified = self.best is not None and self.best.grade.is_enough
            goal = _COSTLY_GOAL if is_verified and len(model.u) > _COSTLY else 1
            if self.best is not None and self.best.grade.score <= goal:
                break
            idle = 0 if outcome.has_gained else idle + 1
            if idle >= self._patience(len(model.u)):
                break
            if idle >= _DISTRUST:
                outcome.survey.distrust_kinks()
            layout = outcome.survey.improved(outcome.tolerance)
            if layout is None and (is_verified or np.array_equal(self.scales, model.scales)):
                break
            self.layout = layout or self.layout
        self._conclude()

    def _patience(self, unknowns: int) -> int:
        """The number of rounds without progress that ends the run."""
        best = self.best
        if best is not None and len(self.norms) >= _EVIDENT and self._concentrates(best):
            return 0
        if (best is not None and best.grade.is_enough) or self._is_hopeless():
            return _LAST_PATIENCE
        if best is None and self.refutation.reach() and unknowns > _COSTLY:
            return 1  # a proof that has stopped growing seldom starts again
        return _COSTLY_PATIENCE if unknowns > _COSTLY else _PATIENCE

    def _is_hopeless(self) -> bool:
        """Whether more rounds are unlikely to help.

        That is so if the program could not be solved, if the switches accumulate, or if an
        objective has led to neither an answer nor the beginning of a proof.
        """
        if self.best is not None:
            return self.best.grade.gap == np.inf or self.best.survey.accumulation() is not None
        return not (self.statement.is_projection or self.refutation.reach())

    def _solve(self, model: Model) -> _Attempt | _Step | None:
        """An answer, or else what the lack of one shows. None if there is nothing to go on with."""
        try:
            solution = model.solve()
            if solution.escape is not None:
                solution = escapes.follow(self.run, model, solution, self._feasible_point)
        except NoRoom:
            # If an answer has met the constraints, only rounding errors make them clash.
            return None if self.least_violation <= RESIDUAL_GOAL else self._refute(model)
        x, size = model.answer(), float(np.linalg.norm(model.sizes()))
        if not self.statement.is_projection:
            return self._attempt(model, solution, x, max(size, _FAR_START))
        if size > _FAR_ANSWER and not any(term.pins_x() for term in self.statement.constraints):
            self.far_verdict = far_verdict(model)
            return None
        if (size := max(size, min([_FAR_START, *model.data_lengths()]))) < _FAR_START:
            # A second projection, from nearby, makes it feasible on its own scale.
            nearby = Model(self.statement.projecting(x), self.layout, x, size * model.scales)
            try:
                nearby.solve()
            except NoRoom:
                return self._refute(nearby)
            x = nearby.answer()
        return self._attempt(model, solution, x, size)

    def _attempt(self, model: Model, solution: Solution, x: Element, size: float) -> _Attempt:
        state = self.run.examine(x)
        check = Check(model, solution, state, size)
        likeness_error = check.likeness_error()
        marks = grade(check, survey := check.survey())
        scale = size if self.statement.is_projection else check.load
        is_unexplained = check.stationarity > _UNEXPLAINED * survey.tail_error * scale
        if is_unexplained and survey.tail_error < _RESOLVED and not marks.is_enough:
            check, marks = _best_alternative(check, marks, survey)
        if marks.is_enough and check.look_closer():
            marks = grade(check := Check(model, solution, state, size), survey)
        self.least_violation = min(self.least_violation, check.violation)
        value = gap = None
        if self.statement.objective is not None:
            value, gap = check.value(), marks.gap * model.cost_root * model.cost_root
        accuracy = marks.accuracy and (marks.accuracy + likeness_error) * float(model.scales[0])
        answer = Answer(state.x, accuracy, check.multipliers(), NAME, value, gap, marks.score <= 1)
        return _Attempt(answer, marks, check, survey)

    def _learn_from(self, attempt: _Attempt) -> _Step:
        model, best, tolerance = attempt.check.model, self.best, attempt.grade.tolerance
        is_verified = best is not None and best.grade.is_enough
        has_gained = attempt.grade.score < self.least_score / (_LAST_GAIN if is_verified else _GAIN)
        self.least_score = min(self.least_score, attempt.grade.score)
        # Ripples beside a jump add as much to a total variation on a narrow panel as on a wide one.
        if 0 < attempt.survey.jump_error < self.least_jump_error / _GAIN:
            self.least_jump_error = attempt.survey.jump_error
            has_gained |= not is_verified
        if best is None or attempt.rank < best.rank:
            self.best = attempt
        self.guess = attempt.answer.x
        self.norms.append(self.H.norm(self.guess))
        if attempt.grade.score > 1:
            attempt.check.guide.blame(attempt.survey, RESIDUAL_GOAL, _WORTH_MENDING * tolerance)
        if attempt.check.complementarity > _NEARLY_FAILING:
            attempt.survey.sharpen_kinks()
        if not self.statement.is_projection:
            self.scales = scales.corrected(model.scales, model.sizes())
        return _Step(attempt.survey, tolerance, has_gained)

    def _refute(self, model: Model) -> _Step:
        survey = Survey(self.layout)
        has_grown = self.refutation.study(model, survey)
        for term in self.statement.constraints:
            term.relax()
        return _Step(survey, ERROR_GOAL, has_grown)

    def _feasible_point(self, center: Element) -> Element:
        """A feasible point near the given one. If there is none, the run ends with the proof."""
        if not self.statement.constraints:
            return center
        rounds = Rounds(self.run, self.statement.projecting(center))
        try:
            for answer in rounds.answers():
                if rounds.least_violation <= RESIDUAL_ENOUGH:
                    return answer.x
        except Stop as stop:
            if stop.status == Status.INFEASIBLE or rounds.best is None:
                raise
        assert rounds.best is not None
        return rounds.best.answer.x

    def _conclude(self) -> NoReturn:
        best, has_objective = self.best, self.statement.objective is not None
        if best is not None and self._concentrates(best):
            self._stop(endings.concentrates(escapes.peaks_of(best.answer.x)))
        if best is not None and best.grade.is_enough:
            self._stop(endings.verified(best.check.skips_stationarity))
        if best is not None and has_objective and (place := best.survey.accumulation()) is not None:
            self._stop(endings.chatters(place))
        if best is not None and has_objective and self.norms[-1] > _RUNAWAY * self.norms[0] > 0:
            stop = endings.runs_away()
            stop.answer = replace(best.answer, gap=np.inf)
            raise stop
        if self.refutation.is_convincing():
            raise self.refutation.verdict()
        if best is None and not self.statement.is_projection:
            self._feasible_point(self.run.start.x)  # its rounds refine towards a proof
        terms = self.statement.constraints
        for term in terms:
            if isinstance(term, EquationTerm) and term.is_first_kind:
                self._stop(endings.ill_posed(term.position))
        self.refutation.stop_if_suspicious()
        if best is None:
            raise GiveUp("no feasible point of a moderate size was found", self.far_verdict)
        # Cuts would do worse with a pointwise condition on the image of a smoothing operator.
        if has_objective or any(term.hides_errors() for term in terms):
            self._stop(endings.unverified(self._obstacle(), has_objective))
        raise GiveUp(self._obstacle())

    def _concentrates(self, best: _Attempt) -> bool:
        first, *later = self.norms
        has_grown = (
            not self.statement.is_projection
            and len(later) > 1
            and max(later) > _CONCENTRATED * first > 0
        )
        return has_grown and bool(escapes.peaks_of(best.answer.x))

    def _obstacle(self) -> str:
        if self.best is not None and self.best.check.rounding > ERROR_GOAL * self.best.check.size:
            return "some terms or multipliers are so large that rounding errors hide the others"
        if any(panels.degrees.sum() > MAX_UNKNOWNS / 2 for panels in self.layout.values()):
            return f"the answer has more detail than {MAX_UNKNOWNS} unknowns can hold"
        if self.layout:
            return "refining the mesh no longer helps"
        return "the problem is too ill-conditioned for floating point"

    def _stop(self, stop: Stop) -> NoReturn:
        """End the run at the best answer."""
        if self.best is not None and self.best.answer is not self.run.state.answer:
            stop.answer = self.best.answer
        raise stop


def _best_alternative(check: Check, marks: Grade, survey: Survey) -> tuple[Check, Grade]:
    """The check of whichever multipliers fit together best, and its grade."""
    with suppress(ResolutionError):  # rough multipliers may be too much for a user's operator
        for other in check.alternatives():
            if (found := grade(other, survey)).score < marks.score / _GAIN:
                check, marks = other, found
            if marks.is_enough:
                break
    return check, marks
