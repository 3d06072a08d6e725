"""Types, warnings and argument checks that every layer uses."""

import inspect
import math
import numbers
import os
import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Element: TypeAlias = Any  # anything with +, - and scalar *

EPS = float(np.finfo(float).eps)
_PACKAGE = os.path.dirname(__file__) + os.sep


class AccuracyWarning(UserWarning):
    """A result is less accurate than usual; the message says by how much, and why."""


class ParameterWarning(UserWarning):
    """A parameter lies outside the range for which convergence is proved."""


class ResolutionError(ValueError):
    """An element or an inner solution cannot be computed to working accuracy."""


class ComplexError(TypeError, ValueError):
    """A complex number, where a real one is needed."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def is_number(value: object) -> bool:
    """Whether `value` is one real number, of Python's or of NumPy's."""
    if type(value) is float:
        return True
    if isinstance(value, np.ndarray | np.generic):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, numbers.Real)


def real(value: Any, name: str, *, at_least: float = -math.inf, infinite: bool = False) -> float:
    """`value` as a float, or an error that names it."""
    if isinstance(value, complex | np.complexfloating):
        raise ComplexError(f"{name} is complex, but all spaces here are real")
    if not is_number(value):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    number = float(value)
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise ValueError(f"{name} must be {'a number' if infinite else 'finite'}, not {number}")
    if number < at_least:
        limit = "must not be negative" if at_least == 0 else f"must be at least {at_least:g}"
        raise ValueError(f"{name} {limit}, but is {number:g}")
    return number


def positive(value: Any, name: str) -> float:
    number = real(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, but is {number:g}")
    return number


def count(value: Any, name: str, *, at_least: int = 0) -> int:
    number = real(value, name, at_least=at_least)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {number:g}")
    return int(number)


def interval(a: Any, b: Any) -> tuple[float, float]:
    a, b = real(a, "the interval's start a"), real(b, "the interval's end b")
    if not a < b:
        raise ValueError(f"an interval needs a < b, but a = {a:g} and b = {b:g}")
    if not 1e6 * math.ulp(max(abs(a), abs(b))) < b - a < math.inf:
        raise ValueError(f"[{a!r}, {b!r}] is too short or too long for floats: shift or scale it")
    return a, b


def real_array(values: Any, name: str) -> Array:
    """`values` as a float64 array: the same one if it already is."""
    if type(values) is np.ndarray and values.dtype == float:
        return values
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries: fill or remove them")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biuf" or all(is_number(entry) for entry in array.flat):
            return array.astype(float, copy=False)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of numbers with rows of one length") from error
    if array.dtype.kind == "c":
        raise ComplexError(f"{name} has complex values, but all spaces here are real")
    raise TypeError(f"{name} must consist of real numbers, but is a {type(values).__name__}")


def finite_array(values: Any, name: str) -> Array:
    array = real_array(values, name)
    # min and max see NaN and inf without a temporary of the array's size.
    if array.size and not (math.isfinite(array.min()) and math.isfinite(array.max())):
        raise ValueError(f"{name} must be finite, but contains NaN or inf")
    return array


def rows_of(elements: Any) -> list[Any]:
    """The entries of a list, or the rows of a matrix or a data frame."""
    if hasattr(elements, "toarray"):
        return list(elements.toarray())
    return list(np.asarray(elements) if getattr(elements, "ndim", 0) == 2 else elements)


def require_callable(f: Any, name: str) -> None:
    if not callable(f):
        raise TypeError(f"{name} must be callable, not {type(f).__name__}")


def weighted_norm(values: Array, weights: Array | None) -> float:
    """sqrt(sum(weights * values**2)), also where the squares overflow or underflow."""
    squared = float(np.vdot(values if weights is None else weights * values, values))
    if 1e-280 < squared < 1e280:
        return math.sqrt(squared)
    terms = values if weights is None else np.sqrt(weights) * values
    peak = float(np.abs(terms).max(initial=0.0))
    return peak * float(np.linalg.norm(terms / peak)) if 0 < peak < math.inf else peak
