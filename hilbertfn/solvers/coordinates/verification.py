"""The conditions of optimality, checked with the true operators and data.

For the multipliers m of all terms, they are:

- feasibility: each image A x lies in its set;
- complementarity: each m is a normal of its set, or a subgradient of its cost, at A x;
- stationarity: the sum of all A* m is zero.

What they leave over bounds the error, and shows where the mesh must improve.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hilbertfn.core import EPS, Array, Element
from hilbertfn.discretization.survey import Survey
from hilbertfn.runs.state import State, known_residual
from hilbertfn.solvers.coordinates.model import Model
from hilbertfn.solvers.coordinates.statement import leaf_spaces
from hilbertfn.solvers.programs.program import Solution
from hilbertfn.solvers.storage import singular_error
from hilbertfn.solvers.terms.balls import BallTerm
from hilbertfn.solvers.terms.base import SetTerm, Support, Term
from hilbertfn.solvers.terms.likeness import SAME, Unlike, mismatch_at
from hilbertfn.spaces.coordinates import SpanCoordinates, leaves
from hilbertfn.spaces.product import flattened

_ROUNDING = 100 * EPS  # of a sum of many products, relative to their sizes
_RESOLVED = 1e-13  # of an element: a smaller part outside the coordinates is no reason to refine
_INACTIVE = 1e-16  # of all multipliers: a smaller one is what a barrier leaves of zero
_LEAST_LENGTH = 0.1  # of the answer: a factor that is smaller now may be larger at the minimiser
_FAINT_LOAD = 1e-3  # of all multipliers: the least that a term's complementarity is compared with


@dataclass(eq=False)
class Evidence:
    """What one term shows at the answer. Violation and gap are relative to the term's own scale."""

    term: Term
    y: Element
    support: Support | None = None
    violation: float = 0.0
    residual: Element = None
    gap: float = 0.0
    relative_gap: float = 0.0


