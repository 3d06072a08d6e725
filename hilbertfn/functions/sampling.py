"""Call a user's function on arrays, whether or not it was written for them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hilbertfn._base import Array, real_array


class Vectorized:
    """`f` on arrays of points. Where it is undefined, the result is NaN or inf."""

    def __init__(self, f: Callable[..., Any]) -> None:
        self.f = f
        self.takes_arrays = True

    def __call__(self, *points: Array) -> Array:
        shape = np.broadcast_shapes(*(p.shape for p in points))
        flat = [np.broadcast_to(p, shape).flatten() for p in points]
        with np.errstate(all="ignore"):
            values = self._at_once(flat) if self.takes_arrays else None
            if values is None:
                self.takes_arrays = False
                flat = [np.broadcast_to(p, shape).ravel().tolist() for p in points]
                values = list(map(self._at_point, *flat))
        values = real_array(values, "the function's result")
        if values.size != math.prod(shape):
            raise ValueError("the function must return one number for each point")
        return values.reshape(shape)

    def _at_once(self, points: list[Array]) -> Any:
        try:
            values = self.f(*points)
            # One number for many points may be a constant, a reduction or a random draw.
            return np.ma.filled(values, np.nan) if np.shape(values) == points[0].shape else None
        except Exception:  # a real fault is raised again by the first single point
            return None

    def _at_point(self, *point: float) -> Any:
        try:
            return self.f(*point)
        except (ZeroDivisionError, OverflowError):
            return math.inf
        except ValueError as error:
            if str(error).startswith(("math domain", "expected a")):  # as `math` words them
                return math.nan
            raise
