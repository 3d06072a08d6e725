"""Seeded random problems whose answers are known, to test the default solver.

    python tests/planted.py 17         # describe and run one seed
    python tests/planted.py 1000 1499  # run these 500; list the bad and slow ones, and tally

The answer x is drawn first. Each constraint A_i x ∈ Q_i then gets a set that holds A_i x, and a
multiplier m_i that is normal to the set there. So x is the solution nearest to x + Σ A_i* m_i,
which is the start. An infeasible problem gets one more half-space, which the others rule out.

The tables below say how often each ingredient is drawn.
"""

import argparse
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import hilbertfn as hf

# Relative frequencies
SPACES = {"L2": 52, "weighted L2": 10, "H1": 10, "H2": 4, "L2 x L2": 7, "L2 x R3": 7, "Rn": 10}
INTERVALS = {(0, 1): 50, (-1, 2): 12, (0, 10): 12, (0, 365): 8, (0, 1e-3): 4}
INTERVALS |= {(1990, 2020): 8, (1000, 1001): 6}
DETAILS = {"smooth": 35, "kink": 15, "jump": 12, "root": 6, "logarithm": 4}
DETAILS |= {"thin layer": 10, "spike": 9, "wave packet": 9}
SHAPES = {"free": 55, "non-negative": 12, "clipped": 10, "sparse": 7, "increasing": 8, "span": 8}
SETS = {"ball": 30, "box": 25, "half-space": 15, "affine": 12, "l1 ball": 8, "touching box": 10}
GUISES = {"built-in": 86, "subclass": 7, "CustomSet": 7}
REDUNDANCIES = {"repeated": 4, "large ball": 2, "wide box": 2, "whole space": 1}

# Probabilities
ACTIVE = 0.7  # of each constraint after the first, which is always active
OTHER_UNITS = 0.3  # then x and each constraint have their own units, from 1e-8 to 1e8
FAR_START = 0.15  # then the start is 1e2 to 1e6 times as large as the answer
REDUNDANT = 0.2
INFEASIBLE = 0.17

PLACES = np.linspace(0, 1, 201)  # where to record which parts of the interval are in contact
NOISE = 1e-12  # of the answer: a sum of normals this short has no direction to contradict
SLOW = 100  # a run is slow if it takes this many times the median


class Constraint(NamedTuple):
    """A x ∈ Q, with its multiplier m and the normal A* m. A point mass has None as its m."""

    A: hf.Operator
    Q: hf.ConvexSet
    multiplier: object
    normal: object
    name: str


@dataclass
class Planted:
    """A problem, its start, and the solution nearest to the start."""

    problem: hf.Problem
    x0: object
    answer: object  # None if there is no solution
    point: object  # where the constraints were planted, even if one more rules it out
    constraints: list[Constraint]
    ingredients: list[str]


def planted(seed):
    return Planter(seed).plant()


def unit_variable(K):
    """The function that rises from 0 to 1 along the space's interval."""
    a, b = K.interval
    return (K.t - a) / (b - a)


def pointwise(K, f, x):
    """The element f(x), where f acts on each value of each factor."""
    if isinstance(K, hf.Product):
        return K(tuple(pointwise(J, f, part) for J, part in zip(K.spaces, x, strict=True)))
    return K(f(x))


def normalized(K, x):
    return (1 / K.norm(x)) * x


