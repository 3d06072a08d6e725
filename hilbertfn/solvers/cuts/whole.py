"""The set that is kept whole: every point of the dual ascent is projected on it.

That costs the ascent no multiplier, and meets the set exactly. It matters most for a box, which
has too many faces for cuts, and whose multiplier would collect the kinks of every iterate.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from hilbertfn.core import Element, ResolutionError
from hilbertfn.operators.base import Operator
from hilbertfn.runs.state import State
from hilbertfn.sets.base import ConvexSet, acts_as
from hilbertfn.sets.linear import Span
from hilbertfn.sets.pointwise import Box, L1Ball
from hilbertfn.spaces.l2.space import L2
from hilbertfn.spaces.product import Parts, Product

_LEAST_DIVISOR = 1e-3  # dividing by a function this small, relatively, costs three digits
_ZERO = 1e-13  # a smaller value, relative to an element's largest, may be a rounded zero


class Member(NamedTuple):
    """Constraint number `position` says that `divisor` times x lies in its set, so x in `C`."""

    position: int
    C: ConvexSet
    divisor: Any = 1.0

    def multiplier(self, normal: Element) -> Element:
        """The constraint's multiplier, for a normal of `C`."""
        return (
            (1 / self.divisor) * normal
            if isinstance(self.divisor, float)
            else normal / self.divisor
        )


class Whole(ConvexSet):
    """One set, or the common part of some boxes and at most one ℓ¹ ball, which comes last."""

    space: Any  # it has points wherever there is more than one member

    def __init__(self, members: list[Member]) -> None:
        super().__init__(members[0].C.space)
        self.members, self.positions = members, {member.position for member in members}
        self.is_faceted, last = any(member.C.is_faceted for member in members), members[-1].C
        self._ball = last if len(members) > 1 and acts_as(last, L1Ball) else None
        self._clipping = [member.C for member in members if member.C is not self._ball]

    def nearest_to(self, x: Element) -> Element:
        return self._clip(x) if self._ball is None else self._ball.nearest_within(x, self._clip)

    def multipliers(self, y: Element, x: Element) -> dict[int, Element]:
        """The multiplier of each member's constraint, where x is the projection of y."""
        pairs = zip(self.members, self._normals(y, x), strict=True)
        return {member.position: member.multiplier(normal) for member, normal in pairs}

    def _normals(self, y: Element, x: Element) -> list[Element]:
        """y - x as a sum of one normal for each member."""
        H, rest, normals = self.space, self.space.as_exact_iterate(y - x), []
        if len(self.members) == 1:
            return [rest]
        if self._ball is not None:
            # Where the boxes keep x from 0, the ball pulls with its full strength.
            threshold = self._ball.threshold_within(y, self._clip)
            lowest = self._clip(0.0 * y)
            pull = H.clip(y + (4 / _ZERO) * _scaled_to(H, lowest, threshold), -threshold, threshold)
            y, rest, normals = y - pull, rest - pull, [pull]
        # At each point, the whole normal belongs to the last box that changes the value.
        changes = []
        for box in self._clipping:
            changes.append(change := box.residual_at(y))
            y = y - change
        for change in changes[:0:-1]:
            normals.append(_where_nonzero(H, change, rest))
            rest = rest - normals[-1]
        return [rest, *normals[::-1]]

    def _clip(self, y: Element) -> Element:
        # At each point the boxes are intervals, so clipping in turn projects on them all.
        return reduce(lambda z, C: C.nearest_to(z), self._clipping, y)


def _scaled_to(H: Any, y: Element, size: float) -> Element:
    return (size / H.largest_magnitude(y)) * y if H.norm(y) > 0 else y


def _where_nonzero(H: Any, mask: Element, y: Element) -> Element:
    """y at the points where `mask` is not zero, and zero elsewhere."""
    if isinstance(H, Product):
        return Parts(map(_where_nonzero, H.spaces, mask, y))
    return np.greater(abs(mask), _ZERO * H.largest_magnitude(mask)) * y


def whole_set(start: State) -> Whole | None:
    """As many of the constraints as one projection can enforce, or None if none is fit."""
    boxes, balls, others = [], [], []
    for k, A, Q in start.system.others:
        factor = A.identity_factor
        if acts_as(Q, Box) and (divisor := _divisor(A)) is not None:
            boxes.append(Member(k, Q if factor == 1 else _Preimage(A, Q, divisor), divisor))
        elif acts_as(Q, L1Ball) and factor:
            balls.append((Q.radius / abs(factor), k, float(factor)))
        elif isinstance(Q, ConvexSet) and factor == 1 and (Q.is_faceted or not Q.is_affine):
            others.append(Member(k, Q))
    if spans := [member for member in others if acts_as(member.C, Span)]:
        return Whole(spans[:1])  # it leaves finitely many unknowns
    H = start.system.space
    pointwise = boxes + [Member(k, L1Ball(H, radius), c) for radius, k, c in sorted(balls)[:1]]
    if len(pointwise) > 1 and _have_a_common_point(pointwise, start.x):
        return Whole(pointwise)
    residuals = start.residuals
    others.sort(key=lambda member: (not member.C.is_faceted, -residuals[member.position]))
    return Whole((pointwise or others)[:1]) if pointwise or others else None


def _have_a_common_point(members: list[Member], x0: Element) -> bool:
    try:
        x = Whole(members).project(x0)
    except ResolutionError:
        return False  # they are then taken one by one, which needs no common projection
    return all(x in member.C for member in members)


class _Preimage(ConvexSet):
    """{x : Ax in box}, for an operator that dividing by `divisor` undoes."""

    is_faceted = True

    def __init__(self, A: Operator, box: Box, divisor: Any) -> None:
        super().__init__(A.domain)
        self._A, self._box, self._divisor = A, box, divisor

    def residual_at(self, y: Element) -> Element:
        residual = self._box.residual_at(self._A.forward(y))
        return self.space.as_exact_iterate(residual) / self._divisor


def _divisor(A: Operator) -> Any:
    """The number or function that A multiplies by, unless dividing by it would lose digits."""
    if A.identity_factor is not None:
        return float(A.identity_factor) or None
    if not (type(A.domain) is L2 and A.is_pointwise()):
        return None
    m = A.forward(A.domain(1.0))
    divisor = m + A.norm() * (abs(m) <= 0)  # where m is 0 a residual is too, so any value will do
    return divisor if abs(divisor).min() > _LEAST_DIVISOR * A.norm() else None
