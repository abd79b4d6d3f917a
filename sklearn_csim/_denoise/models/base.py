"""The interface between the noise models and the filters."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

Windows = Sequence[np.ndarray]
# Where each window starts in the whole image; None if there is only one.
Corners = Sequence[Sequence[int]] | None
# The largest ratio of noise to signal. A larger one would not change the result.
MOST_NOISE = 1e6
# Values that differ by less count as equal: their differences would be denormal.
LEAST_RANGE = 1e-300


@dataclass(frozen=True)
class NoiseModel:
    """The noise of one image. The defaults describe white Gaussian noise.

    A window, ``(channels, *space)``, goes through a variance-stabilising or whitening
    transform, is filtered for white Gaussian noise of the variance
    ``stable_std**2 * variance_factor``, and is transformed back.

    ``std`` is the noise's standard deviation in the image's units. It broadcasts on
    the image. ``advice`` is the text of a warning for the user, or empty.
    """

    name: ClassVar[str]
    # Whether the noise is correlated beyond a patch, and needs multiscale filtering.
    is_correlated: ClassVar[bool] = False
    std: np.ndarray
    advice: str = field(default="", kw_only=True)

    @classmethod
    def estimate(cls, windows: Windows, corners: Corners = None) -> "NoiseModel":
        """Estimate the noise from windows of an image, which have NaN in their gaps."""
        raise NotImplementedError

    @classmethod
    def with_std(
        cls, windows: Windows, std: np.ndarray, corners: Corners = None
    ) -> "NoiseModel":
        """Return the noise of this kind whose level the user has given."""
        return replace(cls.estimate(windows, corners), std=std)

    def describe(self) -> str:
        """Say what the noise is, in words for someone who is no specialist."""
        raise NotImplementedError

    def stabilise(self, window: np.ndarray) -> np.ndarray:
        """Transform the values so that their noise is nearly white and Gaussian."""
        return window

    def unstabilise(
        self,
        filtered: np.ndarray,
        stable: np.ndarray,
        window: np.ndarray,
        strength: float,
    ) -> np.ndarray:
        """Invert `stabilise`. ``filtered`` is the stabilised window after filtering."""
        return filtered

    @property
    def stable_std(self) -> np.ndarray:
        """The standard deviation of the noise in a stabilised window."""
        return self.std

    def variance_factor(
        self, window: np.ndarray, corner: Sequence[int] | None = None
    ) -> np.ndarray | None:
        """Return the noise variance over ``stable_std**2``; None if that is 1.

        ``corner`` is the window's position in the image, by default the origin.
        """
        return None

    def noise_like(self, window: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Simulate the window's noise from independent draws of variance 1."""
        factor = self.variance_factor(window)
        return draws * self.std * (1 if factor is None else np.sqrt(factor))

    def _std_in_words(self) -> str:
        if self.std[0].size > 1:
            levels = f"from {self.std.min():.3g} to {self.std.max():.3g}"
        else:
            levels = "of " + ", ".join(f"{s:.3g}" for s in self.std.ravel())
        return f"a standard deviation {levels}"


def bounded_ratio(given: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Return the ratio of two noise levels, clipped so that its square is finite."""
    with np.errstate(over="ignore"):
        return np.clip(given / found, 1 / MOST_NOISE, MOST_NOISE)


def per_channel(values: Sequence[float] | np.ndarray, n_axes: int) -> np.ndarray:
    """Shape a value for each channel so that it broadcasts on an image."""
    return np.reshape(values, (-1,) + (1,) * n_axes)
