"""The one loop that runs every method: it owns stopping, history, callbacks and progress."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hilbertfn._base import (
    ResolutionError,
    count,
    is_number,
    positive,
    real,
    require_callable,
    warn,
)
from hilbertfn._progress import Progress
from hilbertfn.methods.cuts import impossible, refute
from hilbertfn.methods.nearest import Nearest
from hilbertfn.methods.outcome import Exhausted, Status, Stop, infeasible
from hilbertfn.methods.result import History, Result
from hilbertfn.methods.schemes import Method, Run, named
from hilbertfn.methods.state import State, System
from hilbertfn.methods.watch import Watch, diverged
from hilbertfn.problems.problem import Problem
from hilbertfn.sets.least_distance import Contradiction
from hilbertfn.sets.level import EmptyLevelSet

ErrorFunction = Callable[[State], float]

_CUSTOM_ERROR_TOLERANCE = 1e-10
_UNFINISHED = Status.STALLED, Status.MAX_ITER
CTRL_C = "Ctrl-C ended the run; result.x is its last point."
_CALLBACK = "The callback ended the run; result.x is its last point."
_FAR_OFF = (
    "Rounding errors stop the run far from a solution: the problem may be infeasible or "
    "ill-conditioned, so loosen a constraint."
)
_TIME_LIMIT = "The time limit ended the run: raise time_limit to go further."


def iterate(
    problem: Problem, x0: Any, method: Method | None = None, *, past: Sequence[Any] = ()
) -> Iterator[State]:
    """Yield the `State` at each iterate, starting with `x0`. The arguments are as for `solve`.

    You decide when to stop. The iterator ends only if the method cannot go on, and then it
    warns, unless the reason is that rounding allows no more progress.
    """
    run = _begin(problem, x0, past)
    states = _states(run, as_method(method))

    def until_stopped() -> Iterator[State]:
        try:
            yield run.start
            for state in states:
                if not math.isfinite(state.residual):
                    raise diverged("The residuals are no longer finite")
                yield state
        except Exhausted:
            return
        except Stop as stop:
            warn(f"The run ended as {stop.status}. {stop.message}", RuntimeWarning)

    return until_stopped()


def solve(
    problem: Problem,
    x0: Any,
    method: Method | None = None,
    *,
    past: Sequence[Any] = (),
    error: ErrorFunction | None = None,
    tol: float | None = None,
    max_iter: int = 10_000,
    time_limit: float | None = None,
    callback: Callable[[State], Any] | None = None,
    progress: bool | str = False,
) -> Result:
    """Run a method from `x0`. By default, find the solution nearest to `x0`.

    Ctrl-C returns the run so far, with the status "interrupted".

    Args:
        problem: The problem.
        x0: The start.
        method: A scheme, such as `Shrinking(Gradient(Polyak(1)))`; `Nearest()` by default.
        past: The points before `x0`, oldest first. Missing ones repeat the oldest given.
        error: A function from the `State` to a number; `state.residual` by default.
        tol: Stop as soon as the error is below this. With neither `error` nor `tol`, stop when
            no constraint cuts the point off by more than 1e-12 of the iterates' size. With
            `error` alone, `tol` is 1e-10.
        max_iter: The most updates to make.
        time_limit: Seconds after which no iteration begins. It ends a run as "interrupted".
        callback: Called with each `State`. If it returns True, the run ends as "interrupted".
        progress: Whether to show progress on standard error; a string is shown as its label.
    """
    began = time.perf_counter()
    for name, f in (("error", error), ("callback", callback)):
        if f is not None:
            require_callable(f, name)
    relative = tol is None and error is None
    tol = _CUSTOM_ERROR_TOLERANCE if tol is None else real(tol, "tol", at_least=0)
    max_iter = count(max_iter, "max_iter")
    deadline = None if time_limit is None else began + positive(time_limit, "time_limit")
    run = _begin(problem, x0, past)
    states = _states(run, as_method(method))
    bar = Progress(progress if isinstance(progress, str) else "") if progress else None

    history, watch = History(), Watch(run.start)
    state = last = best = run.start
    value = least = _first_error(error, run)
    record, n = history.errors.append, 0
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # reported as "diverged"
            while True:
                record(value)
                last = state
                if value < least:
                    best, least = state, value
                if n == history.due:
                    history.keep(n, state.x)
                halt = callback(state) if callback is not None else None
                if watch.has_converged(state) if relative else value < tol:
                    raise Stop(Status.CONVERGED, _converged(relative, tol))
                if halt is True or halt is np.True_:
                    raise Stop(Status.INTERRUPTED, _CALLBACK)
                if n >= watch.due or state.residual > watch.ceiling:
                    watch.inspect(state, best)
                if n >= max_iter:
                    refute(state, most=30)
                    raise Stop(Status.MAX_ITER, _out_of_iterations(history))
                if deadline is not None and time.perf_counter() > deadline:
                    raise Stop(Status.INTERRUPTED, _TIME_LIMIT)
                if bar is not None:
                    bar.show(n, value)

                state = next(states)
                n, value = state.n, state.residual
                if not value < math.inf:
                    raise diverged("The residuals are no longer finite")
                if error is not None:
                    value = error(state)
                    if type(value) is not float or value != value:
                        value = _checked_error(value, n)
    except Stop as raised:
        stop = raised
        if relative and stop.status in _UNFINISHED and watch.is_solution(last):
            stop = Stop(Status.CONVERGED, _converged(relative, tol))
        elif isinstance(stop, Exhausted) and not watch.is_solution(best, 1e-4):
            stop = Stop(Status.STALLED, _FAR_OFF)
    except KeyboardInterrupt:
        stop = Stop(Status.INTERRUPTED, CTRL_C)
    finally:
        if bar is not None:
            bar.clear()
    return _result(run, best, last, stop, history, time.perf_counter() - began)


def as_method(method: Any) -> Method:
    if method is None:
        return Nearest()
    if not isinstance(method, Method):
        raise TypeError(
            f"the method must be a scheme around a step, such as Plain(CQ(0.5)), not {method!r}"
        )
    return method


def _begin(problem: Problem, x0: Any, past: Sequence[Any]) -> Run:
    if not isinstance(problem, Problem):
        raise TypeError(f"the first argument must be a Problem, not a {type(problem).__name__}")
    if not hasattr(past, "__len__") and past is not None:
        raise TypeError("past must be a list of points, also when there is only one")
    H = problem.space
    x0 = named(H, x0, "x0")
    points = [] if past is None else [named(H, x, f"past[{k}]") for k, x in enumerate(past)]
    start = State(System(problem), 0, H._settle(x0), points[-1] if points else x0)
    if not math.isfinite(start.residual):
        k = int(np.argmin(np.isfinite(start.residuals)))
        raise ValueError(f"constraint {k} has a residual that is not finite (NaN or inf) at x0")
    return Run(start, points)


def _states(run: Run, method: Method) -> Iterator[State]:
    """The states after the start. Whatever keeps the method from going on becomes a Stop."""
    system, H = run.start._system, run.space
    points = method._start(run)

    def states() -> Iterator[State]:
        state, tidy = run.start, H._tidy
        try:
            for n, x in enumerate(points, 1):
                run.state = state = State(system, n, tidy(x, state.x, n), state.x)
                yield state
        except Contradiction:
            raise _no_room(run) from None
        except ResolutionError as error:
            raise Stop(Status.STALLED, f"The run cannot go on, because {error}.") from None
        except OverflowError:
            raise diverged("The iterates overflow") from None
        except EmptyLevelSet as error:
            k = [Q for _, Q, _ in system.constraints].index(error.level_set)
            raise infeasible(impossible(H, k, H.zero(), run.state.x)) from None

    return states()


def _no_room(run: Run) -> Stop:
    """A scheme's half-spaces have no common point. Whether they were valid is not known."""
    if Watch(run.start).is_solution(run.state, 1e-6):
        return Exhausted()
    refute(run.state)
    return Stop(
        Status.STALLED,
        "The scheme's half-spaces have no common point, so the step size is too large or the "
        "problem is infeasible: the default method can tell which.",
    )