class Planter:
    """The random choices for one seed. Sizes are relative, so they suit any units."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.ingredients = []
        self.is_free = np.ones(len(PLACES), dtype=bool)
        self.has_units = self.happens(OTHER_UNITS)

    def plant(self):
        H = self.space()
        x, constraints = self.answer(H)
        for _ in range(self.rng.integers(1, 4) - len(constraints)):
            constraints.append(self.constraint(H, x, not constraints or self.happens(ACTIVE)))
        push = sum((c.normal for c in constraints), H.zero())
        if self.happens(REDUNDANT):
            constraints.append(self.redundant_constraint(H, x, constraints[0]))

        x0, answer = x + push, x
        if self.happens(INFEASIBLE) and H.norm(push) > NOISE * H.norm(x):
            constraints.append(self.contradiction(H, x, push))
            x0, answer = H.norm(x) * normalized(H, self.smooth(H)), None
        if self.happens(FAR_START):
            # Larger multipliers leave the answer where it is.
            factor = self.magnitude(2, 6)
            x0 = x + factor * (push if answer is not None else x0)
            self.ingredients.append(f"far start {factor:.0e}")

        constraints = [constraints[k] for k in self.rng.permutation(len(constraints))]
        problem = hf.Problem(H, [(c.A, c.Q) for c in constraints])
        names = [f"[{c.name}]" for c in constraints]
        return Planted(problem, x0, answer, x, constraints, self.ingredients + names)

    # Random draws

    def happens(self, probability):
        return bool(self.rng.random() < probability)

    def draw(self, frequencies, without=()):
        keys = [key for key in frequencies if key not in without]
        weights = np.array([frequencies[key] for key in keys])
        return keys[self.rng.choice(len(keys), p=weights / weights.sum())]

    def magnitude(self, least_exponent, greatest_exponent):
        return 10 ** self.rng.uniform(least_exponent, greatest_exponent)

    def unit(self):
        return self.magnitude(-8, 8) if self.has_units else 1.0

    # Spaces and elements

    def space(self):
        kind, (a, b) = self.draw(SPACES), self.draw(INTERVALS)
        if kind == "Rn":
            H = hf.Euclidean(int(self.rng.integers(5, 80)))
            self.ingredients.append(f"R{H.n}")
            return H
        self.ingredients.append(f"{kind} on [{a:g}, {b:g}]")
        if kind in ("H1", "H2"):
            return hf.Sobolev(a, b, order=int(kind[1]))
        if kind == "weighted L2":
            # A singularity keeps all its digits only at t = 0.
            is_singular = a == 0 and self.happens(0.5)
            return hf.L2(a, b, np.sqrt if is_singular else lambda t: 1 + ((t - a) / (b - a)) ** 2)
        H = hf.L2(a, b)
        return H if kind == "L2" else hf.Product(H, H if kind == "L2 x L2" else hf.Euclidean(3))

    def smooth(self, K):
        if isinstance(K, hf.Product):
            return K(tuple(map(self.smooth, K.spaces)))
        if isinstance(K, hf.Euclidean):
            return self.rng.normal(size=K.n)
        u, c = unit_variable(K), self.rng.normal(size=4)
        return K(c[0] / 2 + c[1] * u + c[2] * np.sin(self.rng.uniform(2, 9) * u + c[3]))

    def detailed(self, K):
        """A smooth element, often with one feature that a coarse mesh would miss."""
        if isinstance(K, hf.Product):
            return K(tuple(map(self.detailed, K.spaces)))
        if isinstance(K, hf.Euclidean):
            return self.smooth(K)
        unfit = ["root", "logarithm"] if K.interval[0] else []
        if isinstance(K, hf.Sobolev):
            unfit = ["jump", "root", "logarithm", *["kink"] * (K.order > 1)]
        name = self.draw(DETAILS, without=unfit)
        u, place, width = unit_variable(K), self.rng.uniform(0.1, 0.9), self.magnitude(-4, -2)
        if isinstance(K, hf.Sobolev):
            width **= 1 / (2 * K.order)  # it is the highest derivative that has the fine detail
        detail = {
            "smooth": lambda: 0,
            "kink": lambda: abs(u - place),
            "jump": lambda: u > place,
            "root": lambda: np.sqrt(u),
            "logarithm": lambda: 0.3 * np.log(u),
            "thin layer": lambda: np.exp(-(u if place < 0.5 else 1 - u) / width),
            "spike": lambda: np.exp(-(((u - place) / width) ** 2)),
            "wave packet": lambda: (
                np.cos((u - place) / width) * np.exp(-(((u - place) / (10 * width)) ** 2))
            ),
        }[name]()
        is_narrow = name in ("thin layer", "spike", "wave packet")
        self.ingredients.append(f"{name} {width:.0e}" if is_narrow else name)
        return K(self.smooth(K) + detail)

    def answer(self, H):
        """The answer, with the constraint that gave it its shape, if there is one."""
        if (unit := self.unit()) != 1:
            self.ingredients.append(f"x in {unit:.0e}")
        z = unit * self.detailed(H)
        shape = self.draw(SHAPES) if isinstance(H, hf.L2 | hf.Euclidean) else "free"
        if shape == "free":
            return z, []

        one = pointwise(H, lambda v: 1 + 0 * v, self.smooth(H))
        z = z - (H.inner(one, z) / H.inner(one, one)) * one  # so that it takes both signs
        height = H.norm(z) / H.norm(one)
        if shape == "increasing":
            ramp = unit_variable(H) if isinstance(H, hf.L2) else np.linspace(0, 1, H.n)
            z = z + 2 * height * ramp
        z = H.as_exact_iterate(z)  # so that the projection leaves each jump exactly in its place
        kind, *arguments = {
            "non-negative": lambda: (hf.Box, 0),
            "clipped": lambda: (hf.Box, -0.8 * height, 0.8 * height),
            "sparse": lambda: (hf.L1Ball, 0.4 * H.inner(one, abs(z))),
            "increasing": lambda: (hf.Increasing,),
            "span": lambda: (hf.Span, self.basis(H)),
        }[shape]()
        x = kind(H, *arguments).project(z)
        if isinstance(H, hf.L2):
            a, b = H.interval
            is_zero = abs((x if shape == "sparse" else z - x)(a + (b - a) * PLACES)) < 1e-9 * height
            self.is_free = ~is_zero if shape == "sparse" else is_zero
        Q, guise = self.in_some_guise(kind, H, *arguments)
        return x, [Constraint(hf.Identity(H), Q, z - x, z - x, f"{shape}{guise}")]

    def basis(self, H):
        size = self.rng.integers(3, 8)
        if isinstance(H, hf.Euclidean):
            return self.rng.normal(size=(min(size, H.n - 1), H.n))
        return [(2 * unit_variable(H) - 1) ** k for k in range(size)]

    # Operators, each with its name

    def operator(self, H):
        if isinstance(H, hf.Euclidean):
            M = self.rng.normal(size=(self.rng.integers(2, 2 * H.n), H.n))
            return (hf.Identity(H), "I") if self.happens(0.3) else (hf.Matrix(M), "matrix")
        if isinstance(H, hf.Product):
            return self.block_operator(H)
        if isinstance(H, hf.Sobolev):
            return self.sobolev_operator(H)
        if self.happens(0.72):
            return self.simple_operator(H)
        if self.happens(1 / 3):
            return hf.Measurements(H, [self.smooth(H) for _ in range(4)]), "moments"
        (A, first), (B, second) = self.simple_operator(H), self.simple_operator(H)
        return (
            (A + B, f"{first} + {second}") if self.happens(0.5) else (A @ B, f"{first} @ {second}")
        )

    def simple_operator(self, H):
        (a, b), c = H.interval, self.rng.uniform(0.5, 2)
        length = b - a
        choices = {
            "I": lambda: hf.Identity(H),
            "Volterra": lambda: hf.Volterra(H) / length,
            "multiplication": lambda: hf.Multiplication(H, 1 + c * unit_variable(H)),
            "decay": lambda: hf.Volterra(H, lambda t, s: np.exp(c * (s - t) / length) / length),
            "Gaussian": lambda: hf.Fredholm(H, self.kernel(H, "Gaussian")),
            "Green": lambda: hf.Fredholm(H, self.kernel(H, "Green")),
            "rank 3": lambda: hf.FiniteRank(
                H, *([normalized(H, self.smooth(H)) for _ in range(3)] for _ in range(2))
            ),
        }
        name = self.draw(dict.fromkeys(choices, 1) | {"I": 2, "Volterra": 2})
        return choices[name](), name

    def kernel(self, H, name):
        (a, b), width = H.interval, self.rng.uniform(0.1, 0.4)
        if name == "Gaussian":
            return lambda t, s: np.exp(-(((t - s) / (width * (b - a))) ** 2)) / (b - a)
        return lambda t, s: (np.minimum(t, s) - a) * (b - np.maximum(t, s)) / (b - a) ** 3

    def block_operator(self, H):
        if self.happens(0.3):
            return hf.Identity(H), "I"
        first, second = H.spaces
        A, left = self.simple_operator(first)
        if first == second:
            B, right = self.simple_operator(first)
        else:
            shapes = [self.smooth(first) for _ in range(second.n)]
            B, right = hf.Measurements(first, shapes).adjoint, "3 shapes"
        return hf.BlockOperator([[A, B]]), f"({left}, {right})"

    def sobolev_operator(self, S):
        points = self.rng.uniform(*S.interval, size=self.rng.integers(2, 12))
        choices = {
            "I": lambda: hf.Identity(S),
            "embedding": lambda: hf.Embedding(S),
            "derivative": lambda: hf.Derivative(S),
            "values": lambda: hf.Measurements(S, [S.evaluation(s) for s in points]),
        }
        name = self.draw({"I": 1, "embedding": 3, "derivative": 3, "values": 2})
        return choices[name](), name

    # Sets and constraints

    def in_some_guise(self, kind, K, *arguments):
        """The set as it is built in, as an empty subclass, or known only by its projection."""
        guise = self.draw(GUISES)
        if guise == "subclass":
            return type(f"My{kind.__name__}", (kind,), {})(K, *arguments), " as a subclass"
        Q = kind(K, *arguments)
        return (hf.CustomSet(K, Q.project), " as a CustomSet") if guise == "CustomSet" else (Q, "")

    def constraint(self, H, x, is_active):
        """A constraint that holds at x. If it is active, its normal is about as long as x."""
        can_touch = isinstance(H, hf.Sobolev) or (isinstance(H, hf.L2) and hf.L2(*H.interval) == H)
        set_name = self.draw(SETS, without=() if can_touch else ["touching box"])
        if set_name == "touching box":
            A, operator_name, place, normal = self.point_value(H)
        else:
            A, operator_name = self.operator(H)
            if isinstance(A.codomain, hf.Sobolev) and set_name in ("box", "l1 ball"):
                set_name = "ball"  # pointwise sets live in L²
            if set_name == "box" and is_active and not self.allows_contact(A, operator_name):
                set_name = "ball"
        if (unit := self.unit()) != 1:
            A, operator_name = unit * A, f"{unit:.0e} {operator_name}"

        K, y, slack = A.codomain, A(x), 0.0 if is_active else 0.3
        if set_name == "touching box":
            m, (kind, *arguments) = None, self.touching_box(K, y, place, slack)
        else:
            m, (kind, *arguments) = self.set_around(set_name, K, y, slack)
            normal = A.adjoint(m)
        Q, guise = self.in_some_guise(kind, K, *arguments)
        weight = is_active * self.rng.uniform(0.2, 1) * H.norm(x) / H.norm(normal)
        name = f"{operator_name}: {'' if is_active else 'inactive '}{set_name}{guise}"
        return Constraint(A, Q, m if m is None else weight * m, weight * normal, name)

    def allows_contact(self, A, operator_name):
        """Whether Ax can meet a bound on an interval. An analytic Ax does so only by accident."""
        first, last = self.free_stretch()
        is_analytic = "Gaussian" in operator_name or "rank 3" in operator_name
        return isinstance(A.codomain, hf.Euclidean) or (last - first > 0.1 and not is_analytic)

    def set_around(self, name, K, y, slack):
        """A direction, and a set that holds y. With no slack, the first is normal to it at y."""
        a, size = normalized(K, self.smooth(K)), K.norm(y)
        if name == "ball":
            radius = size * self.magnitude(-3, 0)
            return a, (hf.Ball, y - radius * a, radius * (1 + slack))
        if name == "half-space":
            return a, (hf.HalfSpace, a, K.inner(a, y) + slack * size)
        if name == "affine":
            normals = [a, normalized(K, self.smooth(K))]
            return a - normals[1], (hf.AffineSubspace, normals, [K.inner(n, y) for n in normals])
        if name == "l1 ball":
            signs = pointwise(K, np.sign, y)
            return signs, (hf.L1Ball, K.inner(signs, y) * (1 + slack))
        # The upper bound meets y wherever a is positive, and clears it elsewhere.
        one = normalized(K, pointwise(K, lambda v: 1 + 0 * v, a))
        a = a if slack else self.contact(K)
        above, below = (pointwise(K, lambda v: np.maximum(v, 0), b) for b in (a, -1.0 * a))
        gap = normalized(K, below) if K.norm(below) else one
        lower = y - size * one if self.happens(0.5) else -np.inf
        return one if slack else above, (hf.Box, lower, y + size * (gap + slack * one))

    def contact(self, K):
        """An element that is positive where a box is to be active.

        Two bounds that are active on the same interval would be a coincidence that real problems
        do not have, so a function's contact lies in the longest stretch that is still free.
        """
        if isinstance(K, hf.Product):
            return K(tuple(map(self.contact, K.spaces)))
        if isinstance(K, hf.Euclidean):
            return self.rng.permutation(np.linspace(-1, 0.6, K.n))
        first, last = self.free_stretch()
        start = first + self.rng.uniform(-0.1 if first == 0 else 0.1, 0.4) * (last - first)
        end = last - self.rng.uniform(0.1, 0.4) * (last - first)
        self.is_free &= (start > PLACES) | (end < PLACES)
        u = unit_variable(K)
        return K((u - start) * (end - u))

    def free_stretch(self):
        """The ends of the longest part of [0, 1] on which no pointwise constraint is active."""
        changes = np.flatnonzero(np.diff(np.r_[False, self.is_free, False])).reshape(-1, 2)
        first, beyond = max(changes, key=lambda pair: pair[1] - pair[0], default=(0, 1))
        return PLACES[first], PLACES[beyond - 1]

    def point_value(self, H):
        """A smoothing operator A, its name, a place p, and the element that gives (Ax)(p)."""
        a, b = H.interval
        place = a + self.rng.uniform(0.1, 0.9) * (b - a)
        if isinstance(H, hf.Sobolev):
            return hf.Embedding(H), "embedding", place, H.evaluation(place)
        name = self.draw({"Green": 2, "Gaussian": 1})
        kernel = self.kernel(H, name)
        return hf.Fredholm(H, kernel), name, place, H(lambda s: kernel(place, s), [place])

    def touching_box(self, K, y, place, slack):
        """A bound that touches y at one place, so that its multiplier is a point mass."""
        a, b = K.interval
        height = K.norm(y) / np.sqrt(b - a)
        return hf.Box, -np.inf, y + height * (10 * ((K.t - place) / (b - a)) ** 2 + slack)

    def redundant_constraint(self, H, x, first):
        name = self.draw(REDUNDANCIES, without=["wide box"] * isinstance(H, hf.Sobolev))
        A, size = hf.Identity(H), H.norm(x)
        if name == "repeated":
            A, Q = first.A, first.Q
        elif name == "large ball":
            Q = hf.Ball(H, 0, 1e3 * size)
        elif name == "wide box":
            width = pointwise(H, lambda v: 1 + 0 * v, self.smooth(H))
            width = 1e3 * size * normalized(H, width)
            Q = hf.Box(H, x - width, x + width)
        else:
            Q = hf.CustomSet(H, lambda z: z)
        return Constraint(A, Q, A.codomain.zero(), H.zero(), f"redundant: {name}")

    def contradiction(self, H, x, push):
        """Every solution z has <push, z> <= <push, x>, so this half-space holds none."""
        margin, direction = self.magnitude(-2, 0), normalized(H, push)
        Q = hf.HalfSpace(H, -1.0 * direction, -H.inner(direction, x) - margin * H.norm(x))
        return Constraint(hf.Identity(H), Q, H.zero(), H.zero(), f"infeasible by {margin:.0e}")


# Running and judging

WRONG = 1e-5  # "converged" is false this far from the answer, relative to the answer's norm
WRONG_FROM_AFAR = 1e-10  # and this much more, relative to the norm of the start
ROUNDING = 1e-13  # of the planted answer itself, relative to the data, on the interval [0, 1]


class Trial(NamedTuple):
    """One run. The error and the accuracy are relative to the norm of the answer."""

    result: hf.Result | None  # None if the solver raised an error
    fault: str | None
    error: float
    accuracy: float
    seconds: float
    summary: str


def rounding_error(case):
    """How far rounding in the data may have moved the answer. A shifted t has fewer digits."""
    H = case.problem.space
    a, b = getattr(H.spaces[0] if isinstance(H, hf.Product) else H, "interval", (0, 1))
    return ROUNDING * max(H.norm(case.x0), H.norm(case.point)) * max(1, abs(b) / (b - a))


def fault_of(result, case, error):
    H, has_verdict = case.problem.space, result.status in ("converged", "infeasible")
    is_wrong = error > WRONG * H.norm(case.point) + WRONG_FROM_AFAR * H.norm(case.x0)
    if has_verdict and (result.converged == (case.answer is None) or is_wrong):
        return "false verdict"
    if result.accuracy is not None and error > 10 * result.accuracy + rounding_error(case):
        return "accuracy too small"
    return None if has_verdict else "no verdict"


def trial(seed, **options):
    """Solve one seed's problem with these options of `solve`, and judge the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hf.AccuracyWarning)
        case = planted(seed)
        H, ingredients = case.problem.space, ", ".join(case.ingredients)
        began = time.process_time()
        try:
            result = hf.solve(case.problem, case.x0, **options)
        except Exception as exception:
            summary = f"{seed}: {exception!r} | {ingredients}"
            return Trial(None, "exception", np.nan, np.nan, time.process_time() - began, summary)
        seconds = time.process_time() - began
        error = np.nan if case.answer is None else H.norm(result.x - case.answer)
        fault, size = fault_of(result, case, error), H.norm(case.point)
    error, accuracy = error / size, np.nan if result.accuracy is None else result.accuracy / size
    figures = f"error {error:.0e}, accuracy {accuracy:.0e}, {seconds:.2f} s"
    summary = f"{seed}: {result.status} by {result.solver}, {figures} | {ingredients}"
    return Trial(result, fault, error, accuracy, seconds, summary)


