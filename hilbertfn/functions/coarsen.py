"""Merge neighbouring panels that one polynomial can cover."""

import numpy as np

from hilbertfn._base import EPS, Array
from hilbertfn.functions.mesh import TOLERANCE, Mesh, Pieces
from hilbertfn.functions.panel import NODES, ORDER, TO_ENDS, TO_SLOPES, TO_TAIL, WEIGHTS, lagrange

_TO_JOINTS = np.hstack([TO_ENDS, TO_SLOPES @ TO_ENDS])


def coarsen(pieces: Pieces, noise: Array | None = None) -> Pieces:
    """The same function on fewer panels. `noise` is the L² size of each panel's noise."""
    norm = pieces.norm()
    if norm == 0:
        return Pieces(Mesh(pieces.mesh.interval), np.zeros((1, ORDER)), pieces.error)
    scale = 2.0 ** np.frexp(norm)[1]  # a power of two, so scaling back is exact
    edges, values = pieces.mesh.edges, pieces.values / scale
    # Squared errors that a panel may take on. They are shared out by width, so that a
    # singular tip keeps its panels and many merges still add up to a small error.
    allowed = (2 * TOLERANCE) ** 2 * pieces.mesh.widths / pieces.mesh.length
    allowed += (8 * EPS) ** 2 * pieces.mesh.widths * (values**2 @ WEIGHTS)
    if noise is not None:
        allowed += (6 * noise / scale) ** 2

    untried = _smooth_joints(pieces.mesh.widths, values, allowed)
    while untried.any():
        left = _disjoint(np.flatnonzero(untried))
        untried[left] = False
        merged, misfit = _merge(edges, values, left)
        fits = misfit <= allowed[left] + allowed[left + 1]
        if fits.any():
            left = left[fits]
            values[left] = merged[fits]
            allowed[left] += allowed[left + 1]
            values, allowed, edges = (np.delete(a, left + 1, 0) for a in (values, allowed, edges))
            untried = np.delete(untried, left)
    return Pieces(Mesh(edges), values * scale, pieces.error)


def _smooth_joints(widths: Array, values: Array, allowed: Array) -> Array:
    """A cheap test that rules out the joints with a jump or a kink."""
    start, end, start_slope, end_slope = (values @ _TO_JOINTS).T
    narrow = np.minimum(widths[:-1], widths[1:])
    jump = np.abs(end[:-1] - start[1:])
    kink = np.abs(end_slope[:-1] * (narrow / widths[:-1]) - start_slope[1:] * (narrow / widths[1:]))
    return (1e-2 * jump + 1e-4 * kink) ** 2 * narrow <= allowed[:-1] + allowed[1:]


def _disjoint(joints: Array) -> Array:
    """Every other joint of each run of neighbours, so that no panel is merged twice."""
    starts = np.where(np.diff(joints, prepend=-2) > 1, joints, 0)
    return joints[(joints - np.maximum.accumulate(starts)) % 2 == 0]


def _merge(edges: Array, values: Array, left: Array) -> tuple[Array, Array]:
    """Project panels `left` and `left + 1` on one polynomial; also give the squared error."""
    width = edges[left + 2] - edges[left]
    first = ((edges[left + 1] - edges[left]) / width)[:, None]
    second = ((edges[left + 2] - edges[left + 1]) / width)[:, None]
    basis = lagrange(np.hstack([first * NODES, first + second * NODES]))
    weights = np.hstack([first * WEIGHTS, second * WEIGHTS])
    level = np.where(first > second, values[left, -1:], values[left + 1, :1])
    both = np.hstack([values[left], values[left + 1]]) - level
    merged = ((weights * both)[:, None, :] @ basis)[:, 0] / WEIGHTS
    misfit = (basis @ merged[:, :, None])[:, :, 0] - both
    squared = (weights * misfit**2).sum(axis=1) + ((merged @ TO_TAIL) ** 2).sum(axis=1)
    return merged + level, width * squared
