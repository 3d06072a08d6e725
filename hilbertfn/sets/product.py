"""Products of sets."""

import math

from hilbertfn.sets.base import ConvexSet
from hilbertfn.spaces.product import Parts, Product


class ProductSet(ConvexSet):
    r"""$C_1 \times \dots \times C_N$, in the product of their spaces."""

    def __init__(self, *sets: ConvexSet) -> None:
        for C in sets:
            if not isinstance(C, ConvexSet):
                raise TypeError(f"each factor must be a convex set, not a {type(C).__name__}")
        super().__init__(Product(*(C.space for C in sets)))
        self._sets = sets
        self._affine = all(C._affine for C in sets)
        self._faceted = any(C._faceted for C in sets)

    def _project(self, x: Parts) -> Parts:
        return Parts(C._project(part) for C, part in zip(self._sets, x, strict=True))

    def _residual(self, y: Parts) -> Parts:
        return Parts(C._residual(part) for C, part in zip(self._sets, y, strict=True))

    def _size(self) -> float:
        return math.hypot(*(C._size() for C in self._sets))
