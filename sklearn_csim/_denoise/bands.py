"""Split many channels into groups, and choose each group's denoiser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._images.channels import (
    MOST_JOINT_CHANNELS,
    ChannelGroups,
    select_channels,
    split_channels,
)
from .._images.forms import Layout
from .._images.screening import warn_of_empty_channels
from .._images.survey import Survey
from .._images.tiles import Restorer
from .._utils.findings import record
from .band_noise import FEWEST_BANDS, BandNoise, estimate_band_noise
from .plan import DenoisePlan
from .subspace import SubspaceDenoiser

# An estimate of this many times the regression's residual has mistaken texture for
# noise.
_MARGIN = 1.5


@dataclass(frozen=True)
class GroupNoise:
    """The noise of each group of channels, largest first. An empty one is in none."""

    groups: Sequence[tuple[np.ndarray, Any]]
    seen: np.ndarray

    @property
    def name(self) -> str:
        return str(self.groups[0][1].name)

    @property
    def std(self) -> np.ndarray:
        space = np.broadcast_shapes(*(noise.std.shape[1:] for _, noise in self.groups))
        std = np.zeros((len(self.seen), *space))
        for channels, noise in self.groups:
            std[channels] = noise.std
        return std

    def describe(self) -> str:
        """Describe the noise in plain words."""
        channels, noise = self.groups[0]
        n_others = np.count_nonzero(self.seen) - len(channels)
        others = f"; that of {n_others} more channel(s) was found separately"
        return str(noise.describe()) + (others if n_others else "")


@dataclass(frozen=True)
class BandDenoisePlan(DenoisePlan):
    """A `DenoisePlan` for any number of channels.

    Bands that predict each other are denoised in their subspace, and the other
    channels in small groups, as colours are. Empty channels are passed through.
    """

    most_joint: ClassVar[int] = MOST_JOINT_CHANNELS

    def find_noise(self, survey: Survey) -> Any:
        """Return the surveyed image's noise, as far as the user has not given it."""
        seen = survey.seen_channels()
        if not seen.any():
            return super().find_noise(survey)
        channels = np.flatnonzero(seen)
        groups: list[tuple[np.ndarray, Any]] = []
        bounds = np.full(len(seen), np.inf)
        if found := self._estimate_across_bands(survey, channels):
            noise, is_shared = found
            if self.noise_std is None and self.noise_model != "poisson":
                bounds[channels] = noise.std.ravel()
            if np.count_nonzero(is_shared) >= FEWEST_BANDS:
                groups.append((channels[is_shared], noise.of(is_shared)))
                channels = channels[~is_shared]
        elif seen.all() and len(seen) <= self.most_joint:
            return super().find_noise(survey)
        for some in split_channels(channels, self.most_joint):
            groups.append((some, self._estimate_spatially(survey, some, bounds[some])))
        return GroupNoise(sorted(groups, key=lambda group: -len(group[0])), seen)

    def restorer(self, survey: Survey, noise: Any = None) -> Any:
        """Return the restorer for the surveyed image, whose noise may be known."""
        noise = noise or self.find_noise(survey)
        record(noise)
        if not isinstance(noise, GroupNoise):
            return super().restorer(survey, noise)
        warn_of_empty_channels(noise.seen)
        return ChannelGroups(
            [(c, self._restorer_of(c, survey, found)) for c, found in noise.groups]
        )

    def _estimate_across_bands(
        self, survey: Survey, channels: np.ndarray
    ) -> tuple[BandNoise, np.ndarray] | None:
        """Return `estimate_band_noise` of the channels, if the parameters allow it."""
        given = None if self.noise_std is None else self._given_std(survey.shape)
        if (
            len(channels) < FEWEST_BANDS
            or self.method == "causal"  # The paper's filter takes values as they are.
            or self.noise_model not in (None, "white", "poisson")
            or (given is not None and given[0].size > 1)
        ):
            return None
        found = estimate_band_noise(
            select_channels(survey, channels).windows,
            self.noise_model if given is None else self.noise_model or "white",
        )
        if found is None or given is None:
            return found
        noise, std = found[0], given[channels].astype(float)
        slope = noise.slope * std / np.where(noise.std > 0, noise.std, 1)
        return replace(noise, std=std, slope=slope), found[1]

    def _estimate_spatially(
        self, survey: Survey, channels: np.ndarray, bounds: np.ndarray
    ) -> Any:
        """Estimate the channels' noise from their pixels, within ``bounds``."""
        some = select_channels(survey, channels)
        noise = self._plan_of(channels, survey).find_noise(some)
        if self.noise_std is None and (noise.std.ravel() / _MARGIN > bounds).any():
            std = np.minimum(noise.std.ravel(), bounds)
            return self._plain(noise_model="white", noise_std=std).find_noise(some)
        return noise

    def _restorer_of(
        self, channels: np.ndarray, survey: Survey, noise: Any
    ) -> Restorer:
        if not isinstance(noise, BandNoise):
            plan = self._plan_of(channels, survey)
            return plan.restorer(select_channels(survey, channels), noise)
        white = self._plain(noise_model="white", noise_std=None, strength=1.0)
        halo = white.halo(survey.shape)
        return SubspaceDenoiser(noise, self.strength, halo, partial(_denoiser, white))

    def _plan_of(self, channels: np.ndarray, survey: Survey) -> DenoisePlan:
        """Return the plain plan for some channels, with their part of noise_std."""
        if self.noise_std is None:
            return self._plain()
        std = self._given_std(survey.shape)
        std = std[channels] if len(std) > 1 else std
        return self._plain(noise_std=std if std[0].size > 1 else std.ravel())

    def _plain(self, **changes: Any) -> DenoisePlan:
        """Return a plan that takes channels first, and filters them all jointly."""
        return replace(DenoisePlan(**vars(self)), layout=Layout(0), **changes)


def _denoiser(plan: DenoisePlan, survey: Survey, std: np.ndarray) -> Restorer:
    return replace(plan, noise_std=std).restorer(survey)
