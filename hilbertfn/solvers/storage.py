"""What floating point costs a function, whose jumps and singularities lie between floats."""

import math
from collections.abc import Callable

import numpy as np

from hilbertfn.core import Array, Element, weighted_norm
from hilbertfn.functions.function import Function
from hilbertfn.piecewise.panel import TO_ENDS, TO_TAIL
from hilbertfn.piecewise.pieces import Pieces
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.product import factors_of, flattened

# Places, the size of a function's error at each, and the width that the error covers.
_Errors = tuple[Array, Array, Array]


def jump_error(H: Space, x: Element) -> float:
    """The error from placing each jump on a float."""

    def at_edges(f: Pieces) -> _Errors:
        (starts, ends), t = (f.values @ TO_ENDS).T, f.mesh.edges[1:-1]
        return t, starts[1:] - ends[:-1], np.spacing(np.abs(t))

    return _norm(H, x, at_edges)


def singular_error(H: Space, x: Element) -> float:
    """The error on the panels that polynomials cannot resolve, as at a singularity."""

    def on_panels(f: Pieces) -> _Errors:
        middles = f.mesh.edges[:-1] + f.mesh.widths / 2
        return middles, np.abs(f.values @ TO_TAIL).sum(axis=1), f.mesh.widths

    return _norm(H, x, on_panels)


def _norm(H: Space, x: Element, errors_of: Callable[[Pieces], _Errors]) -> float:
    total = 0.0
    for K, part in zip(factors_of(H), flattened(x), strict=False):
        if isinstance(part, Function):
            (t, sizes, widths), root = errors_of(part.pieces), getattr(K, "weight_root", None)
            sizes = sizes if root is None else sizes * root.pieces.at(t)
            total = math.hypot(total, weighted_norm(sizes, widths))
    return total
