"""Inpainting of one window: wide holes, first fill, refinement, smooth surfaces."""

import threading
from typing import Any

import numpy as np

from .._images.image import Box, Image
from .._images.patches import dilated
from .._images.pyramid import enlarge_at, overview_factor
from .._images.statistics import Components, Standardiser, channel_components
from .._images.survey import Survey
from .._images.tiles import grow, restore_tiles
from . import biharmonic_blend
from .bounds import saturation_bounds
from .first_fill import first_fill, first_fill_by_components
from .refine import count_strong, refine
from .signals import predict_gaps
from .smooth import SmoothFill

# A patch fills well up to this share of its side from a known sample.
_REACH = 0.25
# The overview is not used within this many of its cells from a known sample.
_RIM_CELLS = 1.5
# Among narrow gaps, refinement gains little from surroundings that are further away.
_NARROW_HALO = 16
# Each round of refinement allows a signal's predictor this many iterations.
_ITERATIONS_PER_ROUND = 2


class Filler:
    """Fills the windows of one image.

    Whether it ``is_smooth`` is measured, unless that is given. If it is, has no edges,
    and the filler ``validates``, biharmonic interpolation is blended in as far as it
    lowers the error on held-out samples.
    """

    def __init__(
        self,
        settings: SmoothFill,
        survey: Survey,
        *,
        is_smooth: bool | None = None,
        validates: bool = True,
    ) -> None:
        self._settings, self._overview = settings, survey.overview
        self._factor = overview_factor(survey.shape)
        self._guide: np.ndarray | None = None
        self._lock = threading.Lock()

        shape, windows = survey.shape, survey.known_windows()
        self.standardiser = Standardiser.measure(windows)
        standardised = [self.standardiser.standardise(window) for window in windows]
        self._components = channel_components(standardised)
        is_refined = bool(settings.rounds(shape[1:]))
        self._scales = settings.scales(shape[1:], self._components)
        self._grey_scales = None
        has_weak = count_strong(self._components) < shape[0]
        if is_refined and has_weak and any(s.sparse_only for s in self._scales):
            self._grey_scales = settings.scales(shape[1:], Components.of_grey())
        self._refines_image = is_refined and len(shape) == 3
        self.halo = settings.halo(shape)

        # Signals have their predictor, and refine=0 asks for the estimator's result.
        if is_smooth is None:
            is_smooth = (
                is_refined
                and len(shape) > 2
                and biharmonic_blend.is_smooth(standardised)
            )
        self._is_smooth = is_smooth
        self._rounds = settings.rounds(shape[1:], is_smooth)
        self._validation_pieces = []
        if is_smooth and validates and not biharmonic_blend.has_edges(standardised):
            self._validation_pieces = biharmonic_blend.validation_pieces(standardised)
        self._biharmonic_weight = 0.0
        self._saturation = saturation_bounds(windows) if len(shape) == 2 else None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the gaps: all else is kept."""
        return image.gaps(box)

    def halo_around(self, image: Image, core: Box) -> tuple[int, ...]:
        """Return the halo that one box needs: less, if no wide hole is near."""
        box = grow(core, self.halo, image.space)
        if box == core or not self._refines_image:
            return self.halo
        if not dilated(~image.gaps(box), self._reach()).all():
            return self.halo
        return tuple(np.clip(self._scales[0].patch, _NARROW_HALO, self.halo).tolist())

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window, which is overwritten, without its NaN."""
        gaps = np.isnan(window)
        low, high = self._bounds(window)
        deep = self._out_of_reach(gaps)
        if deep.any():
            window[deep] = enlarge_at(self.guide(), self._factor, box, deep)
        origin = [span.start for span in box]
        filled = self._first_fill(self.standardiser.standardise(window), origin, n_jobs)
        if self._rounds:
            refine(filled, gaps, origin, self._rounds, self._components, n_jobs)
        if self._rounds and window.ndim == 2:
            # Prediction is exact enough to need the known samples in full precision.
            precise = self.standardiser.standardise_precisely(window)
            filled = np.where(gaps, filled, precise)
            predict_gaps(
                filled, gaps, origin[0], _ITERATIONS_PER_ROUND * len(self._rounds)
            )
        if weight := self._validated_weight():
            biharmonic_blend.blend_biharmonic(filled, gaps, weight)
        return np.clip(self.standardiser.destandardise(filled), low, high)

    def guide(self) -> np.ndarray:
        """Return the overview, filled in the same way, and so on down the scales."""
        with self._lock:
            if self._guide is None:
                overview = Image(self._overview())
                guide = np.empty(overview.data.shape)
                settings = self._settings
                if not self._out_of_reach(overview.gaps()).any():
                    settings = settings.for_overview(len(overview.space))
                filler = Filler(
                    settings,
                    Survey.of(overview),
                    is_smooth=None if self._is_smooth else False,
                )
                restore_tiles(overview, filler, guide, None)
                self._guide = guide
            return self._guide

    def _first_fill(
        self, window: np.ndarray, origin: list[int], n_jobs: int
    ) -> np.ndarray:
        gaps = np.isnan(window)
        if self._grey_scales is None or (gaps != gaps[:1]).any():
            return first_fill(window, origin, self._scales, n_jobs)
        n_strong = count_strong(self._components)
        return first_fill_by_components(
            window, origin, self._grey_scales, self._components, n_strong, n_jobs
        )

    def _validated_weight(self) -> float:
        """Return the biharmonic fill's weight, which the first call measures."""
        with self._lock:
            if self._validation_pieces:
                self._biharmonic_weight = biharmonic_blend.biharmonic_weight(
                    self._validation_pieces, self._fill_by_patches
                )
                self._validation_pieces = []
            return self._biharmonic_weight

    def _fill_by_patches(self, piece: np.ndarray) -> np.ndarray:
        survey = Survey.of(Image(piece))
        filler = Filler(self._settings, survey, is_smooth=True, validates=False)
        box = tuple(slice(0, size) for size in piece.shape[1:])
        return filler.restore(piece.astype(np.float64), box, n_jobs=1)

    def _reach(self) -> list[int]:
        """Return how far from a known sample the first fill is good, on each axis."""
        largest = np.max([scale.patch for scale in self._scales], axis=0)
        return np.maximum(largest * _REACH, 1).astype(int).tolist()

    def _out_of_reach(self, gaps: np.ndarray) -> np.ndarray:
        """Return the insides of the holes that are too wide for a patch to fill."""
        deep = ~dilated(~gaps, self._reach())
        if not (self._refines_image and deep.any()):
            return deep
        # In such a hole, the overview is the better start nearly up to the rim.
        rim = int(_RIM_CELLS * self._factor)
        return dilated(deep, [max(reach - rim, 0) for reach in self._reach()])

    def _bounds(self, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest value that each channel's fill may take."""
        space = tuple(range(1, window.ndim))
        low = np.fmin(
            self.standardiser.low, np.fmin.reduce(window, space, keepdims=True)
        )
        high = np.fmax(
            self.standardiser.high, np.fmax.reduce(window, space, keepdims=True)
        )
        if self._saturation is None:
            return low, high
        # The lost peaks of a clipped signal lie beyond its known range, unless that
        # ends at a bound at which the signal saturates.
        floor, ceiling = (np.isfinite(bound)[:, None] for bound in self._saturation)
        with np.errstate(over="ignore"):
            slack = high - low
            return low - np.where(floor, 0, slack), high + np.where(ceiling, 0, slack)
