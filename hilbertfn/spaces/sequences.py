"""ℓ², as finitely supported sequences that grow when they need to."""

from __future__ import annotations

from typing import Any

import numpy as np

from hilbertfn._base import Array, count, is_number, real_array, weighted_norm
from hilbertfn.spaces.pointwise import PointwiseSpace


class Sequence:
    """An immutable sequence that is zero after its `values`."""

    __slots__ = ("values",)
    __array_ufunc__ = None  # makes NumPy scalars defer to __rmul__
    __iter__ = None  # indexing never ends, so iterating must not start

    def __init__(self, values: Array) -> None:
        self.values = values
        values.flags.writeable = False

    def __getitem__(self, index: int) -> float:
        return float(self.values[index]) if count(index, "an index") < self.values.size else 0.0

    def __add__(self, other: Sequence) -> Sequence:
        return _entrywise(np.add, self, other) if isinstance(other, Sequence) else NotImplemented

    def __sub__(self, other: Sequence) -> Sequence:
        return self + -1.0 * other

    def __mul__(self, factor: float) -> Sequence:
        return Sequence(factor * self.values) if is_number(factor) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Sequence:
        return self * (1 / divisor)

    def __neg__(self) -> Sequence:
        return self * -1.0

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    def __repr__(self) -> str:
        return f"Sequence({np.array2string(self.values, threshold=12)}, then zeros)"


def _entrywise(operation: Any, *operands: Sequence | float) -> Sequence:
    size = max(x.values.size for x in operands if isinstance(x, Sequence))
    padded = (
        np.append(x.values, np.zeros(size - x.values.size)) if isinstance(x, Sequence) else x
        for x in operands
    )
    return Sequence(np.asarray(operation(*padded), dtype=float))


class Sequences(PointwiseSpace):
    """ℓ². `H([1, 2])` is (1, 2, 0, 0, ...); `x[k]` is an entry, and `x.values` the stored ones."""

    def inner(self, x: Any, y: Any) -> float:
        return self.integral_of(self.multiply(self.as_element(x), self.as_element(y)))

    def norm(self, x: Any) -> float:
        return weighted_norm(self.as_element(x).values, None)

    def zero(self) -> Sequence:
        return Sequence(np.zeros(0))

    def unit(self, k: int) -> Sequence:
        """The sequence with 1 at index `k`, counted from 0."""
        return Sequence(np.append(np.zeros(count(k, "the index k")), 1.0))

    def random(self, rng: np.random.Generator) -> Sequence:
        return Sequence(rng.standard_normal(rng.integers(16, 64)))

    def as_element(self, x: Any) -> Sequence:
        if isinstance(x, Sequence):
            return x
        values = real_array(x, "an element of ℓ²")
        if values.ndim == 0 or values.squeeze().ndim > 1:
            raise ValueError(f"an element of ℓ² is a list of numbers, not of shape {values.shape}")
        return Sequence(values.flatten())

    def clip(self, x: Sequence, lower: Any, upper: Any) -> Sequence:
        return _entrywise(np.clip, x, lower, upper)

    def supremum(self, x: Sequence) -> float:
        return float(x.values.max(initial=0.0))

    def integral_of(self, x: Sequence) -> float:
        return float(x.values.sum())

    def multiply(self, m: Sequence, x: Sequence) -> Sequence:
        return _entrywise(np.multiply, m, x)

    def is_empty_box(self, lower: Any, upper: Any) -> bool:
        excludes_tail = (is_number(lower) and lower > 0) or (is_number(upper) and upper < 0)
        return bool(excludes_tail or _entrywise(_crossed, self.zero(), lower, upper).values.any())


def _crossed(zeros: Array, lower: Any, upper: Any) -> Array:
    return zeros + lower > upper
