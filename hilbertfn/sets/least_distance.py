"""The shortest vector in a polyhedron, by the dual active-set method of Goldfarb and Idnani.

The solver keeps a QR factorisation of the active normals, so a row added after a solve
costs an update and not a new solve.
"""

import math
from functools import cache
from types import ModuleType

import numpy as np

from hilbertfn.core import ROUNDING, Array, ResolutionError, weighted_norm
from hilbertfn.core.clock import tick

_DEPENDENT = 1e-13  # a unit normal this close to the span of the active ones lies in it
_SUSPECTS = 32  # so many of the most violated rows are dealt with between two checks of all rows
_SIGNIFICANT = 1e5  # a contradiction must exceed the rounding of its rows by this factor
# An active row's share in a new normal, relative to all the shares, is rounding error below the
# first of these. Below the second, releasing that row could not make room for the new one.
_ZERO_SHARE, _USELESS_SHARE = 1e-14, 1e-10
_CANCELLED = 0.1  # Gram-Schmidt is repeated if it leaves less than this of a unit vector's square
_GROWTH = 1.25  # of an array that is full: copies stay rare, and little memory lies idle
_SPARE_COLUMNS = 8  # room in Q and R for more active rows
_INDEPENDENT = 100 * _DEPENDENT  # a guessed active row must be clearly outside the others' span
_STEPS, _STEPS_PER_ROW = 100, 20  # a row enters only a few times, so more steps mean a cycle


class Contradiction(Exception):
    """The rows, weighted by `multipliers`, add up to 0 <= a negative number.

    It is `significant` if that number is too large to come from rounding errors.
    """

    def __init__(self, multipliers: Array, significant: bool) -> None:
        self.multipliers, self.significant = multipliers, significant


def _grown(array: Array, *shape: int) -> Array:
    """`array` in the corner of a zero array with at least the given shape."""
    if all(need <= have for need, have in zip(shape, array.shape, strict=True)):
        return array
    pairs = zip(shape, array.shape, strict=True)
    room = [n if need <= n else int(_GROWTH * need) + _SPARE_COLUMNS for need, n in pairs]
    larger = np.zeros(room, array.dtype, order="C" if array.flags.c_contiguous else "F")
    larger[tuple(map(slice, array.shape))] = array
    return larger


