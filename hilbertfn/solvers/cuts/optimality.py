"""The conditions of optimality on the true problem, and estimates of an answer's error.

x is the solution nearest to x0 if it meets the constraints (feasibility), and there are m_i with
x - x0 + sum of A_i* m_i = 0 (stationarity), each normal to its set at A_i x (complementarity).
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from hilbertfn.core import EPS, Element
from hilbertfn.runs.state import State
from hilbertfn.sets.base import ConvexSet
from hilbertfn.solvers.feasibility import ratio
from hilbertfn.spaces.base import Space

_SAFETY = 10  # on an estimate that is extrapolated from earlier iterates
_MARKS = 6  # of a trail, so it spans six digits of the defect


class Balance(NamedTuple):
    """How well multipliers meet their two conditions, each relative to the terms in it.

    Attributes:
        pushes: The norm of A_i* m_i, by position.
        unchecked: The active constraints that have no projection to check complementarity with.
    """

    stationarity: float
    complementarity: float
    pushes: dict[int, float]
    unchecked: list[int]


def balance(state: State, x0: Element, multipliers: Mapping[int, Element]) -> Balance:
    """Check multipliers with the true operators and projections."""
    H, constraints = state.system.space, state.system.constraints
    total, pushes = state.x - x0, {}
    for k, m in multipliers.items():
        push = constraints[k].operator.backward(m)
        total, pushes[k] = total + push, H.norm(push)
    size = H.norm(state.x) + H.norm(x0)
    scale, worst, unchecked = size + sum(pushes.values()), 0.0, []
    for k, m in multipliers.items():
        Q = constraints[k].condition
        if not pushes[k] or Q.is_affine and not isinstance(Q, ConvexSet):
            continue
        if not isinstance(Q, ConvexSet):
            unchecked.append(k)
            continue
        # m is normal at y if y is the projection of y + s m. The step is as long as the data, or
        # shorter in proportion if the multiplier plays a small part.
        K, y = Q.space, state.image(k)
        length = K.norm(m)
        own = K.norm(y) + Q.size_of_data() + size * (pushes[k] / length)
        probe = y + (own * (pushes[k] / scale)) * ((1 / length) * m)
        worst = max(worst, ratio(K.norm(y - Q.nearest_to(probe)), own))
    return Balance(ratio(H.norm(total), scale), worst, pushes, sorted(unchecked))


class Trail:
    """The progress of an iteration, by a defect that tends to zero.

    Attributes:
        steps: The number of iterates so far.
        idle: The number since the defect last halved.
    """

    def __init__(self, H: Space) -> None:
        self._H, self.steps, self.idle, self._least = H, 0, 0, math.inf
        self._marks: deque[tuple[Element, float]] = deque(maxlen=_MARKS)

    def add(self, x: Element, defect: float) -> None:
        """Record an iterate. One is kept for each digit that the defect loses."""
        self.steps, self.idle = self.steps + 1, self.idle + 1
        if defect < self._least / 2:
            self._least, self.idle = defect, 0
        if not self._marks or defect < self._marks[-1][1] / 10:
            self._marks.append((x, defect))

    def is_stuck(self, patience: int) -> bool:
        """Whether the defect has not halved for `patience` steps and half of those before them."""
        return self.idle > patience + (self.steps - self.idle) / 2

    def error(self, x: Element, defect: float) -> float:
        """The error of the last iterate, from the largest ratio of error to defect before it."""
        defect = max(defect, EPS * self._H.norm(x))
        ratios = [self._H.norm(x - old) / was for old, was in self._marks if was > 2 * defect]
        return _SAFETY * defect * max([1.0, *ratios])
