"""Orthonormal coordinates for functions: some Legendre polynomials on each panel of a mesh."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hilbertfn.core import EPS, TINY, Array
from hilbertfn.core.clock import tick
from hilbertfn.functions.function import Function, stored
from hilbertfn.piecewise.mesh import Mesh, refine, union
from hilbertfn.piecewise.panel import ORDER, PEAKS, TO_VALUES
from hilbertfn.spaces.l2.elements import realized
from hilbertfn.spaces.l2.weights import quadrature

SPARE = 4  # degrees beyond the unknown's, for the images of its polynomials
_POINT_FLOATS = 40
_BATCH = 50_000  # values that pass through an operator at a time


class PanelCoordinates:
    """The first `degrees` + SPARE polynomials of each panel, orthonormal under the weight root².

    Attributes:
        size: The number of coordinates.
        trial: Which of them the unknown may use.
        firsts: The place of each panel's constant among them.
    """

    def __init__(self, mesh: Mesh, degrees: Array, root: Function | None) -> None:
        self.mesh, self.degrees, self.root = mesh, degrees, root
        self._kept = np.arange(ORDER) < degrees[:, None] + SPARE
        self.trial = self.below(degrees)
        self.size = len(self.trial)
        self.firsts = np.flatnonzero(self._kept.nonzero()[1] == 0)
        # On each panel, a column of Legendre coefficients for each of its polynomials
        self._series = np.eye(ORDER) / np.sqrt(mesh.widths)[:, None, None]
        if root is not None:
            fine, measure = quadrature(mesh, root)
            samples = self._shapes_on(fine) * np.sqrt(measure + TINY)[..., None]
            for k, rows in enumerate(np.split(samples, self._starts(fine)[1:])):
                self._series[k] = self._series[k] @ np.linalg.inv(_triangle(rows))
        self._values = TO_VALUES.T @ self._series  # panel, node, degree

    def _starts(self, fine: Mesh) -> Array:
        return fine.edges.searchsorted(self.mesh.edges[:-1])

    def shapes_at(self, panels: Array, u: Array) -> Array:
        """The values of the polynomials of some panels, each at a row of places from 0 to 1."""
        from scipy.special import legendre_p_all

        polynomials = np.moveaxis(legendre_p_all(ORDER - 1, 2 * u - 1)[0], 0, -1)
        return (polynomials * PEAKS) @ self._series[panels]

    def _shapes_on(self, fine: Mesh) -> Array:
        panels = self.mesh.locate(fine.edges[:-1])
        return self.shapes_at(panels, fine.nodes_within(self.mesh, panels))

    def below(self, counts: Array) -> Array:
        """Which of the coordinates belong to the first `counts` polynomials of their panels."""
        return (np.arange(ORDER) < counts[:, None])[self._kept]

    def by_panel(self, coordinates: Array) -> Array:
        """A row for each panel, padded with zeros."""
        rows = np.zeros((*coordinates.shape[:-1], *self._kept.shape))
        rows[..., self._kept] = coordinates
        return rows

    def values(self, coordinates: Array) -> Array:
        """The values at the mesh's nodes. Leading axes hold several functions."""
        return self.expanded(self.by_panel(coordinates))

    def element(self, coordinates: Array) -> Function:
        return self.from_series(self.by_panel(coordinates))

    def from_series(self, series: Array) -> Function:
        """The element with a row of coefficients for each panel."""
        values = self.expanded(series)
        return self.lifted(stored(self.mesh, values, EPS * np.abs(values).max(axis=1)))

    def lifted(self, f: Function) -> Function:
        """The element that a function on the mesh stands for."""
        return f

    def series(self, mesh: Mesh, values: Array) -> Array:
        """All ORDER coefficients on each panel, of functions on any mesh."""
        fine, measure = quadrature(union(mesh, self.mesh), self.root)
        masses = (values if fine is mesh else refine(values, mesh, fine)) * measure
        if fine is self.mesh:
            return _each_panel(masses, self._values)
        return np.add.reduceat(_each_panel(masses, self._shapes_on(fine)), self._starts(fine), -2)

    def coordinates(self, x: Function) -> Array:
        return self.series(*realized(x, self.root).pieces[:2])[self._kept]

    def expanded(self, series: Array) -> Array:
        """The values at the nodes, from a row of coefficients for each panel."""
        return _each_panel(series, self._values.transpose(0, 2, 1))

    def spectrum(self, x: Function) -> tuple[Array, Array]:
        """The coefficients of x on each panel, and its norm there.

        Its own panels that are only some floats wide are left out. They stand for single points.
        """
        mesh, values, _ = realized(x, self.root).pieces
        floats = mesh.widths / np.spacing(np.abs(mesh.interval).max())
        values = values * ((floats < 1 / 4) | (floats > _POINT_FLOATS))[:, None]
        fine, measure = quadrature(union(mesh, self.mesh), self.root)
        peak = np.abs(values).max() or 1.0
        squares = (measure * (refine(values, mesh, fine) / peak) ** 2).sum(axis=1)
        return self.series(mesh, values), peak * np.sqrt(
            np.add.reduceat(squares, self._starts(fine))
        )

    def root_at(self, t: Array) -> Array:
        return np.ones(len(t)) if self.root is None else np.abs(self.root.pieces.at(t))

    def matrix(self, apply: Callable[[Mesh, Array], Any], mesh: Mesh) -> Array:
        """The matrix of a map of values, which is accurate on meshes that contain `mesh`."""
        fine, rows = union(mesh, self.mesh), []
        step = max(_BATCH // (ORDER * len(fine)), 1)
        for start in range(0, self.size, step):
            tick()
            values = self.values(np.eye(min(step, self.size - start), self.size, start))
            values = values if fine is self.mesh else refine(values, self.mesh, fine)
            rows.append(self.series(*apply(fine, values)[:2])[:, self._kept])
        return np.concatenate(rows).T

    def multiplication(self, m: Function) -> Array:
        """The matrix of the product with `m`."""
        from scipy.linalg import block_diag

        fine, measure = quadrature(union(m.pieces.mesh, self.mesh), self.root)
        shapes = self._shapes_on(fine)
        blocks = shapes.transpose(0, 2, 1) @ (shapes * (measure * m.values_on(fine))[..., None])
        blocks = np.add.reduceat(blocks, self._starts(fine))
        return block_diag(*(b[:n, :n] for b, n in zip(blocks, self._kept.sum(1), strict=True)))

    def antiderivatives(self, columns: Array) -> Array:
        """The coordinates of each column's integral from the left end. There must be no weight."""
        panels, n = self._kept.nonzero()
        # The integral of a Legendre polynomial is a combination of its two neighbours.
        widths = self.mesh.widths[:, None]
        coupling = (n > 0)[:, None] * widths[panels] / np.sqrt(np.abs(16 * n * n - 4))[:, None]
        result = np.zeros_like(columns)
        result[1:] = coupling[1:] * columns[:-1]
        result[:-1] -= coupling[1:] * columns[1:]
        totals = np.sqrt(widths) * columns[self.firsts]
        result[self.firsts] += np.sqrt(widths) * (totals.cumsum(axis=0) - totals / 2)
        return result

    def evaluations(self, t: Array) -> Any:
        """For each point, the row that gives the value there."""
        panels = self.mesh.locate(t)
        return self.evaluations_in(panels, (t - self.mesh.edges[panels]) / self.mesh.widths[panels])

    def evaluations_in(self, panels: Array, u: Array) -> Any:
        """The same, for points given by their panel and their place u in it, from 0 to 1."""
        return self.sparse_rows(panels, self.shapes_at(panels, u[:, None])[:, 0])

    def sparse_rows(self, panels: Array, rows: Array) -> Any:
        """The matrix of some rows of coefficients, each of which belongs to one panel."""
        from scipy.sparse import csr_array

        places, kept = self._kept.cumsum().reshape(self._kept.shape) - 1, self._kept[panels]
        starts = np.append(0, kept.sum(axis=1).cumsum())
        return csr_array((rows[kept], places[panels][kept], starts), (len(panels), self.size))


def _each_panel(rows: Array, matrices: Array) -> Array:
    """Each panel's rows times its own matrix."""
    stacked = rows.reshape(-1, *rows.shape[-2:]).transpose(1, 0, 2)
    return (stacked @ matrices).transpose(1, 0, 2).reshape(rows.shape)


def _triangle(samples: Array) -> Array:
    R: Any = np.linalg.qr(samples.reshape(-1, ORDER), mode="r")
    return R * np.copysign(1, R.diagonal())[:, None]
