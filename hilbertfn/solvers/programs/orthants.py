"""The nearest point under piecewise linear budgets, such as ℓ¹ balls, by the active-set method.

While each hinge keeps to one side of its kink, a budget is a set of linear constraints. A hinge
that presses against its kink harder than its price allows changes sides, and the distance falls.
"""

from dataclasses import replace

import numpy as np

from hilbertfn.core import Array, ResolutionError
from hilbertfn.solvers.programs import active_set
from hilbertfn.solvers.programs.program import Cost, NoRoom, Program, Rows, Solution

_MAX_CHANGES = 12  # of sides; more would take longer than the interior-point method does
_EXCESS = 1e-9  # of a price: a multiplier that exceeds it by less does so by rounding


def can_solve(program: Program) -> bool:
    """Whether the program is a projection whose budgets are piecewise linear."""
    is_curved = any(cost.squares or cost.integrals or cost.functions for cost in program.budgets)
    return not is_curved and active_set.can_solve(replace(program, budgets=[]))


def solve(program: Program) -> Solution:
    """Raises ResolutionError if changes of sides do not lead to the solution.

    A budget that had no multiplier before joins only once it is exceeded.
    """
    guess = program.guess
    orthants = [_Orthant(cost, guess) for cost in program.budgets if cost.multiplier]
    waiting = [cost for cost in program.budgets if not cost.multiplier]
    for _ in range(_MAX_CHANGES):
        rows = [*program.rows, *(block for orthant in orthants for block in orthant.rows())]
        try:
            solution = active_set.solve(replace(program, guess=guess, rows=rows, budgets=[]))
        except NoRoom:
            if orthants:
                break  # other sides may have room
            raise
        guess = solution.u
        changes = [orthant.change_sides() for orthant in orthants]
        exceeded = [cost for cost in waiting if _value(cost, guess) > 0]
        if not (any(changes) or exceeded):
            return solution
        orthants += [_Orthant(cost, guess) for cost in exceeded]
        waiting = [cost for cost in waiting if cost not in exceeded]
    raise ResolutionError("the hinges have not found their sides")


def _value(cost: Cost, u: Array) -> float:
    paid = (h.prices @ np.maximum(h.normals @ u - h.offsets, 0) for h in cost.hinges)
    return float(cost.constant + cost.linear @ u + sum(paid))


class _Orthant:
    """A budget, with each hinge on one side of its kink."""

    def __init__(self, cost: Cost, u: Array) -> None:
        self.cost = cost
        self.are_over = [hinges.normals @ u > hinges.offsets for hinges in cost.hinges]

    def rows(self) -> list[Rows]:
        """The constraints that keep the hinges on their sides, and then the budget itself."""
        slope, bound, self._sides = self.cost.linear, -self.cost.constant, []
        for hinges, is_over in zip(self.cost.hinges, self.are_over, strict=True):
            paid = hinges.prices * is_over
            slope, bound = slope + paid @ hinges.normals, bound + paid @ hinges.offsets
            lower = np.where(is_over, hinges.offsets, -np.inf)
            upper = np.where(is_over, np.inf, hinges.offsets)
            self._sides.append(Rows(hinges.normals, lower, upper))
        self._total = Rows(slope[None], np.full(1, -np.inf), np.full(1, bound))
        return [*self._sides, self._total]

    def change_sides(self) -> bool:
        """Give the budget its multipliers. Says if they have sent any hinge across its kink."""
        self.cost.multiplier, has_changed = float(self._total.weights[0]), False
        for hinges, is_over, side in zip(self.cost.hinges, self.are_over, self._sides, strict=True):
            prices = self.cost.multiplier * hinges.prices
            hinges.weights = prices * is_over + side.weights
            crosses = np.abs(side.weights) > (1 + _EXCESS) * prices
            is_over ^= crosses
            has_changed |= bool(crosses.any())
        return has_changed
