"""Split many channels into groups, and choose how each group is filled."""

from dataclasses import dataclass

import numpy as np

from .._images.channels import (
    MOST_JOINT_CHANNELS,
    ChannelGroups,
    select_channels,
    split_channels,
)
from .._images.screening import channels_seen, warn_of_empty_channels
from .._images.survey import Survey
from .._images.tiles import Restorer
from .cosine_coders import is_cosine_coder
from .factors import FactorFiller, predictable_bands
from .plan import InpaintPlan


@dataclass(frozen=True)
class BandInpaintPlan(InpaintPlan):
    """An `InpaintPlan` for any number of channels.

    Many bands that predict each other are filled through their factors, and the other
    channels in small groups, as colours are. Empty channels are passed through.
    """

    def restorer(self, survey: Survey) -> Restorer:
        """Return the restorer for the surveyed image."""
        plain = super().restorer
        seen = survey.seen_channels()
        if not seen.all():
            seen = channels_seen(np.isnan(survey.overview()))
        channels = np.flatnonzero(seen)
        is_split = len(channels) > MOST_JOINT_CHANNELS and self._serves_any_channels()
        if not seen.any() or (seen.all() and not is_split):
            return plain(survey)
        warn_of_empty_channels(seen)
        if not is_split:
            return ChannelGroups([(channels, plain(select_channels(survey, channels)))])

        groups: list[tuple[np.ndarray, Restorer]] = []
        bands = channels[predictable_bands(select_channels(survey, channels))]
        if len(bands) > MOST_JOINT_CHANNELS / 2:
            groups.append((bands, FactorFiller(select_channels(survey, bands), plain)))
            channels = np.setdiff1d(channels, bands)
        for some in split_channels(channels, MOST_JOINT_CHANNELS):
            groups.append((some, plain(select_channels(survey, some))))
        return ChannelGroups(groups)

    def _serves_any_channels(self) -> bool:
        """Tell whether the fill is smooth, by an estimator not tied to the channels."""
        coder = self.smooth.template
        return (
            self.method == "smooth"
            and is_cosine_coder(coder)
            and coder.patch_shape is None
            and not np.ndim(coder.atom_weights)
        )
