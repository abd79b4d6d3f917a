"""The settings of ``method="smooth"``: patch sizes, rounds and the fitted coder."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._coding.base import BaseCoder
from .._coding.rows import check_patch_shape
from .._images.statistics import Components
from .._images.survey import Survey
from .._utils.checks import check_limit, is_auto
from .cosine_coders import fit_cosine_coder, is_cosine_coder
from .first_fill import PatchScale
from .patch_rows import (
    atom_width,
    center_channels,
    estimator_filler,
    sample_patches,
)
from .tuning import TUNINGS, Round, strides

# One number for all axes, a number for each, or None to leave the choice open.
Sizes = int | tuple[int, ...] | None

# Patch sides, by the number of spatial axes, for an estimator that is not the default.
_SIDES = {1: 64, 2: 8, 3: 4}
# The side over the stride, for such an estimator.
_OVERLAPS = {"fast": 2, "balanced": 2.7, "best": 4}
# The patches that it is fitted on. Imputers such as KNN slow down with each one.
_PATCHES_FOR_CODERS = 20_000
_PATCHES_FOR_OTHERS = 3_000


class Fitted(NamedTuple):
    """An estimator of rows, and the patches that it was fitted on."""

    estimator: Any
    patch: tuple[int, ...]
    n_channels: int


@dataclass(frozen=True)
class SmoothFill:
    """The settings of a smooth fill. ``template`` is an unfitted estimator of rows."""

    template: Any
    quality: str
    patch_size: Sizes
    stride: Sizes
    n_rounds: int | None
    fitted: Fitted | None = None

    def fit(
        self, shapes: list[tuple[int, ...]], survey: Callable[[int], Survey]
    ) -> "SmoothFill":
        """Return these settings with an estimator fitted on the images' patches."""
        n_channels, *space = shapes[0]
        is_cosine = self.is_cosine()
        # A cosine coder has no inner estimator or array that a fit could change.
        estimator = copy.copy(self.template) if is_cosine else clone(self.template)
        if not is_cosine:
            for shape in shapes:
                _check_alike(shape, n_channels, len(space))
            space = np.max(shapes, axis=0)[1:].tolist()
        patch = self._patch(n_channels, space)
        self._stride(patch, patch)
        if self.patch_size is None and not self._atom_patch(n_channels, len(space)):
            patch = _cut_to(patch, space)

        is_coder = isinstance(estimator, BaseCoder)
        if is_coder:
            estimator.patch_shape = (n_channels, *patch) if n_channels > 1 else patch
            estimator.missing_values = np.nan
            if is_auto(estimator.center):
                estimator.center = True
        if is_cosine:
            n_iter = TUNINGS[len(space), self.quality].small.n_iter
            estimator = fit_cosine_coder(estimator, self.template, patch, n_iter)
        else:
            count = _PATCHES_FOR_CODERS if is_coder else _PATCHES_FOR_OTHERS
            rows = sample_patches(len(shapes), survey, patch, count)
            if not is_coder:
                center_channels(rows, n_channels)
            estimator = estimator.fit(rows, None)
        return replace(self, fitted=Fitted(estimator, patch, n_channels))

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the margin, on each axis, that a window needs around its gaps."""
        space = shape[1:]
        reaches: list[Any] = [self._patch(shape[0], space)]
        if self._has_two_sizes():
            reaches.append([TUNINGS[len(space), self.quality].large.side] * len(space))
        reaches += [settings.reach for settings in self.rounds(space)]
        return tuple(map(int, np.max(reaches, axis=0)))

    def scales(
        self, space: tuple[int, ...], components: Components
    ) -> list[PatchScale]:
        """Return the patch sizes of the first fill, each with what restores it."""
        assert self.fitted is not None
        estimator, patch, fitted_channels = self.fitted
        n_channels = len(components.axes)
        if not (self.is_cosine() and is_cosine_coder(estimator)):
            _check_alike((n_channels, *space), fitted_channels, len(patch))
            stride = strides(patch, _OVERLAPS[self.quality])
            if self.stride is not None:
                stride = self._stride(self._patch(n_channels, space), stride)
            return [PatchScale(patch, stride, estimator_filler(estimator, n_channels))]

        tuning = TUNINGS[len(space), self.quality]
        sizes = [(self._patch(n_channels, space), tuning.small)]
        if self._has_two_sizes():
            sizes.append(((tuning.large.side,) * len(space), tuning.large))
        scales, is_refined = [], self.n_rounds != 0
        for full, size in sizes:
            patch = _cut_to(full, space) if self._has_two_sizes() else full
            stride = self._stride(full, strides(patch, size.overlap))
            n_iter = (
                size.n_iter if is_auto(self.template.max_iter) else estimator.n_iter_
            )
            # The fitted coder itself serves one channel and its own patch size.
            fill_rows = estimator_filler(estimator, n_channels)
            fitted_for = (1, estimator.patch_shape, estimator.n_iter_)
            if (n_channels, patch, n_iter) != fitted_for:
                refit = partial(
                    fit_cosine_coder,
                    estimator,
                    self.template,
                    patch,
                    n_iter,
                    components,
                )
                fill_rows = _FitOnDemand(refit, n_channels)
            stride, is_large = _cut_to(stride, patch), size is tuning.large
            margin = size.margin if is_refined and self._has_two_sizes() else 0
            scales.append(PatchScale(patch, stride, fill_rows, is_large, margin))
        return scales

    def rounds(self, space: tuple[int, ...], is_smooth: bool = False) -> list[Round]:
        """Return the rounds of refinement for an image of this size."""
        tuning = TUNINGS[len(space), self.quality]
        count = tuning.n_rounds if self.n_rounds is None else self.n_rounds
        if is_smooth and tuning.smooth_ridge:
            tuning = replace(tuning, ridge=tuning.smooth_ridge)
        return tuning.rounds(count, space)

    def for_overview(self, n_axes: int) -> "SmoothFill":
        """Return the settings for an overview with only narrow gaps left in it."""
        most = TUNINGS[n_axes, self.quality].overview_rounds
        if most is None or (self.n_rounds is not None and self.n_rounds <= most):
            return self
        return replace(self, n_rounds=most)

    def is_cosine(self) -> bool:
        """Tell whether the estimator serves patches of any size and channels."""
        if not is_cosine_coder(self.template):
            return False
        weights = self.template.atom_weights
        return weights is None or isinstance(weights, str)

    def _has_two_sizes(self) -> bool:
        return (
            self.patch_size is None
            and self.is_cosine()
            and self.template.patch_shape is None
        )

    def _patch(self, n_channels: int, space: Sequence[int]) -> tuple[int, ...]:
        """Return the size of the estimator's patches, whether or not they fit."""
        n_axes = len(space)
        given = _sides("patch_size", self.patch_size, n_axes)
        own = self._atom_patch(n_channels, n_axes, given)
        if given and own and given != own:
            raise ValueError(
                f"patch_size={self.patch_size!r} does not match the estimator, whose "
                f"patches have the shape {own}. Leave one of them unset."
            )
        side = _SIDES[n_axes]
        if self.is_cosine():
            side = TUNINGS[n_axes, self.quality].small.side
        return given or own or (side,) * n_axes

    def _atom_patch(
        self, n_channels: int, n_axes: int, given: tuple[int, ...] | None = None
    ) -> tuple[int, ...] | None:
        """Return the patch size that the estimator's own parameters fix, if any."""
        shape = getattr(self.template, "patch_shape", None)
        if shape is not None:
            shape = check_patch_shape(shape)
            check_limit(
                "MAX_PATCH_SAMPLES",
                math.prod(shape),
                f"The area of patch_shape={shape}",
            )
            if len(shape) == n_axes or shape[:-n_axes] == (n_channels,):
                return shape[-n_axes:]
            raise ValueError(
                f"The estimator's patch_shape={shape} does not match images of "
                f"{n_axes} spatial axes and {n_channels} channel(s). Leave it at None."
            )
        width = atom_width(self.template)
        if width is None:
            return None
        patch = given or (round((width / n_channels) ** (1 / n_axes)),) * n_axes
        if n_channels * math.prod(patch) != width:
            raise ValueError(
                f"The estimator's atoms have {width} samples, but a patch of size "
                f"{patch} with {n_channels} channel(s) has "
                f"{n_channels * math.prod(patch)}. Pass the patch_size of the atoms."
            )
        return patch

    def _stride(self, patch: Sequence[int], auto: tuple[int, ...]) -> tuple[int, ...]:
        """Return the stride of a patch whose size was not cut to fit the image."""
        stride = _sides("stride", self.stride, len(patch))
        if stride is None:
            return auto
        if any(step > side for step, side in zip(stride, patch, strict=True)):
            raise ValueError(
                f"stride={self.stride!r} is larger than the patch size {tuple(patch)}, "
                "which would skip pixels. Lower stride or raise patch_size."
            )
        return stride


