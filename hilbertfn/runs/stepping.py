"""From the arguments of a run to its states: first the start, then one for each iterate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hilbertfn.core import Element, ResolutionError
from hilbertfn.problems.problem import Problem
from hilbertfn.runs import verdicts
from hilbertfn.runs.cuts import impossible
from hilbertfn.runs.outcome import AtRest, Exhausted, Settled, Status, Stop, infeasible
from hilbertfn.runs.parts import Method, Run
from hilbertfn.runs.state import Answer, State, System
from hilbertfn.runs.watch import diverged
from hilbertfn.sets.least_distance import Contradiction
from hilbertfn.sets.level import EmptyLevelSet
from hilbertfn.spaces.base import named


@dataclass(frozen=True, eq=False)
class Start:
    """A start that brings its own past and anchor. It goes wherever x0 does.

    Attributes:
        x0: The first iterate.
        past: The points before it, oldest first, in place of those given to the run.
        anchor: The point u, in place of the one given to `Halpern` or to a paper's method.

    Examples:
        >>> H = hf.Euclidean(1)
        >>> method = hf.Halpern(hf.Gradient(1), anchor=0, alpha=lambda n: 1 / (n + 2))
        >>> problem = hf.Problem(H, [hf.Ball(H, 0, 1)])
        >>> hf.solve(problem, hf.Start([3], anchor=[5]), method, max_iter=1).x
        array([3.])
    """

    x0: Element
    past: Sequence[Element] | None = None
    anchor: Element = None


@dataclass(frozen=True, eq=False)
class Setup:
    """A problem and its checked starting points. No operator has been applied yet."""

    problem: Problem
    x0: Element
    past: list[Element]
    anchor: Element

    def new_run(self) -> Run:
        """Compute the state at x0. That can take long, so `drive` does it on the clock."""
        previous = self.past[-1] if self.past else self.x0
        start = State(System(self.problem, self.anchor), 0, self.x0, previous)
        if not math.isfinite(start.residual):
            k = int(np.argmin(np.isfinite(start.residuals)))
            raise ValueError(f"constraint {k} has a residual that is not finite (NaN or inf) at x0")
        return Run(start, self.past)


def begin(problem: Problem, x0: Element | Start, past: Sequence[Element] | None) -> Setup:
    """Check the problem and the starting points."""
    if not isinstance(problem, Problem):
        kind = type(problem).__name__
        hint = ": write solve(case.problem, case.x0, method)" if kind == "Case" else ""
        raise TypeError(f"the first argument must be a Problem, not a {kind}{hint}")
    H, anchor = problem.space, None
    if isinstance(x0, Start):
        anchor = None if x0.anchor is None else named(H, x0.anchor, "the anchor")
        x0, past = x0.x0, past if x0.past is None else x0.past
    if not hasattr(past, "__len__") and past is not None:
        raise TypeError("past must be a list of points, also when there is only one")
    x0 = H.as_exact_iterate(named(H, x0, "x0"))
    points = [] if past is None else [named(H, x, f"past[{k}]") for k, x in enumerate(past)]
    return Setup(problem, x0, points, anchor)


def states_after_start(run: Run, method: Method, make: type[State] = State) -> Iterator[State]:
    """The state at each iterate. Whatever keeps the method from going on becomes a `Stop`."""
    system, H = run.start.system, run.space
    points = method.start(run)  # now, so that a method that does not fit says so at once

    def states() -> Iterator[State]:
        state, tidy = run.start, H.tidy_iterate
        try:
            for n, x in enumerate(points, 1):
                if type(x) is Answer:
                    state = run.advance_to(x)
                else:
                    state, system.yielded = make(system, n, tidy(x, state.x, n), state.x), x
                run.state = state
                if run.extras:
                    state.extras = run.extras
                yield state
        except Contradiction:
            raise verdicts.no_room(run) from None
        except ResolutionError as error:
            raise Stop(Status.STALLED, f"The run cannot go on, because {error}.") from None
        except OverflowError:
            raise diverged("The iterates overflow") from None
        except EmptyLevelSet as error:
            k = next(k for k, (_, Q, _) in enumerate(system.constraints) if Q is error.level_set)
            raise infeasible(impossible(H, k, H.zero(), run.state.x)) from None
        raise verdicts.Ended

    return states()


def with_null_step(states: Iterator[State], run: Run) -> Iterator[State]:
    """The states, and one step of length zero once the method says that it has converged.

    The user's own test is still unmet then. If it measures the step's length, this step meets it.
    """
    try:
        yield from states
    except Stop as stop:
        if stop.status != Status.CONVERGED:
            raise
        if stop.answer is not None:
            yield run.advance_to(stop.answer)
    run.state = run.state._repeated()
    yield run.state
    raise Settled


def without_end(states: Iterator[State], run: Run) -> Iterator[State]:
    """The states, and then the last one again and again if the method can do no better."""
    try:
        yield from states
    except (Exhausted, AtRest) as stop:
        if stop.answer is not None:
            yield run.advance_to(stop.answer)
    while True:
        run.state = run.state._repeated()
        yield run.state
