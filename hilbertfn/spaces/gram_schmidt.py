"""An orthonormal basis that grows with the elements it is shown."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hilbertfn.core import EPS, Array, Element
from hilbertfn.core.clock import tick
from hilbertfn.functions.function import Function
from hilbertfn.spaces.base import Space

_PASSES = 4  # each gains 16 digits at most, and two are nearly always enough
_ROUNDING = 1e-14  # what the passes leave of a unit element that lies in the span
_MARGIN = 8  # what is left of an element must exceed its estimated error by this factor
_MAX_ERROR = 1e-6  # an element is never dropped if the others miss it by more than this
_NEARLY_DEPENDENT = 1e3  # an element that is within this factor of being dropped


class Basis:
    """Gram-Schmidt, one element at a time. A Gram matrix would square the condition number."""

    newest: Element = None  # the last one that was appended

    def __init__(self, space: Space, orthonormal: Iterable[Element] = ()) -> None:
        self.space = space
        block = space.block(orthonormal)
        self._block, self.inners, self.combine = block, block.inners, block.combine

    def append(self, unit: Element) -> None:
        """Add an element that is orthonormal to the others."""
        self._block.append(unit)
        self.newest = unit

    def split(self, x: Element) -> tuple[Array, Element, float]:
        """The coordinates of x, what is left of it, and the norm of that."""
        coordinates: Array | float = 0.0
        rest, length = x, self.space.norm(x)
        for _ in range(_PASSES):
            correction, before = self.inners(rest), length
            coordinates, rest = coordinates + correction, rest - self.combine(correction)
            if (length := self.space.norm(rest)) >= before / 2:  # or the pass cancelled digits
                break
            rest = self.space.as_exact_iterate(rest)
        return np.asarray(coordinates), rest, length

    def absorb(self, unit: Element, tolerance: float = 0.0) -> Array:
        """The coordinates of a unit element, after extending the basis to span it that closely."""
        coordinates, rest, length = self.split(unit)
        if length < _ROUNDING + tolerance:
            return coordinates
        self.append((1 / length) * rest)
        return np.append(coordinates, length)


class Factorization(NamedTuple):
    """An orthonormal basis for the span of some elements.

    Attributes:
        basis: The basis.
        units: Its elements.
        coordinates: Those of each given element after it is normalised, without trailing zeros.
        errors: For each given element, how far from the span rounding alone could have put it.
    """

    basis: Basis
    units: list[Element]
    coordinates: list[Array]
    errors: Array


def factorize(H: Space, elements: Iterable[Element], floor: float = _ROUNDING) -> Factorization:
    """Gram-Schmidt that leaves out each element that depends on the earlier ones.

    What is left of a dependent element is rounding error: its own, and that of each earlier
    element times its coefficient. Those coefficients can be large. On [10, 11], the function
    (t - 10.5)² is a thousand times smaller than its terms in 1, t and t².

    A list may also come close to dependence step by step, as the powers of t do. Rounding then
    says nothing any more, and all later elements are kept if more than `floor` is left of them.
    """
    basis, units, all_coordinates, errors = Basis(H), [], [], []
    columns: list[Array] = []  # the coordinates of the elements that were kept,
    accuracies: list[float] = []  # and their relative errors
    is_degenerate = False
    for x in elements:
        tick()
        coordinates, rest, length = basis.split(H.as_exact_iterate((1 / (H.norm(x) or 1.0)) * x))
        error = accuracy = _relative_error(H, x)
        if _ROUNDING < length < _NEARLY_DEPENDENT * _MAX_ERROR and columns and not is_degenerate:
            error += float(np.vdot(np.abs(_coefficients(columns, coordinates)), accuracies))
        error = min(_ROUNDING + _MARGIN * error, _MAX_ERROR)
        if length > (floor if is_degenerate else error):
            is_degenerate |= length < _NEARLY_DEPENDENT * error
            units.append(H.as_exact_iterate((1 / length) * rest))
            basis.append(units[-1])
            columns.append(coordinates := np.append(coordinates, length))
            accuracies.append(accuracy)
        all_coordinates.append(coordinates)
        errors.append(error)
    return Factorization(basis, units, all_coordinates, np.array(errors))


def _relative_error(H: Space, x: Element) -> float:
    error = max(EPS, H.storage_tol)
    if isinstance(x, Function) and np.isfinite(x.interval).all() and (size := x.pieces.norm()):
        return max(error, x.error / size)
    return error


def _coefficients(columns: list[Array], coordinates: Array) -> Array:
    """The combination of some triangular columns that has these coordinates."""
    rest, found = coordinates.copy(), np.empty(len(columns))
    for k, column in reversed(list(enumerate(columns))):
        found[k] = rest[k] / column[k]
        rest[: k + 1] -= found[k] * column
    return found
