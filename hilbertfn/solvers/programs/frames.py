"""Coordinates in which some blocks of rows are simple bounds.

The values of a function at the Gauss nodes of its panels are orthogonal coordinates, as are the
entries of an array. So the rows of a box on x itself bound one such coordinate each.
"""

import numpy as np

from hilbertfn.core import EPS, Array
from hilbertfn.solvers.programs.program import Rows

# Rounding the nodes of narrow panels makes rows skew. Up to this, a few more steps make up for it.
_MOST_SKEW = 1e-2


class Frame:
    """Orthogonal coordinates v of u, in which the `blocks` say lower <= v <= upper.

    Attributes:
        blocks: The blocks of rows that are bounds.
        others: The remaining blocks.
        rounding: How far each coordinate may exceed its bounds, for a u of size 1.
        skew: How far the coordinates are from orthogonal.
    """

    def __init__(self, blocks: list[Rows], size: int) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.rounding, self.skew = np.zeros(size), 0.0
        self._places: dict[Rows, Array] = {}  # the coordinate that each row bounds
        is_plain, entries = np.ones(size, dtype=bool), []
        for rows in sorted(blocks, key=lambda rows: -len(rows.lower)):
            twins = (known for known in self._places if np.array_equal(known.normals, rows.normals))
            if (twin := next(twins, None)) is not None:
                self._bound(rows, self._places[twin])
            elif (skew := _skew(rows)) <= _MOST_SKEW:
                i, j = np.divmod(np.flatnonzero(rows.normals != 0), size)
                if len(places := np.unique(j)) == len(rows.lower) and is_plain[places].all():
                    entries.append((rows.normals[i, j] / rows.lengths[i], places[i], j))
                    is_plain[places], self.skew = False, max(self.skew, skew)
                    self._bound(rows, places)
        self.blocks = list(self._places)
        self.others = [rows for rows in blocks if rows not in self._places]
        plain = np.flatnonzero(is_plain)
        entries.append((np.ones(len(plain)), plain, plain))
        values, i, j = map(np.concatenate, zip(*entries, strict=True))
        self._axes = sparse.csc_array((values, (i, j)), shape=(size, size))
        self._factors = splu(self._axes)

    def _bound(self, rows: Rows, places: Array) -> None:
        self._places[rows] = places
        self.lower[places] = np.maximum(self.lower[places], rows.lower / rows.lengths)
        self.upper[places] = np.minimum(self.upper[places], rows.upper / rows.lengths)
        self.rounding[places] = rows.rounding / rows.lengths

    def coordinates(self, u: Array) -> Array:
        return self._axes @ u

    def point(self, v: Array) -> Array:
        return self._factors.solve(v)

    def rows(self, rows: Array) -> Array:
        """Linear functions of u, as functions of v."""
        return self._factors.solve(rows.T, "T").T

    def clip(self, v: Array) -> Array:
        return v.clip(self.lower, self.upper)

    def keep(self, forces: Array) -> None:
        """Give the multiplier of each coordinate to the first row that has the tightest bound."""
        forces = forces.copy()
        for rows, places in self._places.items():
            is_top = rows.upper / rows.lengths == self.upper[places]
            is_bottom = rows.lower / rows.lengths == self.lower[places]
            own = forces[places] * np.where(forces[places] > 0, is_top, is_bottom)
            rows.weights = own / rows.lengths
            forces[places] -= own


def _skew(rows: Rows) -> float:
    """How far the rows are from orthogonal, judged by a random combination of them."""
    if not rows.lengths.size or rows.lengths.min() <= EPS * rows.lengths.max():
        return np.inf
    shares = np.random.default_rng(0).uniform(1, 2, len(rows.lengths))
    found = rows.normals @ ((shares / rows.lengths) @ rows.normals) / rows.lengths
    return float(np.abs(found - shares).max())
