"""Random expressions with wide ranges, caps and weights, beside mpmath.

`python tests/trees.py 5000` runs that many, and prints the counts.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import pairwise
from types import SimpleNamespace

import mpmath as mp
import numpy as np

import hilbertfn as hf

MP = SimpleNamespace(exp=mp.exp, sin=mp.sin, sqrt=mp.sqrt, log1p=mp.log1p, minimum=min, maximum=max)


def draw(rng, depth, gaps):
    """A positive function of (t, library). `gaps` collects the functions that vanish at kinks."""
    a, c = float(rng.uniform(-1, 1)), float(rng.uniform(0.05, 0.95))
    if depth == 0:
        rate, power = a * 10 ** rng.uniform(0, np.log10(230)), int(rng.integers(1, 30))
        leaves = [
            lambda t, lib: lib.exp(rate * t),
            lambda t, lib: lib.exp(rate * t),
            lambda t, lib: lib.exp(-abs(rate) * (t - c) ** 2),
            lambda t, lib: (c / 10 + t) ** power,
            lambda t, lib: 1.5 + lib.sin(20 * a * t + c),
            lambda t, lib: 10 ** (50 * a) * (1 + t),
        ]
        return leaves[rng.integers(len(leaves))]
    kind, f = rng.integers(8), draw(rng, depth - 1, gaps)
    if kind < 2:
        return [lambda t, lib: lib.sqrt(f(t, lib)), lambda t, lib: lib.log1p(f(t, lib))][kind]
    if kind < 4:
        cap = float(f(mp.mpf(c), MP))
        gaps.append(lambda t, lib: f(t, lib) - cap)
        return lambda t, lib: (lib.minimum if kind == 2 or a > 0 else lib.maximum)(f(t, lib), cap)
    g = draw(rng, int(rng.integers(depth)), gaps)
    if kind == 4:
        gaps.append(lambda t, lib: f(t, lib) - g(t, lib))
    return [
        lambda t, lib: lib.minimum(f(t, lib), g(t, lib)),
        lambda t, lib: f(t, lib) * g(t, lib),
        lambda t, lib: f(t, lib) / g(t, lib),
        lambda t, lib: f(t, lib) + g(t, lib),
    ][kind - 4]


@cache
def gauss():
    return mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(3, 100)


def integrals(f, gaps):
    """The integrals of the entries of f(t), by adaptive Gauss quadrature between the kinks."""
    stops, grid = set(np.linspace(0, 1, 17)), np.linspace(0, 1, 20_001)
    for gap in gaps:
        signs = np.sign(gap(grid, np))
        for k in np.flatnonzero(signs[1:] != signs[:-1]):
            a, b = grid[k], grid[k + 1]
            for _ in range(45):
                m = (a + b) / 2
                a, b = (m, b) if np.sign(gap(m, np)) == signs[k] else (a, m)
            stops.add(a)

    def rule(a, b):
        return sum(w * np.array(f(a + (b - a) * (x + 1) / 2)) for x, w in gauss()) * (b - a) / 2

    pending = [(a, b, rule(a, b)) for a, b in pairwise(map(mp.mpf, sorted(stops)))]
    rough, total = sum(part for _, _, part in pending), 0
    while pending:
        a, b, whole = pending.pop()
        left, right = rule(a, m := (a + b) / 2), rule(m, b)
        if (abs(left + right - whole) <= 1e-16 * (rough + whole)).all() or b - a < 1e-14:
            total = total + left + right
        else:
            pending += [(a, m, left), (m, b, right)]
    return total


def trial(seed):
    """For each route to one random function: "right", "warned", "refused" or "WRONG"."""
    rng = np.random.default_rng(seed)
    with mp.workdps(25), np.errstate(all="ignore"):
        while True:
            gaps = []
            f, w = draw(rng, int(rng.integers(1, 4)), gaps), draw(rng, 0, [])
            values = np.array([g(np.linspace(0, 1, 201), np) for g in (f, w)])
            if values.min() > 1e-100 and values.max() < 1e100:
                break
        weighted = rng.random() < 0.5
        mass, squared = integrals(
            lambda t: [v := f(t, MP), v * v * (w(t, MP) if weighted else 1)], gaps
        )
    outcomes = {}
    for route in ("expression", "callable", "stored"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                H = hf.L2(0, 1, weight=(lambda t: w(t, np)) if weighted else None)
                t = H.t if route == "expression" else H(lambda t: t)
                x = H(lambda t: f(t, np)) if route == "callable" else H(f(t, np))
                off = max(abs(x.integral() / mass - 1), abs(H.norm(x) / mp.sqrt(squared) - 1))
                outcomes[route] = "warned" if caught else "right" if off < 1e-12 else "WRONG"
            except ValueError:
                outcomes[route] = "refused"
    return outcomes


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(trial, range(int(sys.argv[1])), chunksize=10))
    for route in found[0]:
        print(route, dict(Counter(outcome[route] for outcome in found)))
        print("  wrong:", [seed for seed, outcome in enumerate(found) if outcome[route] == "WRONG"])
