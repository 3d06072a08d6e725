"""The route as the table of routes sees it."""

import math
from collections.abc import Iterator

from hilbertfn.operators.base import is_opaque
from hilbertfn.problems.conditions import MapCondition
from hilbertfn.problems.inclusions import Inclusion
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import Answer
from hilbertfn.solvers.coordinates.rounds import Rounds
from hilbertfn.solvers.coordinates.statement import Statement
from hilbertfn.solvers.outcome import GiveUp
from hilbertfn.solvers.terms.balls import EllipsoidTerm
from hilbertfn.solvers.terms.equations import EquationTerm
from hilbertfn.solvers.terms.likeness import Unlike
from hilbertfn.solvers.terms.smooth import LevelSetTerm

_TOO_LARGE = 4000  # unknowns; each of some twenty dense factorisations then takes seconds


class CoordinatesRoute:
    """The answers of the rounds. They end with a `Stop`, or with `GiveUp`.

    Attributes:
        size: About the number of unknowns in the first round; inf if there are no coordinates.
        has_equation: Whether a constraint is a linear equation.
        has_level_set: Whether one is a level set or an ellipsoid.
        has_opaque_operator: Whether an operator on functions is known only by its products.
    """

    def __init__(self, run: Run) -> None:
        self._run, start, objective = run, run.start, run.start.problem.objective
        conditions = (Q for _, Q, _ in start.system.constraints)
        has_map = any(
            isinstance(Q, Inclusion | MapCondition) and not Q.is_affine for Q in conditions
        )
        # Nonlinear maps have better routes, but those know no objective.
        is_left_to_others = has_map and objective is None
        self._statement = None if is_left_to_others else Statement(start, objective, start.x)
        self.size = self._statement.size if self._statement else math.inf
        kinds = set(map(type, self._statement.terms if self._statement else ()))
        self.has_equation = EquationTerm in kinds
        self.has_opaque_operator = any(is_opaque(A) for A, _, _ in start.system.constraints)
        self.has_level_set = bool(kinds & {LevelSetTerm, EllipsoidTerm})

    def __iter__(self) -> Iterator[Answer]:
        if self._statement is None or self.size > _TOO_LARGE:
            raise GiveUp(
                "the problem's spaces have no coordinates, or too many for dense matrices; "
                "ForwardBackward and PrimalDual need none"
            )
        statement = self._statement
        while True:
            try:
                yield from Rounds(self._run, statement).answers()
            except Unlike as found:
                unlike = statement.unlike | {found.position}
                statement = Statement(
                    statement.start, statement.objective, statement.start.x, unlike
                )
