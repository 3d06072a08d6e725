"""Sets that are known only by their projection, and resemble no built-in one.

Such a set is described by cuts: half-spaces that its projection shows to contain it.
"""

import math
from collections.abc import Iterator

import numpy as np

from hilbertfn.core import EPS, Array, Element, ResolutionError
from hilbertfn.sets.base import Condition
from hilbertfn.solvers.terms.base import Link
from hilbertfn.solvers.terms.flat import Face, FacesTerm
from hilbertfn.spaces.euclidean import Euclidean

_MAX_CUTS = 300  # for one set; if they do not suffice, another route will do better
_SHALLOW = 100 * EPS  # a cut of this relative depth has a normal that is mostly rounding error


class CutsTerm(FacesTerm):
    """The cuts found so far."""

    is_pointwise = True  # an unknown set may well be

    def __init__(self, link: Link, condition: Condition) -> None:
        super().__init__(link, ())
        self.condition = condition

    def span_size(self) -> float:
        return self.K.n if isinstance(self.K, Euclidean) else math.inf

    def spanning(self) -> Iterator[Element]:
        return (self.A.backward(self.K.as_element(unit)) for unit in np.eye(int(self.span_size())))

    def tighten(self, u: Array, tolerance: float) -> bool:
        y = self.A.forward(self.setting.element(u))
        least = max(tolerance, _SHALLOW) * self._scale(y, float(np.linalg.norm(u)))
        if (cut := self._cut_at(y, least)) is None:
            return False
        if len(self.pulled) > _MAX_CUTS:
            raise ResolutionError(f"cuts describe the set of constraint {self.position} too slowly")
        cuts = [cut]
        # Pushed along its multiplier, y shows the face on which the solution will lie.
        if self.load() and (length := self.K.norm(m := self.support(y).multiplier)):
            cuts += filter(None, [self._cut_at(y + (self.K.norm(y) / length) * m, least)])
        self.extend(cuts)
        return True

    def _scale(self, y: Element, size: float) -> float:
        return self.K.norm(y) + (self.reach * size if self.pulled else 0.0)

    def _cut_at(self, y: Element, least: float) -> Face | None:
        residual, size = self.condition.residual_and_norm(y)
        if size <= least:
            return None
        normal, depth = self.condition.separating_half_space(y, (1 / size) * residual, size)
        length = self.K.norm(normal)
        normal = self.K.as_exact_iterate((1 / length) * normal)
        level = self.K.inner(normal, y) - depth / length
        return normal, level if self.condition.is_affine else -math.inf, level

    def violation(self, y: Element, size: float) -> tuple[float, Element]:
        residual, length = self.condition.residual_and_norm(y)
        return (length / self._scale(y, size), residual) if length else (0.0, None)

    def hidden_error(self, u: Array) -> float:
        """Cuts that miss a curved set by d leave the point about √d from the true one."""
        is_curved = np.count_nonzero(self.block.weights) > 1 or len(self.pulled) > 2
        return math.sqrt(_SHALLOW * self.load()) if is_curved else 0.0