def describe(seed, time_limit):
    case = planted(seed)
    print(case.problem, *case.ingredients, sep="\n")
    run = trial(seed, time_limit=time_limit)
    if run.result is None:
        hf.solve(case.problem, case.x0, time_limit=time_limit)  # once more, for the traceback
    print(run.result, run.summary, f"fault: {run.fault}", sep="\n")


def tally(seeds, time_limit):
    runs = []
    for seed in seeds:
        runs.append(run := trial(seed, time_limit=time_limit, progress=False))
        if run.fault:
            print(f"{run.fault}: {run.summary}", flush=True)
        runs[-1] = run._replace(result=run.result and run.result.status)  # frees the iterates
    median = np.median([run.seconds for run in runs])
    for run in runs:
        if run.seconds > SLOW * median and not run.fault:
            print(f"slow: {run.summary}")

    faults = Counter(run.fault for run in runs)
    prompt = [r.result in ("converged", "infeasible") and r.seconds <= SLOW * median for r in runs]
    errors = [run.error for run in runs if run.result == "converged" and run.error >= 0] or [np.nan]
    print(f"\n{len(runs)} seeds, with a median CPU time of {median:.3f} s")
    for fault in ("false verdict", "accuracy too small", "no verdict", "exception"):
        print(f"{fault}: {faults[fault]}")
    print(f"a verdict within {SLOW} times the median: {np.mean(prompt):.1%}")
    print(f"relative error when converged: median {np.median(errors):.0e}, most {max(errors):.0e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run problems whose answers are known.")
    parser.add_argument("first", type=int, help="the first seed; alone, it is described in full")
    parser.add_argument("last", type=int, nargs="?", help="the last seed, which is included")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each run")
    arguments = parser.parse_args()
    if arguments.last is None:
        describe(arguments.first, arguments.time_limit)
    else:
        tally(range(arguments.first, arguments.last + 1), arguments.time_limit)
