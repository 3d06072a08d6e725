"""Quadrature nodes on panels, the peaks between them, and point masses."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from hilbertfn.core import EPS, Array
from hilbertfn.functions.function import Function, stored
from hilbertfn.piecewise.mesh import Mesh, distances
from hilbertfn.piecewise.panel import ORDER, TO_SLOPES, interpolate, lagrange
from hilbertfn.piecewise.pieces import Pieces
from hilbertfn.spaces.l2.coordinates import PanelCoordinates
from hilbertfn.spaces.l2.weights import quadrature
from hilbertfn.spaces.pointwise import PointwiseSpace

SPIKE_FLOATS = 16  # the width of the step that stands for a point mass
# Four samples for each degree, clustered at the ends, separate the peaks of a panel's polynomial.
_GRID = (1 - np.cos(np.linspace(0, np.pi, 4 * ORDER + 1))) / 2
_TO_GRID = lagrange(_GRID).T.copy()
_MAY_BE_POSITIVE = 0.02  # of a panel's range: the most by which the samples miss a peak
_NEWTON_STEPS = 3  # from the nearest sample, enough for a peak's height to full accuracy
_FAN = np.array([-0.6, -0.25, -0.05, 0, 0.05, 0.25, 0.6])  # shares of the gap to the nearest point


@cache
def _rule(count: int, has_ends: bool) -> Array:
    """The nodes and the weights of Gauss's or Lobatto's rule on [0, 1]."""
    if has_ends and count > 1:
        top = legendre.Legendre.basis(count - 1)
        nodes = np.concatenate([[-1], top.deriv().roots().real, [1]])
        weights = 2 / (count * (count - 1) * top(nodes) ** 2)
    else:
        nodes, weights = legendre.leggauss(count)
    return np.array([(nodes + 1) / 2, weights / 2])


def nodes(mesh: Mesh, counts: Array, have_ends: Array) -> tuple[Array, Array]:
    """The nodes of all panels in order, and their quadrature weights."""
    rules = map(_rule, counts.tolist(), have_ends.tolist())
    places, weights = np.concatenate(list(rules), axis=1)
    panels = np.arange(len(mesh)).repeat(counts)
    return inside(mesh, panels, places), weights * mesh.widths[panels]


def inside(mesh: Mesh, panels: Array, places: Array) -> Array:
    """The points at these places, from 0 to 1, of some panels. None slips into the next panel."""
    left, right = mesh.edges[panels], mesh.edges[panels + 1]
    return np.minimum(left + mesh.widths[panels] * places, np.nextafter(right, left))


def peaks(f: Pieces) -> tuple[Array, Array]:
    """The points and heights of the local maxima on each panel that may be positive."""
    grid = f.values @ _TO_GRID
    padded = np.pad(grid, [(0, 0), (1, 1)], constant_values=-np.inf)
    is_top = (grid >= padded[:, :-2]) & (grid > padded[:, 2:])
    is_high = grid > -_MAY_BE_POSITIVE * np.ptp(grid, axis=1, keepdims=True)
    panels, k = (is_top & is_high).nonzero()
    low, high = _GRID[np.maximum(k - 1, 0)], _GRID[np.minimum(k + 1, len(_GRID) - 1)]
    values, places = f.values[panels], _GRID[k]
    slopes = values @ TO_SLOPES
    both = np.array([slopes, slopes @ TO_SLOPES])
    for _ in range(_NEWTON_STEPS):
        slope, bend = interpolate(both, places[:, None])[..., 0]
        places = np.clip(places - slope / np.where(bend < 0, bend, -np.inf), low, high)
    return inside(f.mesh, panels, places), interpolate(values, places[:, None])[:, 0]


def fans(t: Array, points: Array, mesh: Mesh) -> Array:
    """New points around each t, closer together than the sorted `points` are there."""
    around = (t[:, None] + distances(t, points)[:, None] * _FAN).ravel()
    return np.setdiff1d(around[(around >= mesh.edges[0]) & (around < mesh.edges[-1])], points)


def without_debts(t: Array, masses: Array) -> Array:
    """The masses, after each negative one has been cancelled against the nearest positive ones."""
    kept = np.maximum(masses, 0)
    for k in np.flatnonzero(masses < 0):
        order = np.argsort(np.abs(t - t[k]))
        kept[order] = np.diff(np.maximum(kept[order].cumsum() + masses[k], 0), prepend=0)
    return kept


def float_spacing(mesh: Mesh) -> float:
    """The largest gap between floats in the mesh's interval."""
    return float(np.spacing(np.abs(mesh.interval).max()))


def with_spikes(
    K: PointwiseSpace, basis: PanelCoordinates, density: Function, t: Array, masses: Array
) -> Function:
    """The element of K that stands for a density and some point masses."""
    if not (is_heavy := np.abs(masses) > EPS * np.abs(masses).max(initial=0)).any():
        return density
    heavy = spikes(basis.mesh, t[is_heavy], masses[is_heavy], basis.root)
    return K.as_exact_iterate(density) + basis.lifted(heavy)


def spikes(mesh: Mesh, t: Array, masses: Array, root: Function | None) -> Function:
    """Very narrow steps with these weighted masses, each next to its t and within its panel."""
    width = SPIKE_FLOATS * float_spacing(mesh) * np.where(t == 0, EPS, 1.0)  # floats crowd at 0
    ends = mesh.edges[mesh.locate(t) + 1]
    starts = np.where(t + width < ends, t, np.maximum(ends - width, mesh.edges[0]))
    return steps(mesh, starts, np.minimum(starts + width, ends), masses, root)


def steps(
    mesh: Mesh, starts: Array, stops: Array, masses: Array, root: Function | None
) -> Function:
    """The sum of some constant functions, each with a weighted mass between its start and stop."""
    fine = Mesh(mesh.interval).split(np.append(starts, stops))
    is_covered = (fine.edges[:-1] >= starts[:, None]) & (fine.edges[:-1] < stops[:, None])
    finer, measure = quadrature(fine, root)
    sizes = is_covered @ np.add.reduceat(
        measure.sum(axis=1), finer.edges.searchsorted(fine.edges[:-1])
    )
    heights = (masses / np.where(sizes > 0, sizes, np.inf)) @ is_covered
    return stored(fine, heights[:, None].repeat(ORDER, axis=1))
