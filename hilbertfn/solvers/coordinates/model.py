"""The program of one round."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hilbertfn.core import EPS, TINY, Array, Element, ResolutionError
from hilbertfn.discretization.flaws import tails
from hilbertfn.discretization.survey import Layout
from hilbertfn.solvers.coordinates import scales as sizing
from hilbertfn.solvers.coordinates.statement import Statement
from hilbertfn.solvers.programs import interior, orthants
from hilbertfn.solvers.programs.program import Cost, NoRoom, Program, Solution
from hilbertfn.solvers.terms.balls import SquaresTerm
from hilbertfn.solvers.terms.base import Setting, Term
from hilbertfn.solvers.terms.boxes import BoxTerm
from hilbertfn.solvers.terms.equations import EquationTerm, SpanTerm
from hilbertfn.solvers.terms.flat import LinearTerm
from hilbertfn.solvers.terms.integrands import IntegralTerm
from hilbertfn.solvers.terms.unknown import CutsTerm
from hilbertfn.spaces.coordinates import leaves

_MAX_SOLVES = 100  # of one program, as its terms add constraints; peaks need 5, and cuts more
_FLATTER = 1e-2  # a unit of cost that is too large by less does no harm
_QUADRATIC = SquaresTerm, LinearTerm, EquationTerm, SpanTerm  # one Newton step solves for these
_FAR_CUT = 1e3  # the size of the point at which a user's set is probed, if the minimiser runs away
_HAIR = 1e-7  # if clipping to a box moves the answer by less, it only removes discretisation error


class Model:
    """A statement's terms on the panels of `layout`.

    Args:
        statement: The terms.
        layout: The panels.
        guess: A point near the solution.
        scales: The size of each factor of x, or None to work them out.

    Attributes:
        cost_root: The root of the unit of costs, whose square may overflow.
        places: Where each factor of x has its coordinates in u.
    """

    is_relaxed = False  # a relaxed model has one more unknown

    def __init__(
        self, statement: Statement, layout: Layout, guess: Element, scales: Array | None
    ) -> None:
        self.statement = statement
        source, discretization = statement.coordinates(layout)
        self.places = sizing.places(source)
        counts = [place.stop - place.start for place in self.places]
        owners = [term for term in statement.parts if term.own_unknowns]
        size = sum(counts) + len(owners) + self.is_relaxed
        for k, term in enumerate(owners):
            term.own = np.eye(1, size, sum(counts) + k)[0]

        setting = Setting(source, discretization, layout, np.ones(sum(counts)), np.zeros(size))
        if scales is None and statement.is_projection:
            scales = np.full(len(counts), sizing.projection_scale(statement))
        elif scales is None:
            scales = sizing.balanced_scales(statement, setting)
        self.scales: Array = np.broadcast_to(scales, len(counts))
        setting = Setting(source, discretization, layout, self.scales.repeat(counts), setting.guess)
        setting.guess = setting.vector(guess)
        self._discretize(setting)

    def _cost_root(self, setting: Setting) -> float:
        costs = self.statement.costs
        if self.statement.is_projection:
            return float(self.scales[0]) * math.sqrt(costs[0].weight)
        sizes = [term.weight * term.typical(setting) for term in costs]
        active = sum(size * term.activity for size, term in zip(sizes, costs, strict=True))
        return math.sqrt(max(active, min(filter(None, sizes), default=1.0)))

    def _discretize(self, setting: Setting) -> None:
        self.cost_root, self.u = self._cost_root(setting), setting.guess
        self.setting = replace(
            setting,
            cost_unit=max(self.cost_root * self.cost_root, TINY),
            may_jump=not self.statement.is_projection,
            is_relaxed=self.is_relaxed,
        )
        for term in self.statement.terms:
            term.discretize(self.setting)

    def solve(self, ridge: float = 0.0) -> Solution:
        """Raises NoRoom if the coordinates hold no feasible point.

        A ridge adds ridge * ‖u‖² / 2 to the objective, which then has a minimiser in any case.
        """
        terms, zero = self.statement.terms, np.zeros(len(self.u))
        for _ in range(_MAX_SOLVES):
            program = self._program(terms)
            if ridge:
                program.objective.squares.append((math.sqrt(ridge) * np.eye(len(zero)), zero))
                program.guess, program.room = self.setting.guess, 1 / ridge
            solution = self._run(program)
            if not ridge and solution.escape is None and self._rescale_cost():
                continue
            if solution.escape is not None and self._cut_off_escape():
                continue
            tolerance = self._tail() ** 2
            has_added = sum(term.tighten(self.u, tolerance) for term in terms) > 0
            if not has_added or solution.escape is not None:
                break
        return solution

    def _cut_off_escape(self) -> bool:
        """Let the sets that are known by cuts add some against a minimiser that runs away."""
        far = self.u * min(_FAR_CUT / float(np.linalg.norm(self.u)), 1.0)
        cuts = (term for term in self.statement.constraints if isinstance(term, CutsTerm))
        if has_added := sum(term.tighten(far, 0.0) for term in cuts) > 0:
            self.u = self.setting.guess
        return has_added

    def _rescale_cost(self) -> bool:
        """Start again if the objective is far flatter at u than its unit assumed.

        That happens with a heavy penalty, or with a function like cosh and a wrong guess at the
        size of x. The terms that decide the answer would then be lost in the tolerances.
        """
        is_one_step = all(isinstance(term, _QUADRATIC) for term in self.statement.terms)
        if is_one_step or self.statement.is_projection:
            return False
        costs = self.statement.costs
        for term in costs:
            term.note_activity(self.u)
        if not any(isinstance(term, IntegralTerm) or term.activity < _FLATTER for term in costs):
            return False
        setting = replace(self.setting, guess=self.u)
        if is_off := self._cost_root(setting) ** 2 < _FLATTER * self.setting.cost_unit:
            self._discretize(setting)
        return is_off

    def _program(self, terms: list[Term]) -> Program:
        program = Program(self.u, Cost(np.zeros(len(self.u))))
        for term in terms:
            term.add_to(program, program.objective)
        return program

    def _run(self, program: Program) -> Solution:
        try:
            solution = _solution_of(program)
        except NoRoom as failure:
            self.u = self.u if failure.u is None else failure.u
            raise
        self.u = solution.u
        return solution

    def _tail(self) -> float:
        """The relative size of the solution's last coefficients.

        A peak's height is the square of the error in its place, so lower peaks can wait.
        """
        source, coordinates = self.setting.source, self.setting.spread(self.u)
        parts = [
            (leaf, coordinates[place]) for leaf, place in leaves(source) if hasattr(leaf, "mesh")
        ]
        total = math.hypot(
            *(np.linalg.norm(tails(leaf.by_panel(c), leaf.degrees)) for leaf, c in parts)
        )
        return total / (float(np.linalg.norm(self.u)) or 1.0)

    def data_lengths(self) -> list[float]:
        """The lengths of u that the constraints' data suggest."""
        sizes = self.statement.data_sizes
        return [sizes[term] / term.reach for term in self.statement.constraints if sizes[term]]

    def sizes(self) -> Array:
        """The norm of each factor's part of u."""
        return np.array([np.linalg.norm(self.u[place]) for place in self.places])

    def answer(self) -> Element:
        """The solution as an element, within any boxes on x itself."""
        u, H = self.u.copy(), self.statement.H
        for (leaf, _), place in zip(leaves(self.setting.source), self.places, strict=True):
            if hasattr(leaf, "mesh"):  # so that a flat stretch is flat, and clipping finds no kinks
                u[place] *= np.abs(u[place]) > EPS / 2 * np.linalg.norm(u[place])
        x = self.setting.element(u)
        for term in self.statement.constraints:
            if (
                isinstance(term, BoxTerm)
                and term.A.identity_factor == 1
                and not self.statement.span
            ):
                clipped = term.box.nearest_to(x)
                if self.statement.is_projection or H.norm(clipped - x) < _HAIR * H.norm(x):
                    x = clipped
        return x


def _solution_of(program: Program) -> Solution:
    """By the active-set method where that applies and converges, since it is faster and sharper."""
    if orthants.can_solve(program):
        with suppress(ResolutionError):
            return orthants.solve(program)
    return interior.solve(program)
