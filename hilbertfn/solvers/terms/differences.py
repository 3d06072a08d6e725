"""Terms on the differences of y at neighbouring points: monotonicity and total variation.

The multiplier m is minus the derivative of a dual function W, which vanishes at both ends. The
multipliers of the differences are W's values.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hilbertfn.core import EPS, Array, Element
from hilbertfn.discretization.collocation import Nodes
from hilbertfn.discretization.junctions import Junction
from hilbertfn.functions.function import Function, stored
from hilbertfn.piecewise.crossings import crossings
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.piecewise.panel import ORDER, TO_INTEGRALS
from hilbertfn.piecewise.pieces import Pieces
from hilbertfn.sets.pointwise import Increasing
from hilbertfn.solvers.programs.program import Cost, Hinges, Program, Rows
from hilbertfn.solvers.terms.base import CostTerm, Link, SetTerm, Setting, Support, Term
from hilbertfn.solvers.terms.bounds import can_smooth, lumps_of, profile_of
from hilbertfn.spaces.l2.weights import quadrature

_CANCELLED = 1e-11  # a difference of two rows that is this small is that of a continuous y
_STEEPEST = 1e6  # the longest row of slopes; a longer one would be mostly rounding error
_ROUNDING = 100 * EPS  # of the dual function, which is a sum over all panels


class _Differences:
    """The rises of y from each point to the next, in the unit `unit`."""

    def __init__(self, term: Term, setting: Setting) -> None:
        term.reach, self.points = setting.image(term.A).reach, setting.points(term.A, "bound")
        self.setting, self.unit = setting, float(self.points.units.max())
        self._values = self.points.rows * (self.points.units / self.unit)[:, None]
        self.rows, sizes = np.diff(self._values, axis=0), np.linalg.norm(self._values, axis=1)
        self.noise = 2 * EPS * (sizes[1:] + sizes[:-1])
        if isinstance(nodes := self.points, Nodes):
            is_across = np.diff(nodes.panels) > 0
            is_void = np.linalg.norm(self.rows, axis=1) < _CANCELLED * (sizes[1:] + sizes[:-1])
            self.rows[is_across & is_void] = 0
        self.shares = (self.points.shares[1:] + self.points.shares[:-1]) / 2
        # Divided by these, the rows are slopes, and of one size whatever the points' distances.
        self.gaps = np.maximum(self.shares, np.linalg.norm(self.rows, axis=1) / _STEEPEST)

    def lift(self, weights: Array, low: float, high: float) -> Element:
        """The multiplier, made zero where its dual function would leave the range allowed."""
        masses = -np.diff(weights, prepend=0, append=0) / self.unit
        m = self.points.lift(masses, lumps_of(self.points, self.setting))
        if not isinstance(self.points, Nodes):
            return m
        return _where_allowed(m, self.points.coordinates.root, low / self.unit, high / self.unit)

    def junctions(
        self, u: Array, offsets: Array | float, room: Array
    ) -> Iterator[tuple[Mesh, Junction]]:
        """The jumps of y, and the ends of its flat stretches, on which W has `room` to move."""
        if not isinstance(nodes := self.points, Nodes):
            return
        y, profile = self._values @ u - offsets, profile_of(nodes, self.setting)
        is_flat = np.abs(np.diff(y)) <= room * self.shares + 4 * self.noise
        is_void = ~self.rows.any(axis=1)
        is_flat[is_void] = is_flat[np.flatnonzero(is_void) - 1]
        is_near_jump = np.zeros(len(y), dtype=bool)
        for nodes_of_jump, jump in () if nodes.smooths.all() else profile.steps(y):
            is_near_jump[max(nodes_of_jump.start - 3, 0) : nodes_of_jump.stop + 3] = True
            yield nodes.mesh, jump
        limits = [0, *(np.flatnonzero(np.diff(is_flat)) + 1).tolist(), len(is_flat)]
        for start, stop in zip(limits, limits[1:], strict=False):
            if not is_flat[start] or stop - start < 2:
                continue
            flat, rise = np.arange(start, stop + 1), np.abs(y - y[start])
            for free, pinned in (
                (np.arange(start)[::-1], flat),
                (np.arange(stop + 1, len(y)), flat[::-1]),
            ):
                if free.size and not is_near_jump[pinned[0]]:
                    kink = profile.between(free, pinned, rise, None)
                    yield from [(nodes.mesh, kink)] if kink and not kink.radius else []


def _where_allowed(m: Function, root: Function | None, low: float, high: float) -> Function:
    def dual(f: Pieces) -> Array:
        measure = quadrature(f.mesh, root)[1]
        totals = (measure * f.values).sum(axis=1)
        densities = measure / f.mesh.weights * f.values * f.mesh.widths[:, None]
        return -(densities @ TO_INTEGRALS + (totals.cumsum() - totals)[:, None])

    f = m.pieces.on(quadrature(m.pieces.mesh, root)[0])
    W = dual(f)
    noise = _ROUNDING * np.abs(W).max()
    gaps = np.vstack([W - bound for bound in (low - noise, high + noise) if math.isfinite(bound)])
    f = f.on(f.mesh.split(crossings(f.mesh, gaps, noise)))
    middle = dual(f)[:, ORDER // 2]
    return stored(f.mesh, f.values * ((middle >= low - noise) & (middle <= high + noise))[:, None])


class IncreasingTerm(SetTerm):
    """y never falls."""

    is_pointwise = True

    def __init__(self, link: Link, cone: Increasing) -> None:
        super().__init__(link, cone.residual_at)

    def discretize(self, setting: Setting) -> None:
        self.rises = _Differences(self, setting)

    def add_to(self, program: Program, cost: Cost) -> None:
        rises = self.rises
        zero = np.zeros(len(rises.rows))
        self.block = Rows(
            rises.rows / rises.gaps[:, None],
            zero,
            zero + np.inf,
            rises.noise / rises.gaps,
            rises.shares,
        )
        program.rows.append(self.block)

    def _weights(self) -> Array:
        return self.block.weights / self.rises.gaps * self.rises.rows.any(axis=1)

    def load(self) -> float:
        return float(np.abs(np.diff(self._weights(), prepend=0, append=0)).sum())

    def support(self, y: Element) -> Support:
        return Support(self.rises.lift(self._weights(), -math.inf, 0.0), 0.0)

    def support_along(self, m: Element) -> Support:
        return Support(self.residual_at(m), 0.0)

    def junctions(self, u: Array) -> Iterator[tuple[Mesh, Junction]]:
        return self.rises.junctions(u, 0.0, -self._weights())

    def hides_errors(self) -> bool:
        return can_smooth(self.rises.points)


class VariationTerm(CostTerm):
    """The total variation of y - center."""

    is_pointwise = True

    def typical(self, setting: Setting) -> float:
        return _Differences(self, setting).unit

    def add_cost(self, program: Program) -> None:
        self.rises = rises = _Differences(self, self.setting)
        self._center = rises.points.values_of(self.atom.center) / rises.unit
        offsets, self._price = np.diff(self._center), self.price * rises.unit
        self.block = Hinges(
            rises.rows / rises.gaps[:, None],
            offsets / rises.gaps,
            2 * self._price * rises.gaps,
        )
        self.cost.hinges.append(self.block)
        self.cost.linear -= self._price * rises.rows.sum(axis=0)
        self.cost.constant += self._price * offsets.sum()

    def _limit(self) -> float:
        return self.cost.multiplier * self._price

    def _weights(self) -> Array:
        return self.block.weights / self.rises.gaps - self._limit()

    def load(self) -> float:
        return self._limit() + float(np.abs(np.diff(self._weights())).sum())

    def support(self, y: Element) -> Any:
        m = self.rises.lift(self._weights(), -self._limit(), self._limit())
        return Support(m, self.K.inner(m, self.atom.center))

    def junctions(self, u: Array) -> Iterator[tuple[Mesh, Junction]]:
        return self.rises.junctions(u, self._center, 1 - np.abs(self._weights()) / self._limit())
