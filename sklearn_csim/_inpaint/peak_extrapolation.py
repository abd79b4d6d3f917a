"""``method="peak"``: rebuild the clipped top of a peak by fitting a radial profile.

Elliptical Moffat, Sérsic and Airy profiles are fitted to the peak's flanks: the known
samples around each gap. The larger the fit's standard error, the closer the fill stays
to the level at which the peak was clipped.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, special

from .._images.image import Box, Image
from .._images.tiles import Restorer, grow
from .._utils.threads import map_threads

# By the number of axes: a halo that holds a whole peak.
_HALO = {1: 1024, 2: 96, 3: 24}
# The flanks reach as far from the gap as its radius, and at least this many samples.
_LEAST_FLANK = {1: 8, 2: 4, 3: 3}
_MOST_FLANK_SAMPLES = 2000
# The fit assumes Poisson noise, plus a floor of this share of the clip level.
_NOISE_FLOOR = 0.02
# The top of the profile, in clip levels above the background, stays under this.
_MOST_HEIGHT = 1e4
# The fill lies this many standard errors under the fitted top, in the logarithm.
_STANDARD_ERRORS = 1.0
# Profiles with up to this many times the least misfit are plausible. The lowest wins.
_PLAUSIBLE_MISFIT = 2.0
# The gap's radius over the profile's width, at the starts that a fit chooses from.
_START_SCALES = np.geomspace(0.4, 5, 24)
_MOST_EVALUATIONS = 60
# A wider range of values would overflow.
_HUGE = 1e300


def peak_halo(smooth_halo: tuple[int, ...]) -> tuple[int, ...]:
    """Return the halo of `PeakFiller`, given that of the smooth fill."""
    return tuple(max(reach, _HALO[len(smooth_halo)]) for reach in smooth_halo)


class PeakFiller:
    """Fills the windows of one image; gaps that are no peaks keep the smooth fill."""

    def __init__(self, smooth: Restorer) -> None:
        self._smooth, self.halo = smooth, peak_halo(smooth.halo)

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the gaps: all else is kept."""
        return image.gaps(box)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window without its NaN."""
        filled = self._smooth.restore(window.copy(), box, n_jobs)
        for known, channel in zip(window, filled, strict=True):
            touching = np.ones((3,) * known.ndim)
            labels, _ = ndimage.label(np.isnan(known), touching)
            gaps = enumerate(ndimage.find_objects(labels), 1)
            rebuild = partial(_rebuild_gap, known, labels, channel)
            list(map_threads(rebuild, gaps, n_jobs))
        return filled


def _rebuild_gap(
    known: np.ndarray, labels: np.ndarray, filled: np.ndarray, site: tuple[int, Box]
) -> None:
    """Rebuild, in ``filled``, the gap with this label and bounding box."""
    label, tight = site
    radius = _radius(int(np.count_nonzero(labels[tight] == label)), known.ndim)
    reach = max(radius, _LEAST_FLANK[known.ndim])
    box = grow(tight, [math.ceil(reach)] * known.ndim, known.shape)
    values, gap = known[box], labels[box] == label
    distances = np.where(np.isnan(values), np.inf, ndimage.distance_transform_edt(~gap))
    rim, flanks = distances <= 1, distances <= reach
    beyond = flanks & (distances > reach / 2)
    if not rim.any() or not beyond.any():
        return
    background, level = values[flanks].min(), values[rim].max()
    if level <= np.median(values[beyond]) or level / 2 - background / 2 > _HUGE:
        return
    top = extrapolate_peak((values - background) / (level - background), gap, flanks)
    # Whatever its shape, what was clipped lay above its rim.
    filled[box][gap] = background + (level - background) * np.maximum(top, 1)


def extrapolate_peak(
    heights: np.ndarray, gap: np.ndarray, flanks: np.ndarray
) -> np.ndarray:
    """Return a conservative estimate of the heights in the gap.

    ``heights`` are scaled so that the background is at 0 and the clip level at 1.
    """
    inside, outside = np.argwhere(gap), np.argwhere(flanks)
    outside = outside[:: math.ceil(len(outside) / _MOST_FLANK_SAMPLES)]
    seen = heights[tuple(outside.T)]
    centre, radius = inside.mean(axis=0), _radius(len(inside), gap.ndim)
    inside, outside = (inside - centre) / radius, (outside - centre) / radius
    profiles = [_MOFFAT, _SERSIC, _AIRY] if gap.ndim == 2 else [_MOFFAT, _SERSIC]
    fits = [_fit(profile, outside, seen, inside) for profile in profiles]
    least = min(fit.misfit for fit in fits)
    tops = [
        1 + math.exp(-_STANDARD_ERRORS * fit.error) * (fit.top - 1)
        for fit in fits
        if fit.misfit <= _PLAUSIBLE_MISFIT * least
    ]
    return min(tops, key=np.sum)


class _Profile(NamedTuple):
    """A radial profile: 1 at the centre, a function of the squared radius and a shape.

    A fit starts from the best of the ``shapes``, and stays within their range.
    """

    function: Callable[[np.ndarray, float], np.ndarray]
    shapes: tuple[float, ...]


def _moffat(squares: np.ndarray, wings: float) -> np.ndarray:
    """Moffat's profile with ``beta = 1 / wings``; it tends to a Gaussian at 0."""
    return np.exp(-np.log1p(wings * squares) / wings)


