"""NumPy ufuncs of piecewise polynomials, resolved again."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from hilbertfn._base import EPS, Array, ResolutionError, weighted_norm
from hilbertfn.functions import formula
from hilbertfn.functions.coarsen import coarsen
from hilbertfn.functions.formula import Formula
from hilbertfn.functions.mesh import TOLERANCE, Mesh, Pieces, union
from hilbertfn.functions.panel import TO_TAIL
from hilbertfn.functions.resolve import resolve
from hilbertfn.functions.roots import crossings

Operand = Pieces | float

# These pick one of two polynomials, so splitting at the crossings makes them exact.
_SELECTIONS = (np.maximum, np.minimum, np.fmax, np.fmin)


def apply(
    ufunc: np.ufunc, operands: Sequence[Operand], formulas: Sequence[Formula | float | None]
) -> Pieces:
    """`ufunc(*operands)`. An operand is sampled through its formula if it has one."""
    stored = [operand for operand in operands if isinstance(operand, Pieces)]
    mesh = reduce(union, (operand.mesh for operand in stored))
    if all(0 < operand.norm() < 10 * operand.error for operand in stored):
        values, error = _at_nodes(ufunc, mesh, operands)  # pure noise, not worth resolving
        if np.isfinite(values).all():
            return Pieces(mesh, values, error)
    if ufunc in (np.absolute, np.fabs):
        return _select(np.maximum, mesh, stored[0], stored[0]._replace(values=-stored[0].values))
    if ufunc in _SELECTIONS:
        return _select(ufunc, mesh, *operands)

    values, error = _at_nodes(ufunc, mesh, operands)
    is_product = ufunc in (np.multiply, np.square)
    if is_product and _resolved(mesh, values):
        return Pieces(mesh, values, max(error, EPS * weighted_norm(values, mesh.weights)))
    if is_product and None in formulas:
        # Where one stored factor is only rounding, the other may still be large.
        rounding = EPS * float(stored[0].norm()) * float(stored[-1].norm())
        error = max(error, rounding / np.sqrt(mesh.length))
    terms = (o if f is None else f for o, f in zip(operands, formulas, strict=True))
    return resolve(
        partial(formula.sample, Formula(ufunc, tuple(terms), 0)),
        mesh,
        name="the product" if is_product else f"the result of {ufunc.__name__}",
        probe=not is_product,
        inherited_error=error,
    )


def _values(operand: Operand, mesh: Mesh) -> Array | float:
    return operand.on(mesh).values if isinstance(operand, Pieces) else operand


def _at_nodes(ufunc: np.ufunc, mesh: Mesh, operands: Sequence[Operand]) -> tuple[Array, float]:
    """The result at the nodes, and the L² error that it inherits from the operands."""
    pairs = []
    for operand in operands:
        values, relative = _values(operand, mesh), 0.0
        if isinstance(operand, Pieces) and operand.error:
            relative = operand.error / max(operand.norm(), 2 * operand.error)
        pairs.append((values, relative * np.abs(values) if relative else 0.0))
    values, spread = formula.perturb(ufunc, pairs)
    return values, weighted_norm(np.where(np.isfinite(spread), spread, 0), mesh.weights)


def _resolved(mesh: Mesh, values: Array) -> bool:
    if not np.isfinite(values).all():
        return False
    tail = weighted_norm(values @ TO_TAIL, mesh.widths[:, None])
    return tail <= TOLERANCE * weighted_norm(values, mesh.weights)


def _select(ufunc: np.ufunc, mesh: Mesh, first: Operand, second: Operand) -> Pieces:
    first, second = (o.on(mesh) if isinstance(o, Pieces) else o for o in (first, second))
    stored = [operand for operand in (first, second) if isinstance(operand, Pieces)]
    norm = max(operand.norm() for operand in stored)
    error = max(EPS * norm, *(operand.error for operand in stored))
    gap = np.subtract(_values(first, mesh), _values(second, mesh))
    if np.isfinite(gap).all():
        mesh = mesh.split(crossings(Pieces(mesh, gap), EPS * norm / np.sqrt(mesh.length)))
    values = ufunc(_values(first, mesh), _values(second, mesh))
    if not np.isfinite(values).all():
        raise ResolutionError(f"the result of {ufunc.__name__} is infinite")
    return coarsen(Pieces(mesh, values, error))
