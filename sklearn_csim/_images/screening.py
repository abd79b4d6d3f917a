"""Check an image's values and masks: refuse the unusable, warn of likely mistakes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._utils.warnings import warn
from .image import Image

# The square of a larger value is close to overflowing float32, in which we solve.
HUGE = 1e15
# Beside a value this many times as large, float32 keeps nothing of the others.
MOST_RATIO = 1e9
_NO_DATA_VALUES = (-999, -999.9, -9999, -9999.9, -99999, -999999, 9999, 99999)
# These mark no-data too, but a single one is more likely a hot or dead pixel.
_TYPE_LIMITS = (-(2**31), -32768, -32767, 32767, 65535, 2**31 - 1, 2**32 - 1)
# A no-data value lies at least this share of the other values' range away from them.
_APART_SHARE = 0.25


def check_values(parts: Sequence[Image]) -> str | None:
    """Refuse known samples that cannot be worked with, in the parts of one image.

    Returns
    -------
    str or None
        A warning to give, if known samples look like an undeclared no-data value.
    """
    if parts[0].data.dtype.itemsize == 1:
        return None
    candidates = {value for part in parts for value in _no_data_candidates(part)}
    if not candidates:
        return None
    if any(map(math.isinf, candidates)):
        raise ValueError(
            "The image contains infinity among its known pixels. Mark such pixels as "
            "missing, with NaN or a mask."
        )
    ends = [min(candidates), max(candidates)]
    lows, highs = _ranges_without(ends, parts)
    for value in ends:
        # Channels may differ in their units, so a value is judged within its own.
        own = _channels_with(value, parts) & ~np.isnan(lows)
        if not own.any():
            continue
        low, high = float(lows[own].min()), float(highs[own].max())
        distance = max(low - value, value - high)
        if abs(value) >= HUGE:
            if distance > MOST_RATIO * max(abs(low), abs(high)) > 0:
                raise extreme_value_error(value, parts[0].data.dtype)
        elif distance > _APART_SHARE * (high - low) > 0:
            return (
                f"The value {value:.10g} lies far from all others in the image and is "
                f"taken as data. If it marks gaps, {_how_to_mark(f'{value:.10g}')}."
            )
    return None


def extreme_value_error(value: float, dtype: np.dtype) -> ValueError:
    """Return the error for a known sample that dwarfs the rest of the image."""
    shown = str(dtype.type(value)) if dtype.kind == "f" else f"{value:.0f}"
    return ValueError(
        f"The image holds the value {shown}, too far from its other values to compute "
        f"with. If it marks gaps, {_how_to_mark(shown)}."
    )


def check_known(parts: Sequence[Image]) -> None:
    """Raise a ValueError unless some sample is known."""
    if all(part.gaps().all() for part in parts):
        check_seen(np.zeros(1, bool))


def channels_seen(gaps: np.ndarray) -> np.ndarray:
    """Return True for each channel that has a known sample."""
    return np.array([not channel.all() for channel in gaps])


def check_seen(seen: np.ndarray) -> None:
    """Raise a ValueError unless all channels were seen."""
    if not seen.any():
        raise ValueError(
            "The image has no known pixel: everything is marked as missing. Check "
            "missing_values and the mask, which is non-zero where pixels are missing; "
            "for a mask that marks the valid ones, pass mask == 0."
        )
    if not seen.all():
        raise ValueError(
            f"Channel {int(np.argmin(seen))} has no known pixel, so nothing tells "
            "what it holds. Drop that channel, or correct its mask."
        )


def warn_of_empty_channels(seen: np.ndarray) -> None:
    """Name the channels that have no known sample."""
    empty = np.flatnonzero(~seen)
    if not len(empty):
        return
    runs = np.split(empty, np.flatnonzero(np.diff(empty) > 1) + 1)
    listed = ", ".join(f"{r[0]}" if len(r) == 1 else f"{r[0]} to {r[-1]}" for r in runs)
    warn(
        f"Channel {listed} has no known pixel, and is left as it is."
        if len(empty) == 1
        else f"Channels {listed} have no known pixel, and are left as they are."
    )


def warn_of_inverted_mask(parts: Sequence[Image]) -> None:
    """Warn of a mask that hides most of an image, and leaves only a single value."""
    masks = [part.marked for part in parts if part.marked is not None]
    if 2 * sum(map(np.count_nonzero, masks)) <= sum(mask.size for mask in masks):
        return
    # The first rows settle it for nearly every image.
    first_rows = parts[0].part((slice(8),))
    for some in ([first_rows], parts):
        if _varies(part.data[~part.gaps()] for part in some):
            return
    leaves_some = not all(part.gaps().all() for part in parts)
    if leaves_some and _varies(part.data[~np.isnan(part.data)] for part in parts):
        warn(
            "The mask hides most of the image, and all that it leaves has one value. "
            "It must be non-zero in the gaps. If it marks the valid pixels, as for "
            "GDAL's fillnodata, pass mask == 0."
        )


def _how_to_mark(value: str) -> str:
    return f"pass missing_values={value} when inpainting, or mask it, or make it NaN"


def _no_data_candidates(part: Image) -> list[float]:
    """Return the known extremes that are huge, or are common no-data values."""
    found = []
    for extreme in (np.fmin, np.fmax):
        stored = extreme.reduce(part.data, axis=None)
        value = float(stored)
        is_limit = value in _TYPE_LIMITS
        if not (abs(value) >= HUGE or is_limit or round(value, 2) in _NO_DATA_VALUES):
            continue
        hit = np.isinf(part.data) if math.isinf(value) else part.data == stored
        hit &= ~part.gaps()
        if hit.any() and (not is_limit or _is_clumped(hit)):
            found.append(value)
    return found


def _is_clumped(flags: np.ndarray) -> bool:
    pairs = np.count_nonzero(flags[..., 1:] & flags[..., :-1])
    return bool(2 * pairs >= np.count_nonzero(flags))


def _ranges_without(
    values: list[float], parts: Sequence[Image]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's least and greatest known value other than these two."""
    lows, highs = np.full((2, parts[0].n_channels), np.nan)
    for part in parts:
        rest = part.read().reshape(part.n_channels, -1)
        rest[(rest == values[0]) | (rest == values[1])] = np.nan
        lows = np.fmin(lows, np.fmin.reduce(rest, axis=1))
        highs = np.fmax(highs, np.fmax.reduce(rest, axis=1))
    return lows, highs


def _channels_with(value: float, parts: Sequence[Image]) -> np.ndarray:
    hits = [
        (part.read() == value).reshape(part.n_channels, -1).any(1) for part in parts
    ]
    return np.any(hits, axis=0)


def _varies(pieces: Iterable[np.ndarray]) -> bool:
    first = None
    for values in pieces:
        if values.size:
            first = values[0] if first is None else first
            if (values != first).any():
                return True
    return False
