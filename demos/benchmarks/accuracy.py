"""Squared norms without hints, beside ChebPy and a grid: `python demos/benchmarks/accuracy.py`."""

import math
import warnings

import numpy as np
from chebpy import chebfun

import hilbertfn as hf

CASES = {
    "cos t": (np.cos, 1 / 2 + math.sin(2) / 4),
    "sin 200t": (lambda t: np.sin(200 * t), 1 / 2 - math.sin(400) / 800),
    "sqrt t": (np.sqrt, 1 / 2),
    "log t": (np.log, 2),
    "t^(-1/4)": (lambda t: t**-0.25, 2),
    "sqrt t + t^(-1/4)": (lambda t: np.sqrt(t) + t**-0.25, 4.1),
    "sqrt(1 - t)": (lambda t: np.sqrt(1 - t), 1 / 2),
    "log(1 - t)": (lambda t: np.log(1 - t), 2),
    "(1 - t)^(-1/4)": (lambda t: (1 - t) ** -0.25, 2),
    "abs(t - 1/3)": (lambda t: np.abs(t - 1 / 3), 1 / 9),
    "1 if t > 0.3, else 0": (lambda t: 1.0 * (t > 0.3), 0.7),
    "a spike of width 0.001": (
        lambda t: np.exp(-(((t - 0.37) / 1e-3) ** 2)),
        1e-3 * math.sqrt(math.pi / 2),
    ),
}


def off(found: float, exact: float) -> str:
    error = abs(found / exact - 1)
    return str(found) if not math.isfinite(error) else f"{error:.0e}" if error else "0"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    H, grid = hf.L2(0, 1), np.linspace(0, 1, 101)
    print("| function | hilbertfn | values | ChebPy | values | 101-point trapezoid |")
    print("| --- | --: | --: | --: | --: | --: |")
    for name, (f, exact) in CASES.items():
        x, c = H(f), chebfun(f, [0, 1])
        ours = f"{off(H.inner(x, x), exact)} | {x.size:,}"
        theirs = f"{off(c.dot(c), exact)} | {sum(piece.size for piece in c):,}"
        print(f"| {name} | {ours} | {theirs} | {off(np.trapezoid(f(grid) ** 2, grid), exact)} |")
