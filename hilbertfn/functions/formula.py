"""Short expressions in t, kept beside the functions that were built from them.

A stored polynomial has a small absolute error, but log(t) or sin(t) / t need a small
relative one near t = 0. Sampling the expression itself gives that.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hilbertfn._base import EPS, Array
from hilbertfn.functions.mesh import Pieces

MAX_TERMS = 200  # longer expressions, such as iterates, are known by their values alone


class Formula(NamedTuple):
    """`ufunc(*operands)`, or t itself. An operand is a formula, a number or stored pieces."""

    ufunc: np.ufunc | None
    operands: tuple[Any, ...]
    terms: int


VARIABLE = Formula(None, (), 1)


def compose(ufunc: np.ufunc, *operands: Formula | float | None) -> Formula | None:
    """The formula for `ufunc(*operands)`, if every operand has one and it stays short."""
    terms = 1
    for operand in operands:
        if operand is None:
            return None
        terms += operand.terms if isinstance(operand, Formula) else 1
    return Formula(ufunc, operands, terms) if terms <= MAX_TERMS else None


def sample(term: Formula | Pieces | float, t: Array) -> tuple[Any, Any]:
    """The values at `t`, and a running estimate of their rounding error."""
    if isinstance(term, Pieces):
        return term.at(t), term.noise()[term.mesh.locate(t)]
    if not isinstance(term, Formula):
        return term, 0.0
    if term.ufunc is None:
        return t, 0.0
    return perturb(term.ufunc, [sample(operand, t) for operand in term.operands])


def perturb(ufunc: np.ufunc, operands: Sequence[tuple[Any, Any]]) -> tuple[Array, Array]:
    """`ufunc` of (value, error) pairs: its values, and how far the errors can move them."""
    arguments = [value for value, _ in operands]
    with np.errstate(all="ignore"):
        values = np.asarray(ufunc(*arguments), dtype=float)
        noise = np.zeros(values.shape)
        for k, (value, error) in enumerate(operands):
            if isinstance(error, float) and error == 0:
                continue
            up, down = (
                np.asarray(ufunc(*arguments[:k], moved, *arguments[k + 1 :]), dtype=float)
                for moved in (value + error, value - error)
            )
            # Rounding may have left the domain, as in sqrt(-1e-17).
            values = np.where(np.isnan(values), np.fmin(up, down), values)
            noise += np.fmax(np.abs(up - values), np.abs(down - values))
        return values, noise + EPS * np.abs(values)
