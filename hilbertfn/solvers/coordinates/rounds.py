"""Solve in coordinates, check the answer on the true problem, improve the mesh, and repeat."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization.panels import MAX_UNKNOWNS
from hilbertfn.discretization.survey import Layout, Survey
from hilbertfn.runs.outcome import Status, Stop
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import Answer
from hilbertfn.solvers.coordinates import endings, escapes, scales
from hilbertfn.solvers.coordinates.alternatives import best_fitting
from hilbertfn.solvers.coordinates.grading import (
    ERROR_GOAL,
    RESIDUAL_ENOUGH,
    RESIDUAL_GOAL,
)
from hilbertfn.solvers.coordinates.model import Model
from hilbertfn.solvers.coordinates.progress import Attempt, Progress
from hilbertfn.solvers.coordinates.proofs import Refutation, far_verdict
from hilbertfn.solvers.coordinates.statement import Statement
from hilbertfn.solvers.coordinates.verification import Check
from hilbertfn.solvers.outcome import GiveUp
from hilbertfn.solvers.programs.program import NoRoom, Solution
from hilbertfn.solvers.terms.equations import EquationTerm

NAME = "coordinates"
_MAX_ROUNDS = 60
_DISTRUST = 2  # rounds without a gain, after which panels are split beside their kinks too
_WORTH_MENDING = 10  # times the tolerance: the least error that a failed condition is said to cause
_NEARLY_FAILING = RESIDUAL_ENOUGH / 5  # such complementarity may be due to a faint kink
_FAR_START = 1e-3  # an answer this much smaller than the start has the start's rounding errors
# An answer this much larger than the data suggest may rest on an operator's rounding errors.
_FAR_ANSWER = 1e7


class _Findings(NamedTuple):
    """What a round passes on: where the mesh falls short, and the error that is worth mending."""

    survey: Survey
    tolerance: float


class Rounds:
    """The rounds for one statement."""

    def __init__(self, run: Run, statement: Statement) -> None:
        self.run, self.statement = run, statement
        self.layout: Layout = {}
        self.guess: Element = statement.center
        self.scales: Array | None = None
        self.progress, self.refutation = Progress(statement), Refutation()
        self.far_verdict: Stop | None = None  # if the only solutions are huge

    def answers(self) -> Iterator[Answer]:
        progress = self.progress
        for _ in range(_MAX_ROUNDS):
            model = Model(self.statement, self.layout, self.guess, self.scales)
            self.scales = model.scales
            if (outcome := self._solve(model)) is None:
                break
            if isinstance(outcome, Attempt):
                progress.record(outcome)
                yield outcome.answer
                outcome = self._learn_from(outcome)
            if progress.is_over(len(model.u), has_proof=self.refutation.reach() > 0):
                break
            if progress.idle:
                outcome.survey.open_contacts()
            if progress.idle >= _DISTRUST:
                outcome.survey.distrust_kinks()
            layout = outcome.survey.improved(outcome.tolerance)
            has_new_scales = not np.array_equal(self.scales, model.scales)
            if layout is None and (progress.is_verified or not has_new_scales):
                break
            self.layout = layout or self.layout
        self._conclude()

    def _solve(self, model: Model) -> Attempt | _Findings | None:
        """An answer, or else what the lack of one shows. None if there is nothing to go on with."""
        try:
            solution = model.solve()
            if solution.escape is not None:
                solution = escapes.follow(self.run, model, solution, self._feasible_point)
        except NoRoom:
            # If an answer has met the constraints, only rounding errors make them clash.
            return None if self.progress.least_violation <= RESIDUAL_GOAL else self._refute(model)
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

    def _attempt(self, model: Model, solution: Solution, x: Element, size: float) -> Attempt:
        state = self.run.examine(x)
        check = Check(model, solution, state, size)
        likeness_error, survey = check.likeness_error(), check.survey()
        check, marks = best_fitting(check, survey)
        if marks.is_enough and check.look_closer():
            check, marks = best_fitting(Check(model, solution, state, size), survey)
        value = gap = None
        if self.statement.objective is not None:
            value, gap = check.value(), marks.gap * model.cost_root * model.cost_root
        accuracy = marks.accuracy and (marks.accuracy + likeness_error) * float(model.scales[0])
        answer = Answer(state.x, accuracy, check.multipliers(), NAME, value, gap, marks.score <= 1)
        return Attempt(answer, marks, check, survey)

    def _learn_from(self, attempt: Attempt) -> _Findings:
        answer, marks, check, survey = attempt
        self.guess = answer.x
        if marks.score > 1:
            check.guide.blame(survey, RESIDUAL_GOAL, _WORTH_MENDING * marks.tolerance)
        if check.complementarity > _NEARLY_FAILING:
            survey.sharpen_kinks()
        if not self.statement.is_projection:
            self.scales = scales.corrected(check.model.scales, check.model.sizes())
        return _Findings(survey, marks.tolerance)

    def _refute(self, model: Model) -> _Findings:
        survey = Survey(self.layout)
        self.progress.count(has_gained=self.refutation.study(model, survey))
        for term in self.statement.constraints:
            term.relax()
        return _Findings(survey, ERROR_GOAL)

    def _feasible_point(self, center: Element) -> Element:
        """A feasible point near the given one. If there is none, the run ends with the proof."""
        if not self.statement.constraints:
            return center
        rounds = Rounds(self.run, self.statement.projecting(center))
        try:
            for answer in rounds.answers():
                if rounds.progress.least_violation <= RESIDUAL_ENOUGH:
                    return answer.x
        except Stop as stop:
            if stop.status == Status.INFEASIBLE or rounds.progress.best is None:
                raise
        assert rounds.progress.best is not None
        return rounds.progress.best.answer.x

    def _conclude(self) -> NoReturn:
        progress, has_objective = self.progress, self.statement.objective is not None
        if (best := progress.best) is not None:
            if progress.concentrates():
                self._stop(endings.concentrates(escapes.peaks_of(best.answer.x)))
            if best.grade.is_enough:
                self._stop(endings.verified(best.check.skips_stationarity))
            if has_objective and (place := best.survey.accumulation()) is not None:
                self._stop(endings.chatters(place))
            if has_objective and progress.runs_away():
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
            self._stop(endings.unverified(self._obstacle(best.check), has_objective))
        raise GiveUp(self._obstacle(best.check))

    def _obstacle(self, check: Check) -> str:
        if check.rounding > ERROR_GOAL * check.size:
            return "some terms or multipliers are so large that rounding errors hide the others"
        if any(panels.degrees.sum() > MAX_UNKNOWNS / 2 for panels in self.layout.values()):
            return f"the answer has more detail than {MAX_UNKNOWNS} unknowns can hold"
        if self.layout:
            return "refining the mesh no longer helps"
        return "the problem is too ill-conditioned for floating point"

    def _stop(self, stop: Stop) -> NoReturn:
        """End the run at the best answer."""
        if (best := self.progress.best) is not None and best.answer is not self.run.state.answer:
            stop.answer = best.answer
        raise stop
