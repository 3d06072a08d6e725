"""Bounds on the values of y, at the entries of an array or at the nodes of panels."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization.collocation import Nodes
from hilbertfn.discretization.junctions import Junction
from hilbertfn.functions.function import Function
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.sets.pointwise import Box
from hilbertfn.solvers.programs.program import Cost, Program, Rows
from hilbertfn.solvers.terms.base import Generators, Link, SetTerm, Setting, Support, is_unbounded
from hilbertfn.solvers.terms.bounds import Bound, can_smooth, excess, lumps_of
from hilbertfn.spaces.pointwise import PointwiseSpace


class BoxTerm(SetTerm):
    """lower <= y <= upper at each point."""

    K: PointwiseSpace
    points: Any
    is_pointwise = True

    def __init__(self, link: Link, box: Box) -> None:
        super().__init__(link, box.residual_at)
        self.box = box
        # The sides that are there, by the sign of their multipliers.
        self.sides = {
            sign: side
            for sign, side in zip((-1.0, 1.0), box.bounds, strict=True)
            if not (isinstance(side, float) and math.isinf(side))
        }
        self._solved: list[Bound] = []

    def data(self) -> list[Element]:
        return [side for side in self.sides.values() if isinstance(side, Function)]

    def data_size(self) -> float:
        """The least among the sides, since a far bound often stands for none."""
        if is_unbounded(self.K):
            return 0.0  # there a side need not be an element
        sizes = [self.K.norm(self.K.zero() + _finite(side)) for side in self.sides.values()]
        return min(filter(None, sizes), default=0.0)

    def discretize(self, setting: Setting) -> None:
        self.setting, self.reach = setting, setting.image(self.A).reach
        self.points = setting.points(self.A, "bound")
        for bound in self._solved:
            self.points.add_contacts(bound.contacts())

    def add_to(self, program: Program, cost: Cost) -> None:
        points = self.points
        lower, upper = (points.values_of(side) / points.units for side in self.box.bounds)
        # To follow a bound's rounding errors through an operator would take a huge x.
        error = 0.0 if self.A.identity_factor else points.value_error
        rows = points.rows
        if error:  # a shorter row belongs to a point where every image vanishes
            rows = rows * (np.linalg.norm(rows, axis=1) > error)[:, None]
        self.block = Rows(rows, np.minimum(lower, upper), upper, error, points.shares)
        program.rows.append(self.block)

    def _bound(self, sign: float, levels: Array | float = 0.0) -> Bound:
        slack = sign * ((self.block.upper if sign > 0 else self.block.lower) - levels)
        return Bound(self.points, slack, np.maximum(sign * self.block.weights, 0))

    def tighten(self, u: Array, tolerance: float) -> bool:
        self._solved = [self._bound(sign, self.block.normals @ u) for sign in self.sides]
        for bound in self._solved:
            bound.note_lumps(self.setting)
        if not can_smooth(self.points):
            return False
        y = self.points.image(u)
        size = max(self.points.units[0] * np.linalg.norm(u), y.peaks().max())
        pairs = zip(self._solved, self.sides.items(), strict=True)
        added = [b.enclose_peaks(excess(y, side, s), size, tolerance) for b, (s, side) in pairs]
        return any(added)

    def load(self) -> float:
        return float(np.abs(self.block.weights).sum())

    def _summed(self, part: Callable[[float], Element | None]) -> Support:
        """The support for a multiplier that is given by its part on each side."""
        total, bound = self.K.zero(), 0.0
        for sign, side in self.sides.items():
            if (m := part(sign)) is not None:
                is_number = isinstance(side, float)
                bound += (
                    side * self.K.integral_of(m) if is_number else self.K.inner(m, _finite(side))
                )
                total = total + m
        return Support(total, bound)

    def _lifted(self, lift: Callable[[Array], Element]) -> Support:
        def part(sign: float) -> Element | None:
            masses = self._bound(sign).padded_weights() / self.points.units
            return sign * lift(masses) if masses.any() else None

        return self._summed(part)

    def support(self, y: Element) -> Support:
        stepped = lumps_of(self.points, self.setting)
        return self._lifted(lambda masses: self.points.lift_positive(masses, stepped))

    def fallback_support(self, y: Element) -> Support | None:
        """Point masses, wherever a density would not keep its sign."""
        if not self.hides_errors():
            return None
        stepped = lumps_of(self.points, self.setting)
        return self._lifted(lambda masses: self.points.lift_positive(masses, stepped, loss=0.0))

    def point_mass_support(self) -> Support | None:
        return self._lifted(self.points.as_spikes) if isinstance(self.points, Nodes) else None

    def generators(self, u: Array) -> Generators | None:
        """Bernstein's polynomials and point masses, on the panels where the box is active."""
        if (is_active := self.active_panels()) is None:
            return None
        points = replace(self.setting, is_relaxed=True).points(self.A, "bound")
        is_near = is_active[self.points.mesh.locate(points.t)]
        levels, count = points.rows @ u, np.count_nonzero(is_near)
        slacks = [s * (points.values_of(b) / points.units - levels) for s, b in self.sides.items()]

        def support(weights: Array) -> Support:
            masses = np.zeros((len(self.sides), len(points.t)))
            masses[:, is_near] = weights.reshape(-1, count)
            lifted = dict(zip(self.sides, map(points.lift, masses / points.units), strict=True))
            return self._summed(lambda sign: sign * lifted[sign])

        rows = np.vstack([sign * points.rows[is_near] for sign in self.sides])
        return Generators(rows, np.concatenate([slack[is_near] for slack in slacks]), support)

    def support_along(self, m: Element) -> Support:
        def part(sign: float) -> Element:
            clipped, side = self.K.clip(m, *sorted([0.0, sign * math.inf])), self.sides[sign]
            return clipped * np.isfinite(side) if isinstance(side, np.ndarray) else clipped

        return self._summed(part)

    def violation(self, y: Element, size: float) -> tuple[float, Element]:
        if isinstance(self.points, Nodes):
            return super().violation(y, size)
        residual = self.residual_at(y)  # each entry has a scale of its own
        scales = np.abs(y).ravel() + self.points.units * size
        return float((np.abs(residual).ravel() / scales).max()), residual

    def junctions(self, u: Array) -> Iterator[tuple[Mesh, Junction]]:
        for bound in self._solved:
            yield from bound.junctions(self.setting)

    def active_panels(self) -> Array | None:
        if not isinstance(self.points, Nodes):
            return None
        return np.any([bound.active_panels() for bound in self._solved], axis=0)

    def can_absorb(self) -> bool:
        return isinstance(self.points, Nodes) and not self.hides_errors()

    def hides_errors(self) -> bool:
        return can_smooth(self.points)


def _finite(side: Element) -> Element:
    """A side of a box, with 0 for its infinite entries."""
    return np.where(np.isfinite(side), side, 0.0) if isinstance(side, np.ndarray) else side
