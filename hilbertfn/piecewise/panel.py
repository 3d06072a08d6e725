"""Polynomials on the unit panel [0, 1], stored as their values at Gauss nodes."""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from hilbertfn.core import EPS, Array

ORDER = 24  # nodes on a panel: one panel then holds most smooth functions of ordinary size
TAIL = 4  # coefficients that judge a fit; fewer would miss a function with a symmetry
PANEL_ROUNDING = 8 * EPS  # what rounding alone leaves in a tail, relative to the panel's values
HUGE = 1e290  # beyond this, or below its inverse, a few more operations leave the floats' range
SMALLEST = 5e-324  # the least positive float, added to a divisor that may be 0
GOLDEN = 0.381966  # an offset that keeps test points clear of round numbers and of each other

_X = legendre.leggauss(ORDER)[0]
NODES = (_X + 1) / 2
PEAKS = np.sqrt(2 * np.arange(ORDER) + 1)  # the maxima of the orthonormal Legendre polynomials

# Each matrix acts from the right, on rows of values or of orthonormal Legendre coefficients.
TO_VALUES = (legendre.legvander(_X, ORDER - 1) * PEAKS).T
TO_COEFFICIENTS = np.linalg.inv(TO_VALUES)
WEIGHTS = TO_COEFFICIENTS[:, 0].copy()
TO_TAIL = TO_COEFFICIENTS[:, -TAIL:].copy()  # small when the panel resolves the function
COEFFICIENTS_TO_SLOPES = legendre.legval(_X, legendre.legder(np.diag(PEAKS), scl=2))
TO_SLOPES = TO_COEFFICIENTS @ COEFFICIENTS_TO_SLOPES
TO_INTEGRALS = TO_COEFFICIENTS @ legendre.legval(
    _X, legendre.legint(np.diag(PEAKS), lbnd=-1, scl=0.5)
)

_BARYCENTRIC = 1 / np.prod(4 * (NODES[:, None] - NODES) + np.eye(ORDER), axis=1)
_ONES = np.ones(ORDER)
_NODES_AND_ONES = np.array([NODES, _ONES])
# From (slope, offset, 1) to the gaps between each point slope * node + offset and each node
_TO_GAPS = np.array([NODES.repeat(ORDER), np.ones(ORDER**2), -np.tile(NODES, ORDER)])
_TILED_BARYCENTRIC = np.tile(_BARYCENTRIC, ORDER)
NUDGE = 1e-40  # changes only a gap of zero, whose term then swamps the others


def affine(slopes: Array | float, offsets: Array) -> Array:
    """slopes * NODES + offsets, with a row for each offset. A matrix product beats broadcasting."""
    pairs = np.empty((offsets.size, 2))
    pairs[:, 0], pairs[:, 1] = slopes, offsets.ravel()
    return pairs.dot(_NODES_AND_ONES)


def barycentric(u: Array) -> tuple[Array, Array]:
    """The terms of the barycentric formula, along a new last axis, and their sums."""
    gaps = affine(-1.0, u)
    gaps += NUDGE
    terms = np.divide(_BARYCENTRIC, gaps, out=gaps)
    return terms.reshape(*u.shape, ORDER), terms.dot(_ONES).reshape(u.shape)


def barycentric_of_parts(widths: Array, starts: Array) -> tuple[Array, Array]:
    """The same at the nodes of some parts of the unit panel, with a row for each part."""
    gaps = np.array([widths, starts, np.sign(widths)]).T.dot(_TO_GAPS)
    gaps += NUDGE
    terms = np.divide(_TILED_BARYCENTRIC, gaps, out=gaps).reshape(-1, ORDER)
    return terms.reshape(-1, ORDER, ORDER), terms.dot(_ONES).reshape(-1, ORDER)


def lagrange(u: Array) -> Array:
    """The Lagrange basis at the points `u`, along a new last axis."""
    terms, sums = barycentric(u)
    terms /= sums[..., None]
    return terms


TO_ENDS = lagrange(np.array([0.0, 1.0])).T


def interpolate(values: Array, u: Array) -> Array:
    """Evaluate row k of `values` at the points in row k of `u`."""
    return interpolate_with(values, *barycentric(u))


def interpolate_with(values: Array, terms: Array, sums: Array) -> Array:
    """The same, from what `barycentric` gives for the points."""
    level = values[..., ORDER // 2, None]  # taken out first, so constants stay exact
    if values.ndim == 3 == terms.ndim:  # one product for all functions is faster than one for each
        return level + ((values - level).swapaxes(0, 1) @ terms.mT).swapaxes(0, 1) / sums
    return level + np.matvec(terms, values - level) / sums


_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_X, ORDER - 1)).T


def interpolate_one(values: Array, u: Array) -> Array:
    """Evaluate one panel at many points, by Clenshaw's recurrence."""
    level = values[ORDER // 2]
    series = (values - level) @ _TO_CHEBYSHEV
    degree = np.flatnonzero(np.abs(series) > EPS / 2 * np.abs(values).max()).max(initial=0)
    double = 4 * u - 2
    current, later, spare = np.zeros((3, u.size))
    for coefficient in series[degree:0:-1].tolist():
        np.multiply(double, current, out=spare)
        spare -= later
        spare += coefficient
        current, later, spare = spare, current, later
    return level + (series[0] + double * current / 2 - later)


def row_norms(rows: Array) -> Array:
    """Euclidean norms along the last axis, safe at any scale."""
    return np.hypot.reduce(rows, axis=-1)


def rms(values: Array) -> Array:
    """The L² norm of each row's polynomial on the unit panel."""
    peaks = np.abs(values).max(axis=-1) + SMALLEST
    return peaks * np.sqrt(np.square(values / peaks[..., None]) @ WEIGHTS)
