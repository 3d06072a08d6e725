"""The limited-memory BFGS estimate of an inverse Hessian, in any space."""

import numpy as np

from hilbertfn.core import Element
from hilbertfn.spaces.base import Space

# Each remembered step makes every later one slower, and pays only on a hard problem. So the memory
# starts small, and grows to a share of the steps taken.
_LEAST_MEMORY, _MOST_MEMORY, _MEMORY_SHARE = 16, 120, 0.25


class InverseHessian:
    """What past steps, and the changes of the gradient along them, say of a convex function.

    Args:
        H: The space.
        scale: The estimate is this multiple of the identity until a step is known.
    """

    def __init__(self, H: Space, scale: float) -> None:
        self._H, self._scale = H, scale
        self._taken = 0
        self._steps, self._changes = H.block(), H.block()
        self._products = np.zeros((0, 0))  # <step i, change j> for i <= j

    def __len__(self) -> int:
        return len(self._products)

    def add(self, step: Element, change: Element) -> None:
        """Learn from one step, unless it shows no curvature."""
        H = self._H
        if not (curvature := H.inner(step, change)) > 0:
            return
        self._taken += 1
        if len(self) >= min(max(_LEAST_MEMORY, _MEMORY_SHARE * self._taken), _MOST_MEMORY):
            self._forget(len(self) // 2)
        self._steps.append(step)
        self._changes.append(change)
        products = np.zeros((len(self) + 1, len(self) + 1))
        products[:-1, :-1], products[:, -1] = self._products, self._steps.inners(change)
        products[-1, -1] = curvature
        self._products, self._scale = products, curvature / H.inner(change, change)

    def _forget(self, count: int) -> None:
        """Drop the oldest steps."""
        kept = np.eye(len(self))[count:]
        self._steps = self._H.block(map(self._steps.combine, kept))
        self._changes = self._H.block(map(self._changes.combine, kept))
        self._products = self._products[count:, count:]

    def times(self, gradient: Element) -> Element:
        """The two-loop recursion, with each loop written as one triangular solve."""
        from scipy.linalg.lapack import dtrtrs

        if not len(self):
            return self._scale * gradient
        first = dtrtrs(self._products, self._steps.inners(gradient))[0]
        middle = self._scale * (gradient - self._changes.combine(first))
        known = self._products.diagonal() * first - self._changes.inners(middle)
        return middle + self._steps.combine(dtrtrs(self._products, known, trans=1)[0])
