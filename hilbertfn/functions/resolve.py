"""Adaptive construction: bisect until a polynomial fits the function on every panel."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hilbertfn._base import EPS, AccuracyWarning, Array, ResolutionError, warn
from hilbertfn.functions import singularities
from hilbertfn.functions.coarsen import coarsen
from hilbertfn.functions.mesh import MAX_PANELS, SIZE_LIMIT, TOLERANCE, Mesh, Pieces
from hilbertfn.functions.panel import (
    NODES,
    ORDER,
    TO_SLOPES,
    TO_TAIL,
    interpolate,
    lagrange,
    rms,
    row_norms,
)

# Maps points to the function's values there, and to how far rounding may have moved those.
Sampler = Callable[[Array], tuple[Array, Array | float]]

# Above this relative L² error, squared norms lose their thirteenth digit.
WARN_ABOVE = 1e-6

# A jump or a layer can hide between a panel's edge and its first node. Guard points look
# there, each standing for the stretch up to the next one.
_OFFSETS = 2.0 ** -np.array([11, 15, 20, 26, 33, 41, 50])
_GUARDS = np.concatenate([_OFFSETS, 1 - _OFFSETS])
_GUARD_SHARES = np.tile(np.sqrt([NODES[0], *_OFFSETS[:-1]]), 2)
_TO_GUARDS = lagrange(_GUARDS).T
_POINTS = np.concatenate([NODES, _GUARDS])

# Irregular, so that no periodic function can vanish on all of them.
_PROBES = (np.arange(2048) + 0.25 + (np.arange(2048) * 0.6180339887498949 % 1) / 2) / 2048


class _Fits(NamedTuple):
    """Polynomials on some panels. `errors` and `noise` are L² sizes."""

    left: Array
    right: Array
    values: Array
    errors: Array
    noise: Array
    at_floor: Array

    def select(self, which: Array) -> "_Fits":
        return _Fits(*(field[which] for field in self))


def resolve(
    sample: Sampler,
    start: Mesh,
    *,
    name: str = "the function",
    probe: bool = True,
    inherited_error: float = 0.0,
) -> Pieces:
    """Approximate a function to working accuracy in L², starting from the panels of `start`.

    With `probe`, each panel must also match samples spread over the interval, which reveal
    narrow spikes. An error that is no worse than `inherited_error` draws no new warning.
    """

    def f(t: Array) -> Array:
        return sample(t)[0]

    fits, norm = _bisect(sample, start, name, probe)
    stuck = fits.select(fits.at_floor & (fits.errors > fits.noise + TOLERANCE * norm))
    breaks = singularities.locate_breaks(f, stuck.left, stuck.right)
    if breaks.size:
        fits, norm = _bisect(sample, start.split(breaks), name, probe)

    error = math.hypot(row_norms(fits.errors), EPS * norm)
    pieces = Pieces(Mesh(np.append(fits.left, fits.right[-1]), limit=False), fits.values, error)
    tips = singularities.tips(pieces) | fits.at_floor
    singularities.require_square_integrable(f, pieces, tips & (fits.errors > 1e-9 * norm), name)
    if norm and error > max(WARN_ABOVE * norm, 10 * inherited_error):
        near = singularities.place(pieces, int(fits.errors.argmax()))
        warn(
            f"{name} is resolved only to an estimated L² error of {error:.1e} (its norm is "
            f"{norm:.3g}): near t = {near} its samples are noisy, or floats are too far apart "
            "for its singularity. Floats are densest at 0, so move a singularity there if you can.",
            AccuracyWarning,
        )
    pieces = coarsen(pieces, np.where(tips, 0, np.minimum(fits.errors, fits.noise)))
    return pieces._replace(error=max(error, inherited_error))


def _bisect(sample: Sampler, start: Mesh, name: str, probe: bool) -> tuple[_Fits, float]:
    """The accepted panels in order, and the function's norm."""
    left, right = start.edges[:-1], start.edges[1:]
    probes = _Probes(sample, start) if probe else None
    plateau = _Plateau(len(left), start.length)
    accepted, accepted_norm, tried = [], 0.0, 0
    while left.size:
        tried += left.size
        if left.size > MAX_PANELS or tried > 8 * MAX_PANELS:
            if (zero := _cancelled(sample, start)) is not None:
                return zero, 0.0
            raise ResolutionError(
                f"{name} cannot be resolved within {SIZE_LIMIT}: between t = {left.min():.3g} "
                f"and {right.max():.3g} it is noisy, or it oscillates or jumps too often. "
                "For measured data, use from_samples."
            )
        fits = _fit(sample, left, right, start.length, name)
        masses = np.sqrt(right - left) * rms(fits.values)
        norm = math.hypot(accepted_norm, row_norms(masses))
        plateau.raise_noise(fits, norm)
        allowed = TOLERANCE * norm + fits.noise
        done = fits.errors <= allowed
        if probes is not None:
            done &= probes.misfits(fits, done) <= 8 * allowed
        done |= fits.at_floor

        accepted.append(fits.select(done))
        accepted_norm = math.hypot(accepted_norm, row_norms(masses[done]))
        plateau.descend(fits, ~done)
        left, right = left[~done], right[~done]
        middle = left + (right - left) / 2
        left, right = np.ravel([left, middle], "F"), np.ravel([middle, right], "F")
    fits = _Fits(*map(np.concatenate, zip(*accepted, strict=True)))
    return fits.select(fits.left.argsort()), accepted_norm


