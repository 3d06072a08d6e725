"""Where the polynomials on some panels cross zero.

Each panel is cut into cells. Where their ends show simple roots, Newton's method finds them. Only
the unclear panels need the eigenvalues of a companion matrix, which take ten times as long.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from hilbertfn.core import EPS, Array
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.piecewise.panel import (
    ORDER,
    PEAKS,
    SMALLEST,
    TAIL,
    TO_COEFFICIENTS,
    TO_SLOPES,
    lagrange,
)

TO_SERIES = TO_COEFFICIENTS * PEAKS  # to coefficients of NumPy's Legendre polynomials
_CELLS = 128  # so many that a cell of a resolved polynomial is nearly straight
_TO_GRID = lagrange(np.linspace(0, 1, _CELLS + 1)).T.copy()
_MARGIN = 1e-9  # keeps the roots that rounding has put just outside a panel
# These act on the magnitudes of a panel's coefficients. The polynomial is at most the *swing* away
# from its mean. The *bend* bounds its second derivative in a cell's coordinate, and its rounding.
_TO_SWING = np.sign(np.arange(ORDER, dtype=float))
_TO_OVERSHOOT = np.where(_TO_SWING, 1 + _MARGIN, -1.0)  # the swing less the size of the mean
_TO_BEND = legendre.legval(1, legendre.legder(np.eye(ORDER), 2, scl=2 / _CELLS)) + EPS
# At the start of each cell, the map from values to a Taylor series in the cell's own coordinate
_TERMS = 12
_TO_TAYLOR = np.stack(
    [
        (np.linalg.matrix_power(TO_SLOPES / _CELLS, k) @ _TO_GRID / math.factorial(k)).T
        for k in reversed(range(_TERMS))
    ],
    axis=1,
).copy()
_EIGENVALUE_ERROR = 1e-6  # of a simple or double root; a larger Newton step would be a wrong one
# A polynomial is noise if its coefficients fall by less than the first factor, and exceed what is
# negligible by less than the second. That is large since the errors of many steps add up.
_NOISE_DECAY, _NOISE_GROWTH = 30, 1e4
_AT_EDGE = 1e-14  # of a panel: only rounding keeps a closer root from lying on the edge
_NEWTON_STEPS = 8
_ROOT_ERROR = EPS * _CELLS / 8  # in a cell's coordinate, this is below the panel's rounding
COEFFICIENT_ERROR = 20 * EPS  # of a panel's peak: smaller coefficients would add false roots


def unit_roots(values: Array, negligible: float, nearly: float = _EIGENVALUE_ERROR) -> Array:
    """The roots in [0, 1] of one panel's polynomial, without its `negligible` coefficients.

    Roots with an imaginary part below `nearly` count as real.
    """
    series = values @ TO_SERIES
    degree = np.flatnonzero(np.abs(series) > negligible).max(initial=0)
    if degree == 0:
        return np.empty(0)
    x = np.linalg.eigvals(legendre.legcompanion(series[: degree + 1])[::-1, ::-1])
    u = (1 + x.real[(np.abs(x.imag) < nearly) & (np.abs(x.real) < 1 + _MARGIN)]) / 2
    basis = lagrange(u)
    with np.errstate(all="ignore"):  # one Newton step, since eigenvalues lose a few digits
        step = basis @ values / (basis @ (values @ TO_SLOPES))
    return np.clip(np.where(np.abs(step) < _EIGENVALUE_ERROR, u - step, u), 0, 1)


def may_vanish(values: Array, negligible: Array | float) -> tuple[Array, Array]:
    """The panels that vary by more than `negligible` and may have a root, and their bends."""
    series = np.abs(values.dot(TO_SERIES))
    rows = ((series.dot(_TO_OVERSHOOT) >= 0) & (series.dot(_TO_SWING) > negligible)).nonzero()[0]
    return rows, series.take(rows, axis=0).dot(_TO_BEND)


def crossings(mesh: Mesh, values: Array, negligible: Array | float) -> Array:
    """Points that, with the edges, include every change of sign above `negligible` and noise.

    `values` may hold several functions, one below another.
    """
    rows, bends = may_vanish(values, negligible)
    if not rows.size:
        return np.empty(0)
    # In these units the bend is 1. So a cell has no root if both its ends are above 1, or both are
    # below -1. And if they differ by more than 1, it is monotone, and their signs tell all.
    scaled = values.take(rows, axis=0) / (bends + SMALLEST)[:, None]
    grid = scaled.dot(_TO_GRID).ravel()
    sides = np.sign(np.trunc(grid))
    is_open = sides[1:] * sides[:-1] != 1
    is_open[_CELLS :: _CELLS + 1] = False  # from the end of one panel to the start of the next
    roots, unclear = [], set()
    for place in is_open.nonzero()[0].tolist():
        k, cell = divmod(place, _CELLS + 1)
        left, right = grid.item(place), grid.item(place + 1)
        if abs(right - left) <= 1:
            unclear.add(k)
        elif (left < 0) != (right < 0):
            taylor, u = _TO_TAYLOR[cell].dot(scaled[k]).tolist(), left / (left - right)
            u = _newton(taylor, u + taylor[-3] * u * (1 - u) / (right - left))  # from a parabola
            roots.append((k, (cell + u) / _CELLS))
    if unclear:
        roots = [root for root in roots if root[0] not in unclear]
        peaks = np.abs(values).reshape(-1, mesh.weights.size).max(axis=1)  # of each function
        small = np.maximum(negligible, EPS * peaks.repeat(len(mesh)))
        for k in unclear:
            roots.extend((k, u) for u in _roots_unless_noise(values[rows[k]], small[rows[k]]))
    edges, widths, end, points = mesh.edges, mesh.widths, mesh.interval[1], []
    for k, u in roots:
        if _AT_EDGE < u < 1 - _AT_EDGE:
            panel = rows.item(k) % len(widths)
            points.append(min(edges.item(panel) + widths.item(panel) * u, end))
    return np.array(points)


def _roots_unless_noise(values: Array, negligible: float) -> Array:
    """Noise has dozens of roots, and the next step would find as many between any two of them."""
    sizes = np.abs(values @ TO_SERIES)
    if sizes[1:].max() <= min(_NOISE_DECAY * sizes[-TAIL:].max(), _NOISE_GROWTH * negligible):
        return np.empty(0)
    return unit_roots(values, COEFFICIENT_ERROR * np.abs(values).max())


def _newton(taylor: list[float], u: float) -> float:
    """The root near u of a polynomial on [0, 1], with bend 1 and its highest coefficient first."""
    for _ in range(_NEWTON_STEPS):
        value = slope = 0.0
        for coefficient in taylor:
            slope = slope * u + value
            value = value * u + coefficient
        u -= (step := value / slope if slope else 0.0)
        if step * step <= 2 * _ROOT_ERROR * abs(slope):  # Newton's error after this step
            break
    return 0.0 if u < 0 else 1.0 if u > 1 else u
