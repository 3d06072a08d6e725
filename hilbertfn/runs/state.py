"""A point of a run, with the residuals that the step and the stop test share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy import maximum, minimum  # the inner loop saves a lookup

from hilbertfn.core import ROUNDING, TINY, Array, Element
from hilbertfn.operators.base import Operator
from hilbertfn.problems.problem import Constraint, Problem
from hilbertfn.sets.base import acts_as
from hilbertfn.sets.linear import Slab

MAX_BLUR = 1e-2  # the largest angle that `Cut.blur` reports; beyond it, true directions get lost
_SUSPICIOUSLY_DEEP = 1e6  # a cut this many times deeper than ||x|| may be due to rounding errors


class NotReported(KeyError):
    """An extra was asked of a state that has none."""


class _NoExtras(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise NotReported(f"{name}: the method has reported no extras with this point")


_NO_EXTRAS: Mapping[str, Any] = MappingProxyType(_NoExtras())


class Cut(NamedTuple):
    """Every solution z has <normal, z - x> <= -depth, where x is the point that was cut off.

    The normal is a unit vector, so the depth is a distance. If the constraint cannot hold at
    all, the depth is infinite, and the normal is zero up to rounding, with <normal, z - x> <= -1.
    With `equality`, every solution lies on the boundary. `blur` is the angle by which rounding
    errors may have turned the normal.
    """

    constraint: int
    normal: Element
    depth: float
    equality: bool
    blur: float = 0.0


@dataclass(frozen=True, eq=False)
class Answer:
    """An iterate with what the method knows of it. A method may yield it in place of an element.

    Attributes:
        x: The iterate.
        accuracy: An estimate of its distance from the solution that is sought.
        multipliers: One element of each constraint's space, in order.
        solver: The short name of the route that found it.
        value: The objective at `x`.
        gap: An estimate of how far `value` is from the optimum.
        is_verified: Whether the conditions of optimality were seen to hold on the true problem.
    """

    x: Element
    accuracy: float | None = None
    multipliers: Sequence[Element] | None = None
    solver: str | None = None
    value: float | None = None
    gap: float | None = None
    is_verified: bool = False


class Stationarity(NamedTuple):
    """How far the proximal step of iteration `n` moved. Only at a minimiser does it stand still.

    Attributes:
        distance: The length of the move.
        size: The step size. The distance divided by it has the units of a gradient.
        point: Where the step went, if a scheme may choose another point as the next iterate.
    """

    n: int
    distance: float
    size: float
    point: Element = None


def greatest_depth(cuts: list[Cut]) -> float:
    """A lower bound for the distance from the point that was cut off to the solutions."""
    return max((cut.depth for cut in cuts), default=0.0)


class System:
    """A problem, laid out for fast evaluation during one run.

    A slab, which may be a half-space or a hyperplane, constrains <a, Ax> = <A*a, x>. So A*a, its
    *pull-back*, is computed once, and A is never applied again. The pull-backs of all slabs form
    one `block`, which gives all their residuals in one product.

    Attributes:
        others: The constraints that are not slabs, each as (position, operator, condition).
        stationarity: What the method last reported about its distance from a minimiser.
        yielded: The latest iterate as the method gave it, before the space tidied it.
        is_accelerated: Whether the run has Nesterov's inertia, which halves the largest step size.
    """

    stationarity: Stationarity | None = None
    yielded: Element = None
    is_accelerated = False

    def __init__(self, problem: Problem, anchor: Element = None) -> None:
        self.problem, self.space, self.anchor = problem, problem.space, anchor
        self.constraints = constraints = tuple(
            Constraint(A, Q.for_run(), plain) for A, Q, plain in problem.entries
        )
        slabs = {k: Q for k, (_, Q, _) in enumerate(constraints) if acts_as(Q, Slab)}
        self.slabs = slabs
        self.others = [(k, A, Q) for k, (A, Q, _) in enumerate(constraints) if k not in slabs]
        self.index_in_others = {k: index for index, (k, _, _) in enumerate(self.others)}
        self.slab_positions = np.array(list(slabs), dtype=int)
        self.pull_backs = {k: constraints[k].operator.backward(Q.normal) for k, Q in slabs.items()}
        self.block = self.space.block(self.pull_backs.values()) if slabs else None
        self.lower = np.array([Q.lower for Q in slabs.values()])
        self.upper = np.array([Q.upper for Q in slabs.values()])
        self.one_sided = bool(np.isneginf(self.lower).all())
        self.is_expensive = any(Q.is_expensive for _, _, Q in self.others)
        self.memory: dict[Any, Any] = {}
        # The steps that a user's step has called, by their id.
        self.prepared: dict[int, tuple[object, Callable[[State], Element]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.problem, self.anchor)

    def __setstate__(self, old: dict[str, Any]) -> None:  # as release 0.1 wrote it
        System.__init__(self, old["problem"])

    def gradient(self, weights: Array | None = None) -> Callable[[State], Element]:
        """The map from a state to its gradient, with a weight for each constraint."""
        shares = np.ones(len(self.constraints)) if weights is None else weights
        slab_shares = shares[self.slab_positions]
        block = self.block if slab_shares.any() else None
        terms = [(i, A, float(shares[k])) for i, (k, A, _) in enumerate(self.others) if shares[k]]

        def gradient(state: State) -> Element:
            total = None if block is None else block.combine(state._excess * slab_shares)
            for index, A, share in terms:
                if state._sizes[index]:
                    term = A.backward(state._parts[index])
                    term = term if share == 1 else share * term
                    total = term if total is None else total + term
            return self.space.zero() if total is None else total

        return gradient


class State:
    """What a run knows at one point. Error functions, callbacks and steps receive it.

    Attributes:
        n: The number of updates so far; 0 at the start.
        x: The point.
        previous: The iterate before it. At the start, the last of `past`, or else `x`.
        residual: The root of the sum of the constraints' squared residuals.
        extras: What the method reported with this iterate; empty at the start.
        answer: The default method's record of this iterate, with its `accuracy`; or None.
        system: The run's view of the problem: its `space`, its `constraints` as triples
            (operator, condition, plain), and `gradient(weights)`.

    Examples:
        >>> H = hf.Euclidean(2)
        >>> state = next(hf.iterate(hf.Problem(H, [hf.Ball(H, 0, 1)]), [3, 4]))
        >>> state.n, state.gradient().round(9)
        (0, array([2.4, 3.2]))
    """

    __slots__ = (
        "_excess",
        "_images",
        "_parts",
        "_sizes",
        "answer",
        "extras",
        "n",
        "previous",
        "residual",
        "system",
        "x",
    )

    def __init__(
        self,
        system: System,
        n: int,
        x: Element,
        previous: Element,
        images: list[Element] | None = None,
    ) -> None:
        self.system = system
        self.n, self.x, self.previous = n, x, previous
        self.extras: Mapping[str, Any] = _NO_EXTRAS
        self.answer: Answer | None = None
        residual = 0.0
        if system.block is not None:
            levels = system.block.inners(x)
            raised = levels if system.one_sided else maximum(levels, system.lower)
            self._excess = levels - minimum(raised, system.upper)
            residual = math.hypot(*self._excess.tolist())
        if system.others:
            self._images = images or [A.forward(x) for _, A, _ in system.others]
            self._parts, self._sizes = [], []
            for (_, _, Q), image in zip(system.others, self._images, strict=True):
                part, size = Q.residual_and_norm(image)
                self._parts.append(part)
                self._sizes.append(size)
            residual = math.hypot(residual, *self._sizes)
        self.residual = residual

    @property
    def problem(self) -> Problem:
        """The problem being solved."""
        return self.system.problem

    @property
    def value(self) -> float | None:
        """The objective at `x`, computed when you ask; None if the problem has no objective."""
        objective = self.system.problem.objective
        return None if objective is None else float(objective.value(self.x))

    @property
    def memory(self) -> dict[Any, Any]:
        """A dict for your own use, which every run starts empty."""
        return self.system.memory

    @property
    def anchor(self) -> Element:
        """The anchor that came with the `Start`, or None."""
        return self.system.anchor

    def at(self, x: Element) -> State:
        """The state at another point, with the same n."""
        return State(self.system, self.n, self.system.space.as_element(x), self.previous)

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            State,
            (self.system, self.n, self.x, self.previous),
            (None, {"extras": dict(self.extras), "answer": self.answer}),
        )

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        self.extras, self.answer = _NO_EXTRAS, None
        for name, value in state[1].items():
            setattr(self, "system" if name == "_system" else name, value)

    @property
    def residuals(self) -> Array:
        r"""The norm $\|r_i(A_i x)\|$ for each constraint."""
        system = self.system
        sizes = np.zeros(len(system.constraints))
        if system.block is not None:
            sizes[system.slab_positions] = np.abs(self._excess)
        if system.others:
            sizes[[k for k, _, _ in system.others]] = self._sizes
        return sizes

    def gradient(self) -> Element:
        r"""$\sum_i A_i^* r_i(A_i x)$."""
        return self.system.gradient()(self)

    def image(self, position: int) -> Element:
        """A_i x, without applying the operator again where that can be helped."""
        if (index := self.system.index_in_others.get(position)) is not None:
            return self._images[index]
        return self.system.constraints[position].operator.forward(self.x)

    def _repeated(self) -> State:
        """The next state, after a step of length zero."""
        images = self._images if self.system.others else None
        state = State(self.system, self.n + 1, self.x, self.x, images)
        state.answer = self.answer
        return state

    def _extrapolated(
        self, states: list[State], combine: Callable[[list[Element]], Element]
    ) -> State:
        """The state at a linear combination of `states`, whose images combine in the same way."""
        x = combine([state.x for state in states])
        if self.system.is_expensive:
            return Deferred(self.system, self.n, x, self.previous)
        images = [
            combine([state._images[index] for state in states])
            if A.identity_factor is None
            else A.forward(x)
            for index, (_, A, _) in enumerate(self.system.others)
        ]
        return State(self.system, self.n, x, self.previous, images)

    def cuts(self) -> list[Cut]:
        """One cut, at full depth, for each constraint that `x` violates."""
        return [cut for cut, _, _ in self._cuts()]

    def cuts_with_normals(self) -> list[tuple[Cut, Element]]:
        """Each cut, with the element m of its constraint's space for which its normal is A* m."""
        return [(cut, factor * normal) for cut, factor, normal in self._cuts()]

    def _cuts(self) -> Iterator[tuple[Cut, float, Element]]:
        """Each cut, with a number c and an element y for which its normal is A*(c y)."""
        system, H = self.system, self.system.space
        far = _SUSPICIOUSLY_DEEP * H.norm(self.x)

        def scaled(k: int, normal: Element, depth: float, blur: float = 0.0) -> tuple[Cut, float]:
            is_equality = system.constraints[k].condition.is_affine
            if not (length := H.norm(normal)):
                return Cut(k, normal, math.inf, is_equality, blur), 1 / depth if depth else 0.0
            return Cut(k, (1 / length) * normal, depth / length, is_equality, blur), 1 / length

        excesses = self._excess.tolist() if system.block is not None else []
        for (k, a), excess in zip(system.pull_backs.items(), excesses, strict=True):
            if excess:
                sign = math.copysign(1.0, excess)
                cut, factor = scaled(k, sign * a, abs(excess))
                yield cut, sign * factor, system.slabs[k].normal
        for index, (k, A, Q) in enumerate(system.others):
            if (size := self._sizes[index]) > TINY:
                y = self._images[index]
                # Scaling a tiny residual also scales its error estimate, which would then warn.
                unit = Q.space.as_exact_iterate((1 / size) * self._parts[index])
                normal, depth = Q.separating_half_space(y, unit, size)
                rounding = ROUNDING * Q.space.norm(y) if Q.residual_cancels else 0.0
                cut, factor = scaled(k, A.backward(normal), depth, min(rounding / size, MAX_BLUR))
                if far < cut.depth < math.inf and _out_of_reach(A, y, normal, depth, cut):
                    factor /= cut.depth
                    cut = cut._replace(normal=(1 / cut.depth) * cut.normal, depth=math.inf)
                yield cut, factor, normal

    def __repr__(self) -> str:
        return f"<State n={self.n}, residual {self.residual:.3g}>"


