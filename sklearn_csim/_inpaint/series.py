"""Fill several time series: each from itself, and then by regression on the others."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._images.channels import ChannelGroups, select_channels
from .._images.image import Box, Image
from .._images.restoring import restore_whole
from .._images.screening import channels_seen, warn_of_empty_channels
from .._images.statistics import Standardiser
from .._images.survey import Survey
from .._images.tiles import Restorer
from .._images.times import Times
from .._utils.threads import map_threads
from .bounds import saturation_bounds
from .one_series import FEWEST_KNOWN, SeriesFill
from .plan import InpaintPlan


@dataclass(frozen=True)
class SeriesInpaintPlan:
    """Fills signals at these ``times``; ``plan`` fills one that is evenly spaced."""

    plan: InpaintPlan
    times: Times
    needs_overview: ClassVar[bool] = True

    @property
    def max_gap(self) -> int | None:
        """The width of the widest gap that is to be filled; None fills all."""
        return self.plan.max_gap

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the margin, on each axis, that a window needs."""
        return (max(*self.times.halo, *self.plan.halo((1, *shape[1:]))),)

    def restorer(self, survey: Survey) -> Restorer:
        """Return the restorer for the surveyed signals."""
        seen = channels_seen(np.isnan(survey.overview()))
        if not seen.any():
            return self.plan.restorer(survey)
        warn_of_empty_channels(seen)
        channels = np.flatnonzero(seen)
        if self.plan.method != "smooth":
            return ChannelGroups(
                [
                    (c, self.plan.restorer(select_channels(survey, c)))
                    for c in channels[:, None]
                ]
            )
        units = Standardiser.measure(select_channels(survey, channels).known_windows())
        filler = SeriesFiller(self.plan, self.times, units, self.halo(survey.shape))
        return ChannelGroups([(channels, filler)])


@dataclass(frozen=True)
class SeriesFiller:
    """Fills each signal of a window from itself, and then from the others."""

    plan: InpaintPlan
    times: Times
    units: Standardiser
    halo: tuple[int, ...]

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the gaps: all else is kept."""
        return image.gaps(box)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window, which is overwritten, without its NaN."""
        order = np.argsort(self.times.values[box], kind="stable")
        times, given = self.times.values[box][order], window[:, order]
        signals = self.units.standardise_precisely(given)
        known = ~np.isnan(signals)
        has_enough = known.sum(axis=1) >= FEWEST_KNOWN
        usable = np.flatnonzero(has_enough)

        def fill_alone(k: int) -> SeriesFill:
            return SeriesFill(times, signals[k], self.times.periods, self._fill_even)

        fills = list(map_threads(fill_alone, usable.tolist(), n_jobs))
        residuals = np.array([fill.alone - fill.seasons for fill in fills])

        def fill_together(k: int) -> np.ndarray:
            others = np.arange(len(usable)) != k
            return fills[k].regressed_on(residuals[others], known[usable[others]])

        filled = np.zeros(signals.shape)
        rows = map_threads(fill_together, range(len(usable)), n_jobs)
        for k, row in zip(usable, rows, strict=True):
            filled[k] = row
        for k in np.flatnonzero(~has_enough & known.any(axis=1)):
            filled[k] = np.interp(times, times[known[k]], signals[k, known[k]])
        filled = self.units.destandardise(filled)
        if len(usable):
            floors, ceilings = saturation_bounds([given[usable]])
            filled[usable] = np.clip(filled[usable], floors[:, None], ceilings[:, None])
        window[:, order] = filled
        return window

    def _fill_even(self, signal: np.ndarray) -> np.ndarray:
        return restore_whole(self.plan.restorer, signal[None])[0]