def _sersic(squares: np.ndarray, power: float) -> np.ndarray:
    """Sérsic's profile: a Gaussian at 1, pointed below that and flat-topped above."""
    return np.exp(-(squares**power))


def _airy(squares: np.ndarray, obstruction: float) -> np.ndarray:
    """The diffraction pattern of a pupil with this share of its area obstructed."""
    radii = 2 * np.sqrt(squares) + 1e-9
    inner = math.sqrt(obstruction)
    field = special.j1(radii) - inner * special.j1(inner * radii)
    return np.square(2 * field / (radii * (1 - obstruction)))


_MOFFAT = _Profile(_moffat, (1e-6, 0.2, 0.4, 1.0))
_SERSIC = _Profile(_sersic, (0.5, 1.0, 2.0, 4.0))
_AIRY = _Profile(_airy, (0.0, 0.1, 0.25))


class _Fit(NamedTuple):
    """The profile in the gap, and the standard error of the logarithm of its volume."""

    top: np.ndarray
    misfit: float
    error: float


def _fit(
    profile: _Profile, outside: np.ndarray, seen: np.ndarray, inside: np.ndarray
) -> _Fit:
    """Fit a profile to the heights ``seen`` at ``outside``, by weighted least squares.

    Positions are in radii of the gap, from its centre. The parameters are the
    background, the logarithm of the height, the shape, the centre, and the triangular
    matrix that makes the contours round.
    """
    n_axes = inside.shape[1]
    triangle = np.triu_indices(n_axes)
    weights = 1 / np.sqrt(seen + _NOISE_FLOOR)

    def model(parameters: np.ndarray, places: np.ndarray) -> np.ndarray:
        background, log_height, shape = parameters[:3]
        matrix = np.zeros((n_axes, n_axes))
        matrix[triangle] = parameters[3 + n_axes :]
        offsets = (places - parameters[3 : 3 + n_axes]) @ matrix
        squares = np.einsum("ij,ij->i", offsets, offsets)
        return background + math.exp(log_height) * profile.function(squares, shape)

    def residuals(parameters: np.ndarray) -> np.ndarray:
        return weights * (model(parameters, outside) - seen)

    def log_volume(parameters: np.ndarray) -> float:
        return math.log(np.maximum(model(parameters, inside) - 1, 1e-9).sum())

    starts = _starts(profile, inside)
    if len(seen) < 2 * len(starts[0]):
        return _Fit(np.ones(len(inside)), np.inf, np.inf)
    free = np.full(len(starts[0]) - 3, np.inf)
    lowest = np.r_[-1, 0, min(profile.shapes), -free]
    highest = np.r_[1, math.log(_MOST_HEIGHT), max(profile.shapes), free]
    result = optimize.least_squares(
        residuals,
        min(starts, key=lambda start: np.square(residuals(start)).sum()),
        bounds=(lowest, highest),
        ftol=1e-4,
        max_nfev=_MOST_EVALUATIONS,
    )
    gradient = optimize.approx_fprime(result.x, log_volume, 1e-6)
    error = _standard_error(gradient, result.jac, result.fun)
    return _Fit(model(result.x, inside), result.cost, error)


def _starts(profile: _Profile, inside: np.ndarray) -> list[np.ndarray]:
    """Return parameters of many widths and shapes that pass through the gap's rim."""
    n_axes = inside.shape[1]
    # A ball of radius 1 has a variance of 1 / (n_axes + 2) along each axis.
    moments = (n_axes + 2) * inside.T @ inside / len(inside) + 0.05 * np.eye(n_axes)
    matrix = np.linalg.inv(np.linalg.cholesky(moments)).T[np.triu_indices(n_axes)]
    starts = []
    for shape in profile.shapes:
        at_rim = profile.function(_START_SCALES**2, shape)
        # The rim lies on the central lobe, where the profile is still falling.
        is_falling = np.logical_and.accumulate(np.diff(at_rim, prepend=1) < 0)
        for index in np.flatnonzero(is_falling & (at_rim > 1 / _MOST_HEIGHT)):
            head = 0, -math.log(at_rim[index]), shape
            starts.append(np.r_[head, np.zeros(n_axes), _START_SCALES[index] * matrix])
    return starts


def _standard_error(
    gradient: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray
) -> float:
    """Return the standard error of a function of the parameters, by the delta method.

    Where the profile is the wrong one, neighbouring residuals are correlated, and so
    count as fewer independent samples.
    """
    n_samples, n_parameters = jacobian.shape
    squares = residuals @ residuals
    if not squares:
        return 0.0
    correlation = np.clip(residuals[1:] @ residuals[:-1] / squares, 0, 0.99)
    inflation = min(((1 + correlation) / (1 - correlation)) ** 2, n_samples)
    precision = jacobian.T @ jacobian + 1e-12 * np.eye(n_parameters)
    variance = abs(gradient @ np.linalg.solve(precision, gradient))
    return math.sqrt(variance * inflation * squares / (n_samples - n_parameters))


def _radius(n_samples: int, n_axes: int) -> float:
    """Return the radius of the ball that holds so many samples."""
    unit_ball = math.pi ** (n_axes / 2) / math.gamma(n_axes / 2 + 1)
    return (n_samples / unit_ball) ** (1 / n_axes)
