"""Denoise signals that are sampled at given times, by kriging."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._images.image import Box, Image
from .._images.restoring import Plan
from .._images.screening import warn_of_empty_channels
from .._images.survey import Survey
from .._images.tiles import Restorer
from .._images.times import Times
from .._solvers.kriging import LEAST_NOISE, Kriging
from .._utils.threads import map_threads
from .._utils.warnings import warn
from .bands import BandDenoisePlan
from .models.base import MOST_NOISE
from .plan import DenoisePlan

# Fewer known samples cannot separate noise from signal.
_FEWEST_KNOWN = 12


def plan_series(plan: DenoisePlan, times: Times, signals: Any) -> Plan:
    """Return the plan for signals, laid out as ``plan`` says, at these times."""
    plan = _EvenSeriesPlan(**vars(plan))
    if times.are_even:
        return plan
    shape = plan.layout.channels_first(signals).shape
    std = None if plan.noise_std is None else plan._given_std(shape)
    if plan.noise_model in (None, "white") and (std is None or std.shape[1] == 1):
        return SeriesDenoisePlan(
            times, None if std is None else std[:, 0], plan.strength
        )
    warn(
        "The times are uneven, but this noise_model or a map as noise_std takes them "
        "to be even. Resample the signals, or leave both at their defaults."
    )
    return plan


class _EvenSeriesPlan(BandDenoisePlan):
    """Sensors differ in their noise, so any outside a subspace is denoised alone."""

    most_joint: ClassVar[int] = 1


@dataclass(frozen=True)
class SeriesDenoisePlan:
    """Smooths each signal by kriging.

    ``noise_std`` has a number for each signal, or is None to have those estimated.
    """

    times: Times
    noise_std: np.ndarray | None
    strength: float
    needs_overview: ClassVar[bool] = False
    max_gap: ClassVar[None] = None

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the margin, on each axis, that a window needs."""
        return self.times.halo

    def restorer(self, survey: Survey) -> Restorer:
        """Return the restorer for the surveyed signals."""
        seen = survey.seen_channels()
        if seen.any():
            warn_of_empty_channels(seen)
        return _Smoother(self, self.times.halo)


@dataclass(frozen=True)
class _Smoother:
    plan: SeriesDenoisePlan
    halo: tuple[int, ...]

    def targets(self, image: Image, box: Box) -> np.ndarray:
        has_noise = self.plan.noise_std is None or self.plan.noise_std[:, None] > 0
        return ~image.gaps(box) & has_noise & (self.plan.strength > 0)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        times, given = self.plan.times.values[box], self.plan.noise_std
        order = np.argsort(times, kind="stable")

        def smooth(k: int) -> None:
            known = order[~np.isnan(window[k, order])]
            values = window[k, known]
            if len(known) < _FEWEST_KNOWN or not (unit := np.ptp(values)):
                return
            at, scaled = times[known], (values - values[0]) / unit
            model = Kriging.fit(
                at, scaled, None if given is None else min(given[k] / unit, MOST_NOISE)
            )
            noise = model.noise * min(self.plan.strength, MOST_NOISE) ** 2
            smoothed = replace(model, noise=max(noise, LEAST_NOISE)).predict(
                at, scaled, at
            )
            window[k, known] = np.clip(
                values[0] + unit * smoothed, values.min(), values.max()
            )

        list(map_threads(smooth, range(len(window)), n_jobs))
        return window
