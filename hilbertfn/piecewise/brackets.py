"""Narrow many brackets at once, down to neighbouring floats.

Each round cuts every bracket into 32 cells, so one call of the function gains five bits.
"""

from collections.abc import Callable

import numpy as np

from hilbertfn.core import Array

Values = Callable[[Array], Array]

_CELLS = 32
_STEPS = np.arange(_CELLS + 1)
_MAGNITUDE = np.int64(2**63 - 1)  # all bits of a float but its sign
_ABRUPT = 30  # a dip that is this much deeper than a step beside it is not resolved by the points
_NOISE = 1e-10  # of the values: a shallower dip may be rounding error
_MINIMUM_ROUNDS = 14  # each keeps two cells of 32, so this many reach 16**-14 of the bracket


def _ranks(t: Array) -> Array:
    """Floats as integers in the same order, so that neighbouring floats differ by 1."""
    bits = t.view(np.int64)
    return np.where(bits < 0, -(bits & _MAGNITUDE), bits)


def _spread(left: Array, right: Array) -> tuple[Array, bool]:
    """For each bracket, points with equally many floats between them; and whether that is none."""
    low, high = _ranks(left + 0.0)[:, None], _ranks(right + 0.0)[:, None]
    stride = high // _CELLS - low // _CELLS + 1
    finest = (stride <= 2) & (high - low <= _CELLS)
    ranks = np.minimum(low + np.where(finest, 1, stride) * _STEPS, high)
    return np.copysign(np.abs(ranks).view(float), ranks), bool(finest.all())


def first_change(label: Values, left: Array, right: Array) -> tuple[Array, Array]:
    """In each bracket, two neighbouring floats between which `label` leaves its first value."""
    rows, done = np.arange(len(left)), not len(left)
    while not done:
        t, done = _spread(left, right)
        labels = label(t)
        changed = labels[:, 1:] != labels[:, :1]
        changed[:, -1] = True
        cell = changed.argmax(axis=1)
        left, right = t[rows, cell], t[rows, cell + 1]
    return left, right


def lowest(f: Values, left: Array, right: Array) -> Array:
    """In each bracket, a point where `f` is least, if it falls and then rises there."""
    rows, best = np.arange(len(left)), left
    for _ in range(_MINIMUM_ROUNDS if len(left) else 0):
        t = left[:, None] + (right - left)[:, None] * (_STEPS / _CELLS)
        t[:, -1] = right
        values = f(t)
        k = np.where(np.isnan(values), np.inf, values).argmin(axis=1)
        best = t[rows, k]
        left, right = t[rows, np.maximum(k - 1, 0)], t[rows, np.minimum(k + 1, _CELLS)]
    return best


def with_dips(f: Values, t: Array) -> Array:
    """The sorted points `t`, and the bottom of each dip of |f| between them that may reach 0."""
    values = f(t)
    with np.errstate(all="ignore"):
        size, sign = np.abs(values), np.sign(values)
        before, here, after = size[:-2], size[1:-1], size[2:]
        depth, steps = np.maximum(before, after) - here, np.pad(np.abs(np.diff(size)), 1)
        # A smooth dip gets steeper outwards. One that gets flatter may be the flank of a spike.
        is_abrupt = depth > _ABRUPT * np.minimum(steps[:-3], steps[3:]) + _NOISE * here
        dips = (here < before) & (here <= after) & ((depth > here) | is_abrupt)
    k = np.flatnonzero(dips & (sign[:-2] == sign[1:-1]) & (sign[1:-1] == sign[2:]))
    if not k.size:
        return t
    return np.union1d(t, lowest(lambda s: sign[k + 1, None] * f(s), t[k], t[k + 2]))


def plainest(left: Array, right: Array) -> Array:
    """Of two neighbouring floats, the one that prints shorter, since a user probably typed it."""
    pairs = zip(left.tolist(), right.tolist(), strict=True)
    return np.array([min(pair, key=lambda point: len(repr(point))) for pair in pairs])