@dataclass
class _FitOnDemand:
    """A `RowFiller` whose coder is fitted at its first call, which may never come."""

    fit: Callable[[], Any]
    n_channels: int
    coder: Any = None

    def __call__(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.coder is None:  # Threads that race here fit equal coders.
            self.coder = self.fit()
        return estimator_filler(self.coder, self.n_channels)(rows)


def _sides(name: str, sizes: Sizes, n_axes: int) -> tuple[int, ...] | None:
    """Return a size parameter with one number for each axis."""
    if sizes is None:
        return None
    sides = (sizes,) * n_axes if isinstance(sizes, int) else sizes
    if len(sides) != n_axes:
        raise ValueError(
            f"{name}={sizes!r} does not match an image of {n_axes} spatial axes."
        )
    check_limit("MAX_PATCH_SAMPLES", math.prod(sides), f"The area of {name}={sizes}")
    return sides


def _cut_to(sides: Sequence[int], limits: Sequence[int]) -> tuple[int, ...]:
    return tuple(map(min, sides, limits))


def _check_alike(shape: tuple[int, ...], n_channels: int, n_axes: int) -> None:
    if (shape[0], len(shape) - 1) != (n_channels, n_axes):
        raise ValueError(
            f"This estimator is fitted on patches of {n_channels} channel(s) and "
            f"{n_axes} spatial axes, but an image has {shape[0]} and {len(shape) - 1}. "
            "Use one inpainter for each kind of image."
        )
