"""The built-in set that a user's set resembles, as far as a few projections can tell.

Cuts close in on a box or a ball slowly, and make poor equations. So a likeness stands in for the
user's set, and is compared with it again at every answer.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hilbertfn.core import TINY, Element, ResolutionError
from hilbertfn.core.errors import without_accuracy_warnings
from hilbertfn.functions.function import Function
from hilbertfn.sets.balls import Ball
from hilbertfn.sets.base import ConvexSet
from hilbertfn.sets.linear import AffineSubspace, Slab, Span
from hilbertfn.sets.pointwise import Box, Increasing, L1Ball
from hilbertfn.solvers.terms.base import Support, is_unbounded, ones
from hilbertfn.spaces.euclidean import Euclidean
from hilbertfn.spaces.gram_schmidt import Basis
from hilbertfn.spaces.l2.space import L2
from hilbertfn.spaces.product import Product, factors_of

_FAR = 1e4  # in sizes of the data: the set is probed from this far away
SAME = 1e-11  # two projections that differ by this, relative to their argument, are the same
_TEST_SIZES = 1e-2, 1.0, 30.0  # in sizes of the data
_MAX_DIRECTIONS = 12  # that span a flat set or its normals; each costs two projections to find


class Unlike(Exception):
    """The set of the constraint at `position` is not the built-in one that it resembles."""

    def __init__(self, position: int) -> None:
        self.position = position


@without_accuracy_warnings()  # about points that we made up
def likeness(C: ConvexSet, y: Element, size: float) -> ConvexSet | None:
    """A built-in set whose projection agrees with that of C at some points around y."""
    try:
        probe = _Probe(C, y, size)
        return next(filter(probe.fits, probe.candidates()), None)
    except (ArithmeticError, NotImplementedError, ResolutionError, ValueError):
        return None  # the projection need not work at points that we made up


def mismatch_at(C: ConvexSet, model: ConvexSet, y: Element, support: Support | None) -> float:
    """How far a likeness is from C, relatively, at a solution and along its multiplier."""
    K = C.space
    length = 0.0 if support is None else K.norm(support.multiplier)
    z = y if support is None or not length else y + (K.norm(y) / length) * support.multiplier
    distance = max(K.norm(model.nearest_to(p) - C.nearest_to(p)) for p in (y, z))
    return distance and distance / (K.norm(y) + K.norm(z) + TINY)


class _Probe:
    """Projections on C from around its point nearest to y, at distances in units of `size`."""

    def __init__(self, C: ConvexSet, y: Element, size: float) -> None:
        self.C, self.K, self.size = C, C.space, size
        self.inside, self._rng = C.nearest_to(y), np.random.default_rng(0)
        tests = [self._away(self.K.random(self._rng), distance) for distance in _TEST_SIZES]
        self._seen = [(y, self.inside), *((z, C.nearest_to(z)) for z in tests)]

    def _away(self, direction: Element, distance: float) -> Element:
        step = (distance * self.size / self.K.norm(direction)) * direction
        return self.K.as_exact_iterate(self.inside + step)

    def _opposites(self) -> list[Element]:
        """Two far points, on either side in a random direction."""
        direction = self.K.random(self._rng)
        return [self._away(direction, distance) for distance in (_FAR, -_FAR)]

    def fits(self, candidate: ConvexSet) -> bool:
        norm = self.K.norm
        return all(
            norm(candidate.nearest_to(z) - nearest) <= SAME * (norm(z) + self.size)
            for z, nearest in self._seen
        )

    def candidates(self) -> Iterator[ConvexSet]:
        yield from self._ball()
        if all(isinstance(H, Euclidean | L2) for H in factors_of(self.K)):
            yield from () if is_unbounded(self.K) else self._pointwise()
        # Smooth random functions span few dimensions, and cannot tell flat sets apart.
        rough = self._away(self.K.random_start_vector(self._rng), 1.0)
        self._seen.append((rough, self.C.nearest_to(rough)))
        yield from self._flat()

    def _ball(self) -> Iterator[ConvexSet]:
        """On a ball, the nearest points are center + radius * normal."""
        K, far = self.K, self._opposites()
        nearest = [*map(self.C.nearest_to, far)]
        normals = [z - p for z, p in zip(far, nearest, strict=True)]
        if all(lengths := [*map(K.norm, normals)]):
            first, second = ((1 / length) * n for length, n in zip(lengths, normals, strict=True))
            radius = K.norm(nearest[0] - nearest[1]) / K.norm(first - second)
            yield Ball(K, nearest[0] - radius * first, radius)

    def _pointwise(self) -> Iterator[ConvexSet]:
        """The sets that the projections of two far constants suggest."""
        K: Any = self.K
        one = ones(K)
        high = (_FAR * self.size / K.norm(one)) * one
        lowest, highest = self.C.nearest_to(-1.0 * high), self.C.nearest_to(high)
        if K.supremum(lowest - highest) <= 0:
            yield Box(K, _side(K, lowest, -1.0 * high), _side(K, highest, high))
        # From nearby, the projection has smaller rounding errors.
        yield L1Ball(K, abs(K.integral_of(self.C.nearest_to(2.0 * highest))))
        if not isinstance(K, Product) and np.ndim(one) < 2:
            yield Increasing(K)

    def _flat(self) -> Iterator[ConvexSet]:
        K, C = self.K, self.C
        if len(normals := self._basis_for(lambda z: z - C.nearest_to(z))) == 1:
            lower, upper = self._reach(normals[0], -1.0), self._reach(normals[0], 1.0)
            yield Slab(K, normals[0], min(lower, upper), upper)
        elif normals:
            yield AffineSubspace(K, normals, [K.inner(normal, self.inside) for normal in normals])
        if elements := self._basis_for(C.nearest_to):
            yield Span(K, elements)

    def _basis_for(self, f: Callable[[Element], Element]) -> list[Element]:
        """An orthonormal basis for the values of f at far points, or none if it would be long."""
        basis, units = Basis(self.K), list[Element]()
        while (count := len(units)) <= _MAX_DIRECTIONS:
            for z in self._opposites():
                _, rest, length = basis.split(f(z))
                if length > SAME * self.K.norm(z):
                    # A short rest has a large rounding error, which the value along it has not.
                    _, rest, length = basis.split(f(self._away(rest, _FAR)))
                    units.append((1 / length) * rest)
                    basis.append(units[-1])
            if len(units) == count:
                return units
        return []

    def _reach(self, normal: Element, sign: float) -> float:
        """How far C extends along a unit normal or against it, as an inner product with it."""
        far = self._away(normal, sign * _FAR)
        if self.K.norm(far - (nearest := self.C.nearest_to(far))) <= SAME * self.K.norm(far):
            return sign * math.inf
        return self.K.inner(normal, self.C.nearest_to(nearest + (sign * self.size) * normal))


def _side(K: Any, projected: Element, far: Element) -> Element:
    """A side of a box, which is infinite where the far point was left as it is."""
    if isinstance(K, Product):
        return tuple(map(_side, K.spaces, projected, far))
    infinity = math.copysign(math.inf, K.integral_of(far))
    if not isinstance(projected, Function):
        return np.where(projected == far, infinity, projected)
    if K.norm(projected - far) <= SAME * K.norm(far):
        return infinity
    values = projected.pieces.values
    return float(values[0, 0]) if np.ptp(values) == 0 else K.as_exact_iterate(projected)
