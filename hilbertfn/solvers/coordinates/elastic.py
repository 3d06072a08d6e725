"""The least violation of some consequences of the constraints. Its multipliers prove a clash.

The multipliers of an ordinary round often make a poor proof. They may change sign between the
nodes, the adjoints map them to degrees that x lacks, and they come from iterates that diverge. Here
each constraint is imposed on local averages of low degree, and all give way by one amount, which is
minimised. This program has a solution, and its multipliers are valid as they are.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hilbertfn.core import Array
from hilbertfn.discretization.survey import Layout
from hilbertfn.solvers.coordinates.model import Model
from hilbertfn.solvers.coordinates.statement import Statement
from hilbertfn.solvers.programs.program import Cost, NoRoom, Round, Rows


class ElasticModel(Model):
    """The last entry of u is the amount by which the constraints give way."""

    is_relaxed = True

    def __init__(self, statement: Statement, layout: Layout, scales: Array) -> None:
        super().__init__(statement, layout, statement.H.zero(), scales)

    def minimise_violation(self) -> None:
        """Leave the multipliers with the terms."""
        program = self._program(self.statement.constraints)
        amount = np.eye(1, len(self.u), len(self.u) - 1)[0]
        for block in program.curved:
            if isinstance(block, Round):
                block.widening = amount if block.widening is None else block.widening + amount
        for budget in program.budgets:
            budget.linear = budget.linear - amount
        equations = [rows for rows in program.rows if (rows.lower == rows.upper).all()]
        widened = [_Widened(rows, amount) for rows in program.rows if rows not in equations]
        rows = [*equations, *widened, Rows(amount[None], np.zeros(1), np.full(1, np.inf))]
        with suppress(NoRoom):  # then the constraints that do not give way clash by themselves
            self._run(replace(program, objective=Cost(amount), rows=rows, is_flat=True))
        for wide in widened:
            wide.hand_back()


class _Widened(Rows):
    """A row for each finite bound of some rows, which gives way by `amount` @ u."""

    def __init__(self, rows: Rows, amount: Array) -> None:
        tops, bottoms = (np.flatnonzero(np.isfinite(side)) for side in (rows.upper, rows.lower))
        self._rows, self._index = rows, np.append(tops, bottoms)
        self._signs = np.repeat([1.0, -1.0], [len(tops), len(bottoms)])
        normals = self._signs[:, None] * rows.normals[self._index] - amount
        upper = np.append(rows.upper[tops], -rows.lower[bottoms])
        super().__init__(normals, upper - np.inf, upper, shares=rows.shares[self._index])

    def hand_back(self) -> None:
        """Give the multipliers to the rows that these came from."""
        rows = self._rows
        rows.weights = np.bincount(self._index, self._signs * self.weights, len(rows.lower))
