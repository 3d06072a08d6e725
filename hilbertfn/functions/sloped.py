"""Functions that carry their derivative, so that sums and multiples never differentiate."""

import numpy as np

from hilbertfn._base import AccuracyWarning, Array, ResolutionError, warn
from hilbertfn.functions import calculus, singularities
from hilbertfn.functions.formula import Formula
from hilbertfn.functions.frame import FunctionFrame
from hilbertfn.functions.function import Function, lazy, stored
from hilbertfn.functions.panel import ORDER, TO_COEFFICIENTS, TO_ENDS, TO_VALUES
from hilbertfn.functions.slopes import slope_of


def with_slope(x: Function, slope: Function) -> Function:
    y = stored(*x.pieces, x._formula, x._age)
    y._slope = slope._realize()
    return y


def is_sloped(x: Function) -> bool:
    return x._slope is not None


def sloped(x: Function) -> Function:
    """`x` with its derivative, or an error if that is not in L²."""
    if is_sloped(x):
        return x
    pieces, slope = x.pieces, None
    (start, end), tips = (pieces.values @ TO_ENDS).T, singularities.tips(pieces)
    jumps = np.abs(end[:-1] - start[1:]) * ~(tips[1:] | tips[:-1])
    blur = 1e3 * (pieces.uncertainty()[1:] + pieces.uncertainty()[:-1])
    if (real := jumps > 1e-9 * pieces.peaks().max() + blur).any():
        t = pieces.mesh.edges[1:-1][real][0]
        raise ResolutionError(f"the function jumps at t = {t:.8g}, so it is not in H¹")
    try:
        if x._formula is not None and isinstance(formula := slope_of(x._formula), Formula):
            slope = lazy(x.interval, formula)._realize()
        else:
            slope = stored(*calculus.derivative(pieces))
    except ResolutionError as error:
        raise ResolutionError(f"the function is not in H¹: for its derivative, {error}") from None
    if slope._formula is None and tips.any():
        warn(
            "the function is singular, so its derivative may have few correct digits: give it as "
            "an expression in t",
            AccuracyWarning,
        )
    return with_slope(x, slope)


class SlopeFrame:
    """Coordinates in H¹: a constant, and the integrals of an L² frame, made orthonormal.

    Roughness is judged on the derivative, so the panel-wise methods are those of `base`.

    Attributes:
        embedding: The map to the coordinates of x in `base`.
        derivative: The map to those of its derivative.
    """

    def __init__(self, base: FunctionFrame) -> None:
        from scipy.linalg import cholesky, solve_triangular

        self.base, self.mesh, self.degrees = base, base.mesh, base.degrees
        self.expanded, self.root_at = base.expanded, base.root_at
        order = np.argsort(~base.trial, kind="stable")  # Gram-Schmidt keeps the first ones apart
        self.size, self.trial = base.size + 1, np.append(True, base.trial[order])
        slopes = np.vstack([np.zeros(base.size), np.eye(base.size)[order]])
        values = calculus.running_integrals(self.mesh, base.values(slopes))[0]
        values[0] = 1
        self._roots = np.sqrt(self.mesh.widths)[:, None]
        series = (values @ TO_COEFFICIENTS * self._roots).reshape(self.size, -1)
        L = cholesky(series @ series.T + slopes @ slopes.T, lower=True)
        self._series, slopes = (solve_triangular(L, M, lower=True) for M in (series, slopes))
        kept = base.by_panel(np.ones(base.size)).ravel() > 0
        self.embedding, self.derivative = self._series[:, kept].T, slopes.T

    def coordinates(self, x: Function) -> Array:
        x = sloped(x)
        own = self._series @ self.base.series(*x.pieces[:2]).ravel()
        return own + self.base.coordinates(x.derivative()) @ self.derivative

    def element(self, coordinates: Array) -> Function:
        values = (coordinates @ self._series).reshape(-1, ORDER) / self._roots @ TO_VALUES
        return with_slope(
            stored(self.mesh, values), self.base.element(self.derivative @ coordinates)
        )

    def by_panel(self, coordinates: Array) -> Array:
        return self.base.by_panel(self.derivative @ coordinates)

    def spectrum(self, x: Function) -> tuple[Array, Array]:
        return self.base.spectrum(sloped(x).derivative())
