"""Align masks and noise maps with the image's axes, labels and unit."""

from typing import Any

import numpy as np

from .._utils.warnings import warn
from .declared import is_dask, is_pandas, is_xarray, unit_of, unwrap
from .forms import as_real_or_lazy
from .signal_frames import SignalFrame
from .times import find_time_axis, lists_signals

_CHANNEL_NAMES = ("band", "bands", "c", "channel", "channels", "color", "colour", "rgb")


def find_channel_axis(image: Any, channel_axis: Any, patch_size: Any) -> Any:
    """Return the channel axis as a number, where the image's labels declare one."""
    names = list(image.dims) if is_xarray(image) else []
    if isinstance(channel_axis, str) and names:
        if channel_axis not in names:
            raise ValueError(
                f"channel_axis={channel_axis!r} is none of the image's axes {names}."
            )
        return names.index(channel_axis)
    # A patch with a side for every axis declares that all of them are spatial.
    n_axes = len(getattr(image, "shape", ()))
    if channel_axis is not None or n_axes <= np.size(patch_size):
        return channel_axis
    found = [i for i, n in enumerate(names) if str(n).lower() in _CHANNEL_NAMES]
    if found:
        return found[0] if len(found) == 1 else None
    indexes = getattr(image, "indexes", {}) if names else {}
    for axis, name in enumerate(names):
        if name in indexes and indexes[name].inferred_type in ("string", "bytes"):
            return axis  # Positions in space have no text labels.
    if SignalFrame.read(image):
        return 1
    time = find_time_axis(image) if n_axes == 2 else None
    return 1 - time[0] if time and lists_signals(image, 1 - time[0]) else None


def read_flags(flags: Any, image: Any, values: Any, name: str) -> Any:
    """Return a mask for ``image``, whose bare values are given, as a bare array."""
    if flags is None:
        return None
    flags = as_real_or_lazy(unwrap(_aligned(flags, image, name)).values, name)
    if is_dask(flags):
        return flags.map_blocks(_without_nan, name, meta=np.empty(0, flags.dtype))
    if np.ma.is_masked(flags) and not _covers(values, flags.mask):
        warn(
            f"{name} has entries that are themselves masked or no-data, and the values "
            "beneath them are used. Fill them with True or False to say what they mean."
        )
    return _without_nan(flags, name)


def _without_nan(flags: np.ndarray, name: str) -> np.ndarray:
    """Return bare flags in which NaN, as ``where`` leaves it, marks nothing."""
    flags = np.asarray(flags)
    if flags.dtype.kind != "f" or not np.isnan(flags.min()):
        return flags
    warn(
        f"{name} holds NaN, which marks nothing: those samples are kept. To say what "
        f"is meant, fill it with 0 or 1, or pass np.isnan({name}) if NaN is the mark."
    )
    return (flags != 0) & ~np.isnan(flags)


def read_noise_std(noise_std: Any, image: Any, values: Any, unit: Any) -> Any:
    """Return ``noise_std`` on the axes of ``image`` and in its ``unit``."""
    if np.isscalar(noise_std) or noise_std is None:
        return noise_std
    std = in_unit(_aligned(noise_std, image, "noise_std"), unit, "noise_std")
    if not np.ma.is_masked(std):
        # A lazy result must not follow later changes to the user's array.
        return np.array(std) if is_dask(values) else std
    if std.mask.all():
        raise ValueError("noise_std is masked everywhere. Leave it at 'auto'.")
    if not _covers(values, std.mask):
        warn("noise_std is masked where the image is not; its median is used there.")
    return np.where(std.mask, np.ma.median(std), std.data)


def in_unit(given: Any, unit: Any, name: str) -> Any:
    """Return bare values in the image's unit; without one they are taken to be so."""
    declared = unwrap(given)
    values = declared.values
    if declared.unit is not None and not _same_unit(declared.unit, unit):
        values = _converted(values, declared.unit, unit, name)
    is_number = isinstance(values, np.ndarray) and not values.ndim
    return values.item() if is_number else values


def check_same_unit(given: Any, unit: Any, name: str) -> None:
    """Refuse an estimator's parameter whose unit is not that of an image."""
    own = unit_of(given)
    if own is not None and not _same_unit(own, unit):
        raise ValueError(
            f"{name} is in {own}, but the image is in {unit}. Convert one of them."
        )


def _same_unit(first: Any, second: Any) -> bool:
    return second is not None and bool(first == second)


def _converted(values: Any, source: Any, target: Any, name: str) -> Any:
    if target is None:
        warn(f"{name} is in {source}; the image has no unit, and is taken to be too.")
        return values
    # Units that are mere text can be read only with the help of one from astropy.
    helper = next((unit for unit in (source, target) if hasattr(unit, "to")), None)
    if helper is None:
        warn(
            f"{name} is in {source!r} and the image in {target!r}, which are taken to "
            "be the same. If they are not, convert one of them."
        )
        return values
    try:
        factor = helper.to(target) if helper is source else 1 / helper.to(source)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} is in {source}, which cannot be converted to the image's {target}."
        ) from error
    return values * factor


def _covers(values: Any, flags: np.ndarray) -> bool:
    """Tell whether the image is itself missing wherever the flags are set."""
    if is_dask(values) or values.shape != flags.shape:
        return False
    return bool(np.ma.filled(np.isnan(values[flags]), True).all())


def _aligned(given: Any, image: Any, name: str) -> Any:
    """Reorder an argument's axes and labels to the image's, if both are labelled."""
    if is_pandas(given) and is_pandas(image) and given.ndim <= image.ndim:
        axes = image.axes
        if name == "noise_std" and given.ndim == 1 and axes[-1].isin(given.index).all():
            axes = axes[-1:]  # One for each column, as frame.std() gives.
        for axis, (own, wanted) in enumerate(zip(given.axes, axes, strict=False)):
            order = _order_of(own, wanted, f"axis {axis} of {name}")
            given = given if order is None else given.take(order, axis=axis)
    if not (is_xarray(given) and is_xarray(image)):
        return given
    if not set(given.dims) <= set(image.dims):
        warn(
            f"{name} has the axes {given.dims} and the image {image.dims}, so they are "
            "matched by position. Give them the same names."
        )
        return given
    own, wanted = (getattr(array, "indexes", {}) for array in (given, image))
    for axis in given.dims:
        if axis in own and axis in wanted:
            order = _order_of(own[axis], wanted[axis], f"axis {axis!r} of {name}")
            given = given if order is None else given.isel({axis: order})
    variable = getattr(given, "variable", given)
    if not given.ndim:
        return variable
    sizes = {axis: given.sizes.get(axis, size) for axis, size in image.sizes.items()}
    return variable.set_dims(sizes)


def _order_of(own: Any, wanted: Any, what: str) -> np.ndarray | None:
    """Return the position of each ``wanted`` label in ``own``; None keeps the order."""
    if own.equals(wanted):
        return None
    if own.is_unique and (order := own.get_indexer(wanted)).min() >= 0:
        return order
    if len(own) == len(wanted):
        are_floats = own.dtype.kind == wanted.dtype.kind == "f"
        if are_floats and len(own) > 1:
            # Coordinates from two files often differ in their last digits.
            tolerance = np.abs(np.diff(wanted)).min() / 100
            for order in (np.arange(len(own)), np.arange(len(own))[::-1]):
                if np.abs(own.values[order] - wanted.values).max() <= tolerance:
                    return order
        warn(
            f"The labels on {what} are not the image's, so the two are matched by "
            "position. Align them, or pass a bare array to say that this is meant."
        )
    return None
