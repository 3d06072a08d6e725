"""Roots and extrema of piecewise polynomials."""

import numpy as np
from numpy.polynomial import legendre

from hilbertfn._base import EPS, Array
from hilbertfn.functions import singularities
from hilbertfn.functions.mesh import Pieces
from hilbertfn.functions.panel import (
    PEAKS,
    TO_COEFFICIENTS,
    TO_ENDS,
    TO_SLOPES,
    interpolate,
    lagrange,
)

_TO_SERIES = TO_COEFFICIENTS * PEAKS  # to coefficients of NumPy's Legendre polynomials


def _unit_roots(values: Array, noise: float) -> Array:
    """The nearly real roots of one panel's polynomial, in its unit coordinates."""
    series = values @ _TO_SERIES
    degree = np.flatnonzero(np.abs(series) > noise).max(initial=0)
    if degree == 0:
        return np.empty(0)
    x = np.linalg.eigvals(legendre.legcompanion(series[: degree + 1])[::-1, ::-1])
    u = (1 + x.real[(np.abs(x.imag) < 1e-6) & (np.abs(x.real) < 1 + 1e-9)]) / 2
    basis = lagrange(u)
    with np.errstate(all="ignore"):  # one Newton step, since eigenvalues lose a few digits
        step = basis @ values / (basis @ (values @ TO_SLOPES))
    return np.clip(np.where(np.abs(step) < 1e-6, u - step, u), 0, 1)


def crossings(pieces: Pieces, noise: float) -> Array:
    """Points that include every root, on the panels where the values rise above `noise`."""
    series = pieces.values @ _TO_SERIES
    mean, swing = np.abs(series[:, 0]), np.abs(series[:, 1:]).sum(axis=1)
    mesh = pieces.mesh
    found = [
        mesh.edges[k] + mesh.widths[k] * _unit_roots(pieces.values[k], 20 * EPS * swing[k])
        for k in np.flatnonzero((mean <= swing * (1 + 1e-9)) & (swing > 10 * noise))
    ]
    return np.clip(np.concatenate([np.empty(0), *found]), *mesh.interval)


def roots(pieces: Pieces, known: Array) -> Array:
    """The isolated roots, each once. `known` adds points that are known to be zeros."""
    mesh = pieces.mesh
    noise = 50 * EPS * pieces.norm() / np.sqrt(mesh.length)
    points = np.union1d(crossings(pieces, noise / 50), known)
    if not points.size:
        return points
    # Roots with nothing but noise between them are one multiple root, or a stretch of zeros.
    stops = np.concatenate([mesh.edges[:1], points, mesh.edges[-1:]])
    gaps = np.diff(stops)
    between = stops[:-1, None] + gaps[:, None] * np.array([0.01, 0.2, 0.5, 0.8, 0.99])
    apart = (np.abs(pieces.at(between)).max(axis=1) > noise) & (gaps > 1e-12 * mesh.length)
    found = []
    for group in np.split(np.arange(len(stops)), np.flatnonzero(apart) + 1):
        inner = stops[group[(group > 0) & (group < len(stops) - 1)]]
        if inner.size and np.ptp(stops[group]) < 1e-3 * mesh.length:
            exact = np.intersect1d(inner, known)
            found.append(exact[0] if exact.size else inner.mean())
    return np.array(found)


def maximum(pieces: Pieces) -> tuple[float, float]:
    """Where the supremum is approached, and its value, which is inf at a singularity."""
    mesh, values = pieces.mesh, pieces.values
    level = values[:, :1]
    ends = level + (values - level) @ TO_ENDS
    panel, side = np.unravel_index(ends.argmax(), ends.shape)
    best, where = ends[panel, side], mesh.edges[panel + side]
    series = values @ _TO_SERIES
    swing = np.abs(series[:, 1:]).sum(axis=1)
    for k in np.flatnonzero(series[:, 0] + swing > max(best, values.max())):
        u = _unit_roots((values[k] - level[k]) @ TO_SLOPES, 1e3 * EPS * swing[k])
        if u.size and (heights := interpolate(values[k], u)).max() > best:
            best, panel = heights.max(), k
            where = mesh.edges[k] + mesh.widths[k] * u[heights.argmax()]
    if singularities.tips(pieces)[panel] and best > 0:
        unbounded = singularities.exponent(pieces.at, pieces, int(panel)) < 2e-3
        best = np.inf if unbounded else best
    return float(where), float(best)
