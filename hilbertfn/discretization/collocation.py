"""The points at which a pointwise term is enforced, and its multipliers as an element.

A multiplier in coordinates is a mass at each point. Where the operator does not smooth, the true
multiplier is a function, and the masses sit at Gauss nodes. Where it smooths, the true multiplier
of a constraint is a measure. Lobatto's nodes then let it have point masses on the panels' edges.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np

from hilbertfn.core import EPS, TINY, Array, Element
from hilbertfn.discretization import points
from hilbertfn.functions.function import Function
from hilbertfn.piecewise.mesh import distances
from hilbertfn.piecewise.panel import ORDER
from hilbertfn.piecewise.pieces import Pieces
from hilbertfn.spaces.coordinates import ArrayCoordinates
from hilbertfn.spaces.l2.coordinates import PanelCoordinates
from hilbertfn.spaces.pointwise import PointwiseSpace

Purpose = Literal["integral", "bound"]

# An operator smooths on a panel if its row for the highest degree is this much shorter than that
# for a low degree. The ratio is 1 for the identity, 0.25 for Abel's operator, 0.05 for Volterra's.
_DECAY = 0.4
_LOW_DEGREE = 4  # up to here, the rows of neighbouring degrees are too alike to compare
_NEIGHBOURS = 4  # if so many nodes on one side of a peak are active, it is on an arc of contact
_MAX_CONTACTS = 400
# Point masses are a better guess than a density that would lose this share of its mass by clipping.
USUAL_LOSS = 1e-3
_NO_LOSS = 1e-11  # of all masses
_HEAVY = 1e-3  # of all masses: a lighter one does not count as a point mass
_DENSE = 5  # times the mean density: a node with less holds no point mass
_CANCELLED = 100 * EPS  # of all masses: what two masses on an edge leave when they cancel
_STEEPNESS = 4  # a function's slope, in its own size per length of the interval, is about this
_VANISHED = 1e4 * EPS  # of the constant's row: a shorter row is only rounding error


class Collocation(ABC):
    """The values of y = M u at some points.

    Attributes:
        t: The points, or the indices of an array.
        measure: Their quadrature weights, in the measure of the space.
        rows: The map from u to the values, each divided by its unit.
        units: The size of the value at each point, for a u of size 1.
        value_error: The relative error of values, due to the interval's distance from 0.
    """

    t: Array
    measure: Array
    rows: Array
    units: Array
    value_error = 0.0

    @property
    def shares(self) -> Array:
        return self.measure / self.measure.sum()

    @abstractmethod
    def values_of(self, data: Element) -> Array:
        """The values of an element, or of a number, at the points."""

    @abstractmethod
    def lift(self, masses: Array, stepped: Array | None = None) -> Element:
        """An element m whose inner product with y is the sum of the masses times y's values.

        On the panels marked as `stepped`, it is a step function that only comes close to that.
        """

    def add_contacts(self, t: Array) -> None:  # noqa: B027
        """Enforce the term at more points, where the operator smooths. An array has no more."""

    def lift_positive(
        self, masses: Array, stepped: Array | None = None, loss: float = USUAL_LOSS
    ) -> Element:
        """The same for the masses >= 0 of a constraint. The element is nowhere negative.

        A panel keeps point masses if clipping its density would add the share `loss` to its mass.
        """
        return self.lift(masses)


class Entries(Collocation):
    """All entries of an array."""

    def __init__(self, coordinates: ArrayCoordinates, M: Array, reach: float) -> None:
        self.coordinates, self.measure = coordinates, coordinates.roots**2
        lengths = np.linalg.norm(M, axis=1)
        lengths[lengths == 0] = 1
        self.t, self.rows = np.arange(coordinates.size), M / lengths[:, None]
        self.units = reach * lengths / coordinates.roots

    def values_of(self, data: Element) -> Array:
        return np.broadcast_to(np.ravel(data), self.t.shape)

    def lift(self, masses: Array, stepped: Array | None = None) -> Element:
        return self.coordinates.element(masses / self.coordinates.roots)


class Nodes(Collocation):
    """Nodes on each panel, followed by any further points of contact.

    Attributes:
        smooths: For each panel, whether the operator smooths there.
        count: The number of nodes.
        cells: The quadrature weights of the nodes, without the space's weight.
    """

    def __init__(
        self,
        K: PointwiseSpace,
        coordinates: PanelCoordinates,
        M: Array,
        reach: float,
        purpose: Purpose,
        smooths: Array,
    ) -> None:
        self.K, self.coordinates, self.mesh = K, coordinates, coordinates.mesh
        self._matrix, self._reach, self.smooths = M, reach, smooths
        spacing = points.float_spacing(self.mesh) / self.mesh.length
        self.value_error = _STEEPNESS * max(spacing - EPS, 0)
        self._has_masses = smooths & (purpose == "bound")
        t, self.cells = points.nodes(
            self.mesh, coordinates.degrees + self._has_masses, self._has_masses
        )
        self.count, self._node_measure = len(t), self.cells * coordinates.root_at(t) ** 2
        self._node_measure += EPS**2 * self._node_measure.max()  # a weight may vanish at a node
        self._use(t)

    def _use(self, t: Array) -> None:
        self.t, self.panels = t, self.mesh.locate(t)
        self._evaluations = self.coordinates.evaluations(t)
        contacts = np.full(len(t) - self.count, np.median(self._node_measure))
        self.measure = np.append(self._node_measure, contacts / max(len(contacts), 1))
        size = math.sqrt(self._node_measure.sum())
        self.rows = (size * self._evaluations) @ self._matrix
        self.units = np.full(len(t), self._reach / size)

    def values_of(self, data: Element) -> Array:
        return data.pieces.at(self.t) if isinstance(data, Function) else np.full(len(self.t), data)

    def image(self, u: Array) -> Pieces:
        """The function y."""
        return Pieces(self.mesh, self.coordinates.values(self._reach * (self._matrix @ u)))

    def add_contacts(self, t: Array) -> None:
        if (t := np.setdiff1d(t[self.smooths[self.mesh.locate(t)]], self.t)).size:
            self._use(np.append(self.t, t))

    def enclose_peaks(self, excess: Pieces, is_active: Array, tolerance: float) -> bool:
        """Add points around each lone peak of `excess` above the tolerance. Says if there were any.

        Along an arc of contact y only wiggles about its bound, and more points gain little.
        """
        t, heights = points.peaks(excess)
        t = t[(heights > tolerance) & self.smooths[self.mesh.locate(t)]]
        around = self.t[: self.count].searchsorted(t)[:, None] + np.arange(2 * _NEIGHBOURS)
        sides = np.pad(is_active[: self.count], _NEIGHBOURS)[around].reshape(-1, 2, _NEIGHBOURS)
        is_lone = ~sides.all(axis=2).any(axis=1)
        before = len(self.t)
        if before < self.count + _MAX_CONTACTS:
            self.add_contacts(points.fans(t[is_lone], np.sort(self.t), self.mesh))
        return len(self.t) > before

    def lift(self, masses: Array, stepped: Array | None = None) -> Function:
        density, t, heavy = self._split(masses, stepped)
        return points.with_spikes(self.K, self.coordinates, density, t, heavy)

    def lift_positive(
        self, masses: Array, stepped: Array | None = None, loss: float = USUAL_LOSS
    ) -> Function:
        density, t, heavy = self._split(masses, stepped)
        if self._has_masses.any():
            totals = np.bincount(self.panels, masses, len(self.mesh))
            losses = self._negative_masses(density.pieces)
            if loss < USUAL_LOSS:  # otherwise a negative mass on an edge is simply dropped
                losses += self._edge_debts(t, heavy)
            is_lumpy = self._has_masses & (losses > loss * totals + _NO_LOSS * totals.sum())
            is_inner = distances(self.t, self.mesh.edges) > points.float_spacing(self.mesh)
            if (is_point := is_lumpy[self.panels] & is_inner).any():
                density, t, heavy = self._split(masses * ~is_point, stepped)
                t, heavy = np.append(t, self.t[is_point]), np.append(heavy, masses[is_point])
                heavy = points.without_debts(t, heavy)
        return points.with_spikes(
            self.K, self.coordinates, self.K.clip(density, 0.0, math.inf), t, np.maximum(heavy, 0)
        )

    def _edge_debts(self, t: Array, masses: Array) -> Array:
        """For each panel, the negative masses that lie just beyond its edges."""
        is_left = ~np.isin(t, self.mesh.edges)
        across = (self.mesh.locate(t) + np.where(is_left, 1, -1)).clip(0, len(self.mesh) - 1)
        return np.bincount(across, np.maximum(-masses, 0), len(self.mesh))

    def _negative_masses(self, f: Pieces) -> Array:
        """For each panel, the integral of the negative part of f."""
        roots = self.coordinates.root_at(f.mesh.nodes.ravel()).reshape(-1, ORDER)
        masses = (f.mesh.weights * roots**2 * np.maximum(-f.values, 0)).sum(axis=1)
        return np.bincount(self.mesh.locate(f.mesh.edges[:-1]), masses, len(self.mesh))

    def lumps(self, masses: Array) -> Array:
        """For each panel where the operator does not smooth, whether a node holds a point mass."""
        totals = np.bincount(self.panels, masses, len(self.mesh))
        is_heavy = masses > np.maximum(totals[self.panels] / 3, _HEAVY * totals.sum())
        is_heavy &= masses > _DENSE * totals.sum() * self.shares[: len(masses)]
        return (np.bincount(self.panels, is_heavy, len(self.mesh)) > 0) & ~self.smooths

    def edge_masses(self, masses: Array) -> tuple[Pieces, Array]:
        """The density that stands for the masses, and what they put on each edge beyond it."""
        density, t, heavy = self._split(masses)
        edges = self.mesh.edges.searchsorted(t)
        return density.pieces, np.bincount(edges, heavy, len(self.mesh.edges))

    def smooths_once(self) -> Array:
        """For each panel, whether the operator smooths there about as much as one integral does."""
        return self.smooths & (
            _decay(self.coordinates, self._matrix) * self.coordinates.degrees > _DECAY
        )

    def as_spikes(self, masses: Array) -> Function:
        """Every mass as a point mass."""
        return points.with_spikes(self.K, self.coordinates, self.K.zero(), self.t, masses)

    def _split(self, masses: Array, stepped: Array | None = None) -> tuple[Function, Array, Array]:
        """A density and masses on the edges that act on the images as the given masses do.

        On a panel with Lobatto's nodes, the edges' masses take the place of the two top degrees.
        On the `stepped` panels, each mass is spread evenly over its node's cell.
        """
        basis, mesh = self.coordinates, self.mesh
        if stepped is not None and (is_step := (stepped & ~self.smooths)[self.panels]).any():
            density, t, heavy = self._split(masses * ~is_step)
            return density + self._steps(masses * is_step), t, heavy
        is_faint = np.abs(masses) < EPS * np.abs(masses).max() * self.shares
        series = basis.by_panel((masses * ~is_faint) @ self._evaluations)
        degrees = np.arange(series.shape[1]) - basis.degrees[:, None]
        ends = np.zeros((len(mesh), 2))
        if (panels := np.flatnonzero(self._has_masses & series.any(axis=1))).size:
            shapes = basis.shapes_at(panels, np.tile([0.0, 1.0], (len(panels), 1)))
            top = basis.degrees[panels, None] - [1, 0]
            matrices = np.take_along_axis(shapes, top[:, None], axis=2).transpose(0, 2, 1)
            wanted = np.take_along_axis(series[panels], top, axis=1)
            ends[panels] = np.linalg.solve(matrices, wanted[..., None])[..., 0]
            series[panels] -= np.einsum("pe,ped->pd", ends[panels], shapes)
        density = basis.from_series(series * (degrees < -1 * self._has_masses[:, None]))

        # The two masses at an edge nearly cancel. Their sum goes to the side of the larger one.
        left, right = np.append(0, ends[:, 1]), np.append(ends[:, 0], 0)
        is_left = np.abs(left) > np.abs(right)
        is_left[-1] = True
        t = np.where(is_left, np.nextafter(mesh.edges, -np.inf), mesh.edges)
        is_heavy = np.abs(left + right) > _CANCELLED * np.abs(masses).sum()
        return density, t[is_heavy], (left + right)[is_heavy]

    def _steps(self, masses: Array) -> Function:
        """Each mass spread evenly over its node's cell."""
        k, edges = np.flatnonzero(masses), self.mesh.edges
        panels, firsts = self.panels[k], self.t[: self.count].searchsorted(edges)
        sums = np.append(0, self.cells.cumsum())
        starts, stops = (edges[panels] + (sums[j] - sums[firsts[panels]]) for j in (k, k + 1))
        stops = np.where(np.isin(k + 1, firsts), edges[panels + 1], stops)
        steps = points.steps(self.mesh, starts, stops, masses[k], self.coordinates.root)
        return self.coordinates.lifted(steps)


def _decay(coordinates: PanelCoordinates, M: Array) -> Array:
    """On each panel, the length of the row for the highest degree over that for a low one."""
    lengths, degrees = coordinates.by_panel(np.linalg.norm(M, axis=1)), coordinates.degrees
    top = lengths[np.arange(len(degrees)), degrees - 1]
    low = np.where(degrees > _LOW_DEGREE, lengths[:, 1], lengths[:, 0])
    return top / np.maximum(low, _VANISHED * lengths[:, 0] + TINY)


def smoothing_panels(coordinates: PanelCoordinates, M: Array) -> Array:
    """For each panel, whether the images have less detail there than the unknown has."""
    return (_decay(coordinates, M) <= _DECAY) & (coordinates.degrees > 1)


def collocate(
    K: Any, coordinates: Any, matrices: list[Array], reach: float, purpose: Purpose
) -> list[Collocation]:
    """The same points for some maps y = reach * M u into the space K."""
    if isinstance(coordinates, ArrayCoordinates):
        return [Entries(coordinates, M, reach) for M in matrices]
    smooths = np.all([smoothing_panels(coordinates, M) for M in matrices], axis=0)
    return [Nodes(K, coordinates, M, reach, purpose, smooths) for M in matrices]
