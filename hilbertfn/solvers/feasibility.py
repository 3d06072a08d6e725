"""Whether a point meets the constraints, each on its own scale and that of the point."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from hilbertfn.core import ROUNDING, STORAGE_MARGIN, Element
from hilbertfn.problems.inclusions import Inclusion
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import Cut, State, System, each_cut
from hilbertfn.sets.base import ConvexSet
from hilbertfn.sets.level import LevelSet
from hilbertfn.solvers.regularization.scales import natural_trial

_TOLERANCE = 1e-12  # the relative violation of a point that is taken as it is


def ratio(part: float, whole: float) -> float:
    """part / whole, where 0 / 0 is 0."""
    return part / whole if whole else math.inf if part else 0.0


def violation(state: State, cuts: list[Cut], size: float) -> float:
    """How far the worst constraint is from holding, relative to its own data or to `size`.

    A cut's depth is a distance in the space of x, so the units of a constraint do not matter.
    """
    residuals = state.residuals
    return max([0.0, *(_violation(state, cut, residuals[cut.constraint], size) for cut in cuts)])


def _violation(state: State, cut: Cut, residual: float, size: float) -> float:
    Q = state.system.constraints[cut.constraint].condition
    data = Q.size_of_data() if isinstance(Q, ConvexSet) else 0.0
    return min(ratio(cut.depth, size), ratio(residual, data))


def inclusion_violation(state: State) -> float:
    """The same for the inclusions. If F is tiny, their residuals round to zero and give no cut."""
    worst = 0.0
    for k, _, Q in state.system.others:
        if isinstance(Q, Inclusion):
            K, y = Q.space, state.image(k)
            move = natural_trial(K, Q.field, Q.resolve, y).move
            worst = max(worst, ratio(K.norm(move), K.norm(y)))
    return worst


def is_solution(state: State) -> bool:
    """Whether a point meets every constraint so well that no route could improve on it."""
    H, residuals = state.system.space, state.residuals
    size, tolerance = H.norm(state.x), max(_TOLERANCE, STORAGE_MARGIN * H.storage_tol)
    for cut in each_cut(state):
        if _violation(state, cut, residuals[k := cut.constraint], size) > tolerance:
            return False
        # A constraint may look at a part of the point that is far smaller than the whole.
        is_visible = cut.depth > max(ROUNDING, H.storage_tol) * size
        if is_visible and residuals[k] > tolerance * _own_size(state, k):
            return False
    return inclusion_violation(state) <= tolerance


def _own_size(state: State, position: int) -> float:
    """The size of the numbers that a constraint compares, in the units of its residual."""
    if (slab := state.system.slabs.get(position)) is not None:
        return min(abs(slab.lower), abs(slab.upper))
    Q = state.system.constraints[position].condition
    return Q.space.norm(state.image(position)) + Q.size_of_data()


def zero_if_feasible(run: Run, x: Element, scale: float) -> State | None:
    """The state at 0, if that is a solution and x is only rounding error beside `scale`.

    No other point near 0 is feasible on its own scale, so an answer of 0 must be found exactly.
    """
    H = run.space
    if H.norm(x) > max(_TOLERANCE, STORAGE_MARGIN * H.storage_tol) * scale:
        return None
    zero = run.examine(H.zero())
    return zero if is_solution(zero) else None


class ListedMultipliers(Sequence[Element | None]):
    """One multiplier for each constraint, from those that are not zero, which are read on demand.

    A nonlinear map or an inclusion defines no normal to its solutions, so its entry is None.
    """

    def __init__(self, system: System, nonzero: Mapping[int, Element]) -> None:
        self._constraints, self._nonzero = system.constraints, nonzero

    @cached_property
    def _entries(self) -> list[Element | None]:
        return [
            (self._nonzero[k] if k in self._nonzero else Q.space.zero())
            if isinstance(Q, ConvexSet | LevelSet) or Q.is_affine
            else None
            for k, (_, Q, _) in enumerate(self._constraints)
        ]

    def __getitem__(self, index: Any) -> Any:
        return self._entries[index]

    def __len__(self) -> int:
        return len(self._constraints)

    def __repr__(self) -> str:
        return repr(self._entries)