class LeastDistance:
    """Minimise ||u|| subject to rows <normal, u> <= bound, or == bound."""

    def __init__(self) -> None:
        self.rows = self.dimension = self._checked = 0
        self._normals = np.zeros((2, 2))
        self._bounds, self._rounding = np.zeros(2), np.zeros(2)
        self._equality = np.zeros(2, dtype=bool)
        self._u = np.zeros(2)
        # The active rows, their multipliers, and their normals as the columns of Q R.
        self._active, self._weights = np.zeros(0, dtype=int), np.zeros(0)
        self._Q, self._R = np.zeros((2, 2), order="F"), np.zeros((2, 2), order="F")

    @property
    def multipliers(self) -> Array:
        """One for each row, with u = -sum(multiplier * normal)."""
        multipliers = np.zeros(self.rows)
        multipliers[self._active] = self._weights
        return multipliers

    @property
    def equalities(self) -> Array:
        return self._equality[: self.rows]

    @property
    def normals(self) -> Array:
        return self._normals[: self.rows, : self.dimension]

    @property
    def bounds(self) -> Array:
        return self._bounds[: self.rows]

    @property
    def rounding(self) -> Array:
        return self._rounding[: self.rows]

    @property
    def u(self) -> Array:
        return self._u[: self.dimension]

    def add(self, normal: Array, bound: float, rounding: float, equality: bool = False) -> None:
        """Add a row. Missing coordinates are zero; `rounding` is the error of `bound`."""
        row, self.dimension = self.rows, max(self.dimension, len(normal))
        self.rows += 1
        self._u = _grown(self._u, self.dimension + 1)  # + 1 keeps Q taller than wide
        self._normals = _grown(self._normals, self.rows, self.dimension)
        self._bounds, self._rounding, self._equality = (
            _grown(array, self.rows) for array in (self._bounds, self._rounding, self._equality)
        )
        self._normals[row, : len(normal)] = normal
        self._bounds[row], self._rounding[row], self._equality[row] = bound, rounding, equality

    def begin(
        self, normals: Array, bounds: Array, rounding: Array, equalities: Array, guess: Array
    ) -> None:
        """Take all rows at once, and start from those in `guess` that can be active together."""
        self.rows, self.dimension = self._checked, dimension = normals.shape
        self._normals, self._bounds, self._rounding, self._equality = (
            normals,
            bounds,
            rounding,
            equalities,
        )
        self._u, self._Q = (
            np.zeros(dimension + 1),
            np.zeros((dimension + 1, len(self._R)), order="F"),
        )
        active = guess[np.argsort(~equalities[guess], kind="stable")][:dimension]
        while active.size:
            tick()
            Q, R = _linalg().qr(normals[active].T, mode="economic", check_finite=False)
            if (usable := np.abs(R.diagonal()) > _INDEPENDENT).all():
                inside = _linalg().lapack.dtrtrs(R, bounds[active], trans=1)[0]
                weights = -_linalg().lapack.dtrtrs(R, inside)[0]
                if (usable := (weights >= 0) | equalities[active]).all():
                    self._active, self._weights, self._u[:-1] = active, weights, Q @ inside
                    self._Q = np.asfortranarray(np.pad(Q, [(0, 1), (0, _SPARE_COLUMNS)]))
                    self._R = np.asfortranarray(np.pad(R, (0, _SPARE_COLUMNS)))
                    return
            active = active[usable]

    def free_part(self, columns: Array) -> Array:
        """The part of each column that is orthogonal to the normals of the active rows."""
        columns = np.pad(columns, [(0, self.dimension - len(columns)), (0, 0)])
        Q = self._Q[: self.dimension, : len(self._active)]
        return columns - Q @ (Q.T @ columns) if self._active.size else columns

    def rounding_move(self) -> Array:
        """A move of the solution that the rounding of the active rows may have caused."""
        signs = np.random.default_rng(0).choice([-1, 1], len(self._active))
        return self._response(signs * self._rounding[self._active])[0]

    def recentre(self, bounds: Array, rounding: Array) -> None:
        """Take the solution as the origin, for bounds that are measured from there.

        The active rows and the multipliers stay. So `solve` now gives a correction, whose rounding
        errors are those of the new bounds.
        """
        self._bounds, self._rounding, self._checked = bounds, rounding, 0
        self._u[: self.dimension], rates = self._response(bounds[self._active])
        weights = self._weights + rates
        self._weights = np.where(self._equality[self._active], weights, np.maximum(weights, 0))

    def _response(self, changes: Array) -> tuple[Array, Array]:
        """How u and the multipliers move if the bounds of the active rows change."""
        if not (k := len(self._active)):
            return np.zeros(self.dimension), changes
        R, solve = self._R[:, :k], _linalg().lapack.dtrtrs
        shares = solve(R, changes, trans=1)[0]
        return self._Q[: self.dimension, :k] @ shares, -solve(R, shares)[0]

    def solve(self) -> Array:
        """The solution for the rows so far. Raises Contradiction if there is none."""
        # Checking every row is the largest cost, so each check picks several rows to work on.
        suspects, self._checked = np.arange(self._checked, self.rows), self.rows
        for _ in range(_STEPS + _STEPS_PER_ROW * self.rows):
            tick()
            excess, violation = self._violations(suspects)
            if not violation.max(initial=0) > 0:
                excess, violation = self._violations(slice(self.rows))
                if not violation.max(initial=0) > 0:
                    return self.u
                suspects = np.argsort(-violation)[:_SUSPECTS]
                excess, violation = excess[suspects], violation[suspects]
            worst = violation.argmax()
            self._activate(int(suspects[worst]), float(excess[worst]))
        raise ResolutionError("the projection on the half-spaces cycles in rounding errors")

    def _violations(self, rows: Array | slice) -> tuple[Array, Array]:
        """How far each row exceeds its bound, and how far that goes beyond rounding."""
        excess = self.normals[rows] @ self.u - self._bounds[rows]
        forgiven = self.rounding.copy()
        forgiven[self._active] = np.inf
        return excess, np.where(self._equality[rows], np.abs(excess), excess) - forgiven[rows]

    def _activate(self, row: int, excess: float) -> None:
        """Move until `row` holds, releasing each active row whose multiplier falls to zero."""
        sign, weight = math.copysign(1, excess), 0.0
        normal = self._make_room(row)
        while True:
            inside, outside, shares = self._split(normal)
            spread, length = 1 + np.abs(shares).sum(), math.sqrt(outside @ outside)
            dependent = length <= _DEPENDENT * spread
            rates = sign * shares
            falling = np.flatnonzero((rates > _ZERO_SHARE * spread) & ~self._equality[self._active])
            limits = self._weights[falling] / rates[falling]
            release = limits.min(initial=np.inf)
            if dependent:
                inherited = self._rounding[row] + np.abs(shares) @ self._rounding[self._active]
                stuck = rates[falling].max(initial=0) < _USELESS_SHARE * spread
                tolerated = inherited * (_SIGNIFICANT if stuck else 1)
                error_of_u = 2 * ROUNDING * weighted_norm(self._u, None)
                if weight == 0 and abs(excess) <= tolerated + error_of_u:
                    self._rounding[row] = 2 * abs(
                        excess
                    )  # the active rows imply it, up to rounding
                    return
                if release == np.inf:
                    multipliers = np.zeros(self.rows)
                    multipliers[self._active] = -rates * (np.abs(rates) > _ZERO_SHARE * spread)
                    multipliers[row] = sign
                    raise Contradiction(multipliers, abs(excess) > tolerated)
            full = np.inf if dependent else abs(excess) / length**2
            step = sign * min(full, max(release, 0.0))
            if not dependent:
                self._u -= step * outside
                excess -= step * length**2
            self._weights, weight = self._weights - step * shares, weight + step
            if full <= release:
                k = len(self._active)
                self._Q[:, k], self._R[k, :k] = outside / length, 0
                self._R[:k, k], self._R[k, k] = inside, length
                self._active = np.concatenate([self._active, [row]])
                self._weights = np.concatenate([self._weights, [weight]])
                return
            self._release(int(falling[limits.argmin()]))

    def _make_room(self, row: int) -> Array:
        """Grow Q and R for one more active row, and give its normal at the length of u."""
        k = len(self._active)
        if len(self._Q) < len(self._u):
            self._Q = np.asfortranarray(np.pad(self._Q, [(0, len(self._u) - len(self._Q)), (0, 0)]))
        if k == len(self._R):
            self._R = _grown(self._R, k + 1, k + 1)
            self._Q = _grown(self._Q, len(self._Q), len(self._R))
        normal = np.zeros(len(self._u))
        normal[: self.dimension] = self._normals[row, : self.dimension]
        return normal

    def _split(self, normal: Array) -> tuple[Array, Array, Array]:
        """normal = outside + Q inside = outside + sum(shares * active normals)."""
        k = len(self._active)
        Q = self._Q[:, :k]
        inside = normal @ Q
        outside = normal - Q @ inside
        if outside @ outside < _CANCELLED:
            correction = outside @ Q
            inside, outside = inside + correction, outside - Q @ correction
        return inside, outside, _linalg().lapack.dtrtrs(self._R[:, :k], inside)[0] if k else inside

    def _release(self, position: int) -> None:
        k = len(self._active)
        if position < k - 1:
            Q, R = _linalg().qr_delete(
                self._Q[:, :k], self._R[:k, :k], position, 1, "col", True, check_finite=False
            )
            if not np.may_share_memory(Q, self._Q):
                self._Q[:, : k - 1] = Q
            if not np.may_share_memory(R, self._R):
                self._R[: k - 1, : k - 1] = R
        others = np.arange(k) != position
        self._active, self._weights = self._active[others], self._weights[others]


@cache
def _linalg() -> ModuleType:
    """SciPy's linear algebra, imported at its first use to keep `import hilbertfn` quick."""
    import scipy.linalg

    return scipy.linalg
