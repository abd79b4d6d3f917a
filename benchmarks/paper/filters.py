"""The paper's three causal filters, with a switch for what its text leaves open.

At the defaults, the MSE and CSIM filters are ``CSIMFIRDenoiser(method="causal")``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .ssim import CONTRAST_CONSTANT, LUMINANCE_CONSTANT

_GAINS = np.linspace(0, 1.2, 61)


@dataclass
class PatchFilters:
    """One filter of ``order`` taps for each flattened patch of a noisy image.

    ``unbiased`` divides each lag by its own number of terms. ``floored`` raises the
    covariance's eigenvalues to the noise variance.
    """

    noisy: np.ndarray
    noise_std: float
    order: int
    side: int = 8
    stride: int = 1
    unbiased: bool = False
    floored: bool = True

    def csim_taps(self, ratio: float) -> np.ndarray:
        """Return the taps for ``k1 / k2 = ratio``; 1 is the MSE filter."""
        return self._wiener(self._covariances + ratio * self._means[..., None] ** 2)

    def autocorrelation_taps(self) -> np.ndarray:
        """Return the MSE filter from the autocorrelation of the uncentred patch."""
        return self._wiener(self._toeplitz(self._rows))

    def ssim_taps(self) -> np.ndarray:
        """Return the taps of greatest expected SSIM.

        For a given sum, or gain, the best taps are the quietest ones of that gain
        plus a multiple of the Wiener filter's zero-sum part. The multiple solves a
        quadratic, which leaves a search over the gain alone.
        """
        cross = self._cross
        sides = np.stack([cross, np.ones_like(cross)], axis=2)
        wiener, quiet = np.linalg.solve(self._covariances, sides).transpose(2, 0, 1)
        quiet_variance = 1 / quiet.sum(axis=1, keepdims=True)
        quiet = quiet * quiet_variance
        detail = wiener - wiener.sum(axis=1, keepdims=True) * quiet

        shared = _GAINS * np.sum(quiet * cross, axis=1, keepdims=True)
        structure = self._best_structure(detail, shared, _GAINS**2 * quiet_variance)
        power = self._means**2
        luminance = 1 - power * (1 - _GAINS) ** 2 / (
            power * (1 + _GAINS**2) + LUMINANCE_CONSTANT
        )
        best = np.argmax(luminance * structure, axis=1, keepdims=True)
        return _GAINS[best] * quiet + detail / np.take_along_axis(structure, best, 1)

    def centred_ssim_taps(self) -> np.ndarray:
        """Return the taps of greatest expected SSIM for the patch less its mean."""
        wiener = self._wiener(self._covariances)
        return wiener / self._best_structure(wiener, 0.0, 0.0)

    def apply(self, taps: np.ndarray, *, centred: bool = False) -> np.ndarray:
        """Filter each patch, its mean standing in before its start, and average."""
        history = np.repeat(self._means, self.order - 1, axis=1)
        windows = sliding_window_view(np.hstack([history, self._rows]), self.order, 1)
        filtered = np.einsum("ijk,ik->ij", windows, taps[:, ::-1])
        if centred:
            filtered += self._means * (1 - taps.sum(axis=1, keepdims=True))
        pixels = self._pixels.ravel()
        blended = np.bincount(pixels, filtered.ravel()) / np.bincount(pixels)
        return blended.reshape(self.noisy.shape)

    def _best_structure(
        self,
        detail: np.ndarray,
        covariance: np.ndarray | float,
        variance: np.ndarray | float,
    ) -> np.ndarray:
        """Return SSIM's second factor at the best multiple of ``detail``.

        That multiple is its reciprocal. The rest of the filter brings ``variance``
        of its own and ``covariance`` with the clean sample.
        """
        explained = np.abs(np.sum(detail * self._cross, axis=1, keepdims=True))
        shared = 2 * covariance + CONTRAST_CONSTANT
        total = self._cross[:, :1] + variance + CONTRAST_CONSTANT
        return (shared + np.sqrt(shared**2 + 4 * explained * total)) / (2 * total)

    def _wiener(self, moments: np.ndarray) -> np.ndarray:
        impulse = np.eye(self.order)[:, :1]
        solved = np.linalg.solve(moments, impulse[None])
        return (impulse - self.noise_std**2 * solved)[..., 0]

    def _toeplitz(self, rows: np.ndarray) -> np.ndarray:
        n, lags = rows.shape[1], np.arange(self.order)
        sums = [np.einsum("ij,ij->i", rows[:, k:], rows[:, : n - k]) for k in lags]
        moments = np.transpose(sums) / (n - lags * self.unbiased)
        matrices = moments[:, np.abs(lags[:, None] - lags)]
        if not self.floored:
            return matrices
        values, vectors = np.linalg.eigh(matrices)
        values = np.maximum(values, self.noise_std**2)
        return (vectors * values[:, None]) @ vectors.transpose(0, 2, 1)

    @cached_property
    def _pixels(self) -> np.ndarray:
        """The flat indices of each patch; the last patches touch the border."""
        indices = np.arange(self.noisy.size).reshape(self.noisy.shape)
        windows = sliding_window_view(indices, (self.side, self.side))
        starts = [
            np.union1d(range(0, n, self.stride), n - 1) for n in windows.shape[:2]
        ]
        return windows[np.ix_(*starts)].reshape(-1, self.side**2)

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.noisy.ravel()[self._pixels]

    @cached_property
    def _means(self) -> np.ndarray:
        return self._rows.mean(axis=1, keepdims=True)

    @cached_property
    def _covariances(self) -> np.ndarray:
        return self._toeplitz(self._rows - self._means)

    @cached_property
    def _cross(self) -> np.ndarray:
        """The covariance of the clean sample with the taps."""
        return self._covariances[:, 0] - self.noise_std**2 * np.eye(self.order)[0]
