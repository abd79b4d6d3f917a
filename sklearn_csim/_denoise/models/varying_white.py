"""White noise whose level varies with the brightness or the place, in any way."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .base import NoiseModel, per_channel
from .evidence import N_FINE_BANDS, ImageEvidence
from .inference import white_reference
from .variance_curves import VarianceCurves

# A factor on the standard deviation: an underestimate costs more than an overestimate.
_STD_FACTOR = 1.1
# The variance of a bin's flattest blocks replaces the network's estimate if it is
# higher, up to this factor. Any further excess is taken for texture.
_MOST_INCREASE = 2


@dataclass(frozen=True)
class VaryingNoise(NoiseModel):
    """The case of `CorrelatedNoise` with a flat spectrum, which needs no whitening.

    ``std`` is the root mean square over the image. The weights ``to_brightness`` mix
    the channels into the luminance.
    """

    name = "correlated"
    to_brightness: np.ndarray
    variation: VarianceCurves

    @classmethod
    def fit(cls, evidence: ImageEvidence, powers: np.ndarray) -> "VaryingNoise":
        """Fit the level to the two highest bands, which hold the least detail."""
        levels = powers[..., N_FINE_BANDS - 2 : N_FINE_BANDS].mean(axis=(0, 2))
        # The network underestimates a bin that is much noisier than the others.
        flat = np.mean([white_reference(c) for c in evidence.table.components], axis=0)
        levels = np.clip(flat, levels, _MOST_INCREASE * levels)
        variation, _ = VarianceCurves.fit(evidence, levels[None])
        mean = np.average(levels, weights=evidence.table.counts)
        first = evidence.to_components[0]
        std = per_channel(
            mean**0.5 * evidence.unit * (first > 0), len(evidence.blocks.grid.shape)
        )
        return cls(std, first / evidence.unit, variation)

    def describe(self) -> str:
        return f"noise whose level varies, with on average {self._std_in_words()}"

    @property
    def stable_std(self) -> np.ndarray:
        return _STD_FACTOR * self.std

    def variance_factor(
        self, window: np.ndarray, corner: Sequence[int] | None = None
    ) -> np.ndarray:
        brightness = np.tensordot(self.to_brightness, window, 1)
        return self.variation.over(brightness, corner or [0] * brightness.ndim)
