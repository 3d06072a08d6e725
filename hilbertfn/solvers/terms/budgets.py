"""The constraint that a sum of costs stays within a bound, of which an ℓ¹ ball is the simplest."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization.junctions import Junction
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.solvers.programs.program import Cost, Program
from hilbertfn.solvers.terms.base import CostTerm, Link, Setting, Support, Term, ones
from hilbertfn.spaces.pointwise import PointwiseSpace


class BudgetTerm(Term):
    """The sum of `costs` is at most `bound`. Their links start from this term's y."""

    is_pointwise = True
    reach = math.inf  # each cost has its own

    def __init__(self, link: Link, costs: list[CostTerm], bound: float) -> None:
        super().__init__(link)
        self.costs, self.bound = costs, bound
        self.cost = Cost(np.zeros(0), multiplier=0.0)
        self._images: tuple[Element, list[Element]] = None, []

    def parts(self) -> list[Term]:
        return list(self.costs)

    def span_size(self) -> float:
        return sum(term.span_size() for term in self.costs)

    def discretize(self, setting: Setting) -> None:
        self.unit = sum(term.weight * term.typical(setting) for term in self.costs) or 1.0
        own = replace(setting, cost_unit=self.unit)
        for term in self.costs:
            term.discretize(own)

    def add_to(self, program: Program, cost: Cost) -> None:
        zero, before = np.zeros(len(program.guess)), self.cost.multiplier
        self.cost = Cost(zero, -self.bound / self.unit, multiplier=before)
        program.budgets.append(self.cost)
        for term in self.costs:
            term.add_to(program, self.cost)

    def tighten(self, u: Array, tolerance: float) -> bool:
        return sum(term.tighten(u, tolerance) for term in self.costs) > 0

    def relax(self) -> None:
        self.cost.multiplier = 0.0

    def load(self) -> float:
        return self.cost.multiplier + sum(term.load() for term in self.costs)

    def _each(self, y: Element) -> Iterator[tuple[CostTerm, Element]]:
        if self._images[0] is not y:
            self._images = y, [term.link.inward(y) for term in self.costs]
        return zip(self.costs, self._images[1], strict=True)

    def support(self, y: Element) -> Support:
        return self._summed([term.support(own) for term, own in self._each(y)])

    def fallback_support(self, y: Element) -> Support:
        pairs = self._each(y)
        return self._summed(
            [term.fallback_support(own) or term.support(own) for term, own in pairs]
        )

    def _summed(self, supports: list[Support]) -> Support:
        total, bound = self.K.zero(), self.cost.multiplier * self.bound / self.unit
        for term, (m, conjugate, _) in zip(self.costs, supports, strict=True):
            total, bound = total + term.link.outward(m), bound + conjugate
        return Support(total, bound)

    def violation(self, y: Element, size: float) -> tuple[float, Element]:
        values = [term.value(own) for term, own in self._each(y)]
        scale = sum(map(abs, values)) + self.unit * min(size, 1)
        outside = max(term.violation(own, size)[0] for term, own in self._each(y))
        return max((sum(values) - self.bound) / scale, outside), None

    def junctions(self, u: Array) -> Iterator[tuple[Mesh, Junction]]:
        for term in self.costs:
            yield from term.junctions(u)

    def look_closer(self, y: Element, support: Support | None) -> bool:
        return sum(term.look_closer(own, None) for term, own in self._each(y)) > 0


class L1BallTerm(BudgetTerm):
    """‖y‖₁ <= bound."""

    K: PointwiseSpace

    def data_size(self) -> float:
        """The norm of a constant on the ball's boundary."""
        return self.bound / self.K.norm(ones(self.K))

    def discretize(self, setting: Setting) -> None:
        super().discretize(setting)
        self.reach = setting.image(self.A).reach

    def support_along(self, m: Element) -> Support | None:
        peak = self.K.largest_magnitude(m)
        return Support(m, self.bound * peak) if math.isfinite(peak) else None
