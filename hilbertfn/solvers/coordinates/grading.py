"""How good an answer is, by what its check and its survey have shown."""

import math
from typing import NamedTuple

from hilbertfn.core import STORAGE_MARGIN
from hilbertfn.discretization.survey import Survey
from hilbertfn.solvers.coordinates.verification import Check, Evidence
from hilbertfn.solvers.terms.budgets import BudgetTerm

# Each pair has a goal, at which refinement stops, and what is accepted once it no longer helps.
# All are relative.
RESIDUAL_GOAL, RESIDUAL_ENOUGH = 1e-12, 1e-9  # for feasibility and complementarity
ERROR_GOAL, _ERROR_ENOUGH = 1e-9, 1e-6  # for a nearest point
_GAP_GOAL, _GAP_ENOUGH = 1e-10, 1e-9  # for the value of an objective
_MINIMISER_GOAL = 1e-7  # the value is flat around a minimiser, which is therefore less sharp
_KINK_GOAL = 5e-9  # of the interval, for the place of a kink
# Where a smooth image touches its bound, an error e of x changes the conditions only by e².
_TOUCHING = 1e-8
# A multiplier's misplaced jump moves x by at most about this share of its squared error in L².
_JUMP_SHARE = 0.03
_LOCATED = 2e-9  # what is left by a jump in its last bracket, or by a barrier beside a kink
_SUM_ROUNDING = 1e-14  # of an integral, relatively
_ROUNDING_LIMIT = 1e-3  # no answer is accepted whose rounding errors are larger than this
_FAR_OFF = 1e-3  # an answer with a larger residual says nothing about the size of a minimiser
_UNVERIFIED_SCORE = 2.0  # the least score of an unverified answer, since 1 would end the rounds
_MARGIN = 10  # between what is measured and what is aimed at or accepted
_JUMP_GOAL = 1e-5  # for the error in L² that a misplaced jump causes
_LEAST_FLOOR, _LEAST_LOAD = 1e-15, 1e-6  # for answers whose multipliers all vanish


class Grade(NamedTuple):
    """The verdict on one answer.

    Attributes:
        score: The largest ratio of an error to its goal.
        is_enough: Whether the answer counts as verified.
        accuracy: An estimate of its error, in the units of u.
        gap: An estimate of its value's error, in the units of cost.
        tolerance: The relative error to which the next mesh should resolve the answer.
    """

    score: float
    is_enough: bool
    accuracy: float | None
    gap: float
    tolerance: float


def grade(check: Check, survey: Survey) -> Grade:
    stored = STORAGE_MARGIN * check.statement.H.storage_tol
    residual = max(check.violation, check.complementarity)
    grading = _projection if check.statement.is_projection else _minimiser
    score, is_enough, accuracy, gap, tolerance = grading(check, survey, stored)
    # What a residual costs an objective is in its gap, which the score has already.
    goal = RESIDUAL_GOAL if check.statement.is_projection else RESIDUAL_ENOUGH
    return Grade(
        max(score, residual / max(goal, stored), survey.kink_shift / _KINK_GOAL),
        is_enough and residual <= max(RESIDUAL_ENOUGH, stored),
        accuracy,
        gap,
        max(tolerance, check.rounding / check.size / _MARGIN, stored / _MARGIN),
    )


def _projection(check: Check, survey: Survey, stored: float) -> Grade:
    """Stationarity is the error of x itself, except where an operator smooths that error away."""
    terms, size, u = check.statement.terms, check.size, check.model.u
    is_hidden = any(term.hides_errors() and term.load() for term in terms)
    error = math.hypot(
        check.stationarity,
        check.absorbed_error,
        check.lost_in_storage(),
        check.solution.error,
        size * is_hidden * survey.tail_error,
        _JUMP_SHARE * max(check.load, 1) * (size * survey.jump_error) ** 2,
        *(term.hidden_error(u) for term in terms),
    )
    floor = min(check.rounding * (not check.skips_stationarity), _ROUNDING_LIMIT * max(size, 1))
    goal = max(max(ERROR_GOAL, stored) * size, floor)
    # Missing a constraint by d costs at most about √d, or ∛d through an operator that smooths.
    unmet = max(check.violation, check.complementarity, RESIDUAL_GOAL) - RESIDUAL_GOAL
    unmet = unmet ** (1 / 3 if unmet > RESIDUAL_ENOUGH else 1 / 2)
    accuracy = error + check.spike_error + floor / _MARGIN + size * unmet
    has_barrier = bool(survey.layout) and any(isinstance(term, BudgetTerm) for term in terms)
    accuracy += sum(_budget_error(found, size) for found in check.evidence)
    accuracy += size * _LOCATED * (survey.has_brackets() or has_barrier)
    accuracy += _TOUCHING * math.sqrt(
        size * sum(t.load() for t in terms if t.hides_errors() and not t.pins_x())
    )
    own, _, violated = check.gaps()
    is_enough = error <= max(_ERROR_ENOUGH * size, _MARGIN * goal)
    tolerance = max(ERROR_GOAL / _MARGIN, check.solution.error / size / _MARGIN)
    return Grade(error / goal, is_enough, accuracy, own + violated + error * error, tolerance)


def _budget_error(found: Evidence, size: float) -> float:
    """A zero crossing of y that is misplaced by d changes an ℓ¹ norm only by d²."""
    if not isinstance(found.term, BudgetTerm):
        return 0.0
    return size * math.sqrt(max(found.violation - _SUM_ROUNDING, 0))


def _minimiser(check: Check, survey: Survey, stored: float) -> Grade:
    """The duality gap bounds the error of the value."""
    own, stationary, violated = check.gaps()
    value = abs(check.value()) / check.model.setting.cost_unit
    floor = (check.rounding + _LEAST_FLOOR) * check.size
    goal = max(max(_GAP_GOAL, stored) * value, floor)
    score = max((own + stationary) / goal, survey.tail_error / _MINIMISER_GOAL)
    if survey.jump_error:
        score = max(score, 1 + survey.jump_error / _JUMP_GOAL)
    # The residual of stationarity multiplies the distance from a minimiser, and that is small too.
    distance = min(_MARGIN * (survey.tail_error + survey.jump_error + stationary / check.size), 1)
    is_enough = own + distance * stationary <= max(_GAP_ENOUGH * value, _MARGIN * goal)
    is_enough &= floor <= _ROUNDING_LIMIT * max(value, check.size)
    is_enough &= check.stationarity <= _ERROR_ENOUGH * max(check.load, _LEAST_LOAD)
    gap = own + stationary + violated + floor / _MARGIN
    is_far_off = max(check.stationarity, check.violation) > _FAR_OFF
    if is_far_off and not is_enough and check.solution.error > 1:
        gap = math.inf  # the program was not solved, so a minimiser may be far larger than x
    score = score if is_enough else max(score, _UNVERIFIED_SCORE)
    return Grade(score, is_enough, None, gap, ERROR_GOAL / _MARGIN)
