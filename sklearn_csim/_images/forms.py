"""Split X into images: it is one image, a stack, a list, or one flat sample a row."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array

from .._utils.missing import na_to_nan, stack_masked
from .declared import is_dask, unwrap
from .image import Image


@dataclass(frozen=True)
class Layout:
    """The parameters that say how to read ``X``.

    ``n_axes`` is the number of spatial axes, if the patch size determines it.
    """

    channel_axis: int | None = None
    image_shape: Sequence[int] | None = None
    n_axes: int | None = None
    missing_value: float = math.nan

    def split(self, X: Any) -> tuple[list[np.ndarray], Callable[[list], Any]]:
        """Return the samples of ``X``, and a function that puts such samples together.

        The samples are views wherever they can be, and masked arrays stay masked.
        """
        if self.image_shape is None and _is_list_of_images(X):
            if not len(X):
                raise ValueError("X is an empty list; it needs at least one image.")
            return [as_real_array(sample) for sample in X], list
        array = as_real_array(X)
        shape = array.shape
        if self.image_shape is not None:
            array = self._unflatten(array)
        else:
            ndim = (self.n_axes or 2) + (self.channel_axis is not None)
            if array.ndim == ndim:
                return [array], lambda samples: samples[0]
            if array.ndim != ndim + 1:
                raise ValueError(
                    f"X has the shape {shape}, but with channel_axis="
                    f"{self.channel_axis} one image has {ndim} axes and a stack "
                    f"{ndim + 1}. Reshape your data, or pass channel_axis for colour, "
                    "image_shape=(-1,) for rows that are signals, or a patch_size of "
                    "three numbers for volumes."
                )
            self._refuse_unmarked_colour(shape)
        return list(array), lambda samples: _stack(samples).reshape(shape)

    def matrix_shape(self, X: Any, samples: list[Any]) -> tuple[int, int] | None:
        """Return the shape of an ``X`` that was split, if it has rows and columns."""
        if self.image_shape is not None:
            return len(samples), samples[0].size
        if _is_list_of_images(X):
            return None
        shape = (X if hasattr(X, "shape") else as_real_array(X)).shape
        return shape if len(shape) == 2 else None

    def image(self, sample: Any, mask: Any = None, exclude: Any = None) -> Image:
        """Return one sample as an `Image`, with the flags that the user gave."""
        if self.image_shape is None:
            self._refuse_unmarked_colour(sample.shape)
        flags = {
            field: self.align(given, sample.shape, name)
            for field, name, given in [
                ("marked", "mask", mask),
                ("exclude", "exclude", exclude),
            ]
            if given is not None
        }
        if np.ma.isMaskedArray(sample):
            if np.ma.is_masked(sample):
                flags["mask"] = self.channels_first(sample.mask)
            sample = sample.data
        data = self.channels_first(sample)
        return Image(data, missing_value=self.missing_value, **flags)

    def channels_first(self, sample: Any) -> Any:
        """Return a view ``(channels, *space)`` of one sample."""
        axis = self.channel_axis
        n_axes = sample.ndim - (axis is not None)
        if not 1 <= n_axes <= 3:
            raise ValueError(
                "An image has 1 to 3 axes beside its channels; got the shape "
                f"{sample.shape} with channel_axis={axis}."
            )
        if self.n_axes not in (None, n_axes):
            raise ValueError(
                f"patch_size has {self.n_axes} numbers, but an image of shape "
                f"{sample.shape} with channel_axis={axis} has {n_axes} spatial axes."
            )
        if axis is None:
            return sample[None]
        if not -sample.ndim <= axis < sample.ndim:
            raise ValueError(
                f"channel_axis={axis} is no axis of an image of shape {sample.shape}."
            )
        return np.moveaxis(sample, axis, 0)

    def like_sample(self, image: Any) -> Any:
        """Undo `channels_first`."""
        axis = self.channel_axis
        return image[0] if axis is None else np.moveaxis(image, 0, axis)

    def align(self, values: Any, shape: tuple[int, ...], name: str) -> Any:
        """Return an array with a value for each pixel or sample, channels first."""
        first = self.channels_first(np.broadcast_to(False, shape)).shape
        if values.shape == first[1:]:
            return values[None]
        if values.ndim == len(shape):
            moved = self.channels_first(values)
            if moved.shape in (first, (1, *first[1:])):
                return moved
        also = f" or {first[1:]}" if first[1:] != shape else ""
        raise ValueError(
            f"{name} has the shape {values.shape}, which does not match the image; "
            f"it must have the shape {shape}{also}."
        )

    def _unflatten(self, rows: np.ndarray) -> np.ndarray:
        shape = self.image_shape
        if not (
            isinstance(shape, tuple | list)
            and shape
            and all(isinstance(n, Integral) and (int(n) > 0 or n == -1) for n in shape)
        ):
            raise ValueError(
                "image_shape must be None or a tuple of positive integers with at "
                f"most one -1, such as (8, 8) or (-1,); got {shape!r}."
            )
        if rows.ndim != 2:
            raise ValueError(
                f"With image_shape, X must be 2-D with one sample a row; got the "
                f"shape {rows.shape}. Reshape your data, with X.reshape(1, -1) if it "
                "is a single sample."
            )
        try:
            return rows.reshape(len(rows), *shape)
        except ValueError:
            raise ValueError(
                f"image_shape={shape} does not fit rows of {rows.shape[1]} features."
            ) from None

    def _refuse_unmarked_colour(self, shape: tuple[int, ...]) -> None:
        looks_like_colour = len(shape) == 3 and shape[-1] in (3, 4)
        if looks_like_colour and self.channel_axis is None and self.n_axes != 3:
            raise ValueError(
                f"An array of shape {shape} looks like a colour image: pass "
                "channel_axis=-1. If it is a stack of grey images, pass them as a "
                "list; if a volume, pass a patch_size of three numbers."
            )


def _is_list_of_images(X: Any) -> bool:
    """Tell a list of arrays from nested lists of numbers, which are one array."""
    if isinstance(X, np.ndarray):
        return X.dtype == object and X.ndim == 1 and _is_list_of_images(list(X))
    return isinstance(X, list | tuple) and all(map(_is_array, X))


def _is_array(value: Any) -> bool:
    # An NDData has no shape of its own, and a polars frame no ndim.
    return any(len(getattr(x, "shape", ())) for x in (value, getattr(value, "data", 0)))


def _stack(samples: list[np.ndarray]) -> np.ndarray:
    return (np.ma if any(map(np.ma.isMaskedArray, samples)) else np).stack(samples)


def count_patch_axes(patch_size: Any) -> int | None:
    """Return the number of spatial axes, if ``patch_size`` has a side for each."""
    is_sequence = isinstance(patch_size, tuple | list) or np.ndim(patch_size) == 1
    return len(patch_size) if is_sequence else None


def as_real_or_lazy(values: Any, name: str) -> Any:
    """Return `as_real_array`, but leave a Dask array as it is."""
    if not is_dask(values):
        return as_real_array(values, name)
    if values.dtype.kind not in "biuf" or not values.size > 0:
        raise ValueError(
            f"{name} must be a non-empty array of real numbers, with known chunk "
            f"sizes; got the dtype {values.dtype} and the shape {values.shape}."
        )
    return values


def as_real_array(values: Any, name: str = "X") -> np.ndarray:
    """Return a non-empty array of real numbers, without a copy if it already is one.

    It is masked wherever the input declared a gap in the way of its own library.
    """
    if isinstance(values, list | tuple) and values and _is_array(values[0]):
        values = [unwrap(row).values for row in values]
    values = unwrap(stack_masked(values)).values
    if is_dask(values):
        values = values.compute()  # np.asarray would drop the masks of its blocks.
    is_real = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    if not is_real:
        options = {"ensure_2d": False, "allow_nd": True, "ensure_all_finite": False}
        values = check_array(na_to_nan(values), input_name=name, **options)
        if values.dtype.kind not in "biuf":
            values = check_array(values.astype(object), input_name=name, **options)
    elif not np.ma.isMaskedArray(values):
        values = np.asarray(values)
    if not values.size:
        lacking = "feature(s)" if len(values) else "sample(s)"
        raise ValueError(
            f"{name} is empty: it has 0 {lacking} (shape={values.shape}) while a "
            "minimum of 1 is required."
        )
    return values
