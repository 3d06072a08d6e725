"""When a run ends, and with which verdict.

`Judge` goes by the residuals and the iterates, and suits any method on a problem of constraints
alone. `ObjectiveJudge` also asks that a proximal step stands still. `AnswerJudge` goes by the
records of a method that verifies its own answers, as the default solver does.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

from hilbertfn.core import EPS, is_number
from hilbertfn.runs import verdicts
from hilbertfn.runs.cuts import refute
from hilbertfn.runs.outcome import AtRest, Exhausted, Status, Stop
from hilbertfn.runs.parts import Method, Run
from hilbertfn.runs.result import History
from hilbertfn.runs.splitting import Splitting
from hilbertfn.runs.state import Deferred, NotReported, State, Stationarity, call_with_state
from hilbertfn.runs.stepping import states_after_start, with_null_step, without_end
from hilbertfn.runs.watch import LEVELLED_OFF, Watch, diverged

ErrorFunction = Callable[[State], float]

_CUTS_AT_MAX_ITER = 30  # the last try at a proof of infeasibility must stay cheap
_LITTLE_PROGRESS = 1e-2  # a run that keeps this share of its residual may have a faulty map
_WITH_ESTIMATE = "residual and estimated error"
# A step may be short only because its size is tiny. So the gradient that it implies must also have
# fallen to this share of the first one, or to the second share of the objective's typical slope.
_SHRUNK, _FLAT = 1e-3, 1e-6


class Judge:
    """The stop test of one run: the user's `error` and `tol`, or else the `Watch`'s.

    Attributes:
        threshold: `has_converged` need only be asked where the error is below this.
        due: The next n at which to `inspect` the run.
        ceiling: A residual above this calls for `inspect` at once.
        is_eager: Whether each state computes its residuals without being asked.
    """

    def __init__(
        self, run: Run, method: Method, error: ErrorFunction | None, tol: float | None
    ) -> None:
        self.run, self.method, self.error, self.tol = run, method, error, tol
        self.error_name = "residual" if error is None else "error"
        self.threshold = math.inf if tol is None else tol
        self.is_eager = error is None or not run.start.system.is_expensive
        self.watch = Watch(run.start, method.finds_nearest)
        self.due: float = self.watch.due
        self.ceiling = self.watch.ceiling

    def states(self) -> Iterator[State]:
        """The states after the start. With tol = 0 they go on to `max_iter`, come what may."""
        states = states_after_start(self.run, self.method, State if self.is_eager else Deferred)
        if self.tol is not None and self.method.verifies_answers:
            states = with_null_step(states, self.run)
        return without_end(states, self.run) if self.tol == 0 else states

    def first_error(self) -> float:
        """The error at the start, or inf if it does not exist yet: a step length, or an extra."""
        start = self.run.start
        if self.error is None:
            return start.residual
        try:
            value = _checked_error(call_with_state(self.error, start, "the error function"), 0)
        except NotReported:
            return math.inf
        if value == 0 and self.run.space.norm(start.x - start.previous) == 0:
            # If the error changes with the previous point, it measures a step, and none was made.
            elsewhere = 2.0 * start.x + start.gradient()
            if self.error(State(start.system, 0, start.x, elsewhere)) != 0:
                return math.inf
        return value

    def error_at(self, state: State) -> float:
        """The error at a later state."""
        if self.is_eager and not state.residual < math.inf:
            raise diverged("The residuals are no longer finite")
        if self.error is not None:
            value = self.error(state)
            is_plain = type(value) is float and value == value
            return value if is_plain else _checked_error(value, state.n)
        if self.run.pending:
            self.error_name = _WITH_ESTIMATE
            return math.hypot(state.residual, self.run.pending)
        return state.residual

    def has_converged(self, state: State) -> bool:
        """Whether the run may end at a state whose error is below `threshold`."""
        if self.tol is None:
            return self.watch.has_converged(state, self.run.pending)
        return not (self.method.finds_nearest and self.run.pending > self.tol)

    def inspect(self, state: State, best: State) -> None:
        """Raise `Stop` if the run has diverged or stalled."""
        # With tol = 0 every step is wanted, so the run must never look idle.
        self.watch.inspect(state, state if self.tol == 0 else best)
        self.due, self.ceiling = self.watch.due, self.watch.ceiling

    def at_max_iter(self, history: History) -> Stop:
        """The `Stop` for a run that has used all its iterations."""
        refute(history.last, most=_CUTS_AT_MAX_ITER)
        return self._out_of_iterations(history)

    def _out_of_iterations(self, history: History) -> Stop:
        if self.tol == 0 and self.watch.rests_at(history.best, history.last):
            return Exhausted()
        return verdicts.out_of_iterations(history.errors)

    def verdict(self, stop: Stop, history: History) -> Stop:
        """The final word on a run that `stop` has ended."""
        run, stop = self.run, self._reviewed(stop, history)
        is_lost = (
            stop.status == Status.MAX_ITER
            and history.last.residual > _LITTLE_PROGRESS * run.start.residual
        )
        claims_nearest = (
            stop.status == Status.CONVERGED and self.method.finds_nearest and self.error is None
        )
        if stop.status.keeps_best or is_lost or claims_nearest:
            return verdicts.audited(stop, run, [*history.kept.values(), history.last.x])
        return stop

    def _reviewed(self, stop: Stop, history: History) -> Stop:
        last, best = history.last, history.best
        return verdicts.reviewed(stop, self.watch, last, best, self.tol, self.run.pending)

    def chosen_state(self, stop: Stop, history: History) -> State:
        """The state that the result gives as its answer."""
        wants_best = stop.status.keeps_best and not isinstance(stop, AtRest)
        return history.best if wants_best else history.last


class ObjectiveJudge(Judge):
    """The stop test for a problem with an objective. That x meets the constraints is not enough.

    The error also counts the length of a proximal step divided by its size, which for a smooth
    objective is the norm of the gradient. Built-in methods report it from the step that they take
    anyway. For another method it is computed here, if the problem can be split.
    """

    _first: float | None = None  # the first such gradient
    _latest: Stationarity | None = None

    def __init__(
        self, run: Run, method: Method, error: ErrorFunction | None, tol: float | None
    ) -> None:
        super().__init__(run, method, error, tol)
        self.error_name = "optimality residual" if error is None else "error"

    def first_error(self) -> float:
        if self.error is None:
            return math.inf  # no step has been taken yet
        # A 0 most likely measures a step. If it does not, waiting costs only one iteration.
        return super().first_error() or math.inf

    def error_at(self, state: State) -> float:
        error = super().error_at(state)
        if self.error is not None:
            return error
        if (gradient := self._gradient(state)) != gradient:
            raise diverged("The iterates are no longer finite")
        self._first = gradient if self._first is None else self._first
        return math.hypot(error, gradient)

    def _stationarity(self, state: State) -> Stationarity:
        """The move that led to this state, counting how far the scheme then strayed from it."""
        if self._latest is None or self._latest.n != state.n - 1:
            found = state.system.stationarity
            if found is None or found.n != state.n - 1:
                found = self._measured(state)
            elif found.point is not None and found.point is not state.system.yielded:
                strayed = self.run.space.norm(state.x - found.point)
                found = found._replace(distance=max(found.distance, strayed))
            self._latest = found
        return self._latest

    def _measured(self, state: State) -> Stationarity:
        if self._splitting is None:
            self.error_name = "step length" if self.error is None else self.error_name
            return Stationarity(state.n - 1, self.run.space.norm(state.x - state.previous), 1.0)
        L = self._splitting.lipschitz()
        trial = self._splitting.trial(state.x, 1 / L if 0 < L < math.inf else 1.0)
        return Stationarity(state.n - 1, self.run.space.norm(trial.move), trial.s)

    @cached_property
    def _splitting(self) -> Splitting | None:
        try:
            return Splitting(self.run.start)
        except TypeError:
            return None

    def _gradient(self, state: State) -> float:
        _, distance, size, _ = self._stationarity(state)
        # Rounding hides a move below EPS ||x||, so we can never claim less than that.
        return (distance + EPS * self.run.space.norm(state.x)) / size if size else math.inf

    def _is_stationary(self, state: State, tolerance: float) -> bool:
        """Whether a proximal step moves by less than this relative distance, for a good reason."""
        scale = max(self.watch.start_size, self.run.space.norm(state.x))
        if not state.n or self._stationarity(state).distance > tolerance * scale:
            return False
        if self.error_name == "step length":
            return False  # a method that we know nothing of may rest anywhere
        gradient = self._gradient(state)
        return gradient <= _SHRUNK * (self._first or 0) or gradient <= _FLAT * _slope_near(state)

    def has_converged(self, state: State) -> bool:
        is_ready = self.tol is not None or self._is_stationary(state, self.watch.tolerance)
        return is_ready and super().has_converged(state)

    def _reviewed(self, stop: Stop, history: History) -> Stop:
        if stop.status == Status.CONVERGED and self.tol is None:
            return Stop(Status.CONVERGED, verdicts.VERIFIED)
        if type(stop) is Exhausted and not self._is_stationary(history.last, LEVELLED_OFF):
            return Stop(Status.STALLED, verdicts.NO_MINIMUM)
        return verdicts.reworded_if_far_off(stop, self.watch, history.best)


def _slope_near(state: State) -> float:
    """The objective's mean slope from x / 2 to x, as a scale for its gradients; 0 if unknown."""
    objective, length = state.problem.objective, state.system.space.norm(state.x) / 2
    assert objective is not None
    rise = abs(objective.value(0.5 * state.x) - objective.value(state.x))
    return rise / length if length and rise < math.inf else 0.0


