"""Textbook problems in L²[0, 1]: the constraints, the start, the distance, and the point if known.

The distances are closed forms, or come from an independent Galerkin solver. That solver gives
0.31345229183 for "fine positive blur", which is too large: a test proves the figure used here.
"""

import numpy as np

import hilbertfn as hf

H = hf.L2(0, 1)
t = H.t
V = hf.Volterra(H)
G = hf.Fredholm(H, lambda t, s: np.minimum(t, s) - t * s)
K = hf.Fredholm(H, lambda t, s: np.exp(-(((t - s) / 0.08) ** 2)))
TRUTH = np.maximum(1 - 12 * abs(t - 0.25), 0) + 0.6 * np.maximum(1 - 80 * (t - 0.7) ** 2, 0)
ENDS = [hf.Hyperplane(H, 1, -2), hf.Hyperplane(H, 1 - t, -1)]
POSITIVE = hf.Box(H, 0)


def below(A, bound):
    return A, hf.Box(H, upper=bound)


def near(A, level):
    return A, hf.Ball(H, y := A(TRUTH), level * H.norm(y))


def quartic(s):
    """The real root of x + m x³ = exp s."""
    m = 6.7121948118886545
    return 2 / np.sqrt(3 * m) * np.sinh(np.arcsinh(1.5 * np.sqrt(3 * m) * np.exp(s)) / 3)


PROBLEMS = {
    "ceiling": (
        [below(V, 0.25)],
        2 * np.sin(np.pi * t),
        1.05522098694,
        (2 * np.sin(np.pi * t) - 1.12735382347216295) * (t < 0.80938631079096672),
    ),
    "tube": ([(V, hf.Box(H, np.sin(6 * t) - 0.1, np.sin(6 * t) + 0.1))], 0, 3.53045364624, None),
    "arc": (
        [*ENDS, below(V @ V, 1 / 9 - t)],
        0,
        2.82842712475,
        -6 * np.maximum(1 - 3 * np.minimum(t, 1 - t), 0),
    ),
    "touch": ([*ENDS, below(V @ V, 0.2 - t)], 0, 2.11660104885, -3.2 + 4.8 * np.minimum(t, 1 - t)),
    "membrane": ([below(G, 0.05)], 1, 0.51961524227, 1 - 1.8 * np.minimum(t, 1 - t)),
    "hyperbola": (
        [below(hf.Multiplication(H, t), 0.2), hf.Hyperplane(H, 1, 0.5)],
        1,
        0.56438916151,
        np.minimum(0.89633781406761289, 0.2 / t),
    ),
    "blur": ([near(K, 1e-3)], 0, 0.31201505177, None),
    "fine blur": ([near(K, 1e-6)], 0, 0.31345585195, None),
    "positive blur": ([POSITIVE, near(K, 1e-2)], 0, 0.30768912198, None),
    "fine positive blur": ([POSITIVE, near(K, 1e-4)], 0, 0.31345227411, None),
    "slope": ([near(V, 1e-3)], 0, 0.31192869300, None),
    "positive slope": ([POSITIVE, near(V, 1e-3)], 0, 0.31192869300, None),
    "load": ([near(G, 1e-3)], 0, 0.30511622001, None),
    "quartic": (
        [hf.LevelSet(H, lambda x: (x**4).integral() - 0.1, lambda x: 4 * x**3)],
        np.exp(t),
        1.24295271136,
        quartic(t),
    ),
}