class Check:
    """The conditions at the answer of a model. Lengths are in the units of u.

    Args:
        model: The model, after its solve.
        solution: What that gave.
        state: The true state at the answer.
        size: The length of u against which errors are judged.
        supports: Multipliers to use in place of those that the program gave.

    Attributes:
        supports: The multiplier of each term that has one.
        violation: The largest relative violation of a constraint.
        complementarity: The largest relative gap of a term.
        total: The sum of all A* m.
        stationarity: Its norm.
        rounding: How large rounding errors alone make that.
        guide: The check whose residuals show where to refine, before any were absorbed.
        absorbed_error: The error of a nearest point that the absorbed residuals may stand for.
        skips_stationarity: Whether an equation that need not have a multiplier decides x.
    """

    def __init__(
        self,
        model: Model,
        solution: Solution,
        state: State,
        size: float,
        supports: dict[Term, Support] | None = None,
    ) -> None:
        self.model, self.solution, self.state, self.size = model, solution, state, size
        self.statement = statement = model.statement
        self.guide, self.absorbed_error = self, 0.0
        self.load = sum(term.load() for term in statement.terms)
        self.rounding = _ROUNDING * self.load
        self.evidence = list(self._gather(supports or {}))
        self.supports = {found.term: found.support for found in self.evidence if found.support}
        self.violation = max((found.violation for found in self.evidence), default=0.0)
        self.complementarity = max((found.relative_gap for found in self.evidence), default=0.0)
        self.skips_stationarity = any(term.pins_x() for term in statement.constraints)
        self._forces = list(self._pull_back())
        self.total = sum(self._forces[1:], self._forces[0]) if self._forces else statement.H.zero()
        self._judge_stationarity(self.total)

    def _gather(self, supports: dict[Term, Support]) -> Iterator[Evidence]:
        state, residuals = self.state, self.state.residuals
        for term in self.statement.terms:
            load, k = term.load(), term.position
            if k is not None and load < _INACTIVE * self.load:
                load = 0.0
            if k is not None and not (load or residuals[k]):
                continue
            y = term.A.forward(state.x) if k is None else term.link.inward(state.image(k))
            found = Evidence(term, y)
            if k is not None and isinstance(term, SetTerm) and self._is_whole(term, k):
                term.known = y, known_residual(state, k)
            if k is None or residuals[k]:
                found.violation, found.residual = term.violation(y, self.size)
            if load:
                found.support = supports.get(term) or term.support(y)
                found.gap = abs(term.gap(y, found.support))
            if found.gap:
                lengths = term.K.norm(y) + self.statement.data_sizes[term]
                length = self.size + lengths / term.reach
                # A smoothing operator turns the start's rounding errors into large errors of x.
                rounding = _ROUNDING * load * (min(length, 1) if term.hides_errors() else 1)
                scale = (load + _FAINT_LOAD * self.load) * length
                found.relative_gap = max(found.gap - rounding, 0) / scale
            yield found

    def _is_whole(self, term: SetTerm, k: int) -> bool:
        """Whether the term has the very set of constraint k, whose residual the state holds."""
        system = self.state.system
        is_same = term.residual_at == system.constraints[k].condition.residual_at
        return is_same and term.link.outer is None and k in system.index_in_others

    def _pull_back(self) -> Iterator[Element]:
        """A* m for each operator, which several terms may share."""
        totals: dict[int, tuple[Any, Element]] = {}
        for found in self.evidence:
            if found.support is not None:
                A, m = found.term.A, found.term.K.as_exact_iterate(found.support.multiplier)
                totals[id(A)] = A, totals[id(A)][1] + m if id(A) in totals else m
        return (self.statement.H.as_exact_iterate(A.backward(m)) for A, m in totals.values())

    def _judge_stationarity(self, total: Element) -> None:
        """Split the sum into the part that the coordinates hold, and the rest."""
        model, source = self.model, self.model.setting.source
        spaces = leaf_spaces(self.statement.H, source)
        held = source.coordinates(total) * source.trial
        self._rest = total - source.element(held)
        rests = [self._rest] if isinstance(source, SpanCoordinates) else flattened(self._rest)
        u, least = model.setting.spread(model.u), _LEAST_LENGTH * self.size
        inside, outside, blurred, costs = np.zeros((4, len(spaces)))
        for k, (H, (leaf, place), rest) in enumerate(
            zip(spaces, leaves(source), rests, strict=True)
        ):
            inside[k], length = math.hypot(*held[place]), max(math.hypot(*u[place]), least)
            outside[k] = blurred[k] = H.norm(rest) if self.statement.span is None else 0.0
            costs[k] = outside[k] * length
            if hasattr(leaf, "mesh") and outside[k] * model.scales[k] > self.rounding:
                by_panel = leaf.spectrum(rest)[1]  # without the width of any spike
                outside[k] = math.hypot(*by_panel)
                costs[k] = by_panel @ _local_lengths(leaf, u[place], length)
            costs[k] += inside[k] * length
        scales = model.scales * (not self.skips_stationarity)
        self.stationarity = float(np.linalg.norm(scales * np.hypot(inside, outside)))
        self._outside, self._cost = float(np.linalg.norm(scales * outside)), float(scales @ costs)
        self.spike_error = float(np.linalg.norm(scales * np.maximum(blurred - outside, 0)))

    def lost_in_storage(self) -> float:
        """What the forces lose at singularities. A span, which is made of them, cannot see it."""
        if self.statement.span or not isinstance(self.model.setting.source, SpanCoordinates):
            return 0.0
        errors = (singular_error(self.statement.H, force) for force in self._forces)
        return float(self.model.scales[0]) * sum(errors)

    def replacing(self, supports: dict[Term, Support]) -> "Check":
        """The check of the same answer, with other multipliers for some terms."""
        return Check(self.model, self.solution, self.state, self.size, self.supports | supports)

    def value(self) -> float:
        """The objective at the answer."""
        costs = (found for found in self.evidence if found.term.position is None)
        return self.statement.constant + sum(found.term.value(found.y) for found in costs)  # type: ignore[attr-defined]

    def gaps(self) -> tuple[float, float, float]:
        """Three parts of a bound on the distance of the value from the optimum, in units of cost.

        They come from complementarity, from stationarity, and from feasibility. The first has the
        cost of the violations under the present multipliers, and the last under any of their size.
        """
        unmet = sum(found.violation * found.term.load() for found in self.evidence) * self.size
        return sum(found.gap for found in self.evidence), self._cost, unmet

    def multipliers(self) -> list[Element]:
        """One for each constraint, in the user's units."""
        constraints, root = self.state.system.constraints, self.model.cost_root
        found = [Q.space.zero() for _, Q, _ in constraints]
        pairs = [(term, support.multiplier) for term, support in self.supports.items()]
        if (span := self.statement.span) is not None:  # it takes whatever lies across it
            pairs.append((span, (-1 / span.A.identity_factor) * self._rest))  # type: ignore[operator]
        for term, m in pairs:
            if (k := term.position) is not None:
                found[k] = found[k] + root * (root * term.link.outward(m))
        return found

    def look_closer(self) -> bool:
        """Let each term make its last test. Says if one of them found something new."""
        return sum(found.term.look_closer(found.y, found.support) for found in self.evidence) > 0

    def likeness_error(self) -> float:
        """The error from the sets that stand in for users' own. Raises `Unlike` if it is large."""
        worst = 0.0
        for k, likeness in self.statement.likenesses.items():
            own = (s for t, s in self.supports.items() if t.position == k and not t.link.outer)
            C: Any = self.state.system.constraints[k].condition
            worst = max(worst, mismatch_at(C, likeness, self.state.image(k), next(own, None)))
            if worst > SAME:
                raise Unlike(k)
        # The program's error shows how much it magnifies the rounding errors of its data.
        return worst * (self.load + self.solution.error / EPS)

    def survey(self) -> Survey:
        """The answer's junctions, and the flaws that its own coefficients show."""
        model, setting = self.model, self.model.setting
        has_switches = any(t.is_pointwise and t.load() for t in self.statement.terms)
        survey = Survey(setting.layout, has_switches)
        for term in self.statement.terms:
            for mesh, junction in term.junctions(model.u) if term.load() else ():
                survey.note(
                    mesh, junction._replace(error=junction.error and junction.error / self.size)
                )
        survey.read(setting.source, setting.spread(model.u) / self.size)
        return survey

    def blame(self, survey: Survey, goal: float, least: float) -> None:
        """Tell the survey where the conditions fail by more than the goal.

        `least` is an error that is just large enough to have a panel refined.
        """
        setting, scale = self.model.setting, float(self.model.scales.max()) / self.size
        if self._outside > self.rounding / 10 and self.statement.span is None:
            survey.blame(setting.source, self._rest, self._outside / self.size)
        for force in self._forces if survey.has_narrow_panels() else ():
            survey.require_degrees(setting.source, force, scale)
        for found in self.evidence:
            term, failure = found.term, max(found.violation, found.relative_gap)
            if failure <= goal or not setting.layout:
                continue
            if (
                found.violation > goal
                and found.residual is not None
                and not isinstance(term, BallTerm)
            ):
                survey.blame(setting.discretization(term.K), found.residual, max(failure, least))
                continue
            for part in term.parts():
                y = found.y if part is term else part.link.inward(found.y)
                # The nodes' quadrature is only as good as the mesh is for the weight.
                root = getattr(part.K, "weight_root", None) if part.is_pointwise else None
                functions = [y, *part.data(), *([] if root is None else [root])]
                self._blame_unresolved(survey, part, functions, max(failure, least))

    def _blame_unresolved(
        self, survey: Survey, term: Term, elements: list[Element], error: float
    ) -> None:
        if term.is_exact:
            return
        coordinates = self.model.setting.discretization(term.K)
        for f in elements:
            rest = f - coordinates.element(coordinates.coordinates(f) * coordinates.trial)
            if term.K.norm(rest) > _RESOLVED * term.K.norm(f):
                survey.blame(coordinates, rest, error, term.active_panels())


def _local_lengths(leaf: Any, u: Array, length: float) -> Array:
    """A size for a minimiser on each panel: that of u, or the panel's share of `length`."""
    even = length * np.sqrt(leaf.mesh.widths / leaf.mesh.length)
    return np.maximum(np.linalg.norm(leaf.by_panel(u), axis=1), even)
