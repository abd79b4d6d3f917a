"""Detect the residual outline, or rim, of a masked object, and fill without it.

A mask that fits an object's outline leaves a rim of known samples that still hold some
of its colour, and any fill would carry that colour inwards. Such a rim is found by
predicting it from beyond. Along rays that leave a gap, each sample is extrapolated from
the next two. If the mask has nothing to do with the image, the errors next to the gap
are no larger than those further out, and have no common sign. Both are sign tests.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from .._images.image import Box, Image
from .._images.patches import dilated
from .._images.survey import Survey
from .._images.tiles import Restorer, grow, halo_around
from .._utils.warnings import warn

# A ray has six known samples, and so four errors. The first two may show a rim, and the
# last is the reference.
_RAY, _N_TESTED = 6, 2
# An error stands out if it is this many times the reference. Errors under this share of
# the standard deviation hardly count.
_ERROR_RATIO, _FAINT_ERROR = 1.5, 0.015
# Only the excess over these shares of the rays is evidence: of those that stand out,
# and of those that agree in sign on balance.
_LARGER_BY_CHANCE, _AGREEING_BY_CHANCE = 0.6, 0.4
# Rays are counted in cells of this side, by the number of axes, and their neighbours.
_CELL = {2: 32, 3: 16}
# The evidence, in rays, at which a rim is ignored, and at which it is warned of.
# ``python -m benchmarks.fills --only rims`` gives their error rates.
ENOUGH_TO_IGNORE, _ENOUGH_TO_WARN = 10, 35
# In a volume, the same length of outline has more rays.
_RAYS_PER_OUTLINE = {2: 1, 3: 8}


class RimGuard:
    """Fills as the restorer from ``restorer_for`` does, but without reading rims."""

    def __init__(
        self, restorer_for: Callable[[Survey], Restorer], survey: Survey
    ) -> None:
        self._restorer_for, self._survey = restorer_for, survey
        self._restorer = self._with_overview(_hide_own_rims)
        self._for_rims: Restorer | None = None
        self.halo, self._has_warned = self._restorer.halo, False
        self._has_exclusions: bool | None = None

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the gaps: a rim is known, and so is kept."""
        gaps = self._restorer.targets(image, box)
        # A window does not show which of its NaN are excluded, and so need no warning.
        self._has_exclusions = image.exclude is not None
        if self._has_exclusions and not self._has_warned and gaps.any():
            # The margin shows the whole of an outline that tiles cut up.
            around = image.part(grow(box, [_CELL[len(box)]] * len(box), image.space))
            unknown = around.gaps()
            to_fill = unknown & ~around.excluded()
            self._warn_of(rim_evidence(around.data, unknown, to_fill, [0] * len(box)))
        return gaps

    def halo_around(self, image: Image, core: Box) -> tuple[int, ...]:
        """Return the halo that the restorer needs around one box."""
        return halo_around(self._restorer, image, core)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window, which is overwritten, with its gaps filled."""
        evidence = hide_rims(window, [span.start for span in box])
        if evidence.max() < ENOUGH_TO_IGNORE:
            return self._restorer.restore(window, box, n_jobs)
        if self._has_exclusions is False and not self._has_warned:
            self._warn_of(evidence)
        if self._for_rims is None:  # Threads that race here make equal restorers.
            self._for_rims = self._with_overview(_widen_gaps)
        return self._for_rims.restore(window, box, n_jobs)

    def _with_overview(self, edit: Callable[[np.ndarray], object]) -> Restorer:
        """Return a restorer whose wide holes start from an edited overview.

        The overview has the rims too, though often too faintly for them to be found.
        """
        overview = partial(_edited, self._survey.overview, edit)
        return self._restorer_for(replace(self._survey, overview=overview))

    def _warn_of(self, evidence: np.ndarray) -> None:
        if evidence.max() >= _ENOUGH_TO_WARN:
            self._has_warned = True
            width = 3 if evidence[-1].max() >= _ENOUGH_TO_WARN else 2
            warn(
                "The samples that border a gap differ sharply from those just beyond, "
                "as when a mask fits an object too tightly. That rim does not steer "
                "the fill, but it stays in the result. To replace it too, pass "
                f"grow={width}, on top of any so far. If the gaps are saturated peaks, "
                "pass method='peak'."
            )


def _edited(
    overview: Callable[[], np.ndarray], edit: Callable[[np.ndarray], object]
) -> np.ndarray:
    values = overview().copy()
    edit(values)
    return values


def _hide_own_rims(overview: np.ndarray) -> None:
    hide_rims(overview, [0] * (overview.ndim - 1))


def _widen_gaps(overview: np.ndarray) -> None:
    """Hide the cells that are partly masked, and the next, where a rim may end."""
    _hide(overview, dilated(np.isnan(overview), [2] * (overview.ndim - 1)))


def hide_rims(window: np.ndarray, origin: Sequence[int]) -> np.ndarray:
    """Set any rims to NaN, and return the `rim_evidence`.

    The window starts at ``origin`` of its image, so that tiles share their cells.
    """
    gaps = np.isnan(window)
    evidence = rim_evidence(window, gaps, gaps, origin)
    has_rim = evidence >= ENOUGH_TO_IGNORE
    if not has_rim.any():
        return evidence
    side = _CELL[len(origin)]
    cells = np.ix_(
        *(
            (start % side + np.arange(size)) // side
            for start, size in zip(origin, gaps.shape[1:], strict=True)
        )
    )
    hidden = np.zeros_like(gaps)
    for width, flagged in enumerate(has_rim, 2):  # An error spans three samples.
        hidden |= dilated(gaps & flagged[cells], [width] * len(origin))
    _hide(window, hidden | gaps)
    return evidence


def _hide(window: np.ndarray, hidden: np.ndarray) -> None:
    for channel, flags in zip(window, hidden, strict=True):
        if not flags.all():  # Something must be left to fill from.
            channel[flags] = np.nan


def rim_evidence(
    values: np.ndarray, unknown: np.ndarray, to_fill: np.ndarray, origin: Sequence[int]
) -> np.ndarray:
    """Return the evidence for a rim 2 and 3 samples wide, shaped ``(2, *cells)``.

    Rays start at the gaps ``to_fill``, and meet no ``unknown`` sample.
    """
    space, side = values.shape[1:], _CELL[len(origin)]
    offsets = [start % side for start in origin]
    grid = [
        (size + at - 1) // side + 1 for size, at in zip(space, offsets, strict=True)
    ]
    starts, rays = _cast_rays(to_fill.max(axis=0), ~unknown.max(axis=0))
    if not len(starts):
        return np.zeros((_N_TESTED, *grid))
    places = zip(np.unravel_index(starts, space), offsets, strict=True)
    cells = np.ravel_multi_index([(at + first) // side for at, first in places], grid)

    def count(votes: np.ndarray) -> np.ndarray:
        """Sum the rays' votes, which lie on the last axis, in and around each cell."""
        rows = votes.reshape(-1, len(cells))
        sums = np.array([np.bincount(cells, row, math.prod(grid)) for row in rows])
        around = np.ones((1, *[3] * len(space)))
        sums = ndimage.correlate(sums.reshape(-1, *grid), around, mode="constant")
        return sums.reshape(*votes.shape[:-1], *grid)

    errors = _errors(np.stack([channel.take(rays) for channel in values]))
    tested, reference = errors[:, :_N_TESTED], errors[:, -1:]
    is_larger = _size(tested) > _ERROR_RATIO * _size(reference) + _FAINT_ERROR
    signs = (tested - reference) / (_size(tested - reference) + _FAINT_ERROR)
    n_rays = count(np.ones(len(cells)))
    by_size = count(is_larger) - _LARGER_BY_CHANCE * n_rays
    by_sign = _size(count(signs)) - _AGREEING_BY_CHANCE * n_rays
    return np.maximum(by_size, by_sign) / _RAYS_PER_OUTLINE[len(space)]


