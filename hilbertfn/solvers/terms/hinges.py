"""Integrals and sums of absolute values and of positive parts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization.collocation import Nodes
from hilbertfn.discretization.junctions import Junction
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.solvers.programs.program import Hinges, Program
from hilbertfn.solvers.terms.base import CostTerm, Link, Setting, Support
from hilbertfn.solvers.terms.bounds import profile_of
from hilbertfn.spaces.pointwise import PointwiseSpace

_INACTIVE = 1e-12  # the load of a budget that is not used up


class HingeTerm(CostTerm):
    """The integral of max(slope * (y - center), y - center), for a slope of -1 or 0."""

    K: PointwiseSpace
    is_pointwise = True

    def __init__(self, link: Link, weight: float, atom: Any, slope: float) -> None:
        super().__init__(link, weight, atom)
        self.slope = slope

    def typical(self, setting: Setting) -> float:
        coordinates, M, reach = setting.image(self.A)
        if hasattr(coordinates, "roots"):
            return (
                reach * float(coordinates.roots @ np.linalg.norm(M, axis=1)) / np.sqrt(M.shape[1])
            )
        return reach * np.sqrt(self.K.integral_of(self.K(1.0)))

    def add_cost(self, program: Program) -> None:
        self.reach = self.setting.image(self.A).reach
        points = self.points = self.setting.points(self.A, "integral")
        self._prices = self.price * points.measure * points.units
        offsets = points.values_of(self.atom.center) / points.units
        self.block = Hinges(points.rows, offsets, (1 - self.slope) * self._prices)
        self.cost.hinges.append(self.block)
        self.cost.linear += self.slope * self._prices @ points.rows
        self.cost.constant -= self.slope * float(self._prices @ offsets)

    def load(self) -> float:
        return self.cost.multiplier * float(self._prices.sum())

    def support(self, y: Element) -> Support:
        masses = self.block.weights + self.slope * self.cost.multiplier * self._prices
        return self.support_along(self.points.lift(masses / self.points.units))

    def support_along(self, m: Element) -> Support:
        m = self.K.clip(m, self.slope * self.strength(), self.strength())
        return Support(m, self.K.inner(m, self.atom.center))

    def can_absorb(self) -> bool:
        return isinstance(self.points, Nodes) and not self.points.smooths.any()

    def junctions(self, u: Array) -> Iterator[tuple[Mesh, Junction]]:
        if not isinstance(nodes := self.points, Nodes) or self.load() < _INACTIVE:
            return
        profile = profile_of(nodes, self.setting)
        profile = profile._replace(may_jump=profile.may_jump or bool(nodes.smooths.any()))
        y = self.block.normals @ u - self.block.offsets
        taken = self.block.weights / (self.cost.multiplier * self.block.prices)
        for slack, density in ((np.maximum(y, 0), 1 - taken), (np.maximum(-y, 0), taken)):
            found = profile.junctions(slack, density, np.ones(len(y), dtype=bool))
            yield from ((nodes.mesh, junction) for junction in found)