class AnswerJudge(Judge):
    """The stop test for a method with `verifies_answers`. The `Watch` has no say."""

    def __init__(
        self, run: Run, method: Method, error: ErrorFunction | None, tol: float | None
    ) -> None:
        super().__init__(run, method, error, tol)
        self.due = self.ceiling = math.inf
        self.threshold = -math.inf if tol is None else tol  # without tol, only the method decides
        self._reads_accuracy = error is None and tol is not None

    def first_error(self) -> float:
        if self.run.start.problem.objective is None:
            return super().first_error()
        if self._reads_accuracy:
            return math.inf  # that x0 meets the constraints says nothing about the objective
        value = super().first_error()
        return math.inf if self.error is not None and value == 0 else value  # as `ObjectiveJudge`

    def error_at(self, state: State) -> float:
        error = super().error_at(state)
        answer = state.answer
        # A verified answer is as good as the method can make it, so only its residual counts.
        if not self._reads_accuracy or answer is None or answer.is_verified:
            return error
        estimate = answer.accuracy
        if estimate is None and state.problem.objective is not None:
            estimate = math.inf if answer.gap is None else answer.gap
        if estimate is None:
            return error
        self.error_name = _WITH_ESTIMATE
        return max(error, estimate)

    def at_max_iter(self, history: History) -> Stop:
        answer = history.last.answer
        if self.tol is None and answer is not None and answer.is_verified:
            return Stop(Status.CONVERGED, verdicts.VERIFIED)
        return self._out_of_iterations(history)

    def _reviewed(self, stop: Stop, history: History) -> Stop:
        return verdicts.reworded_if_far_off(stop, self.watch, history.last)

    def chosen_state(self, stop: Stop, history: History) -> State:
        return history.last


def judge_for(run: Run, method: Method, error: ErrorFunction | None, tol: float | None) -> Judge:
    """The judge that suits the method."""
    if method.verifies_answers:
        return AnswerJudge(run, method, error, tol)
    kind = Judge if run.start.problem.objective is None else ObjectiveJudge
    return kind(run, method, error, tol)


def _checked_error(value: float, n: int) -> float:
    if not is_number(value):
        raise TypeError(f"the error function must return a number, not a {type(value).__name__}")
    if value != value:
        if not n:
            raise ValueError("the error function gives NaN at x0")
        raise diverged("The error function gives NaN")
    return float(value)
