"""The projection on cuts, with the multipliers that they give to their constraints."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hilbertfn.core import ROUNDING, Array, Element, ResolutionError, weighted_norm
from hilbertfn.operators.base import Operator
from hilbertfn.runs.cuts import Cuts
from hilbertfn.runs.state import Cut, System
from hilbertfn.sets.base import ConvexSet
from hilbertfn.sets.least_distance import Contradiction, LeastDistance
from hilbertfn.solvers.cuts.dual import Term
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.euclidean import Euclidean
from hilbertfn.spaces.gram_schmidt import Basis

# A cut, and the element m of its constraint's space for which the cut's normal is A* m.
Support = tuple[Cut, Element]


class _Sum(NamedTuple):
    """A linear combination that is yet to be computed."""

    space: Space
    elements: list[Element]
    weights: Array

    def value(self) -> Element:
        return self.space.block(self.elements).combine(self.weights)


class _Sums(Mapping[int, Element]):
    """Multipliers that are added up when they are read. Those of most rounds never are."""

    def __init__(self, sums: dict[int, _Sum]) -> None:
        self._sums, self._values = sums, dict[int, Element]()

    def __getitem__(self, position: int) -> Element:
        if position not in self._values:
            self._values[position] = self._sums[position].value()
        return self._values[position]

    def __iter__(self) -> Iterator[int]:
        return iter(self._sums)

    def __len__(self) -> int:
        return len(self._sums)


class Planes(Cuts):
    """Cuts that remember where their normals came from.

    Attributes:
        weights: The multiplier of each cut. Whoever projects on more than the cuts sets them.
        normal_error: The largest angle by which rounding errors may have turned a normal.
    """

    def __init__(self, system: System, x0: Element) -> None:
        super().__init__(system.space, x0)
        self._constraints, self.weights, self.normal_error = system.constraints, np.zeros(0), 0.0
        self._sources: list[Element] = []  # the m of each cut

    def cut_off(self, x: Element, supports: Sequence[Support]) -> None:
        """Add cuts whose depths are measured from `x`, and project on all the cuts."""
        cuts = [cut for cut, _ in supports]
        if x is not self.point:
            shift, inner = self.point - x, self.space.inner
            cuts = [c._replace(depth=c.depth + inner(c.normal, shift), blur=0.0) for c in cuts]
        self.normal_error = max([self.normal_error, *(cut.blur for cut in cuts)])
        self._sources += [source for _, source in supports]
        self.enforce(cuts)
        self.weights = self._solver.multipliers

    def multipliers(self) -> Mapping[int, Element]:
        """The multiplier of each constraint that has an active cut, by its position."""
        groups = defaultdict(list)
        for row in np.flatnonzero(self.weights).tolist():
            groups[self._owners[row]].append(row)
        return _Sums({k: self._sum_of(rows) for k, rows in groups.items()})

    def _sum_of(self, rows: Any) -> _Sum:
        K = self._constraints[self._owners[rows[0]]].condition.space
        return _Sum(K, [self._sources[row] for row in rows], self.weights[rows])

    def push(self) -> Element:
        """The sum of the cuts' normals, each times its weight."""
        return self._basis.combine(self.weights @ self._solver.normals)

    def sensitivity(self) -> float:
        """About how far the projection moves if each active cut moves by a distance of 1."""
        rounding = self._solver.rounding[self._solver.multipliers != 0]
        error = weighted_norm(self._solver.rounding_move(), None)
        return error / rounding.max() if rounding.any() else 1.0

    def condense(self, keep: int) -> None:
        """Merge cuts as `Cuts` does, and their sources in the same way."""
        active, owners = np.flatnonzero(self.weights), np.array(self._owners)
        old, new = active[:-keep], active[-keep:]
        groups = [*(old[owners[old] == k] for k in np.unique(owners[old])), *new[:, None]]
        merged = [self._sum_of(group).value() for group in groups]
        super().condense(keep)
        self._sources = [(1 / length) * m for m, length in zip(merged, self.weights, strict=True)]

    def _multipliers(self) -> Array:
        return self.weights

    def _rebased(self, basis: Array, multipliers: Array) -> None:
        self.weights = multipliers
        self.project()

    def as_term(self) -> Term:
        """All the cuts as one constraint on the coordinates of x in the span of their normals."""
        rows = self._solver
        K = Euclidean(rows.dimension)
        bounds = rows.bounds + rows.normals @ self._basis.inners(self.x0)
        region = Region(K, rows.normals.copy(), bounds, rows.rounding, rows.equalities.copy())
        return Term(_Coordinates(self.space, K, self._basis), region, 1.0)


class _Coordinates(Operator):
    """The map from x to its inner products with an orthonormal basis."""

    def __init__(self, H: Space, K: Space, basis: Basis) -> None:
        super().__init__(H, K)
        self._basis = basis

    def forward(self, x: Element) -> Array:
        return self._basis.inners(x)

    def backward(self, y: Array) -> Element:
        return self._basis.combine(y)


class Region(ConvexSet):
    """The polyhedron of some cuts in coordinates, made for many projections of nearby points."""

    def __init__(
        self, K: Space, normals: Array, bounds: Array, rounding: Array, equalities: Array
    ) -> None:
        super().__init__(K)
        self._normals, self._bounds, self._equalities = normals, bounds, equalities
        self._rounding = rounding.copy()
        self._hold(np.zeros(0, dtype=int))

    def nearest_to(self, x: Array) -> Array:
        return self.with_weights(x)[0]

    def with_weights(self, y: Array) -> tuple[Array, Array]:
        """The projection of y, and the weights of the normals in y minus it."""
        nearest, weights = self._on_face(y)
        excess = self._normals @ nearest - self._bounds
        excess = np.where(self._equalities, np.abs(excess), excess)
        excess[self._face] = 0.0
        rounding = self._rounding + ROUNDING * weighted_norm(y, None)
        if (excess <= rounding).all() and (weights[~self._equalities] >= 0).all():
            return nearest, weights
        solver, room = LeastDistance(), self._bounds - self._normals @ y
        solver.begin(self._normals, room, rounding, self._equalities, self._face)
        try:
            solver.solve()
        except Contradiction:
            raise ResolutionError("rounding errors make the cuts contradict each other") from None
        self._hold(np.flatnonzero(solver.multipliers))
        return self._on_face(y)[0], solver.multipliers

    def _hold(self, face: Array) -> None:
        """Factor the normals of these cuts, which will probably be the active ones next time."""
        self._face = face
        self._Q, self._R = np.linalg.qr(self._normals[face].T)
        self._levels = _triangular_solve(self._R, self._bounds[face], transposed=True)

    def _on_face(self, y: Array) -> tuple[Array, Array]:
        beyond, weights = y @ self._Q - self._levels, np.zeros(len(self._bounds))
        weights[self._face] = _triangular_solve(self._R, beyond, transposed=False)
        nearest = y - self._Q @ beyond
        # If y is far away, a second pass is needed to land on the face.
        return nearest - self._Q @ (nearest @ self._Q - self._levels), weights


def _triangular_solve(R: Array, b: Array, transposed: bool) -> Array:
    from scipy.linalg.lapack import dtrtrs

    return dtrtrs(R, b, trans=int(transposed))[0] if len(b) else b
