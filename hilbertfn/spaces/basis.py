"""An orthonormal basis that grows with the elements it is shown."""

from collections.abc import Iterable

import numpy as np

from hilbertfn._base import Array, Element
from hilbertfn.spaces.base import Space


class Basis:
    """Gram-Schmidt, one element at a time. A Gram matrix would square the condition number."""

    def __init__(self, space: Space, orthonormal: Iterable[Element] = ()) -> None:
        self.space = space
        self._block = space.block(orthonormal)
        self.inners, self.combine = self._block.inners, self._block.combine

    def absorb(self, unit: Element, blur: float = 0.0) -> Array:
        """The coordinates of a unit element, after extending the basis to span it up to `blur`."""
        coordinates = self.inners(unit)
        rest = unit - self.combine(coordinates)
        length = self.space.norm(rest)
        if length < 0.5:  # the first pass cancelled digits, and a second one restores them
            correction = self.inners(rest)
            rest = rest - self.combine(correction)
            coordinates, length = coordinates + correction, self.space.norm(rest)
        if length < 1e-14 + blur:
            return coordinates
        self._block.append((1 / length) * rest)
        return np.append(coordinates, length)
