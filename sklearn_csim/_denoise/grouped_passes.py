"""Prepare the patch search and the kernels for a grouped pass."""

import math
from collections.abc import Sequence

import numpy as np

from .._images.patches import flat_offsets, gaussian_window
from .._images.search import PADDING, PatchSearch
from .dct_filter import filter_cosine_groups
from .group_filter import filter_groups
from .settings import LEAST_VARIANCE, MOST_POWER, TAPER, Pass

# More channels than these in one covariance would crowd each other out of its block.
_JOINT_CHANNELS = 3


def flatten(image: np.ndarray) -> np.ndarray:
    """Return the samples in one line, with the spare entries that the kernels read."""
    return np.concatenate([image.ravel(), np.zeros(PADDING, image.dtype)])


def search_for(guide: np.ndarray, settings: Pass, is_pilot: bool) -> PatchSearch:
    """Return the search that finds the groups of a pass in a guide."""
    # A pilot is smooth, so every second sample suffices.
    step = 2 if is_pilot else 1
    return PatchSearch(
        guide, settings.patch, settings.search, settings.group_size, step
    )


class GroupFilter:
    """Finds the noise in groups of patches of an image ``(channels, *space)``.

    ``variances`` has each channel's noise variance, for all patches or at each corner.
    """

    def __init__(
        self,
        noisy: np.ndarray,
        pilot: np.ndarray,
        variances: np.ndarray,
        rho: float,
        settings: Pass,
    ) -> None:
        self._shape, self._plane = noisy.shape, noisy[0].size
        self._noisy = flatten(noisy)
        self._pilot = self._noisy if pilot is noisy else flatten(pilot)
        self._variances, self._rho, self._settings = variances, float(rho), settings
        self._taper = gaussian_window(settings.patch, TAPER)

    def __call__(self, groups: np.ndarray) -> np.ndarray:
        """Return the weighted sum of the groups' noise, and the sum of the weights."""
        if self._variances.shape[1] == 1:
            variances = np.repeat(self._variances, len(groups), axis=1)
        else:
            variances = self._variances[:, groups].mean(axis=2)
        variances = np.maximum(np.abs(variances), LEAST_VARIANCE).astype(np.float64)
        sums = np.zeros((2, len(self._noisy)), np.float32)
        add = self._add_by_cosines if self._settings.cosines else self._add_by_samples
        add(groups, variances, *sums)
        return sums[:, :-PADDING].reshape(2, *self._shape)

    def _add_by_cosines(
        self,
        groups: np.ndarray,
        variances: np.ndarray,
        noise: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        settings, plane = self._settings, self._plane
        assert settings.cosines is not None
        # Components without noise come first. They help only where there is room.
        n_quiet = int(np.cumprod(variances.max(axis=1) <= LEAST_VARIANCE).sum())
        skipped = min(n_quiet, max(len(variances) - _JOINT_CHANNELS, 0))
        for first in range(skipped, len(variances), _JOINT_CHANNELS):
            joint = variances[first : first + _JOINT_CHANNELS]
            span = slice(first * plane, (first + len(joint)) * plane)
            shared = weights[span].reshape(len(joint), plane)
            filter_cosine_groups(
                self._noisy[span],
                self._pilot[span],
                self._shape[-1],
                groups,
                np.ascontiguousarray(joint.T),
                self._taper,
                self._rho,
                settings.n_sharpen,
                float(settings.threshold),
                float(settings.cosines.block_variance),
                settings.cosines.most_in_block + 8 * (len(joint) - 1),
                float(settings.cosines.mean_noise),
                noise[span],
                shared[0],
            )
            shared[1:] = shared[0]

    def _add_by_samples(
        self,
        groups: np.ndarray,
        variances: np.ndarray,
        noise: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        settings = self._settings
        pieces, taper = _pieces(settings.patch, self._shape[1:], self._taper)

        def add(
            arrays: Sequence[np.ndarray],
            which: np.ndarray,
            variance: np.ndarray,
        ) -> np.ndarray:
            noisy, pilot, *sums = arrays
            return filter_groups(
                noisy,
                pilot,
                which,
                variance,
                pieces,
                math.prod(settings.patch),
                taper.astype(noisy.dtype),
                self._rho,
                settings.n_sharpen,
                MOST_POWER[noisy.dtype],
                *sums,
            )

        for channel, variance in enumerate(variances * settings.threshold):
            span = slice(channel * self._plane, (channel + 1) * self._plane + PADDING)
            arrays = [a[span] for a in (self._noisy, self._pilot, noise, weights)]
            strong = add(arrays, groups, variance)
            if strong.any():
                precise = [array.astype(np.float64) for array in arrays]
                add(precise, groups[strong], variance[strong])
                noise[span], weights[span] = precise[2:]


def _pieces(
    patch: Sequence[int], space: Sequence[int], taper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cut a patch's lines into eights: their offsets in image and row, and tapers."""
    lines, width = flat_offsets((*patch[:-1], 1), space), patch[-1]
    along = np.arange(0, width, 8)
    in_image = np.add.outer(lines, along).ravel()
    in_row = np.add.outer(np.arange(len(lines)) * width, along).ravel()
    tapers = np.pad(taper.reshape(-1, width), [(0, 0), (0, -width % 8)])
    return np.stack([in_image, in_row], axis=1), tapers.ravel()
