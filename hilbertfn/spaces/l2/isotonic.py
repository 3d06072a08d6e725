"""The nearest non-decreasing function.

On cells where x is monotone, pooling the cells' means gives levels for the flat stretches. Each
stretch ends where x crosses its level, so those points become edges, and the means are pooled
again. That is Newton's method for the common tangents of the integral of x.
"""

from collections.abc import Callable

import numpy as np

from hilbertfn.core import EPS, Array
from hilbertfn.functions.function import Function, stored
from hilbertfn.piecewise.coarsen import coarsen
from hilbertfn.piecewise.crossings import crossings
from hilbertfn.piecewise.mesh import distances
from hilbertfn.piecewise.panel import TO_ENDS, TO_SLOPES
from hilbertfn.piecewise.pieces import Pieces
from hilbertfn.piecewise.singularities import tips
from hilbertfn.spaces.l2.weights import quadrature

_MAX_ROUNDS = 40  # convergence is quadratic, except on nearly flat stretches
_TOUCHING = 10 * EPS  # of a panel's peak: a smaller crossing may be rounding error
_SLOPE_ERROR = 1e3  # differentiation loses three digits
_LEAST_WEIGHT = 1e-280  # pooling needs positive weights, and the space's weight may underflow
_END_WEIGHT = 1e-20  # a cell's ends count as cells of their own, too light to move a mean
# A crossing this near to an edge, as a share of its panel or in floats, is that edge already.
_SAME_SHARE, _SAME_FLOATS = 1e-10, 1e3


def _negligible(f: Pieces) -> Array:
    """On each panel, the size of crossings to ignore. At a singular tip, that is all of them."""
    return np.where(tips(f), np.inf, _TOUCHING * f.peaks())


def increasing(x: Function, root: Function | None) -> Function:
    from scipy.optimize import isotonic_regression

    return pooled(x, root, lambda levels, shares: isotonic_regression(levels, weights=shares).x)


def pooled(x: Function, root: Function | None, fit: Callable[[Array, Array], Array]) -> Function:
    """`x` with stretches flattened, as `fit(levels, shares)` flattens a weighted sequence."""
    f = x.pieces.on(quadrature(x.pieces.mesh, root)[0])
    slopes = (f.values - f.values[:, :1]) @ TO_SLOPES
    points = crossings(f.mesh, slopes, _SLOPE_ERROR * _negligible(f))
    fit_so_far = None
    for _ in range(_MAX_ROUNDS):
        f = f.on(f.mesh.split(points))
        measure = quadrature(f.mesh, root)[1] + _LEAST_WEIGHT
        masses, (first, last) = measure.sum(axis=1), (f.values @ TO_ENDS).T
        means = (measure * f.values).sum(axis=1) / masses
        # The values at each cell's ends reveal a fall that its mean hides.
        levels = np.column_stack([first, means, last]).ravel()
        shares = np.outer(masses, [_END_WEIGHT, 1, _END_WEIGHT]).ravel()
        fitted = fit(levels, shares)
        low, high = np.sort([fitted[0::3], fitted[2::3]], axis=0)[..., None]
        before, fit_so_far = fit_so_far, Pieces(f.mesh, np.clip(f.values, low, high), f.errors)
        # On a nearly flat stretch, rounding errors would supply new crossings for ever.
        rounding = EPS * np.maximum(f.peaks(), np.abs(means) @ masses / masses.sum())[:, None]
        if before and (np.abs(fit_so_far.values - before.on(f.mesh).values) <= rounding).all():
            break
        gaps = np.vstack([f.values - low, f.values - high])
        points = crossings(f.mesh, gaps, np.tile(_negligible(f), 2))
        widths, floats = f.mesh.widths[f.mesh.locate(points)], np.spacing(np.abs(points))
        near = np.maximum(_SAME_SHARE * widths, _SAME_FLOATS * floats)
        if not (points := points[distances(points, f.mesh.edges) > near]).size:
            break
    assert fit_so_far is not None
    return stored(*coarsen(fit_so_far))
