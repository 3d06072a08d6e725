"""Immutable, shared partitions of an interval, and piecewise polynomials on them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from hilbertfn._base import EPS, Array, ResolutionError, weighted_norm
from hilbertfn.functions.panel import NODES, ORDER, TO_TAIL, WEIGHTS, interpolate, row_norms

MAX_PANELS = 2**14
SIZE_LIMIT = f"the size limit of {MAX_PANELS * ORDER:,} stored values"
TOLERANCE = 1e-15  # for one panel's L² error, relative to the whole function's norm

_CHUNK = 2**12  # points per interpolation, to keep the temporaries in the cache
_meshes: WeakValueDictionary[bytes, Mesh] = WeakValueDictionary()


class Mesh:
    """Panels between `edges`. Equal meshes are one object, so `is` compares them."""

    __slots__ = ("__weakref__", "edges", "interval", "weights", "widths")
    edges: Array
    widths: Array
    weights: Array
    interval: tuple[float, float]

    def __new__(cls, edges: Any, limit: bool = True) -> Mesh:
        if limit and len(edges) > MAX_PANELS + 1:
            raise ResolutionError(f"the function needs more than {SIZE_LIMIT}")
        key = (np.asarray(edges, dtype=float) + 0.0).tobytes()  # + 0.0 turns -0.0 into 0.0
        mesh = _meshes.get(key)
        if mesh is None:
            mesh = super().__new__(cls)
            mesh.edges = np.frombuffer(key)
            mesh.widths = mesh.edges[1:] - mesh.edges[:-1]
            mesh.weights = mesh.widths[:, None] * WEIGHTS
            mesh.interval = float(edges[0]), float(edges[-1])
            _meshes[key] = mesh
        return mesh

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self.edges,)

    def __len__(self) -> int:
        return len(self.widths)

    @property
    def length(self) -> float:
        return self.interval[1] - self.interval[0]

    @property
    def nodes(self) -> Array:
        return self.edges[:-1, None] + self.widths[:, None] * NODES

    def split(self, points: Array) -> Mesh:
        return Mesh(np.union1d(self.edges, points))

    def bisect(self, panels: Array) -> Mesh:
        return self.split((self.edges[:-1] + self.widths / 2)[panels])

    def locate(self, t: Array) -> Array:
        """The panel of each point; an inner edge belongs to the panel on its right."""
        return np.searchsorted(self.edges[1:-1], t, side="right")

    def nodes_within(self, coarse: Mesh, parents: Array, panels: Any = slice(None)) -> Array:
        """The nodes of `panels`, in the unit coordinates of their `parents` in `coarse`."""
        offsets = self.edges[:-1][panels] - coarse.edges[parents]
        nodes = offsets[:, None] + self.widths[panels, None] * NODES
        return nodes / coarse.widths[parents, None]


def describe(interval: tuple[float, float]) -> str:
    a, b = (repr(end).removesuffix(".0") for end in interval)
    return f"[{a}, {b}]"


@lru_cache(maxsize=32)
def union(first: Mesh, second: Mesh) -> Mesh:
    if first.interval != second.interval:
        raise ValueError(
            f"cannot combine a function on {describe(first.interval)} "
            f"with one on {describe(second.interval)}: the intervals differ"
        )
    return first.split(second.edges)


def refine(values: Array, coarse: Mesh, fine: Mesh) -> Array:
    """The same polynomials on a finer mesh. Leading axes of `values` hold several functions."""
    parents = coarse.locate(fine.edges[:-1])
    refined = values.take(parents, axis=-2)
    changed = np.flatnonzero(fine.widths != coarse.widths[parents])
    for start in range(0, len(changed), _CHUNK // ORDER):
        panels = changed[start : start + _CHUNK // ORDER]
        u = fine.nodes_within(coarse, parents[panels], panels)
        refined[..., panels, :] = interpolate(refined[..., panels, :], u)
    return refined


class Pieces(NamedTuple):
    """A piecewise polynomial: a row of `values` per panel, and an estimate of its L² error."""

    mesh: Mesh
    values: Array
    error: float = 0.0

    def norm(self) -> float:
        return weighted_norm(self.values, self.mesh.weights)

    def on(self, mesh: Mesh) -> Pieces:
        if mesh is self.mesh:
            return self
        return Pieces(mesh, refine(self.values, self.mesh, mesh), self.error)

    def at(self, t: Array) -> Array:
        flat = t.ravel()
        result = np.empty(flat.shape)
        for start in range(0, flat.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            panels = self.mesh.locate(flat[part])
            u = (flat[part] - self.mesh.edges[panels]) / self.mesh.widths[panels]
            result[part] = interpolate(self.values[panels], u[:, None])[:, 0]
        return result.reshape(t.shape)

    def noise(self) -> Array:
        """How far each panel's values may be off, judged by rounding and by the tail."""
        tails = row_norms(self.values @ TO_TAIL)
        rounding = EPS * np.abs(self.values).max(axis=1)
        return 4 * (rounding + np.minimum(tails, self.error / np.sqrt(self.mesh.widths)))
