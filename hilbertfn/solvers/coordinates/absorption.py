"""Better multipliers, where two constraints hold the same stretch of x in place.

On a stretch where a state rests on its bound while its control is pinned too, the multipliers are
not unique. Those of a program then fit together only at the nodes. Between the nodes, the terms
that do not smooth can take on what is left over, since their multipliers may be as rough as needed.
A strictly convex cost can do so too, and the duality gap then grows only by the square of the rest.
"""

from collections.abc import Callable

import numpy as np

from hilbertfn.core import EPS, Element
from hilbertfn.solvers.coordinates.model import Model
from hilbertfn.solvers.terms.base import Support, Term

_STEPS = 10  # on a rough residual the operators act almost as numbers, so a few steps are enough
_OPEN, _GAP_WEIGHT = 1e-6, 1e3


def absorbed(
    terms: list[Term],
    supports: dict[Term, Support],
    total: Element,
    scaled: Callable[[Element], Element],
) -> dict[Term, Support]:
    """Supports whose forces leave less of `total`, by conjugate gradients on the normal equations.

    Only those of `terms` change. `scaled` multiplies each factor of an element by the size of that
    factor of x.
    """
    H = terms[0].A.domain
    residual, before = scaled(-1.0 * total), 0.0
    changes = directions = [term.K.zero() for term in terms]
    for _ in range(_STEPS):
        slopes = [(1 / term.reach) * term.A.forward(scaled(residual)) for term in terms]
        if not (square := sum(t.K.norm(g) ** 2 for t, g in zip(terms, slopes, strict=True))):
            break
        ratio, before = square / before if before else 0.0, square
        directions = [g + ratio * d for g, d in zip(slopes, directions, strict=True)]
        forces = [(1 / t.reach) * t.A.backward(d) for t, d in zip(terms, directions, strict=True)]
        image = H.as_exact_iterate(scaled(sum(forces[1:], forces[0])))
        length = square / H.norm(image) ** 2
        changes = [z + length * d for z, d in zip(changes, directions, strict=True)]
        residual = H.as_exact_iterate(residual - length * image)
    moved = {
        term: term.support_along(supports[term].multiplier + (1 / term.reach) * change)
        for term, change in zip(terms, changes, strict=True)
    }
    return supports | {term: support for term, support in moved.items() if support}


def refitted(
    terms: list[Term], supports: dict[Term, Support], total: Element, model: Model
) -> dict[Term, Support]:
    """Supports whose forces leave less of `total`, by least squares on the terms' generators."""
    from scipy.optimize import nnls

    found = {term: own for term in terms if (own := term.generators(model.u)) is not None}
    for term in found:
        total = total - term.A.backward(supports[term].multiplier)
    gaps = np.maximum(np.concatenate([own.gaps for own in found.values()]), 0) + 10 * EPS * np.linalg.norm(model.u)
    forces = np.vstack([own.rows for own in found.values()])
    is_used = gaps < _OPEN
    matrix = np.column_stack([forces, _GAP_WEIGHT * gaps])[is_used].T
    weights = np.zeros(len(gaps))
    if is_used.any():
        weights[is_used] = nnls(matrix, np.append(-model.setting.row(total), 0), maxiter=30 * len(gaps))[0]
    shares = np.split(weights, np.cumsum([len(own.gaps) for own in found.values()])[:-1])
    return supports | {term: own.support(w) for (term, own), w in zip(found.items(), shares, strict=True)}
