"""Other multipliers for an answer that is resolved, but whose stationarity fails.

The multiplier of a bound on a smooth image comes from an ill-conditioned system, and it is not
unique where the control is pinned too. The program's own then fits only at the nodes. Any valid
multiplier serves to verify an answer, so these are tried in turn:

- fresh multipliers for the bounds, fitted by least squares;
- other readings of the program's multipliers, with more point masses;
- those in which some terms absorb what is left over. A term that does not smooth can do so, since
  its multiplier may be as rough as needed.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hilbertfn.core import EPS, Element, ResolutionError
from hilbertfn.discretization.survey import Survey
from hilbertfn.solvers.coordinates.grading import Grade, grade
from hilbertfn.solvers.coordinates.verification import Check
from hilbertfn.solvers.terms.balls import BallTerm
from hilbertfn.solvers.terms.base import Generators, SmoothCostTerm, Term
from hilbertfn.solvers.terms.equations import EquationTerm
from hilbertfn.spaces.coordinates import SpanCoordinates
from hilbertfn.spaces.product import flattened, nested

_RESOLVED = 1e-6  # other multipliers are tried only for an answer with smaller flaws than this
# A residual of stationarity this much larger than the answer's own flaws is the multipliers' fault.
_UNEXPLAINED = 30
_GAIN = 2  # the factor by which other multipliers must lower the score
_OPEN = 1e-6  # a generator with a larger gap lies off the stretches of contact
_GAP_WEIGHT = 1e3  # in the fit, since complementarity has a goal this much finer than stationarity
_LEAST_GAP = 10 * EPS  # keeps the weights finite where the images all vanish
_FIT_STEPS = 30  # for each generator; SciPy's default is too few for such dependent ones
_ABSORBING_STEPS = 10  # on a rough residual the operators act almost as numbers, so few are enough


def best_fitting(check: Check, survey: Survey) -> tuple[Check, Grade]:
    """The check of whichever multipliers fit together best, and its grade."""
    marks, scale = grade(check, survey), check.size if check.statement.is_projection else check.load
    is_unexplained = check.stationarity > _UNEXPLAINED * survey.tail_error * scale
    is_wanted = marks.score > 1 if check.statement.is_projection else not marks.is_enough
    if is_wanted and is_unexplained and survey.tail_error < _RESOLVED:
        with suppress(ResolutionError):  # rough multipliers may be too much for a user's operator
            for other in _alternatives(check):
                if (found := grade(other, survey)).score < marks.score / _GAIN:
                    check, marks = other, found
                if marks.is_enough:
                    break
    return check, marks


def _alternatives(check: Check) -> Iterator[Check]:
    smoothing = [term for term in check.supports if term.hides_errors()]
    if smoothing:
        yield from _refitted(check)

    loaded = [found for found in check.evidence if found.support is not None]
    fallbacks = {f.term: other for f in loaded if (other := f.term.fallback_support(f.y))}
    masses = {term: other for term in smoothing if (other := term.point_mass_support())}
    best = check
    for changes in filter(None, [fallbacks, masses and fallbacks | masses]):
        yield (other_check := check.replacing(changes))
        best = other_check if other_check.stationarity < best.stationarity else best

    if not isinstance(check.model.setting.source, SpanCoordinates):
        able = [term for term in check.supports if term.can_absorb()]
        balls: list[Term] = [term for term in able if isinstance(term, BallTerm)]
        costs: list[Term] = [term for term in able if isinstance(term, SmoothCostTerm)]
        equations: list[Term] = [term for term in able if isinstance(term, EquationTerm)]
        others = [term for term in able if term not in balls + costs]
        # A strictly convex cost adds only the square of what it absorbs to the duality gap.
        groups = [balls, costs and costs + equations, others] if smoothing else [balls]
        yield from (_absorbed(best, terms) for terms in groups if terms)


def _refitted(check: Check) -> Iterator[Check]:
    """With fresh multipliers for the bounds behind smoothing operators, and then for all bounds."""
    found = {term: own for term in check.supports if (own := term.generators(check.model.u))}
    hidden = {term: own for term, own in found.items() if term.hides_errors()}
    if hidden:
        yield _fitted(check, hidden)
    if 0 < len(hidden) < len(found):
        yield _fitted(check, found)


def _fitted(check: Check, generators: dict[Term, Generators]) -> Check:
    """The combinations of some terms' generators that best balance the other terms' forces."""
    from scipy.optimize import nnls

    rest = check.total
    for term in generators:
        rest = rest - term.A.backward(check.supports[term].multiplier)
    forces = np.vstack([own.rows for own in generators.values()])
    gaps = np.maximum(np.concatenate([own.gaps for own in generators.values()]), 0)
    gaps += _LEAST_GAP * check.size
    weights = np.zeros(len(gaps))
    if (is_used := gaps < _OPEN).any():
        matrix = np.column_stack([forces, _GAP_WEIGHT * gaps])[is_used].T
        wanted = np.append(-check.model.setting.row(rest), 0)
        weights[is_used] = nnls(matrix, wanted, maxiter=_FIT_STEPS * len(gaps))[0]
    shares = np.split(weights, np.cumsum([len(own.gaps) for own in generators.values()])[:-1])
    pairs = zip(generators.items(), shares, strict=True)
    fitted = check.replacing({term: own.support(share) for (term, own), share in pairs})
    fitted.guide = check
    return fitted


def _absorbed(check: Check, terms: list[Term]) -> Check:
    """The check after these terms have taken on the residual of stationarity."""
    changes = dict(zip(terms, _balancing_changes(check, terms), strict=True))
    moved = {t: t.support_along(check.supports[t].multiplier + c) for t, c in changes.items()}
    absorbed = check.replacing({term: support for term, support in moved.items() if support})
    absorbed.absorbed_error = math.hypot(*(t.absorption_error(c) for t, c in changes.items()))
    absorbed.guide = check
    return absorbed


def _balancing_changes(check: Check, terms: list[Term]) -> list[Element]:
    """Changes of the terms' multipliers, by conjugate gradients on the normal equations."""
    H = check.statement.H

    def scaled(x: Element) -> Element:
        pairs = zip(check.model.scales.tolist(), flattened(x), strict=True)
        return nested(H, (scale * part for scale, part in pairs))

    residual, before = scaled(-1.0 * check.total), 0.0
    changes = directions = [term.K.zero() for term in terms]
    for _ in range(_ABSORBING_STEPS):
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
    return [(1 / term.reach) * change for term, change in zip(terms, changes, strict=True)]
