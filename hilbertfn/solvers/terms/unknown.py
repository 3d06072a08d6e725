"""Sets that are known only by their projection.

By default such a set is described by cuts: half-spaces that its projection shows to contain it.
Cuts close in on a box or a ball slowly, and make poor equations. So a few projections first test
whether the set is one of the built-in kinds.
"""

import math
from collections.abc import Iterator

import numpy as np

from hilbertfn.core import EPS, Array, Element, ResolutionError
from hilbertfn.functions.function import Function
from hilbertfn.sets.balls import Ball
from hilbertfn.sets.base import Condition, ConvexSet
from hilbertfn.sets.linear import AffineSubspace, Slab
from hilbertfn.sets.pointwise import Box, Increasing, L1Ball
from hilbertfn.solvers.terms.base import Link, Support, is_unbounded
from hilbertfn.solvers.terms.flat import Face, FacesTerm
from hilbertfn.spaces.euclidean import Euclidean
from hilbertfn.spaces.gram_schmidt import Basis
from hilbertfn.spaces.l2.space import L2

_MAX_CUTS = 300  # for one set; if they do not suffice, another route will do better
_SHALLOW = 100 * EPS  # a cut of this relative depth has a normal that is mostly rounding error
_FAR = 1e4  # in sizes of the data: the set is probed from this far away
_SAME = 1e-11  # two projections that differ by this, relative to their argument, are the same
_MAX_NORMALS = 12  # of an affine set; each costs two projections to find
_TEST_SIZES = 1e-2, 1.0, 30.0  # in sizes of the data


class Unlike(Exception):
    """The set of the constraint at `position` is not the built-in one that it resembles."""

    def __init__(self, position: int) -> None:
        self.position = position


class CutsTerm(FacesTerm):
    """The cuts found so far."""

    is_pointwise = True  # an unknown set may well be

    def __init__(self, link: Link, condition: Condition) -> None:
        super().__init__(link, ())
        self.condition = condition

    def span_size(self) -> float:
        return self.K.n if isinstance(self.K, Euclidean) else math.inf

    def spanning(self) -> Iterator[Element]:
        return (self.A.backward(self.K.as_element(unit)) for unit in np.eye(int(self.span_size())))

    def tighten(self, u: Array, tolerance: float) -> bool:
        y = self.A.forward(self.setting.element(u))
        least = max(tolerance, _SHALLOW) * self._scale(y, float(np.linalg.norm(u)))
        if (cut := self._cut_at(y, least)) is None:
            return False
        if len(self.pulled) > _MAX_CUTS:
            raise ResolutionError(f"cuts describe the set of constraint {self.position} too slowly")
        cuts = [cut]
        # Pushed along its multiplier, y shows the face on which the solution will lie.
        if self.load() and (length := self.K.norm(m := self.support(y).multiplier)):
            cuts += filter(None, [self._cut_at(y + (self.K.norm(y) / length) * m, least)])
        self.extend(cuts)
        return True

    def _scale(self, y: Element, size: float) -> float:
        return self.K.norm(y) + (self.reach * size if self.pulled else 0.0)

    def _cut_at(self, y: Element, least: float) -> Face | None:
        residual, size = self.condition.residual_and_norm(y)
        if size <= least:
            return None
        normal, depth = self.condition.separating_half_space(y, (1 / size) * residual, size)
        length = self.K.norm(normal)
        normal = self.K.as_exact_iterate((1 / length) * normal)
        level = self.K.inner(normal, y) - depth / length
        return normal, level if self.condition.is_affine else -math.inf, level

    def violation(self, y: Element, size: float) -> tuple[float, Element]:
        residual, length = self.condition.residual_and_norm(y)
        return (length / self._scale(y, size), residual) if length else (0.0, None)

    def hidden_error(self, u: Array) -> float:
        """Cuts that miss a curved set by d leave the point about √d from the true one."""
        is_curved = np.count_nonzero(self.block.weights) > 1 or len(self.pulled) > 2
        return math.sqrt(_SHALLOW * self.load()) if is_curved else 0.0


def likeness(C: ConvexSet, y: Element, size: float) -> ConvexSet | None:
    """A built-in set whose projection agrees with that of C at some points around y."""
    K, rng = C.space, np.random.default_rng(0)
    try:
        directions = [K.random(rng) for _ in _TEST_SIZES]
        directions = [K.as_exact_iterate((size / K.norm(d)) * d) for d in directions]
        center = C.nearest_to(y)
        tests = [y, *(center + s * d for s, d in zip(_TEST_SIZES, directions, strict=True))]
        seen = [(z, C.nearest_to(z)) for z in tests]
        for candidate in _candidates(C, center, directions, size):
            if all(is_same(candidate, z, p, size) for z, p in seen):
                return candidate
    except (ArithmeticError, NotImplementedError, ResolutionError, ValueError):
        pass  # the projection need not work at points that we made up, and cuts do without them
    return None


