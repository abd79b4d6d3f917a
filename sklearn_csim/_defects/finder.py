"""Run all the defect detectors on one window of an image."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._images.image import Box, Image
from .._images.survey import Survey
from .._utils.threads import map_threads
from .clicks import find_long_clicks
from .columns import find_bad_lines
from .grid import Grid
from .learning import learn_model
from .mosaic import is_mosaic, subtract_pattern
from .search import CandidateSearch
from .spots import SpotFinder, spot_reach

# By the number of spatial axes. They exceed the length of a line. From further away,
# a sample matters only through a chain of borderline decisions, which is very rare.
_HALOS = {1: 256, 2: 40, 3: 24}


@dataclass(frozen=True)
class DefectPlan:
    """The user's choices. ``threshold`` is None for the automatic one.

    The result is 1 at the defects and 0 elsewhere; with ``hides``, it is the image
    with NaN at the defects.
    """

    threshold: float | None
    size: int | None
    hides: bool
    needs_overview = False
    max_gap = None

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the margin, on each axis, that a window needs."""
        reach = spot_reach(self.size) if self.size else 0
        return (_HALOS[len(shape) - 1] + reach,) * (len(shape) - 1)

    def restorer(self, survey: Survey) -> "DefectFinder":
        """Return the detector for the surveyed image."""
        return DefectFinder(self, survey)


class DefectFinder:
    """Searches the windows of one image."""

    def __init__(self, plan: DefectPlan, survey: Survey) -> None:
        self._plan = plan
        self.halo = plan.halo(survey.shape)
        self._channels = [
            _Channel([window[channel] for window in survey.windows], survey.shape[1:])
            for channel in range(survey.shape[0])
        ]
        self._spots = None
        if plan.size:
            windows = [
                np.where(defects, np.nan, values)
                for values, defects in map(self._search_channels, survey.windows)
            ]
            size = min(plan.size, max(survey.shape[1:]))
            floor = float(np.mean([channel.floor for channel in self._channels]))
            self._spots = SpotFinder(windows, size, floor, plan.threshold)

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return True throughout, since every sample is tested."""
        return np.ones(image.data[(slice(None), *box)].shape, bool)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window's defects, in the form that the plan asks for."""
        values, defects = self._search_channels(window, n_jobs)
        if self._spots is not None:
            defects |= self._spots.find(np.where(defects, np.nan, values))
            defects &= ~np.isnan(window)
        return np.where(defects, np.nan, window) if self._plan.hides else 1.0 * defects

    def _search_channels(
        self, window: np.ndarray, n_jobs: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the window without any Bayer pattern, and each channel's defects."""
        threshold, size = self._plan.threshold, self._plan.size

        def search(index: int) -> tuple[np.ndarray, np.ndarray]:
            channel = self._channels[index]
            values = channel.without_pattern(window[index])
            defects = channel.find_sharp_defects(values, threshold)
            if size and values.ndim == 2:
                defects |= find_bad_lines(values, size, channel.floor, threshold)
            return values, defects

        values, defects = zip(
            *map_threads(search, range(len(window)), n_jobs), strict=True
        )
        return np.array(values), np.array(defects)


class _Channel:
    """What has been learnt from windows of a channel of the shape ``whole``."""

    def __init__(self, windows: Sequence[np.ndarray], whole: Sequence[int]) -> None:
        self._whole, self._is_mosaic = whole, is_mosaic(windows)
        self._model = learn_model([self.without_pattern(w) for w in windows], whole)
        self.floor = self._model.value_range.floor * self._model.value_range.extent

    def without_pattern(self, window: np.ndarray) -> np.ndarray:
        """Return the window without its Bayer pattern, if the channel has one."""
        return subtract_pattern(window) if self._is_mosaic else window

    def find_sharp_defects(
        self, window: np.ndarray, threshold: float | None
    ) -> np.ndarray:
        """Return True at the defects that are sharper than the optics allow."""
        grid, model = Grid(window.shape, self._whole), self._model
        values = grid.flatten([window])
        clicks = np.zeros(len(values), bool)
        if grid.n_axes == 1:
            scaled, floor = model.value_range.scale(values), model.value_range.floor
            clicks = find_long_clicks(scaled, grid, model.precision, floor, threshold)
        search = CandidateSearch(np.where(clicks, np.nan, values), grid, model)
        return grid.unflatten(search.run(threshold) | clicks)