def _cancelled(sample: Sampler, mesh: Mesh) -> _Fits | None:
    """A fit by zero, if the samples are what a cancelling sum leaves: a few tiny values."""
    values = sample(mesh.interval[0] + mesh.length * _PROBES)[0]
    if not np.abs(values).max() < 1e-12 or np.unique(values).size > values.size / 4:
        return None
    error = np.array([row_norms(values) * math.sqrt(mesh.length / values.size)])
    return _Fits(mesh.edges[:1], mesh.edges[-1:], np.zeros((1, ORDER)), error, error, error < 0)


def _fit(sample: Sampler, left: Array, right: Array, length: float, name: str) -> _Fits:
    """Sample each panel, and estimate how well the interpolant fits."""
    widths = right - left
    spacing = np.spacing(np.maximum(np.abs(left), np.abs(right)))
    at_floor = widths <= np.maximum(singularities.FLOOR_FLOATS * spacing, 1e-290)
    t = left[:, None] + widths[:, None] * _POINTS
    t = np.clip(t, np.nextafter(left, right)[:, None], np.nextafter(right, left)[:, None])
    samples, noise = sample(t)
    defined = np.abs(samples) < 1e300
    if not defined.all():
        # An isolated point, or a sliver lost to overflow, has no weight in L².
        lost = (~defined[:, :ORDER]).sum(axis=1) > 1
        at_floor |= lost & (widths < 1e-14 * length)
        _refuse_undefined(t, samples, ~defined & (lost & ~at_floor)[:, None], name)
        samples = np.where(defined, samples, 0.0)
    noise = np.where(defined & np.isfinite(noise), noise, 0.0)

    # The points were rounded to floats: move the values to where the nodes should be.
    shifts = (t - left[:, None]) / widths[:, None] - _POINTS
    shifts[(spacing > 1e-6 * widths) | (spacing < 1e-14 * widths)] = 0
    values = samples[:, :ORDER]
    values = values - shifts[:, :ORDER] * (values @ TO_SLOPES)

    misfits = (samples[:, ORDER:] - values @ _TO_GUARDS) * defined[:, ORDER:]
    misfits = np.maximum(np.abs(misfits) - noise[:, ORDER:], 0) * _GUARD_SHARES
    errors = row_norms(np.hstack([values @ TO_TAIL, misfits]))
    # The median is blind to a jump, which must not pass for a steep slope.
    slopes = np.sort(np.abs(np.diff(values)) / np.diff(NODES))[:, ORDER // 2]
    floor = rms(noise[:, :ORDER]) + 4 * EPS * rms(values) + slopes * (spacing / widths)
    return _Fits(left, right, values, np.sqrt(widths) * errors, np.sqrt(widths) * floor, at_floor)


def _refuse_undefined(t: Array, samples: Array, undefined: Array, name: str) -> None:
    if not undefined.any():
        return
    where = f"around t = {np.sort(t[undefined])[undefined.sum() // 2]:.3g}"
    if np.isnan(samples[undefined]).any():
        raise ResolutionError(f"{name} is NaN {where}: it must be real and defined on the interval")
    raise ResolutionError(f"{name} is infinite {where}: it overflows, or is not square-integrable")


class _Probes:
    """Samples spread over the whole interval, to confirm panels away from their nodes."""

    def __init__(self, sample: Sampler, mesh: Mesh) -> None:
        t = mesh.interval[0] + mesh.length * _PROBES
        values, noise = sample(t)
        self.t, self.values = t, values
        self.noise = np.broadcast_to(noise, t.shape)

    def misfits(self, fits: _Fits, candidates: Array) -> Array:
        """The largest L² misfit at a probe, for each candidate panel."""
        worst = np.zeros(len(candidates))
        first = np.searchsorted(self.t, fits.left, side="right")
        counts = np.maximum(np.searchsorted(self.t, fits.right) - first, 0) * candidates
        if counts.any():
            panels = np.repeat(np.arange(len(counts)), counts)
            probes = np.arange(len(panels)) + (first - counts.cumsum() + counts)[panels]
            widths = (fits.right - fits.left)[panels]
            u = (self.t[probes] - fits.left[panels]) / widths
            gaps = np.abs(interpolate(fits.values[panels], u[:, None])[:, 0] - self.values[probes])
            gaps = np.where(np.isinf(gaps), 0, gaps) - self.noise[probes]
            np.maximum.at(worst, panels, np.nan_to_num(gaps, nan=0) * np.sqrt(widths))
        return worst


class _Plateau:
    """Recognises noise that the sampler did not declare: bisection fails to reduce it.

    A singularity leaves one half of a panel clean. Noise stays in both, time after time.
    """

    def __init__(self, panels: int, length: float) -> None:
        self.streaks = np.zeros(panels, dtype=int)
        self.parent_errors: Array | None = None
        self.length = length

    def raise_noise(self, fits: _Fits, norm: float) -> None:
        if self.parent_errors is None:
            return
        halves = fits.errors.reshape(-1, 2)
        spread = halves.min(axis=1) > 0.1 * halves.max(axis=1)
        undiminished = row_norms(halves) > 0.5 * self.parent_errors
        self.streaks = np.repeat(np.where(spread, self.streaks + undiminished, 0), 2)
        # Wide panels may hold a small, fast oscillation, which is worth resolving.
        narrow = fits.right - fits.left < self.length / 2000
        limit = np.where(narrow, 1e-7, 1e-14) * norm
        noisy = (self.streaks >= 3) & np.repeat(undiminished, 2) & (fits.errors < limit)
        fits.noise[noisy] = np.maximum(fits.noise, fits.errors)[noisy]

    def descend(self, fits: _Fits, split: Array) -> None:
        self.streaks, self.parent_errors = self.streaks[split], fits.errors[split]
