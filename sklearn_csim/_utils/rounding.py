"""Measure the error of rounding a result to integers, and warn if it matters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .warnings import RoundingWarning, warn

# A change of the image's sum by this share spoils photometry.
_FLUX_SHARE = 0.01
# An error of this share of the image's standard deviation is visible. Rounding alone
# has an error of 0.29, so it matters where that standard deviation is under 3.
_CONTRAST_SHARE = 0.1
# In 8 bits one grey level is barely visible, even in a flat sky. So there the contrast
# is taken to be at least this share of the brightness.
_BRIGHTNESS_AS_CONTRAST = 0.25
_MOST_SAMPLES = 4096
# The contrast leaves out this share at each end, so that hot pixels do not set it.
_OUTLIER_SHARE = 0.005


@dataclass(frozen=True)
class Rounding:
    """The sum and the sum of squares of the errors of ``count`` rounded samples."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(
        cls, stored: np.ndarray, restored: np.ndarray, where: np.ndarray
    ) -> "Rounding":
        """Compare integers with the floats that they were made from."""
        errors = np.where(where, stored - restored, 0).ravel()
        return cls(int(np.count_nonzero(where)), errors.sum(), float(errors @ errors))

    def __add__(self, other: "Rounding") -> "Rounding":
        return Rounding(
            self.count + other.count,
            self.total + other.total,
            self.squares + other.squares,
        )


@dataclass(frozen=True)
class ImageScale:
    """An image's mean magnitude and standard deviation, to compare errors with."""

    brightness: float
    contrast: float

    @classmethod
    def measure(cls, windows: Sequence[np.ndarray]) -> "ImageScale | None":
        """Measure a few known samples of windows; None if there are none."""
        n_channels = len(windows[0])
        step = sum(window[0].size for window in windows) // _MOST_SAMPLES | 1
        thinned = np.hstack([w.reshape(n_channels, -1)[:, ::step] for w in windows])
        known = [np.sort(row[~np.isnan(row)]) for row in thinned]
        known = [values for values in known if len(values)]
        if not known:
            return None
        variances = []
        for values in known:
            cut = int(_OUTLIER_SHARE * len(values))
            variances.append(values[cut : len(values) - cut].var())
        brightness = np.abs(np.concatenate(known)).mean()
        return cls(float(brightness), math.sqrt(np.mean(variances)))

    def warn_if_material(self, rounding: Rounding, size: int, dtype: np.dtype) -> None:
        """Warn of the errors in an image, or a block of one, of ``size`` samples."""
        contrast = max(self.contrast, 1)
        if dtype.itemsize == 1:
            contrast = max(contrast, _BRIGHTNESS_AS_CONTRAST * self.brightness)
        shows = rounding.squares > rounding.count * (_CONTRAST_SHARE * contrast) ** 2
        # A few samples can lose one count in all by chance, which is no bias.
        biases = abs(rounding.total) > max(_FLUX_SHARE * self.brightness * size, 1)
        if shows or biases:
            warn(
                f"Rounding and clipping the result to {dtype.name} loses much of what "
                "was restored. To get floats, pass floats: image.astype(float).",
                RoundingWarning,
            )


def warn_of_rounding(
    stored: np.ndarray, restored: np.ndarray, known: np.ndarray, size: int
) -> None:
    """Warn if integers ``stored`` differ materially from the ``restored`` values.

    They are part of an image of ``size`` samples; ``known`` holds some of its values.
    """
    sample = known.flat[:: known.size // _MOST_SAMPLES | 1].astype(float)
    if stored.size and (image_scale := ImageScale.measure([sample[None]])):
        rounding = Rounding.of(
            stored, restored.astype(float), np.ones(stored.shape, bool)
        )
        image_scale.warn_if_material(rounding, size, stored.dtype)
