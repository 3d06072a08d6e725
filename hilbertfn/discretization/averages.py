"""Local averages of a function, which inherit its bounds, its order and its ℓ¹ norm.

The weights are Bernstein's polynomials on each panel, which are positive and add up to 1. So
positive multipliers of the averages make a positive function, as those of nodes need not.
"""

import math

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization import points
from hilbertfn.discretization.collocation import Collocation
from hilbertfn.functions.function import Function
from hilbertfn.piecewise.panel import NODES
from hilbertfn.spaces.l2.coordinates import PanelCoordinates
from hilbertfn.spaces.pointwise import PointwiseSpace


class Averages(Collocation):
    """Averages of y = reach * M u, in the order of their centres.

    Args:
        K: The space of y.
        coordinates: Those of y.
        M: The matrix.
        reach: Its factor.
        counts: The number of averages on each panel.
        has_ends: For each panel, whether the values at its two ends count as averages too.
    """

    def __init__(
        self,
        K: PointwiseSpace,
        coordinates: PanelCoordinates,
        M: Array,
        reach: float,
        counts: Array,
        has_ends: Array,
    ) -> None:
        self.K, self.coordinates, mesh = K, coordinates, coordinates.mesh
        panels, numbers = (np.arange(counts.max()) < counts[:, None]).nonzero()
        series = coordinates.series(mesh, _bernstein(counts))[numbers, panels]
        weights = coordinates.sparse_rows(panels, series)
        masses = weights @ coordinates.coordinates(K(1.0))
        self._averaging = weights / masses[:, None]

        ended = np.flatnonzero(has_ends).repeat(2)
        self._ends = points.inside(mesh, ended, sides := np.arange(len(ended)) % 2.0)
        centres = points.inside(mesh, panels, (numbers + 1) / (counts[panels] + 1))
        self._order = np.argsort(t := np.append(centres, self._ends))
        self.t = t[self._order]
        self.measure = np.append(masses, masses[panels.searchsorted(ended)])[self._order]
        size = math.sqrt(masses.sum())
        rows = np.vstack([self._averaging @ M, coordinates.evaluations_in(ended, sides) @ M])
        self.rows, self.units = size * rows[self._order], np.full(len(t), reach / size)

    def values_of(self, data: Element) -> Array:
        if not isinstance(data, Function):
            return np.full(len(self.t), data)
        averages = self._averaging @ self.coordinates.coordinates(data)
        return np.append(averages, data.pieces.at(self._ends))[self._order]

    def lift(self, masses: Array, stepped: Array | None = None) -> Element:
        basis = self.coordinates
        spread, on_ends = np.split(masses[self._order.argsort()], [self._averaging.shape[0]])
        density = basis.element(spread @ self._averaging)
        return points.with_spikes(self.K, basis, density, self._ends, on_ends)


def _bernstein(counts: Array) -> Array:
    """The values at the nodes, by the polynomial's number and by panel."""
    from scipy.special import comb

    k, degree = np.arange(counts.max())[:, None, None], counts[:, None] - 1
    return np.asarray(comb(degree, k) * NODES**k * (1 - NODES) ** np.maximum(degree - k, 0))
