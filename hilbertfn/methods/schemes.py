"""Schemes: how the step's result becomes the next iterate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hilbertfn._base import EPS, Element, require_callable
from hilbertfn.methods.cuts import Cuts, project_on_two
from hilbertfn.methods.inertia import as_inertia
from hilbertfn.methods.parameters import Schedule, describe, vanishing_weight
from hilbertfn.methods.state import Cut, State
from hilbertfn.methods.steps import as_step
from hilbertfn.spaces.base import Space, UserMap

# n, the iterate x, the extrapolated point y, and the step's z or its move y - z
Steps = Iterator[tuple[int, Element, Element, Element]]


class Run:
    """What a method sees of the driver: the start, the points before it, and the latest state."""

    def __init__(self, start: State, past: Sequence[Element]) -> None:
        self.space, self.start, self.past, self.state = start._system.space, start, past, start
        self.first_cuts: list[tuple[Element, Cut]] = []

    def note(self, cuts: list[Cut]) -> None:
        """Remember the first few cuts, with the iterates they start from, for pictures."""
        if len(self.first_cuts) < 12:
            self.first_cuts += [(self.state.x, cut) for cut in cuts[:12]]


class Method(ABC):
    """Anything that `solve` can run."""

    @abstractmethod
    def _start(self, run: Run) -> Iterator[Element]:
        """Check the method against the run, and give the iterates after the start."""


class Scheme(Method):
    _takes_moves = True

    def __init__(self, step: Any, inertia: Any = ()) -> None:
        self._step, self._inertia = as_step(step), as_inertia(inertia)

    @abstractmethod
    def _iterates(self, run: Run, steps: Steps) -> Iterator[Element]: ...

    def _start(self, run: Run) -> Iterator[Element]:
        step = (self._step._move if self._takes_moves else self._step._target)(run.start)
        extrapolate = self._inertia._prepare(run.start, run.past) if self._inertia._depth else None

        def steps() -> Steps:
            while True:
                x = run.state
                y = extrapolate(x) if extrapolate else x
                yield x.n, x.x, y.x, step(y)

        return self._iterates(run, steps())

    def __repr__(self) -> str:
        return describe(self, self._step, *[self._inertia] * bool(self._inertia._depth))


class Plain(Scheme):
    r"""$x_{n+1} = z_n$, the step from $y_n = x_n + \sum_j \theta_j (x_{n-j} - x_{n-j-1})$.

    Converges weakly to some solution. Conditions: $\sum_j |\theta_j| < 1$ and summable inertial
    terms. Source: proximal, Theorem 3.3.

    Args:
        step: A step, or your own function from the `State` at y to z.
        inertia: The factors $\theta_0, \theta_1, \dots$, newest difference first, each a number
            or a function of n. Or `BoundedInertia`, or `SummableInertia`.
    """

    _takes_moves = False

    def __init__(self, step: Any, inertia: Any = ()) -> None:
        super().__init__(step, inertia)
        self._inertia._check_plain()

    def _iterates(self, run: Run, steps: Steps) -> Iterator[Element]:
        return (z for _, _, _, z in steps)


class Halpern(Plain):
    r"""$x_{n+1} = \alpha_n u + (1 - \alpha_n) z_n$, for the anchor u.

    Converges strongly, and slowly, to the solution nearest to u. Conditions: $\alpha_n \to 0$
    and $\sum \alpha_n = \infty$. Source: relaxed (1.9); pseudocontractive, Theorem 3.2.
    """

    def __init__(self, step: Any, anchor: Any, alpha: Schedule, inertia: Any = ()) -> None:
        super().__init__(step, inertia)
        self._anchor, self._alpha = anchor, vanishing_weight(alpha, "alpha")

    def _iterates(self, run: Run, steps: Steps) -> Iterator[Element]:
        u, alpha = named(run.space, self._anchor, "the anchor"), self._alpha
        return ((a := alpha(n)) * u + (1 - a) * z for n, _, _, z in steps)


class Viscosity(Plain):
    r"""$x_{n+1} = \alpha_n f(x_n) + (1 - \alpha_n) z_n$, for a contraction f.

    Converges strongly to the solution $x^* = P_\Omega f(x^*)$. Conditions: as for `Halpern`.
    Source: relaxed (1.17).
    """

    def __init__(
        self, step: Any, contraction: Callable[[Any], Any], alpha: Schedule, inertia: Any = ()
    ) -> None:
        super().__init__(step, inertia)
        require_callable(contraction, "the contraction")
        self._contraction, self._alpha = contraction, vanishing_weight(alpha, "alpha")

    def _iterates(self, run: Run, steps: Steps) -> Iterator[Element]:
        f, alpha = UserMap(self._contraction, run.space, "the contraction"), self._alpha
        return ((a := alpha(n)) * f(x) + (1 - a) * z for n, x, _, z in steps)


class Hybrid(Scheme):
    r"""$x_{n+1}$ is the projection of $x_0$ on two half-spaces.

    They are $\{w : \|z_n - w\| \le \|y_n - w\|\}$ and
    $\{w : \langle x_0 - x_n, w - x_n \rangle \le 0\}$.

    Converges strongly to the solution nearest to $x_0$. Conditions: bounded inertial factors,
    of any size. Source: mixed, Theorem 3.1; cyclic, Theorem 3.1.
    """

    def _iterates(self, run: Run, steps: Steps) -> Iterator[Element]:
        for _, x, y, move in steps:
            cut = _bisector(run, x, y, move)
            yield project_on_two(run.space, run.start.x, x, cut) if cut else x


class Shrinking(Scheme):
    r"""$x_{n+1}$ is the projection of $x_0$ on all $\{w : \|z_k - w\| \le \|y_k - w\|\}$, k ≤ n.

    Converges strongly to the solution nearest to $x_0$. Conditions: bounded inertial factors,
    of any size. Source: mixed, Theorem 3.2; cyclic, Theorem 3.2.
    """

    def _iterates(self, run: Run, steps: Steps) -> Iterator[Element]:
        cuts = Cuts(run.space, run.start.x)
        for _, x, y, move in steps:
            if cut := _bisector(run, x, y, move):
                cuts.add(cut)
            yield cuts.project()


def _bisector(run: Run, x: Element, y: Element, move: Element) -> Cut | None:
    """The points nearer to z = y - move than to y, as a cut from x; None if z is y."""
    H = run.space
    length = H.norm(move)
    if length <= 4 * EPS * H.norm(y):
        return None
    normal = (1 / length) * move
    cut = Cut(-1, normal, H.inner(normal, x - y) + length / 2, equality=False)
    run.note([cut])
    return cut


def named(H: Space, x: Any, name: str) -> Element:
    """`H(x)`, with errors that say which argument was at fault."""
    try:
        return H(x)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} does not fit the space {H!r}: {error}") from error
