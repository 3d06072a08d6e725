"""Sets defined by the values at points."""

import math
from typing import Any

from hilbertfn._base import Element, real
from hilbertfn.sets.base import ConvexSet
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.pointwise import PointwiseSpace, require_kind


class Box(ConvexSet):
    r"""$\{x : \text{lower}(t) \le x(t) \le \text{upper}(t)\}$ at every point or index t.

    Each bound is a number, which may be infinite, or an element of `H`.
    """

    space: PointwiseSpace
    _faceted = True

    def __init__(self, H: Space, lower: Any = -math.inf, upper: Any = math.inf) -> None:
        super().__init__(require_kind(H, PointwiseSpace, "Box"))
        self._bounds = self.space._bound(lower, "lower"), self.space._bound(upper, "upper")
        if self.space._is_empty(*self._bounds):
            raise ValueError(f"the box is empty in {H!r}: it needs lower <= upper everywhere")

    def _project(self, x: Element) -> Element:
        return self.space._clip(x, *self._bounds)


class L1Ball(ConvexSet):
    r"""$\{x : \|x\|_1 \le \text{radius}\}$, in the measure of the space.

    That is $\sum_i w_i |x_i|$ on ℝⁿ and $\int |x|\, w\, dt$ on L², where w is the space's weight.
    """

    space: PointwiseSpace
    _faceted = True

    def __init__(self, H: Space, radius: float) -> None:
        super().__init__(require_kind(H, PointwiseSpace, "L1Ball"))
        self._radius = real(radius, "the radius", at_least=0)

    def _residual(self, y: Element) -> Element:
        # The projection shrinks every value towards 0 by one threshold.
        from scipy.optimize import brentq

        H = self.space
        if self._radius == 0:
            return y
        magnitude = H._clip(y, -1.0 * y, math.inf)
        mass = H._integral(magnitude)
        if not mass > self._radius:
            return 0.0 * y

        def surplus(threshold: float) -> float:
            return mass - H._integral(H._clip(magnitude, -math.inf, threshold)) - self._radius

        high = H.norm(y) / mass * H.norm(y)
        while surplus(high) > 0 and high < 1e300:
            high *= 4
        threshold = brentq(surplus, 0.0, high, xtol=1e-16 * high, rtol=1e-15, maxiter=500)
        return H._clip(y, -threshold, threshold)
