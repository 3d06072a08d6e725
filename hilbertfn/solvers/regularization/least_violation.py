"""The point at which the sum of the squared residuals is least, for a problem with no solution."""

import math

from hilbertfn.core import Element, ResolutionError
from hilbertfn.core.clock import TimeUp
from hilbertfn.core.errors import without_accuracy_warnings
from hilbertfn.runs.state import State
from hilbertfn.sets.level import EmptyLevelSet
from hilbertfn.solvers.regularization.anderson import PANELS_PER_UNIT, Solver
from hilbertfn.solvers.regularization.panels import panels_in
from hilbertfn.solvers.regularization.scales import natural_trial, unchanged

_BUDGET = 300  # of work; the verdict is known, so the point must not cost much more than it did
_GOAL = 1e-9  # the relative length of a gradient step; the sum is then right to rounding
_PATIENCE, _LEVEL = 8, 1e-11  # so many residuals in a row that agree this well end the search


class _Spent(Exception):
    """The budget has run out."""


@without_accuracy_warnings()  # the terms of the gradient cancel by design
def least_violation(candidates: list[State]) -> State:
    """The best state that a bounded search finds, from the best of some states or from 0.

    The sum is convex, and its gradient is the sum of A* r(Ax). So this is an inclusion too.
    """
    best = min(candidates, key=lambda state: state.residual)
    H, idle = best.system.space, 0

    def gradient(x: Element) -> Element:
        nonlocal best, idle
        if solver.work > _BUDGET or idle >= _PATIENCE:
            raise _Spent
        state = best.at(H.as_exact_iterate(x))
        idle = idle + 1 if math.isclose(state.residual, best.residual, rel_tol=_LEVEL) else 0
        best = state if state.residual < best.residual else best
        slope = H.as_exact_iterate(state.gradient())
        solver.work += panels_in(slope) / PANELS_PER_UNIT  # the projections have found these kinks
        return slope

    solver = Solver(H, gradient, unchanged, best.x, 1.0, 1.0)
    try:
        solver.F(H.zero())
        trial = natural_trial(H, solver.F, unchanged, best.x)
        solver.s, solver.size = trial.s, H.norm(trial.y) + H.norm(trial.p) or 1.0
        solver.by_short_steps(trial.y, math.inf, _GOAL, _BUDGET)
    except (_Spent, TimeUp, ResolutionError, EmptyLevelSet):
        return best  # none of these takes anything from the verdict
    return best
