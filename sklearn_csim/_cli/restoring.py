"""Hand a stack to the library, and put what it returns back into the pages."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sklearn_csim._utils.rounding import warn_of_rounding

from .missing import fits_dtype
from .picture import NO_DATA_TOLERANCE, Page
from .stacks import Stack


@dataclass
class Outcome:
    """What the command reports of a restored picture."""

    findings: list[str] = field(default_factory=list)  # a line of the report each
    figures: str = ""  # the start of its last line
    filled: list[np.ndarray] = field(default_factory=list)  # booleans for each page


def channel_axis(stack: Stack) -> int | None:
    """Return the library's argument. Given None, it warns of likely channels."""
    return None if stack.pages[0].axes_guessed and stack.n_channels == 1 else -1


def as_sample(stack: Stack, arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Join the pages' colours, or marks on them, as the library takes them.

    A single row is a signal.
    """
    array = stack.join(arrays)
    array = array[0] if array.shape[0] == 1 else array
    return array[..., 0] if channel_axis(stack) is None else array


def masked_sample(stack: Stack, masks: Sequence[np.ndarray] = ()) -> np.ndarray:
    """Return `as_sample` of the colours, with a mask if ``masks`` mark anything."""
    colours = as_sample(stack, [page.colours for page in stack.pages])
    if not any(mask.any() for mask in masks):
        return colours
    return np.ma.array(
        colours, mask=np.broadcast_to(as_sample(stack, masks), colours.shape)
    )


def by_page(stack: Stack, sample: np.ndarray) -> list[np.ndarray]:
    """Undo `as_sample` on a result of the library."""
    depth = len(stack.numbers)
    shape = (depth,) * (depth > 1) + stack.pages[0].colours.shape[:-1]
    return stack.split(np.asarray(sample).reshape(*shape, -1))


def store(page: Page, restored: np.ndarray, where: np.ndarray) -> None:
    """Put new values in the page, as values that its file can hold."""
    if restored.dtype.kind in "iu":
        if page.bits:
            restored = _clipped_to_bits(page, restored, where)
        if page.premultiplied and page.alpha is not None:
            restored = np.minimum(restored, page.alpha[..., None])
    if page.blank is not None and fits_dtype(page.blank, restored.dtype):
        _nudge_off_blank(restored, restored.dtype.type(page.blank))
    np.copyto(page.colours, restored, where=where)


def _clipped_to_bits(page: Page, restored: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Clip to fewer bits than the dtype has, of which the library knows nothing."""
    lowest = -page.full_scale - 1 if restored.dtype.kind == "i" else 0
    clipped = restored.clip(lowest, page.full_scale)
    if (clipped != restored).any():
        where = np.broadcast_to(where, restored.shape)
        warn_of_rounding(clipped[where], restored[where], clipped, clipped.size)
    return clipped


def _nudge_off_blank(restored: np.ndarray, blank: Any) -> None:
    """Move values off the mark of a missing sample, as which they would be read."""
    if restored.dtype.kind in "iu":
        restored[restored == blank] = int(blank) + (-1 if blank > 0 else 1)
    elif restored.dtype.kind == "f" and np.isfinite(blank):
        least = np.finfo(restored.dtype)
        step = max(abs(float(blank)) * max(NO_DATA_TOLERANCE, least.eps), least.tiny)
        with np.errstate(over="ignore"):
            is_near = np.abs(restored - blank) < step
        restored[is_near] = float(blank) + (-step if blank > 0 else step)
