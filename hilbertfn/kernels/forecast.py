"""How many panels an image will need, judged from a few stretches of it."""

import math

import numpy as np

from hilbertfn.core import Array
from hilbertfn.piecewise.coarsen import coarsen
from hilbertfn.piecewise.mesh import MAX_PANELS, Mesh
from hilbertfn.piecewise.pieces import Pieces

LARGE = MAX_PANELS // 4  # from fewer panels, the whole image is soon computed
_STRETCHES, _LENGTH = 32, 32  # so many stretches, of so many panels each
_DOUBT = 4  # standard errors that are taken off the estimate, so that no image that fits is refused


class Sample:
    """Stretches of a mesh, one at a random place in each of its equal parts."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, part = mesh, len(mesh) // _STRETCHES
        shifts = np.random.default_rng(0).integers(part - _LENGTH, size=_STRETCHES)
        firsts = part * np.arange(_STRETCHES) + shifts
        self._ends = mesh.edges[firsts[:, None] + [0, _LENGTH]]

    def covers(self, edges: Array) -> Array:
        """For each panel of a finer mesh, whether it lies in a stretch."""
        return self._ends.ravel().searchsorted(edges[:-1], side="right") % 2 == 1

    def least_panels(self, edges: Array, values: Array, size: float, tol: float) -> float:
        """A low estimate for an image of about this norm, from its values on the stretches."""
        level, joints = size / math.sqrt(self._mesh.length), []
        for first, last in edges.searchsorted(self._ends):
            stretch = Pieces(Mesh(edges[first : last + 1]), values[first:last], 0.0)
            joints.append(len(coarsen(stretch, tol, level=level).mesh) - 1)
        least = np.mean(joints) - _DOUBT * np.std(joints) / math.sqrt(_STRETCHES)
        return float(least * len(self._mesh) / _LENGTH)