def _cast_rays(gaps: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the flat indices of the gaps' edges, and of the known runs beyond them."""
    starts, strides = [], []
    for axis, way in itertools.product(range(gaps.ndim), (1, -1)):
        is_start = gaps.copy()
        edges, seen = (np.moveaxis(a, axis, 0)[::way] for a in (is_start, known))
        edges[-_RAY:] = False
        for distance in range(1, _RAY + 1):
            edges[:-distance] &= seen[distance:]
        starts.append(np.flatnonzero(is_start))
        strides.append(way * math.prod(gaps.shape[axis + 1 :]))
    first = np.concatenate(starts)
    stride = np.repeat(strides, list(map(len, starts)))
    return first, first + np.arange(1, _RAY + 1)[:, None] * stride


def _errors(rays: np.ndarray) -> np.ndarray:
    """Return the second differences of ``(channels, samples, rays)``, standardised."""
    # Scaled to at most 1 first, so that no square overflows.
    rays = rays.astype(np.float64)
    rays /= np.abs(rays).max(axis=(1, 2), keepdims=True) + math.ulp(0)
    rays /= rays.std(axis=(1, 2), keepdims=True) + np.finfo(np.float64).eps
    return np.diff(rays, 2, axis=1)


def _size(vectors: np.ndarray) -> np.ndarray:
    """Return the root mean square over the channels."""
    if len(vectors) == 1:
        return np.abs(vectors[0])
    return np.sqrt(np.square(vectors).mean(axis=0))
