"""The default method: it takes the routes that the table names, until one reaches a verdict."""

import math
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from hilbertfn.core import ResolutionError, count
from hilbertfn.runs.outcome import Status, Stop
from hilbertfn.runs.parts import Method, Run
from hilbertfn.runs.state import Answer, State
from hilbertfn.runs.verdicts import doubtful_adjoint
from hilbertfn.sets.least_distance import Contradiction
from hilbertfn.solvers.feasibility import ListedMultipliers, is_solution
from hilbertfn.solvers.outcome import GiveUp
from hilbertfn.solvers.regularization.least_violation import least_violation
from hilbertfn.solvers.routes import REGULARIZATION, TRIAL, Traits, routes_for


class Nearest(Method):
    r"""The default method: find the solution nearest to $x_0$, or prove that there is none.

    If the problem has an objective, it minimises that instead. It takes one of three routes, which
    `result.solver` names:

    - "coordinates" solves the problem in an orthonormal basis, which it refines where needed.
    - "cuts" needs only inner products and projections, so it suits large matrices and any space.
    - "regularization" follows Tikhonov's path, for inclusions and nonlinear maps.

    It says "converged" once it has checked the answer on the true problem, and the message says
    what it checked. For an infeasible problem, `result.x` is a point of least violation.

    Conditions: each map has the property that its constraint states.

    Args:
        memory: How many cuts to hold, beyond four per constraint, before merging old ones.

    Examples:
        >>> H = hf.Euclidean(2)
        >>> problem = hf.Problem(H, [hf.Ball(H, 0, 1)])
        >>> hf.solve(problem, [3, 4], hf.Nearest()).x.round(9)
        array([0.6, 0.8])
    """

    finds_nearest = verifies_answers = True

    def __init__(self, memory: int = 200) -> None:
        self._memory = count(memory, "memory", at_least=2)

    def start(self, run: Run) -> Iterator[Answer]:
        traits = Traits(run, self._memory)
        if not traits.has_objective and is_solution(run.start):
            multipliers = ListedMultipliers(run.start.system, {})
            accuracy = None if run.start.residual else 0.0
            run.start.answer = Answer(run.start.x, accuracy, multipliers, "start", is_verified=True)
            return _ended(Stop(Status.CONVERGED, "Every constraint already holds at the start."))
        return _answers(run, traits)


def _ended(stop: Stop) -> Iterator[Answer]:
    raise stop
    yield


def _answers(run: Run, traits: Traits) -> Iterator[Answer]:
    """The answers of each route in turn. They end with a `Stop`."""
    names, reasons = routes_for(traits), {}
    best: dict[str, State] = {}  # of each route
    verdicts: list[tuple[Stop, str]] = []  # that hold unless a later route finds a solution
    for name in names:
        try:
            for answer in traits.route(name):
                yield answer
                best[name] = min(run.state, best.get(name, run.state), key=_merit)
        except GiveUp as failure:
            reasons[name] = failure.reason
            verdicts += [(failure.verdict, name)] if failure.verdict else []
        except ResolutionError as error:
            reasons[name] = str(error)
        except np.linalg.LinAlgError:
            reasons[name] = "a linear system is singular, or its numbers overflow"
        except Contradiction:
            reasons[name] = "rounding errors make the constraints contradict each other"
        except Stop as stop:
            if stop.status == Status.STALLED and name == REGULARIZATION:
                stop.answer = _best_answer(run, list(best.values()))
            if stop.status != Status.INFEASIBLE:
                raise
            if name == names[-1] or (k := doubtful_adjoint(stop, run)) is None:
                _end_infeasible(run, stop, name, best.values())
            reasons[name] = f"the adjoint in constraint {k} is too inexact to prove a clash"
    if verdicts:
        _end_infeasible(run, *verdicts[0], best.values())
    reasons.pop(TRIAL, None)  # the cuts have had a full turn since
    raise _stalled(run, reasons, list(best.values()))


def _end_infeasible(run: Run, stop: Stop, route: str, states: Iterable[State]) -> NoReturn:
    """End the run at the point that comes nearest to meeting the constraints."""
    point = least_violation([run.start, run.state, *states]).x
    stop.answer = Answer(point, solver="cuts" if route == TRIAL else route)
    raise stop


def _merit(state: State) -> tuple[float, float]:
    """What orders the answers of one route: its own estimate, or else the residual."""
    accuracy = None if state.answer is None else state.answer.accuracy
    return math.inf if accuracy is None else accuracy, state.residual


def _stalled(run: Run, reasons: dict[str, str], candidates: list[State]) -> Stop:
    """The end of a run in which every route has given up."""
    account = "; ".join(f"by {name}, {reason}" for name, reason in reasons.items())
    stop = Stop(
        Status.STALLED, f"No answer could be verified: {account}. This is the best point found."
    )
    stop.answer = _best_answer(run, candidates)
    return stop


def _best_answer(run: Run, candidates: list[State]) -> Answer | None:
    """The answer with the least residual, unless that is the run's last iterate already."""
    best = min(candidates, key=lambda state: state.residual, default=run.state)
    return None if best is run.state else best.answer