def _checked_error(value: Any, n: int) -> float:
    if not is_number(value):
        raise TypeError(f"the error function must return a number, not a {type(value).__name__}")
    if value != value:
        if not n:
            raise ValueError("the error function gives NaN at x0")
        raise diverged("The error function gives NaN")
    return float(value)


def _first_error(error: ErrorFunction | None, run: Run) -> float:
    """The error at the start. A step length is not 0 there, but does not exist yet."""
    start = run.start
    if error is None:
        return start.residual
    value = _checked_error(error(start), 0)
    if value == 0 and run.space.norm(start.x - start.previous) == 0:
        elsewhere = 2.0 * start.x + start.gradient()
        if error(State(start._system, 0, start.x, elsewhere)) != 0:
            return math.inf
    return value


def _converged(relative: bool, tol: float) -> str:
    if relative:
        return "Every constraint holds to working accuracy."
    return f"The error fell below {tol:g}; result.residuals shows how well each constraint holds."


def _out_of_iterations(history: History) -> str:
    errors = history.errors
    if errors[-1] > 10 * errors[len(errors) // 2] and errors[-1] > errors[0]:
        return "The error was growing when max_iter was reached: try a smaller step size."
    return "The tolerance was not reached: raise max_iter, loosen tol, or try another method."


def _result(
    run: Run, best: State, last: State, stop: Stop, history: History, seconds: float
) -> Result:
    chosen = best if stop.status._keeps_best else last
    kept = history.kept | {chosen.n: chosen.x, last.n: last.x}
    indices = sorted(kept)
    return Result(
        x=chosen.x,
        status=stop.status,
        message=stop.message,
        iterations=last.n,
        errors=np.frombuffer(history.errors)[: last.n + 1],
        iterates=[kept[n] for n in indices],
        indices=indices,
        residuals=chosen.residuals,
        certificate=stop.certificate,
        time=seconds,
        problem=chosen.problem,
        _cuts=run.first_cuts,
    )
