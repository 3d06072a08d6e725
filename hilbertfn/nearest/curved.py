"""Balls, ellipsoids and level sets, in coordinates."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from hilbertfn._base import EPS, Array, Element, ResolutionError
from hilbertfn._progress import tick
from hilbertfn.nearest.terms import Curved, Piece, Setting
from hilbertfn.spaces.euclidean import Euclidean


class Round(Curved):
    """(||M u - c||² + rest - 1) / 2 <= 0: a ball, scaled to the radius 1."""

    def __init__(self, piece: Piece, setting: Setting, before: Any) -> None:
        super().__init__(piece, setting, before)
        self.M, self.c, self.rest = self._scaled()
        self.hessian = self.M.T @ self.M

    def _scaled(self) -> tuple[Array, Array, float]:
        _, A, Q = self.piece
        frame, M = self.setting.image(self.piece)
        c = frame.coordinates(Q.center)
        beyond = Q.space.norm(Q.center - frame.element(c))
        return M / Q.radius, c / Q.radius, (beyond / Q.radius) ** 2

    def _distance(self, u: Array) -> float:
        offset = self.M @ u - self.c
        return math.sqrt(max(offset @ offset + self.rest, 0.0))

    def level(self, u: Array) -> float:
        distance = self._distance(u)
        return (distance - 1) * (distance + 1) / 2

    def gradient(self, u: Array) -> Array:
        return (self.M @ u - self.c) @ self.M

    def rounding(self, u: Array) -> float:
        return 2 * EPS * (1 + float(np.linalg.norm(self.c))) * max(self._distance(u), 1)

    def boost(self, u: Array) -> float:
        distance = self._distance(u)
        return max(2 * distance**2 / (distance + 1), 0.5)

    def root(self) -> Array:
        return self._triangle

    @cached_property
    def _triangle(self) -> Array:
        return np.linalg.qr(self.M, mode="r")

    def supports(self, u: Array) -> list[tuple[Element, float]]:
        _, A, Q = self.piece
        m = (self.weight / Q.radius) * (
            (1 / Q.radius) * (A.forward(self.setting.element(u)) - Q.center)
        )
        return [(m, Q.space.inner(m, Q.center) + Q.radius * Q.space.norm(m))]


class Oval(Round):
    """An ellipsoid is a ball behind the root of its D."""

    def _scaled(self) -> tuple[Array, Array, float]:
        _, A, Q = self.piece
        (center, D, radius), (frame, M) = Q.form, self.setting.image(self.piece)
        c = frame.coordinates(center)
        beyond = center - frame.element(c)
        rest = Q.space.inner(D.forward(beyond), beyond) / radius**2
        if D.identity_factor is not None:
            root = math.sqrt(max(D.identity_factor, 0)) / radius
            return root * M, root * c, rest
        values, vectors = np.linalg.eigh(self.setting.matrix(D))
        roots = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T / radius
        return roots @ M, roots @ c, rest

    def supports(self, u: Array) -> list[tuple[Element, float]]:
        _, A, Q = self.piece
        center, D, radius = Q.form
        offset = A.forward(self.setting.element(u)) - center
        m, factor = D.forward(offset), self.weight / radius**2
        reach = radius * math.sqrt(max(Q.space.inner(m, offset), 0))
        return [(factor * m, factor * (Q.space.inner(m, center) + reach))]


class Level(Curved):
    """The user's convex function. Its Hessian comes from differences, and then from BFGS."""

    is_quadratic = False

    def __init__(self, piece: Piece, setting: Setting, before: Any) -> None:
        super().__init__(piece, setting, before)
        self.frame, self.M = setting.image(piece)
        self._seen: dict[bytes, tuple[float, Array]] = {}
        u = setting.guess
        y, slope = self.M @ u, self._at(u)[1]
        h = 1e-6 * (np.linalg.norm(y) + np.linalg.norm(self.M) / len(u)) or 1.0
        if isinstance(piece.Q.space, Euclidean):
            changes = np.array([self._slope(y + h * unit) - slope for unit in np.eye(len(y))]) / h
            values, vectors = np.linalg.eigh(changes + changes.T)
            roots = (np.sqrt(np.maximum(values / 2, 0)) * vectors).T @ self.M
        else:
            along = slope / (np.linalg.norm(slope) or 1.0)
            roots = math.sqrt(max(along @ (self._slope(y + h * along) - slope) / h, 0)) * self.M
        self.hessian = roots.T @ roots
        if not np.isfinite(self.hessian).all():
            raise ResolutionError("a level set's subgradient is not finite")

    def _slope(self, y: Array) -> Array:
        tick()
        return self.frame.coordinates(self.piece.Q.subgradient_at(self.frame.element(y)))

    def _at(self, u: Array) -> tuple[float, Array]:
        if (key := u.tobytes()) not in self._seen:
            y = self.M @ u
            found = self.piece.Q.value_at(self.frame.element(y)), self._slope(y)
            self._seen = dict([*self._seen.items()][-3:]) | {key: found}
        return self._seen[key]

    def level(self, u: Array) -> float:
        return self._at(u)[0]

    def gradient(self, u: Array) -> Array:
        return self._at(u)[1] @ self.M

    def rounding(self, u: Array) -> float:
        value, slope = self._at(u)
        reach = np.linalg.norm(self.M @ u) + np.linalg.norm(self.M) / len(u)
        return float(20 * EPS * (abs(value) + np.linalg.norm(slope) * reach)) or 1e-300

    def root(self) -> Array:
        values, vectors = np.linalg.eigh(self.hessian)
        return np.linalg.qr((np.sqrt(np.maximum(values, 0)) * vectors).T, mode="r")

    def learn(self, u: Array, step: Array) -> None:
        if not self.weight or np.linalg.norm(step) < 1e-11:
            return
        change, expected = self.gradient(u + step) - self.gradient(u), self.hessian @ step
        if change @ step > 1e-8 * np.linalg.norm(change) * np.linalg.norm(step):
            self.hessian += np.outer(change, change / (change @ step))
            if expected @ step > 0:
                self.hessian -= np.outer(expected, expected / (expected @ step))

    def supports(self, u: Array) -> list[tuple[Element, float]]:
        Q, y = self.piece.Q, self.frame.element(self.M @ u)
        m = self.weight * Q.subgradient_at(y)
        return [(m, Q.space.inner(m, y) - self.weight * Q.value_at(y))]
