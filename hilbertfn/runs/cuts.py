"""Projection of the start on half-spaces: on two in closed form, and on many by updates."""

import math

import numpy as np

from hilbertfn.core import EPS, ROUNDING, Array, Element, weighted_norm
from hilbertfn.runs.outcome import Certificate, Exhausted, infeasible
from hilbertfn.runs.state import MAX_BLUR, Cut, State
from hilbertfn.sets.least_distance import Contradiction, LeastDistance
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.gram_schmidt import Basis

_PARALLEL = 1e-13  # two normals at a smaller angle than this differ only by rounding error
_SAFETY = 100  # the factor by which a proof of infeasibility must exceed what rounding could cause


def project_on_two(H: Space, x0: Element, x: Element, cut: Cut) -> Element:
    """Project x0 on the half-space {<x0 - x, z - x> <= 0} and on a cut from x."""
    normal, depth = cut.normal, cut.depth
    if depth <= 0:
        return x
    along = H.inner(normal, x0 - x)
    across = (x0 - x) - along * normal
    squared = H.inner(across, across)
    if squared <= depth * along or along == squared == 0:
        return x + (across - depth * normal)  # the cut alone is active
    if math.sqrt(squared) <= _PARALLEL * abs(along):
        raise Contradiction(np.ones(2), significant=False)  # the normals are opposite
    return x + ((depth * along / squared) * across - depth * normal)


class Cuts:
    """The projection `point` of `x0` on a growing list of half-spaces and hyperplanes."""

    def __init__(self, space: Space, x0: Element) -> None:
        self.space, self.x0, self.point = space, x0, x0
        self._size = space.norm(x0)
        self._basis, self._solver = Basis(space), LeastDistance()
        self._owners: list[int] = []

    def __len__(self) -> int:
        return len(self._owners)

    def add(self, cut: Cut) -> None:
        """Add a cut whose depth is measured from `point`."""
        # The point's own rounding error adds to that of the normal. If the basis took that error
        # for a new direction, the method would follow it for hundreds of steps.
        blur = cut.blur and min(cut.blur + ROUNDING * self._size / cut.depth, MAX_BLUR)
        normal, u = self._basis.absorb(cut.normal, blur), self._solver.u
        self._add_row(cut, normal, normal[: len(u)] @ u - cut.depth)

    def _add_row(self, cut: Cut, normal: Array, bound: float) -> None:
        rounding = EPS * (self._size + weighted_norm(self._solver.u, None) + abs(bound))
        self._solver.add(normal, bound, rounding, cut.equality)
        self._owners.append(cut.constraint)

    def project(self) -> Element:
        """Update `point`. Raises Contradiction if the cuts leave no room."""
        before = self._solver.u.copy()
        u = self._solver.solve()
        if np.array_equal(u, before):
            return self.point
        # Each cut of an equation only adds a coordinate, which saves a pass over the basis.
        newest = self._basis.newest
        if newest is not None and not before[-1] and np.array_equal(u[:-1], before[:-1]):
            self.point = self.point + float(u[-1]) * newest
        else:
            self.point = self.x0 + self._basis.combine(u)
        return self.point

    def condense(self, keep: int) -> None:
        """Keep the newest `keep` active cuts, and merge each constraint's older active ones.

        The projection stays the same, because each merged cut is a sum weighted by the multipliers.
        """
        rows, owners, multipliers = self._solver, np.array(self._owners), self._multipliers()
        active = np.flatnonzero(multipliers)
        old, new = active[:-keep], active[-keep:]
        groups = [old[owners[old] == k] for k in np.unique(owners[old])] + list(new[:, None])
        normals = np.reshape(
            [multipliers[g] @ rows.normals[g] for g in groups], (-1, rows.dimension)
        )
        lengths = np.linalg.norm(normals, axis=1)
        basis, coordinates = np.linalg.qr(normals.T / lengths)
        self._basis = Basis(self.space, map(self._basis.combine, basis.T))
        self._solver, self._owners = LeastDistance(), [int(owners[group[0]]) for group in groups]
        for group, normal, length in zip(groups, coordinates.T, lengths, strict=True):
            bound = multipliers[group] @ rows.bounds[group] / length
            self._solver.add(
                normal, bound, rows.rounding[group].max(), rows.equalities[group].all()
            )
        self._rebased(basis, lengths)

    def _multipliers(self) -> Array:
        return self._solver.multipliers

    def _rebased(self, basis: Array, multipliers: Array) -> None:
        """Update what depends on the basis. `condense` gives the new one in the old coordinates."""
        self.project()

    def certificate(self, multipliers: Array) -> Certificate:
        """The cuts of a contradiction, merged into one half-space per constraint."""
        solver, owners, H = self._solver, np.array(self._owners), self.space
        multipliers = multipliers / np.abs(multipliers).sum()
        involved, totals, normals, offsets = np.unique(owners[multipliers != 0]), [], [], []
        for k in involved:
            weights = multipliers * (owners == k)
            totals.append(total := float(np.abs(weights).sum()))
            normals.append(normal := self._basis.combine(weights @ solver.normals / total))
            # Cuts made far away carry a large rounding error, so widen each by a safe multiple.
            bound = weights @ solver.bounds + _SAFETY * np.abs(weights) @ solver.rounding
            offsets.append(float(bound) / total + H.inner(normal, self.x0))
        left = H.norm(H.block(normals).combine(np.array(totals)))
        radius = float(-np.dot(totals, offsets)) / max(left, EPS)
        return Certificate(
            tuple(involved.tolist()), tuple(totals), tuple(normals), tuple(offsets), radius
        )

    def enforce(self, cuts: list[Cut]) -> Element:
        """Add cuts that hold for every solution, and project. A clash proves infeasibility."""
        for cut in cuts:
            if cut.depth == math.inf:
                raise infeasible(impossible(self.space, cut.constraint, cut.normal, self.point))
            self.add(cut)
        try:
            return self.project()
        except Contradiction as contradiction:
            certificate = self.certificate(contradiction.multipliers)
            # A certificate only excludes solutions within its radius. That must be far larger
            # than the point, or as large as floating point allows.
            gap = abs(np.dot(certificate.multipliers, certificate.offsets))
            far = min(_SAFETY * (self._size + self.space.norm(self.point)), gap / (_SAFETY * EPS))
            if contradiction.significant and certificate.radius > far:
                raise infeasible(certificate) from None
            raise Exhausted from None


def impossible(H: Space, constraint: int, normal: Element, x: Element) -> Certificate:
    """The certificate for one constraint that amounts to <normal, z - x> <= -1."""
    length, offset = H.norm(normal), H.inner(normal, x) - 1
    radius = -offset / length if length else math.inf
    return Certificate((constraint,), (1.0,), (normal,), (offset,), radius)


def refute(state: State, most: int | None = None) -> None:
    """Stop as infeasible if the (`most` deepest) cuts at this point contradict each other."""
    cuts = sorted(state.cuts(), key=lambda cut: -cut.depth)[:most]
    try:
        Cuts(state.system.space, state.x).enforce(cuts)
    except Exhausted:
        return
