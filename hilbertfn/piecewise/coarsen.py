"""Merge neighbouring panels that one polynomial can cover."""

import math

import numpy as np

from hilbertfn.core import Array
from hilbertfn.piecewise.contract import small_level, too_wide
from hilbertfn.piecewise.mesh import MAX_PANELS, TOLERANCE, Mesh
from hilbertfn.piecewise.panel import (
    NODES,
    ORDER,
    PANEL_ROUNDING,
    TO_ENDS,
    TO_SLOPES,
    TO_TAIL,
    WEIGHTS,
    lagrange,
    rms,
)
from hilbertfn.piecewise.pieces import Pieces

# A *joint* is the edge between two panels. This gives the values and slopes at a panel's ends.
_TO_JOINTS = np.hstack([TO_ENDS, TO_SLOPES @ TO_ENDS])
_BATCH = 256  # merges at a time, to keep the temporaries in the cache
# One polynomial misses a jump, or a kink, by at least these shares of it in the mean.
_JUMP_MISFIT, _KINK_MISFIT = 1e-2, 1e-4
_PEAK_RATIO = 1e3  # where the range is wide, merging more unequal panels would cost digits
_LEAST_TOLERANCE = 1e-300  # it is a divisor


def coarsen(
    pieces: Pieces,
    tol: float = 0.0,
    slack: Array | float = 0.0,
    level: float | None = None,
    spare: int = 0,
) -> Pieces:
    """The same function on fewer panels.

    Args:
        pieces: The function.
        tol: The relative error to accept, if it is above rounding.
        slack: A further error that each panel may take on.
        level: The size down to which values must stay accurate; by default, judged from them.
        spare: Merge nothing if no more joints than these could go.
    """
    mesh, values, errors = pieces
    if len(mesh) == 1:
        return pieces
    if (typical := pieces.norm() / math.sqrt(mesh.length)) == 0:
        return Pieces(Mesh(mesh.interval), np.zeros((1, ORDER)), float(np.max(errors)))
    if level is None and (typical > 1 or isinstance(errors, np.ndarray)):
        # With one error for all panels, values below 1 may be rounding error, and do not count.
        level = small_level(np.abs(values), mesh.weights)
        level = level if level is None or isinstance(errors, np.ndarray) else 1.0
    # The tolerance holds for values, not for each panel's L² error. So the narrow panels at a
    # singularity stay, and many merges still add up to a small error.
    floor = max(2 * TOLERANCE, tol) * (typical if level is None else level)
    allowed = np.maximum(floor + PANEL_ROUNDING * rms(values) + slack, _LEAST_TOLERANCE)

    edges, values = mesh.edges, values.copy()
    with np.errstate(all="ignore"):
        untried = _smooth_joints(mesh.widths, values, allowed)
        untried &= np.count_nonzero(untried) > spare
        while untried.any():
            left = _disjoint(np.flatnonzero(untried))
            untried[left] = False
            batches = [left[k : k + _BATCH] for k in range(0, len(left), _BATCH)]
            left = np.concatenate([_merge(edges, values, allowed, b, level) for b in batches])
            if left.size:
                kept = np.ones(len(edges), dtype=bool)
                kept[left + 1] = False
                edges, untried = edges[kept], untried[kept[1:-1]]
                values, allowed = values[kept[:-1]], allowed[kept[:-1]]
    if len(edges) == len(mesh.edges):
        return pieces if len(mesh) <= MAX_PANELS else pieces._replace(mesh=Mesh(edges))
    coarse = Mesh(edges)
    if isinstance(errors, np.ndarray):
        starts = mesh.edges.searchsorted(edges[:-1])
        errors = np.hypot.reduceat(errors * np.sqrt(mesh.widths), starts) / np.sqrt(coarse.widths)
    if tol and np.any(errors):
        errors = np.maximum(errors, floor) if isinstance(errors, np.ndarray) else max(errors, floor)
    return Pieces(coarse, values, errors)


def _smooth_joints(widths: Array, values: Array, allowed: Array) -> Array:
    """A cheap test that rules out the joints with a jump or a kink."""
    start, end, start_slope, end_slope = (values @ _TO_JOINTS).T
    narrow = np.minimum(widths[:-1], widths[1:])
    jump = np.abs(end[:-1] - start[1:])
    kink = np.abs(end_slope[:-1] * (narrow / widths[:-1]) - start_slope[1:] * (narrow / widths[1:]))
    tolerance = allowed * np.sqrt(widths)
    return (_JUMP_MISFIT * jump + _KINK_MISFIT * kink) * np.sqrt(narrow) <= np.hypot(
        tolerance[:-1], tolerance[1:]
    )


def _disjoint(joints: Array) -> Array:
    """Every other joint of each run of neighbours, so that no panel is merged twice."""
    starts = joints.copy()
    starts[1:][joints[1:] - joints[:-1] == 1] = 0
    return joints[(joints - np.maximum.accumulate(starts)) % 2 == 0]


def _merge(edges: Array, values: Array, allowed: Array, left: Array, level: float | None) -> Array:
    """Replace panels `left` and `left + 1` by their L² projection on one, where that fits.

    This changes `values` and `allowed` in place, and returns the entries of `left` that merged.
    """
    width = edges[left + 2] - edges[left]
    first = ((edges[left + 1] - edges[left]) / width)[:, None]
    second = ((edges[left + 2] - edges[left + 1]) / width)[:, None]
    basis = lagrange(np.concatenate([first * NODES, first + second * NODES], axis=1))
    weights = np.concatenate([first * WEIGHTS, second * WEIGHTS], axis=1)
    base = np.where(first > second, values[left, -1:], values[left + 1, :1])
    both = np.concatenate([values[left], values[left + 1]], axis=1) - base
    merged = ((weights * both)[:, None, :] @ basis)[:, 0] / WEIGHTS
    tolerance = np.hypot(
        np.sqrt(first) * allowed[left, None], np.sqrt(second) * allowed[left + 1, None]
    )
    misfit, tail = (
        ((basis @ merged[:, :, None])[:, :, 0] - both) / tolerance,
        merged @ TO_TAIL / tolerance,
    )
    fits = (weights * misfit * misfit).sum(axis=1) + (tail * tail).sum(axis=1) <= 1
    merged += base
    if level is not None:
        peaks = np.abs(both + base).reshape(-1, 2, ORDER).max(axis=2)
        smaller = np.maximum(peaks.min(axis=1), level)
        fits &= ~too_wide(np.abs(merged), level) & (peaks.max(axis=1) <= _PEAK_RATIO * smaller)
    left = left[fits]
    values[left], allowed[left] = merged[fits], tolerance[fits, 0]
    return left
