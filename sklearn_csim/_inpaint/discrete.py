"""``method="discrete"``: fill class maps and depth maps without blending across edges.

Rays are cast from each missing pixel to the nearest known pixels. Those that lie on one
surface, or are of one class, vote together, and the winners alone give the value.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .._images.image import Box, Image
from .._images.pyramid import overview_factor
from .._images.survey import Survey
from .._utils.threads import map_threads
from .ray_casting import SLOPE_RADIUS, Surfaces, cast, fit_slopes, vote

# The length of the rays, by the number of spatial axes.
_RAY_LENGTH = {1: 1024, 2: 96, 3: 24}
# The number of lines through a pixel of an image. Each gives two opposite rays.
_LINES = {"fast": 8, "balanced": 16, "best": 32}
# A channel holds classes if it has this few values, or if most neighbours are equal.
_FEW_VALUES = 64
# A step between neighbours is an edge if it is this many times the upper quartile.
_EDGE_STEPS = 5.0
# Steps are measured between the closest pairs of known samples, at least this many.
_FEWEST_PAIRS = 100
# On a ramp nearly every step follows another, and between classes few do.
_RAMP_SHARE = 0.75
_BATCH_PIXELS = 2**13


def discrete_halo(n_axes: int) -> tuple[int, ...]:
    """Return the margin, on each axis, that a window needs."""
    # A ray widens into a cone, and so meets pixels beyond its end.
    return (_RAY_LENGTH[n_axes] * 4 // 3 + SLOPE_RADIUS,) * n_axes


class DiscreteFiller:
    """Fills the windows of one class map or depth map."""

    def __init__(self, survey: Survey, quality: str) -> None:
        n_axes = len(survey.shape) - 1
        self.halo = discrete_halo(n_axes)
        self._rays = _rays(n_axes, quality)
        self._overview, self._factor = survey.overview, overview_factor(survey.shape)
        self._guide: np.ndarray | None = None
        windows = survey.known_windows()
        channels = [[w[c] for w in windows] for c in range(survey.shape[0])]
        self._values = [_known_values(channel) for channel in channels]
        self._tolerance = np.array(list(map(_edge_threshold, channels, self._values)))

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the gaps: all else is kept."""
        gaps = image.gaps(box)
        if image.data.dtype.kind in "iu" and image.data.itemsize > 4:
            _check_exact(image.data[(slice(None), *box)][~gaps])
        return gaps

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window, which is overwritten, without its NaN."""
        gaps = np.isnan(window)
        values = [
            np.union1d(surveyed, channel[~missing])
            for surveyed, channel, missing in zip(
                self._values, window, gaps, strict=True
            )
        ]
        self._fill(window, gaps, n_jobs)
        unreached = np.isnan(window)
        if unreached.any():
            cells = [np.arange(span.start, span.stop) // self._factor for span in box]
            guide = self._filled_overview()[np.ix_(np.arange(len(window)), *cells)]
            window[unreached] = guide[unreached]
        for channel, missing, known in zip(window, gaps, values, strict=True):
            # A slope that is followed far must not leave the range of the data, and
            # whole numbers may be labels even where they look like a surface.
            fill = channel[missing].clip(known[0], known[-1])
            channel[missing] = fill if (known % 1).any() else _snap(fill, known)
        return window

    def _fill(self, window: np.ndarray, gaps: np.ndarray, n_jobs: int) -> None:
        """Fill the pixels whose rays reach a known one."""
        # Channels with the same gaps are filled as one, so a colour stays a class.
        size = len(window) if (gaps == gaps[0]).all() else 1
        for start in range(0, len(window), size):
            group = slice(start, start + size)
            if gaps[start].any() and not gaps[start].all():
                _fill_jointly(window[group], self._tolerance[group], self._rays, n_jobs)

    def _filled_overview(self) -> np.ndarray:
        """Return the overview, filled, for pixels whose rays reach nothing."""
        if self._guide is None:  # Threads that meet here compute the same array.
            guide = np.array(self._overview())
            mixed = np.any(list(map(_is_mixed, guide, self._tolerance)), axis=0)
            for channel, values, tolerance in zip(
                guide, self._values, self._tolerance, strict=True
            ):
                if not np.isnan(channel[~mixed]).all():
                    channel[mixed] = np.nan
                if not tolerance:
                    channel[...] = _snap(channel, values)
            for channel in guide:
                nearest = ndimage.distance_transform_edt(
                    np.isnan(channel), return_distances=False, return_indices=True
                )
                channel[...] = channel[tuple(nearest)]
            self._guide = guide
        return self._guide


def _check_exact(labels: np.ndarray) -> None:
    """Refuse labels that float64 would round to others."""
    if max(int(labels.max(initial=0)), -int(labels.min(initial=0))) > 2**53:
        raise ValueError(
            "Labels beyond 2**53 are kept exact only by inpaint, on an array in "
            "memory. Pass it one, or renumber the labels first, as with "
            "np.unique(labels, return_inverse=True)."
        )


def _fill_jointly(
    window: np.ndarray,
    tolerance: np.ndarray,
    rays: np.ndarray,
    n_jobs: int,
) -> None:
    """Fill, in place, channels that have the same gaps."""
    volume = np.expand_dims(window, tuple(range(1, 5 - window.ndim)))
    gaps = np.isnan(volume[0])
    values = np.ascontiguousarray(np.moveaxis(np.nan_to_num(volume), 0, -1))
    clearance, nearest = ndimage.distance_transform_edt(gaps, return_indices=True)
    nearest = np.ravel_multi_index(tuple(nearest), gaps.shape)
    wanted = np.ascontiguousarray(np.argwhere(gaps & (clearance < rays.shape[1])))

    rim = ~gaps & ndimage.maximum_filter(gaps, 5)
    places = np.ascontiguousarray(np.argwhere(rim))
    slopes = fit_slopes(values, ~gaps, places, tolerance)
    surfaces = Surfaces(places, values[rim], slopes, tolerance)
    # The extra last entry turns a ray that met nothing, -1, into -1 again.
    rows = np.append(np.cumsum(rim) - 1, -1)

    def fill(points: np.ndarray) -> None:
        index = (slice(None), *points.T)
        # Every ray may pass between sparse samples, so the nearest always votes.
        hits = np.full((len(points), len(rays) + 1, 2), -1)
        hits[:, :-1] = cast(clearance, nearest, points, rays)
        hits[:, -1, 0] = nearest[index[1:]]
        volume[index] = vote(points, rows[hits], surfaces).T

    batches = np.array_split(wanted, -(-len(wanted) // _BATCH_PIXELS))
    list(map_threads(fill, batches, n_jobs))


def _rays(n_axes: int, quality: str) -> np.ndarray:
    """Return the offsets ``(directions, steps, 3)`` of the rays."""
    if n_axes == 1:
        lines = np.array([[0.0, 0, 1]])
    elif n_axes == 2:
        angles = np.linspace(0, np.pi, _LINES[quality], endpoint=False)
        lines = np.c_[0 * angles, np.sin(angles), np.cos(angles)]
    else:
        steps = (-1, 0, 1) if quality == "fast" else (-2, -1, 0, 1, 2)
        cube = itertools.product(steps, repeat=3)
        lines = np.array([v for v in cube if v > (0, 0, 0) and np.gcd.reduce(v) == 1])
    lines = lines / np.linalg.norm(lines, axis=1, keepdims=True)
    directions = np.stack([lines, -lines], axis=1).reshape(-1, 1, 3)
    along = np.arange(_RAY_LENGTH[n_axes] + 1)[:, None]
    return np.rint(directions * along).astype(np.int64)


def _known_values(windows: Sequence[np.ndarray]) -> np.ndarray:
    return np.unique(np.concatenate([w[~np.isnan(w)] for w in windows]))


def _edge_threshold(windows: Sequence[np.ndarray], values: np.ndarray) -> float:
    """Return the largest step between neighbours on one surface; 0 for classes."""
    if len(values) <= _FEW_VALUES:
        return 0.0
    # Each known sample is set against the next known one, however sparse they are.
    lines = [np.moveaxis(w, a, -1).ravel() for w in windows for a in range(w.ndim)]
    line = np.concatenate(lines)
    known = np.flatnonzero(~np.isnan(line))
    steps, spacings = np.abs(np.diff(line[known])), np.diff(known)
    is_close = spacings <= np.sort(spacings)[:_FEWEST_PAIRS][-1]
    moves = steps > 0
    if moves[is_close].mean() < 0.5:
        is_ramp = moves[1:][moves[:-1]].mean() > _RAMP_SHARE
        if not is_ramp or not (values % 1).any() or not moves[is_close].any():
            return 0.0
    return _EDGE_STEPS * float(np.quantile(steps[is_close & moves], 0.75))


def _is_mixed(overview: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the cells beside an edge, whose mean may lie between two surfaces."""
    gaps = np.isnan(overview)
    high = ndimage.maximum_filter(np.where(gaps, -np.inf, overview), 3)
    low = ndimage.minimum_filter(np.where(gaps, np.inf, overview), 3)
    return ~gaps & ~np.isclose(high, low, rtol=1e-12, atol=2 * tolerance)


def _snap(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return the nearest of the sorted classes to each value; NaN stays."""
    nearest = classes[np.searchsorted(classes[:-1] / 2 + classes[1:] / 2, values)]
    return np.where(np.isnan(values), np.nan, nearest)
