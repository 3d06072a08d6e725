"""The dual of the problem to find the point nearest to x0 with x in C and each A_i x in Q_i.

Multipliers m_i stand for the point x = P_C(x0 - sum of A_i* m_i). It is the answer if every
*defect* A_i x - P_i(A_i x + s m_i) is zero, for any one s > 0. The *plain step* adds defect / s to
m_i. That is the proximal gradient method on the dual, and it ascends if s is large enough.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hilbertfn.core import Element
from hilbertfn.core.clock import tick
from hilbertfn.operators.base import Operator
from hilbertfn.sets.base import ConvexSet
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.product import Parts, Product

_VALUE_ROUNDING = 1e-13  # the relative error of the terms of the augmented Lagrangian


class Term(NamedTuple):
    """The constraint that Ax lies in Q. `gain` is about the norm of A."""

    A: Operator
    Q: ConvexSet
    gain: float


class DualPoint(NamedTuple):
    """Multipliers and what follows from them.

    `m`, `images` and `defect` are scaled by each term's gain and by the unit of length, so that all
    their parts are pure numbers of a like size.
    """

    m: Element
    pushed: Element  # x0 - sum of A_i* m_i
    x: Element
    images: Element  # A_i x
    probes: list[Element]  # A_i x + s m_i
    contacts: list[Element]  # their projections
    defect: Element
    m_norm: float
    defect_norm: float
    value: float  # the augmented Lagrangian, whose maximum is sought
    value_rounding: float


@dataclass(frozen=True, eq=False)
class Dual:
    """The dual problem, for one value of s. C may be None, and `unit` is a typical length."""

    H: Space
    x0: Element
    C: ConvexSet | None
    terms: Sequence[Term]
    unit: float
    s: float

    @cached_property
    def space(self) -> Space:
        """The space of the multipliers. A product of one factor would only slow each step."""
        spaces = [term.Q.space for term in self.terms]
        return spaces[0] if len(spaces) == 1 else Product(*spaces)

    def _joined(self, parts: list[Element]) -> Element:
        return parts[0] if len(parts) == 1 else Parts(parts)

    def scaled(self, multipliers: Sequence[Element]) -> Element:
        """True multipliers, as the `m` of a point."""
        pairs = zip(self.terms, multipliers, strict=True)
        return self._joined([(term.gain / self.unit) * m for term, m in pairs])

    def multipliers(self, point: DualPoint) -> list[Element]:
        """The true multipliers after a plain step. Each is normal to its set, or exactly zero."""
        triples = zip(self.terms, point.probes, point.contacts, strict=True)
        return [
            Q.space.as_exact_iterate((1 / gain) * ((1 / (gain * self.s)) * (probe - contact)))
            for (_, Q, gain), probe, contact in triples
        ]

    def at(self, m: Element) -> DualPoint:
        """Apply each adjoint, operator and projection once."""
        tick()
        H, K, unit, pushed = self.H, self.space, self.unit, self.x0
        parts = [m] if len(self.terms) == 1 else m
        for (A, _, gain), part in zip(self.terms, parts, strict=True):
            pushed = pushed - A.backward((unit / gain) * part)
        x = H.as_exact_iterate(pushed if self.C is None else self.C.nearest_to(pushed))
        images, probes, contacts, defects = [], [], [], []
        for (A, Q, gain), part in zip(self.terms, parts, strict=True):
            image, length = A.forward(x), gain * unit
            probes.append(image + (self.s * length) * part)
            contacts.append(Q.nearest_to(probes[-1]))
            images.append((1 / length) * image)
            defects.append(Q.space.as_exact_iterate((1 / length) * (image - contacts[-1])))
        defect, distance = self._joined(defects), H.norm(x - self.x0) / unit
        m_norm, size = K.norm(m), K.norm(defect)
        value = distance * distance / 2 + K.inner(m, defect) + size * size / (2 * self.s)
        rounding = _VALUE_ROUNDING * (1 + distance) * (1 + distance + m_norm)
        image = self._joined(images)
        return DualPoint(
            m, pushed, x, image, probes, contacts, defect, m_norm, size, value, rounding
        )
