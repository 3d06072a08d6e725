"""The picture that suits a run's space, beside its errors."""

from typing import Any

from matplotlib.axes import Axes

from hilbertfn.plotting.constraints import plot_constraints
from hilbertfn.plotting.elements import curve
from hilbertfn.plotting.geometry import is_plane, plot_geometry, plot_sets
from hilbertfn.plotting.runs import outcome, plot_errors, plot_iterates, two_axes
from hilbertfn.plotting.style import label, line_style
from hilbertfn.problems.problem import Problem
from hilbertfn.runs.result import Result
from hilbertfn.spaces.base import named


def plot_result(result: Result, ax: Any) -> Any:
    H, (left, right) = result.space, two_axes(ax)
    if is_plane(H):
        plot_geometry(result, left, plane=None, cuts=0)
    elif curve(H, result.x) is None:
        _plot_distances(result, left)
    else:
        plot_iterates(result, left)
    left.set_title(outcome(result))
    return left if right is None else (left, plot_errors({"": result}, right))


def plot_problem(problem: Problem, x0: Any, ax: Any) -> Any:
    points = {} if x0 is None else {"start": named(problem.space, x0, "x0")}
    if is_plane(problem.space):
        return plot_sets(problem, list(points.values()), ax)
    return plot_constraints(problem, points, ax)


def _plot_distances(result: Result, ax: Axes) -> None:
    """What can be drawn in a space that offers nothing but its norm."""
    H = result.space
    ax.plot(result.indices, [H.norm(x - result.x) for x in result.iterates], **line_style(0))
    label(ax, "n", "distance to the final point")
