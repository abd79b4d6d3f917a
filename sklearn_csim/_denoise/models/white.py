"""White Gaussian noise, and the level of white noise at each brightness."""

from dataclasses import dataclass

import numpy as np

from .base import Corners, NoiseModel, Windows, per_channel
from .blocks import Blocks
from .evidence import ChannelEvidence
from .inference import white_variances


class WhiteNoise(NoiseModel):
    """Gaussian noise that is independent from one sample to the next."""

    name = "white"

    @classmethod
    def estimate(cls, windows: Windows, corners: Corners = None) -> "WhiteNoise":
        return cls(per_channel(estimate_noise(windows), windows[0].ndim - 1))

    @classmethod
    def with_std(
        cls, windows: Windows, std: np.ndarray, corners: Corners = None
    ) -> "WhiteNoise":
        return cls(std)

    def describe(self) -> str:
        return f"white noise with {self._std_in_words()}"


def estimate_noise(windows: Windows) -> np.ndarray:
    """Return each channel's standard deviation, in windows ``(channels, *space)``."""
    stds = np.zeros(len(windows[0]))
    for channel in range(len(stds)):
        if levels := NoiseLevels.measure(windows, channel, by_brightness=False):
            stds[channel] = levels.unit * np.sqrt(levels.variances.item())
    return stds


@dataclass(frozen=True)
class NoiseLevels:
    """The variance of a channel's white noise against its mean, in some bins.

    Both are in units in which a sample's value is ``centre + unit * x``. ``counts``
    has each bin's number of blocks, and ``floor_shares`` its share of samples at the
    channel's least value.
    """

    means: np.ndarray
    variances: np.ndarray
    counts: np.ndarray
    floor_shares: np.ndarray
    centre: float
    unit: float

    @classmethod
    def measure(
        cls, windows: Windows, channel: int, *, by_brightness: bool
    ) -> "NoiseLevels | None":
        """Measure a channel, in one bin or several; None without usable blocks."""
        blocks = Blocks.cut([w[channel, None] for w in windows], n_scales=1)
        found = blocks and ChannelEvidence.measure(
            blocks, 0, by_brightness=by_brightness
        )
        if not (blocks and found):
            return None
        rows = found.rows[found.counts > 0]
        return cls(
            blocks.means[0, rows].mean(axis=1, dtype=float),
            white_variances(found.evidence, blocks.n_axes)[found.counts > 0],
            found.counts[found.counts > 0],
            blocks.floor_shares[0, rows].mean(axis=1),
            blocks.centre[0],
            blocks.unit[0],
        )
