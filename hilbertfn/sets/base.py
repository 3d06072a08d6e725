"""Conditions on an element, of which a convex set is the simplest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from hilbertfn._base import Element
from hilbertfn.spaces.base import Space, UserMap, require_space


class Condition(ABC):
    """A requirement on the elements of `space`, with a residual that is zero where it holds."""

    # g with <r(y), y - z> >= g ||r(y)||² for every zero z, where known
    _cocoercivity: float | None = 1.0
    _affine = False  # whether the residual is an affine map
    _cancels = False  # whether it is a difference, which loses its direction when it is small

    def __init__(self, H: Space) -> None:
        self.space = require_space(H)

    @abstractmethod
    def _residual(self, y: Element) -> Element: ...

    def _separate(self, y: Element, unit: Element, size: float) -> tuple[Element, float]:
        """A normal a and a depth d with <a, z - y> <= -d for every zero z.

        The residual r(y) comes as size * unit, because its square can underflow. The
        inequality is an equality if the condition is affine.
        """
        assert self._cocoercivity is not None
        return unit, self._cocoercivity * size

    def _enforce(self, z: Element) -> Element:
        """`z`, moved towards meeting the condition: for a set, its projection."""
        return z - self._residual(z)

    def _relaxed(self, y: Element) -> Condition:
        """The condition that stands in for this one during a step from `y`."""
        return self

    def __contains__(self, x: Any) -> bool:
        x = self.space(x)
        return self.space.norm(self._residual(x)) <= 1e-12 * (self.space.norm(x) + self._size())

    def _size(self) -> float:
        """The size of the data, whose rounding errors membership must forgive."""
        return 0.0

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in {self.space!r}>"


class ConvexSet(Condition):
    """A closed convex set. `x in C` allows for a relative rounding error of 1e-12."""

    # A subclass defines `_project`, `_residual` or both. Computed directly, a tiny residual
    # keeps its direction; as a difference it would be noise.

    _faceted = False  # whether it has too many faces for cuts to describe it well

    def project(self, x: Any) -> Element:
        """The point of the set nearest to `x`."""
        x = self.space(x)
        nearest = self._project(x)
        # Its rounding error is relative to x. From afar, a second pass brings it into the set.
        far = self.space.norm(x) > 100 * self.space.norm(nearest)
        return self._project(nearest) if far else nearest

    def _project(self, x: Element) -> Element:
        return x - self._residual(x)

    def _residual(self, y: Element) -> Element:
        return y - self._project(y)

    def _enforce(self, z: Element) -> Element:
        return self._project(z)


class CustomSet(ConvexSet):
    """A closed convex set given by your own metric projection. `check_set` tests it."""

    _cancels = True

    def __init__(self, H: Space, project: Callable[[Any], Any]) -> None:
        super().__init__(H)
        self._map = UserMap(project, H, "project")

    def _project(self, x: Element) -> Element:
        return self._map(x)
