"""The picture that suits a run's space, beside its errors."""

from typing import Any

from matplotlib.axes import Axes

from hilbertfn.plotting.elements import curve
from hilbertfn.plotting.geometry import is_plane, plot_geometry
from hilbertfn.plotting.runs import plot_errors, plot_iterates, two_axes
from hilbertfn.plotting.style import label, line_style
from hilbertfn.runs.result import Result


def plot_result(result: Result, ax: Any) -> Any:
    H, (left, right) = result.space, two_axes(ax)
    if is_plane(H):
        plot_geometry(result, left, plane=None, cuts=0)
    elif curve(H, result.x) is None:
        _plot_distances(result, left)
    else:
        plot_iterates(result, left)
    return left if right is None else (left, plot_errors({"": result.errors}, right))


def _plot_distances(result: Result, ax: Axes) -> None:
    """What can be drawn in a space that offers nothing but its norm."""
    H = result.space
    ax.plot(result.indices, [H.norm(x - result.x) for x in result.iterates], **line_style(0))
    label(ax, "n", "distance to the final point")
