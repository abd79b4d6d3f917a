"""Correlated noise with any power spectrum, whose level may vary over the image.

Such is the noise of processed photographs, of CT and of sound recordings. Dividing the
image's DCT by the noise's amplitude spectrum whitens it, so that any filter applies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..._images.statistics import mix_channels
from ..interpolation import interpolate
from .base import Corners, NoiseModel, Windows, bounded_ratio, per_channel
from .blocks import Blocks
from .evidence import ImageEvidence, variances
from .spectrum import fit_spectrum
from .variance_curves import VarianceCurves
from .verdict import Verdict
from .white import WhiteNoise

# The floor on the amplitude spectrum, as a share of its root mean square, by the number
# of axes. It limits the gain of the whitening filter, which would make edges ring.
_LEAST_AMPLITUDE = {1: 0.2, 2: 0.5, 3: 0.3}
# Chrominance has less detail than luminance, so its noise is scaled by this factor.
_CHROMINANCE_FACTOR = 1.5


@dataclass(frozen=True)
class CorrelatedNoise(NoiseModel):
    """The noise of the components ``to_components @ (window / unit)``.

    The first component is the luminance, and the others are the chrominance.
    ``amplitudes`` has the standard deviation of their DCT coefficients, on a coarse
    grid of frequencies and on average over the image. The filter assumes ``margin``
    times that.
    """

    name = "correlated"
    is_correlated = True
    unit: np.ndarray
    to_components: np.ndarray
    amplitudes: np.ndarray
    correlation: np.ndarray
    variation: VarianceCurves
    margin: float

    @classmethod
    def estimate(cls, windows: Windows, corners: Corners = None) -> NoiseModel:
        blocks = Blocks.cut(windows, corners)
        if blocks is None:
            return WhiteNoise.estimate(windows)
        evidence = ImageEvidence.measure(blocks)
        verdict = Verdict.reach(evidence.table, blocks.n_axes, is_named=True)
        return cls.fit(evidence, verdict.powers, verdict.factor)

    @classmethod
    def fit(
        cls, evidence: ImageEvidence, powers: np.ndarray, margin: float
    ) -> "CorrelatedNoise":
        """Fit one spectrum, and how its level varies, to the power in each bin."""
        counts = evidence.table.counts
        variation, factors = VarianceCurves.fit(evidence, variances(powers))
        mean_powers = np.einsum("crb,r->cb", powers, counts / counts.sum())
        amplitudes, correlation = fit_spectrum(evidence, mean_powers, factors)
        mixing = evidence.to_components.T * _root_mean_square(amplitudes)
        std = np.sqrt(np.diag(mixing @ correlation @ mixing.T)) * evidence.unit
        n_axes = amplitudes.ndim - 1
        return cls(
            per_channel(std, n_axes),
            per_channel(evidence.unit, n_axes),
            evidence.to_components,
            amplitudes,
            correlation,
            variation,
            margin,
        )

    @classmethod
    def with_std(
        cls, windows: Windows, std: np.ndarray, corners: Corners = None
    ) -> NoiseModel:
        found = cls.estimate(windows, corners)
        if not isinstance(found, cls) or not std[found.std > 0].any():
            return WhiteNoise(std)
        live = found.std > 0
        factor = np.sqrt(np.mean(np.square(bounded_ratio(std[live], found.std[live]))))
        return replace(found, std=std * live, amplitudes=found.amplitudes * factor)

    def describe(self) -> str:
        return (
            "noise that neighbours share or whose level varies, with on average "
            + self._std_in_words()
        )

    @property
    def stable_std(self) -> np.ndarray:
        return per_channel([self.margin] * len(self.to_components), self.unit.ndim - 1)

    def stabilise(self, window: np.ndarray) -> np.ndarray:
        components = mix_channels(self.to_components, window / self.unit)
        whitened = _filter(components, 1 / self._whitening_amplitudes(window.shape[1:]))
        return mix_channels(np.linalg.inv(self._mixing()), whitened)

    def unstabilise(
        self,
        filtered: np.ndarray,
        stable: np.ndarray,
        window: np.ndarray,
        strength: float,
    ) -> np.ndarray:
        return window - self._coloured(stable - filtered)

    def variance_factor(
        self, window: np.ndarray, corner: Sequence[int] | None = None
    ) -> np.ndarray:
        brightness = np.tensordot(self.to_components[0], window / self.unit, 1)
        return self.variation.over(brightness, corner or [0] * brightness.ndim)

    def noise_like(self, window: np.ndarray, draws: np.ndarray) -> np.ndarray:
        white = draws[: len(self.to_components)] * np.sqrt(self.variance_factor(window))
        return self._coloured(white * self.margin / self._chrominance_factors())

    def _whitening_amplitudes(self, space: tuple[int, ...]) -> np.ndarray:
        """Return the amplitudes by which a window's DCT is whitened."""
        floor = _LEAST_AMPLITUDE[len(space)] * _root_mean_square(self.amplitudes)
        amplitudes = np.maximum(self.amplitudes, per_channel(floor, len(space)))
        amplitudes *= self._chrominance_factors()
        known, wanted = (
            [np.arange(n) / n for n in sizes] for sizes in (amplitudes.shape[1:], space)
        )
        return interpolate(amplitudes, known, wanted)

    def _chrominance_factors(self) -> np.ndarray:
        margins = np.ones(len(self.to_components), np.float32)
        if len(margins) == 3:
            margins[1:] = _CHROMINANCE_FACTOR
        return per_channel(margins, self.unit.ndim - 1)

    def _mixing(self) -> np.ndarray:
        """Return the square root of the components' correlation matrix."""
        values, vectors = np.linalg.eigh(self.correlation)
        return (vectors * np.sqrt(values)) @ vectors.T

    def _coloured(self, white: np.ndarray) -> np.ndarray:
        """Undo the whitening of `stabilise`."""
        mixed = mix_channels(self._mixing(), white.astype(np.float32))
        components = _filter(mixed, self._whitening_amplitudes(white.shape[1:]))
        return np.tensordot(self.to_components.T, components, 1) * self.unit


def _root_mean_square(amplitudes: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(amplitudes.reshape(len(amplitudes), -1)).mean(1, float))


def _filter(image: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Multiply each channel's DCT, which mirrors the image at its borders."""
    axes = tuple(range(1, image.ndim))
    return fft.idctn(fft.dctn(image, axes=axes) * gains, axes=axes, overwrite_x=True)
