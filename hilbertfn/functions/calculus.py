"""Antiderivatives and derivatives of piecewise polynomials."""

import numpy as np

from hilbertfn._base import EPS, AccuracyWarning, warn
from hilbertfn.functions import singularities
from hilbertfn.functions.coarsen import coarsen
from hilbertfn.functions.mesh import Pieces
from hilbertfn.functions.panel import (
    COEFFICIENTS_TO_SLOPES,
    ORDER,
    TO_COEFFICIENTS,
    TO_ENDS,
    TO_INTEGRALS,
    WEIGHTS,
    row_norms,
)

_TO_REMAINDERS = WEIGHTS[:, None] - TO_INTEGRALS
_TO_LEADING = TO_COEFFICIENTS[:, -1].copy()


def antiderivative(pieces: Pieces, from_right: bool = False) -> Pieces:
    """The integral from the interval's start to t, or from t to its end."""
    mesh, values = pieces.mesh, pieces.values
    totals = mesh.widths * (values @ WEIGHTS)
    order = slice(None, None, -1 if from_right else 1)
    before = np.zeros(len(mesh))
    before[order][1:] = totals[order][:-1].cumsum()
    within = values @ (_TO_REMAINDERS if from_right else TO_INTEGRALS)
    within *= mesh.widths[:, None]  # in place: large temporaries cost more than the sums
    within += before[:, None]
    result = Pieces(mesh, within)

    # Integration raises the degree by one. Where the term that no longer fits is neither
    # negligible nor noise, halving the panel shrinks it by 2**ORDER.
    rounding = EPS * result.norm()
    leading = np.sqrt(mesh.widths) * np.abs(values @ _TO_LEADING)
    spills = (mesh.widths * leading > 4 * ORDER * rounding) & (leading > pieces.error)
    if spills.any():
        finer = pieces.on(mesh.bisect(spills))
        return antiderivative(
            finer._replace(error=max(pieces.error, EPS * pieces.norm())), from_right
        )
    return result._replace(error=max(rounding, pieces.error * mesh.length))


def derivative(pieces: Pieces) -> Pieces:
    """The derivative on each panel."""
    pieces = coarsen(pieces)  # narrow panels magnify rounding
    mesh, values = pieces.mesh, pieces.values
    peaks = np.abs(values).max(axis=1, keepdims=True)
    series = (values - values[:, :1]) @ TO_COEFFICIENTS
    significant = np.abs(series) > 4 * EPS * peaks
    series *= np.logical_or.accumulate(significant[:, ::-1], axis=1)[:, ::-1]
    slopes = series @ COEFFICIENTS_TO_SLOPES / mesh.widths[:, None]
    error = float(row_norms(ORDER**2 * pieces.noise() / np.sqrt(mesh.widths)))
    result = Pieces(mesh, slopes, error)

    tips = singularities.tips(result)
    singularities.require_square_integrable(result.at, result, tips, "the derivative")
    start, end = (values @ TO_ENDS).T
    jumps = np.flatnonzero(np.abs(end[:-1] - start[1:]) > 1e-6 * peaks.max())
    if jumps.size:
        warn(
            f"the function jumps at t = {mesh.edges[jumps[0] + 1]:.8g}, so it has no derivative "
            "in L²: this is the derivative of its pieces",
            AccuracyWarning,
        )
    return result