def is_same(candidate: ConvexSet, z: Element, projected: Element, size: float) -> bool:
    K = candidate.space
    return K.norm(candidate.nearest_to(z) - projected) <= _SAME * (K.norm(z) + size)


def _candidates(
    C: ConvexSet, inside: Element, directions: list[Element], size: float
) -> Iterator[ConvexSet]:
    K = C.space
    # On a ball, the nearest points are center + radius * normal.
    far = [inside + sign * _FAR * directions[0] for sign in (1, -1)]
    nearest = [*map(C.nearest_to, far)]
    normals = [z - p for z, p in zip(far, nearest, strict=True)]
    if all(lengths := [*map(K.norm, normals)]):
        first, second = ((1 / length) * n for length, n in zip(lengths, normals, strict=True))
        radius = K.norm(nearest[0] - nearest[1]) / K.norm(first - second)
        yield Ball(K, nearest[0] - radius * first, radius)

    if isinstance(K, Euclidean | L2) and not is_unbounded(K):
        one: Element = K(1.0) if isinstance(K, L2) else K.zero() + 1.0
        high = (_FAR * size / K.norm(one)) * one
        lowest, highest = C.nearest_to(-1.0 * high), C.nearest_to(high)
        if K.supremum(lowest - highest) <= 0:
            yield Box(K, _bound(K, lowest, -1.0 * high), _bound(K, highest, high))
        # From nearby, the projection has smaller rounding errors.
        yield L1Ball(K, abs(K.integral_of(C.nearest_to(2.0 * highest))))
        if np.ndim(one) < 2:
            yield Increasing(K)

    if normals := _flat_normals(C, inside, size):
        levels = [K.inner(normal, inside) for normal in normals]
        yield (
            AffineSubspace(K, normals, levels)
            if normals[1:]
            else _slab(C, inside, normals[0], size)
        )


def _flat_normals(C: ConvexSet, inside: Element, size: float) -> list[Element]:
    """An orthonormal basis for the normals that far points show, or none if it would be long."""
    K, rng = C.space, np.random.default_rng(1)
    basis, found = Basis(K), []
    while len(found) <= _MAX_NORMALS:
        direction, count = K.random(rng), len(found)
        for sign in (1, -1):
            z = K.as_exact_iterate(inside + (sign * _FAR * size / K.norm(direction)) * direction)
            _, rest, length = basis.split(z - C.nearest_to(z))
            if length > _SAME * K.norm(z):
                found.append((1 / length) * rest)
                basis.append(found[-1])
        if len(found) == count:
            return found
    return []


def _slab(C: ConvexSet, inside: Element, normal: Element, size: float) -> Slab:
    """The slab that reaches as far as C does along a unit normal."""
    K = C.space

    def bound(sign: float) -> float:
        far = inside + (sign * _FAR * size) * normal
        if K.norm(far - (nearest := C.nearest_to(far))) <= _SAME * K.norm(far):
            return sign * math.inf
        return K.inner(normal, C.nearest_to(nearest + (sign * size) * normal))

    lower, upper = bound(-1.0), bound(1.0)
    return Slab(K, normal, min(lower, upper), upper)


def _bound(K: Euclidean | L2, projected: Element, far: Element) -> Element:
    """A box's side, which is infinite where the far point was left as it is."""
    infinity = math.copysign(math.inf, K.integral_of(far))
    if not isinstance(projected, Function):
        return np.where(projected == far, infinity, projected)
    if K.norm(projected - far) <= _SAME * K.norm(far):
        return infinity
    values = projected.pieces.values
    return float(values[0, 0]) if np.ptp(values) == 0 else K.as_exact_iterate(projected)


def agrees_at(C: ConvexSet, model: ConvexSet, y: Element, support: Support | None) -> bool:
    """Whether a likeness also holds at the solution, pushed along its multiplier."""
    K = C.space
    length = 0.0 if support is None else K.norm(support.multiplier)
    z = y if support is None or not length else y + (K.norm(y) / length) * support.multiplier
    return is_same(model, z, C.nearest_to(z), 0.0) and is_same(model, y, C.nearest_to(y), K.norm(z))
