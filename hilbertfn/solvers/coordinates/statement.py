"""A problem as a list of terms, and the coordinates that suit it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization.panels import DEGREE, first_panels
from hilbertfn.discretization.survey import Layout, pieces_by_interval
from hilbertfn.functionals.base import Functional
from hilbertfn.operators.sampling import sample_points
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.runs.state import State
from hilbertfn.sets.base import ConvexSet
from hilbertfn.solvers.terms.balls import DistanceTerm
from hilbertfn.solvers.terms.base import Link, Term
from hilbertfn.solvers.terms.catalog import constraint_terms, is_unknown, objective_terms
from hilbertfn.solvers.terms.equations import SpanTerm
from hilbertfn.solvers.terms.likeness import likeness
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.coordinates import (
    Coordinates,
    Discretization,
    NoCoordinates,
    SpanCoordinates,
    leaves,
)
from hilbertfn.spaces.product import Product, factors_of

_SMALL_SPAN = 300  # such a span is better than a mesh, which is never exact
_MAX_ENTRIES = 1.25e7  # of the dense matrices together: 100 MB


class Statement:
    """The terms of the constraints at `start`, and of an objective or the distance from `center`.

    The users' sets at the positions in `unlike` are not compared with built-in ones.

    Attributes:
        constraints: The terms of the constraints.
        costs: Those of the objective.
        constant: The objective's constant.
        is_projection: Whether the objective is a squared distance.
        likenesses: By position, the built-in sets that stand in for users' own.
    """

    def __init__(
        self,
        start: State,
        objective: Functional | None,
        center: Element,
        unlike: frozenset[int] = frozenset(),
    ) -> None:
        self.start, self.H, self.objective = start, start.system.space, objective
        self.unlike = unlike
        self.costs, self.constant = objective_terms(self.H, objective, center)
        self.is_projection = any(isinstance(term, DistanceTerm) for term in self.costs)
        self.center = self.costs[0].atom.center if self.is_projection else center
        self.likenesses: dict[int, ConvexSet] = {}
        self.constraints: list[Term] = []
        seen = set()
        for k, (A, Q, _) in enumerate(start.system.constraints):
            if (pair := (id(A), id(Q))) in seen:
                continue  # two copies could share their multiplier in any way, however rough
            seen.add(pair)
            if isinstance(Q, ConvexSet) and is_unknown(Q) and k not in unlike:
                y, size = start.image(k), start.residuals[k]
                if model := likeness(Q, y, (Q.space.norm(y) + size) or 1.0):
                    Q = self.likenesses[k] = model
            for term in constraint_terms(Link(A), Q):
                for part in {term, *term.parts()}:
                    part.position = k
                self.constraints.append(term)
        self.terms: list[Term] = [*self.costs, *self.constraints]
        self.parts = [part for term in self.terms for part in term.parts()]
        spans = (t for t in self.constraints if isinstance(t, SpanTerm) and t.A.identity_factor)
        self.span = min(spans, key=lambda term: len(term.basis), default=None)
        if self.span is not None:
            self.span.is_source = True

    def projecting(self, center: Element) -> "Statement":
        """The same constraints, with the distance from another point as the objective."""
        return Statement(self.start, None, center, self.unlike)

    @cached_property
    def _choice(self) -> tuple[float, bool]:
        """The number of unknowns in the first round, and whether they are those of a span."""
        if self.span is not None:
            spanned: float = len(self.span.basis)
            needing = [t for t in self.parts if t is not self.span and t.span_size() == math.inf]
        else:
            spanned, needing = sum(term.span_size() for term in self.parts) + 1, []
        coarse = Discretization(lambda mesh: (mesh, np.full(len(mesh), DEGREE)))
        try:
            rows = sum(coarse(term.K).size for term in needing)
        except NoCoordinates:
            return math.inf, True
        try:
            source = coarse(self.H)
            rows = sum(coarse(term.K).size for term in self.parts if not term.is_exact)
        except NoCoordinates:
            return spanned, True
        has_mesh = any(hasattr(leaf, "mesh") for leaf, _ in leaves(source))
        is_smaller = spanned < (_SMALL_SPAN if has_mesh else source.size)
        if self.span is not None or is_smaller or rows * source.size > _MAX_ENTRIES:
            return spanned, True
        return min(source.size, _SMALL_SPAN) if has_mesh else source.size, False

    @property
    def size(self) -> float:
        """About the number of unknowns in the first round; inf if there are no coordinates."""
        return self._choice[0]

    @cached_property
    def _span_coordinates(self) -> Coordinates:
        if self.span is not None:
            return SpanCoordinates(self.H, self.span.basis)
        spanning = (element for term in self.parts for element in term.spanning())
        return SpanCoordinates(self.H, [self.center, *spanning])

    def coordinates(self, layout: Layout) -> tuple[Coordinates, Discretization]:
        """Those of x, and those of all spaces. An interval that is new to `layout` is added."""

        def panels(start: Mesh) -> tuple[Mesh, Array]:
            if (key := start.interval) not in layout:
                layout[key] = first_panels(start, self._data.get(key, []), self._sample_points)
            return layout[key].mesh, layout[key].degrees

        discretization = Discretization(panels)
        return self._span_coordinates if self._choice[1] else discretization(self.H), discretization

    @cached_property
    def _data(self) -> dict[Any, Any]:
        """The data and the operators' images, whose breakpoints the answer may share."""
        found = [
            f for term in self.parts for f in (*term.functions(), *getattr(term, "pulled", ()))
        ]
        operators = {id(t.A): t.A for t in self.parts if not t.is_exact}.values()
        for A in operators:
            if A.identity_factor is None:
                found += [A.forward(_plain(A.domain)), A.backward(_plain(A.codomain))]
        spaces = [self.H, *(A.codomain for A in operators)]
        found += [getattr(K, "weight_root", None) for H in spaces for K in factors_of(H)]
        return pieces_by_interval(found)

    @cached_property
    def _sample_points(self) -> Array:
        """Where values are read. Each puts a point load on the answer, and so a breakpoint."""
        found = (points for term in self.parts for points in sample_points(term.A))
        return np.unique(np.concatenate([[], *found]))

    @cached_property
    def data_sizes(self) -> dict[Term, float]:
        return {term: term.data_size() for term in self.terms}


def _plain(H: Any) -> Element:
    """An element without breakpoints, on which no operator is likely to vanish."""
    if isinstance(H, Product):
        return H(tuple(map(_plain, H.spaces)))
    zero: Element = H.zero()
    if isinstance(zero, np.ndarray):
        return 2 + np.cos(np.arange(zero.size) ** 2).reshape(zero.shape)
    if not hasattr(H, "t") or math.inf in map(abs, H.interval):
        return zero
    return H.as_exact_iterate(H(1.0))


def leaf_spaces(H: Space, source: Coordinates) -> list[Space]:
    """The space of each of the coordinates' `leaves`."""
    return [H] if isinstance(source, SpanCoordinates) else factors_of(H)
