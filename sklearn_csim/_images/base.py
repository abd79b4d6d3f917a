"""The base class of the image estimators: reading X, and restoring each image."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._utils.checks import (
    check_choice,
    check_n_jobs,
    check_number,
    check_verbose,
    is_auto,
)
from .._utils.missing import float_dtype
from .._utils.threads import map_threads, split_threads
from .arguments import check_same_unit
from .channel_check import warn_of_channel_like_axis
from .declared import unit_of
from .dilation import dilate_gaps
from .forms import Layout, count_patch_axes
from .image import Image
from .restoring import check_image, progress, restore_image, working
from .survey import Survey
from .tiles import Restorer

QUALITIES = ("fast", "balanced", "best")
Sides = int | Sequence[int] | str


def read_sides(value: Any) -> int | tuple[int, ...] | None:
    """Return a checked size parameter as Python integers, or None for ``"auto"``."""
    if is_auto(value):
        return None
    return tuple(map(int, value)) if np.ndim(value) else int(value)


class BaseImageEstimator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A transformer from images to restored images of the same form."""

    # The kind of pipeline step, for the scorer: "fill", "denoise" or "mask".
    _job: ClassVar[str]

    quality: str
    patch_size: Sides
    stride: Sides
    channel_axis: int | None
    image_shape: Sequence[int] | None
    n_jobs: int | None
    verbose: bool

    def transform(self, X: Any) -> Any:
        """Restore the images.

        Parameters
        ----------
        X : array-like or list of arrays
            One image, a stack or a list of images, or with ``image_shape`` one
            flattened sample a row.

        Returns
        -------
        ndarray or list of ndarray
            In the form, shape and value scale of ``X``: float32 for float32 input,
            float64 otherwise. It is masked if masked samples stay missing.
        """
        check_is_fitted(self)
        images, join = self._read(X, reset=False)
        return join(self._restore(images, lambda _, survey: self._restorer(survey)))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output's columns, which are those of the input.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input's columns; None takes those seen in `fit`.

        Returns
        -------
        ndarray of str
            The same names, or ``"x0"``, ``"x1"`` and so on if there were none.
        """
        check_is_fitted(self)
        if not hasattr(self, "n_features_in_"):
            raise ValueError(
                "The X seen in fit had no columns to name: it was neither one grey "
                "image nor rows with image_shape."
            )
        return super().get_feature_names_out(input_features)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = self.image_shape is None
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _fit(
        self, shapes: list[tuple[int, ...]], survey: Callable[[int], Survey]
    ) -> Any:
        """Learn from images of these shapes; ``survey(i)`` surveys image ``i``.

        It may return its estimates for each image, for ``fit_transform`` to reuse.
        """
        raise NotImplementedError

    def _restorer(self, survey: Survey) -> Restorer:
        """Return the restorer for the surveyed image."""
        raise NotImplementedError

    def _layout(self) -> Layout:
        n_axes = count_patch_axes(self.patch_size)
        return Layout(self.channel_axis, self.image_shape, n_axes)

    def _fit_images(self, images: list[Image]) -> Any:
        shapes = [image.data.shape for image in images]
        try:
            with working():
                return self._fit(shapes, lambda index: Survey.of(images[index]))
        except BaseException:
            self._forget_fit()  # A partial fit must not look fitted.
            raise

    def _forget_fit(self) -> None:
        for name in list(vars(self)):
            if name.endswith("_") and not name.startswith("_"):
                delattr(self, name)

    def _read(self, X: Any, *, reset: bool) -> tuple[list[Image], Callable]:
        """Return the checked images of ``X``, and a function that joins results."""
        self._check_parameters()
        layout = self._layout()
        samples, join = layout.split(X)
        matrix_shape = layout.matrix_shape(X, samples)
        if reset:
            self._forget_fit()
        else:
            self._check_output(matrix_shape)
            self._check_features(X, matrix_shape, reset=False)
        for given in X if isinstance(X, list | tuple) else [X]:
            if (unit := unit_of(given)) is not None:
                for name, value in self.get_params(deep=False).items():
                    check_same_unit(value, unit, name)

        grow = int(getattr(self, "grow", 0))
        images = [dilate_gaps(layout.image(sample), grow) for sample in samples]
        for image in images:
            check_image(image)
        if reset and matrix_shape is not None:
            if (
                layout.image_shape is None
                and layout.n_axes is None
                and layout.channel_axis is None
            ):
                fix = "pass them as rows, with image_shape=(-1,)"
                warn_of_channel_like_axis(Survey.of(images[0]), fix)
            self._check_features(X, matrix_shape, reset=True)
        return images, join

    def _check_features(
        self, X: Any, shape: tuple[int, int] | None, *, reset: bool
    ) -> None:
        """Record or check the width and column names of a matrix."""
        # An image of any width can be transformed, unless its columns need names.
        has_names = hasattr(self, "feature_names_in_") or self._gives_frames()
        if shape and (reset or has_names or self.image_shape is not None):
            matrix = X if hasattr(X, "columns") else np.broadcast_to(0.0, shape)
            validate_data(self, matrix, reset=reset, skip_check_array=True)

    def _gives_frames(self) -> bool:
        # scikit-learn has no public way to read what set_output was given.
        own = getattr(self, "_sklearn_output_config", {})
        return own.get("transform", get_config()["transform_output"]) != "default"

    def _check_output(self, matrix_shape: tuple[int, int] | None) -> None:
        fits_a_frame = matrix_shape is not None and hasattr(self, "n_features_in_")
        if self._gives_frames() and not fits_a_frame:
            raise ValueError(
                "A data frame can hold one grey image, or rows with image_shape, and "
                "takes its columns from such an X in fit. For colour, a stack or a "
                f"list, use {type(self).__name__}().set_output(transform='default')."
            )

    def _restore(
        self, images: list[Image], make_restorer: Callable[[int, Survey], Restorer]
    ) -> list[np.ndarray]:
        """Restore each image with ``make_restorer(index, survey)``."""
        layout, max_gap = self._layout(), getattr(self, "max_gap", None)
        outer, inner = split_threads(self.n_jobs, len(images))
        bar_name = type(self).__name__ if self.verbose else None
        with working(), progress(bar_name, images) as advance:

            def restore(index: int) -> np.ndarray:
                survey = Survey.of(images[index])
                return restore_image(
                    images[index],
                    survey,
                    make_restorer(index, survey),
                    layout,
                    float_dtype(images[index].data),
                    max_gap=max_gap,
                    n_jobs=inner,
                    advance=advance,
                )

            return list(map_threads(restore, range(len(images)), outer))

    def _check_parameters(self) -> None:
        check_choice("quality", self.quality, QUALITIES)
        check_number("channel_axis", self.channel_axis, integer=True, also=[None])
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)
        for name in ("patch_size", "stride"):
            value = getattr(self, name)
            if count_patch_axes(value) is None:
                check_number(name, value, at_least=1, integer=True, also=["auto"])
                continue
            if not 1 <= len(value) <= 3:
                raise ValueError(f"{name} must have 1 to 3 numbers; got {value!r}.")
            for side in value:
                check_number(f"Each side of {name}", side, at_least=1, integer=True)