def call_with_state(function: Callable[[State], Any], state: State, name: str) -> Any:
    """Call a user's function. An error names it, and says so if it took the state for a point."""
    try:
        return function(state)
    except Exception as fault:
        if isinstance(fault, TypeError | AttributeError) and "'State'" in str(fault):
            raise TypeError(f"{name} gets a State, whose point is state.x: {fault}") from fault
        fault.add_note(f"This came from {name}, at n = {state.n}.")
        raise


class Deferred(State):
    """A state whose residuals wait until they are asked for."""

    __slots__ = ()

    def __init__(self, system: System, n: int, x: Element, previous: Element) -> None:
        self.system, self.n, self.x, self.previous = system, n, x, previous
        self.extras, self.answer = _NO_EXTRAS, None

    def __getattr__(self, name: str) -> Any:
        if name in State.__slots__:
            reported = self.extras, self.answer
            State.__init__(self, self.system, self.n, self.x, self.previous)
            self.extras, self.answer = reported
        return object.__getattribute__(self, name)


def _out_of_reach(A: Operator, y: Element, normal: Element, depth: float, cut: Cut) -> bool:
    """Whether a cut is so deep only because the `normal` at y is orthogonal to A's range.

    Then A* normal is only rounding error. An A that is merely small would also shrink the cut's
    own normal, so that is what tells the two cases apart.
    """
    K = A.codomain
    reach = K.norm(A.forward(cut.normal)) * cut.depth
    distance = depth / K.norm(normal)
    return distance <= 2 * ROUNDING * reach * (1 + K.norm(y) / distance)


def each_cut(state: State) -> Iterator[Cut]:
    """The cuts of `State.cuts`, for a reader who may stop at the first."""
    return (cut for cut, _, _ in state._cuts())


def known_residual(state: State, position: int) -> Element:
    """The residual of a constraint among `system.others`, as an element."""
    return state._parts[state.system.index_in_others[position]]
