"""Fill the pages of a picture in place, through the library's public functions."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

import sklearn_csim

from .describing import count_in_words
from .gathering import Gaps
from .messages import warn
from .missing import grown
from .picture import Page, Picture
from .restoring import Outcome, as_sample, by_page, channel_axis, masked_sample, store
from .stacks import Stack

# The library returns a copy of what it is given. From this size on, it is given only
# the gaps and a margin of so many pixels round them.
_LARGE_BYTES = 2**26
_MARGIN = 512
# A band looks like a map of classes if it has this few values, and if neighbours
# differ at most this share as often as they would by chance.
_MOST_CLASSES = 64
_MOST_EDGE_SHARE = 0.3
_SURVEYED_ROWS = 256


def inpaint_stacks(
    picture: Picture,
    stacks: Iterable[Stack],
    options: Namespace,
    run_options: dict[str, Any],
) -> Outcome:
    """Fill the missing samples of some stacks, and touch no others."""
    filled, defects, left = (
        [np.zeros(page.colours.shape, bool) for page in picture.pages] for _ in range(3)
    )
    for stack in stacks:
        numbers = stack.numbers.ravel()
        if options.find_defects:
            gaps = []
            found = _find_defects(stack, options, run_options)
            for n, own, marks in zip(numbers, stack.gaps, found, strict=True):
                defects[n] = marks
                added = grown(marks, options.grow or 0) & ~own.unknown
                gaps.append(Gaps(own.missing | added, own.excluded))
            stack = replace(stack, gaps=gaps)
        for rows, columns in _windows(stack):
            window, box = stack.window(rows, columns), np.s_[..., rows, columns, :]
            done = _inpaint(window, options, run_options)
            for n, parts in zip(numbers, done, strict=True):
                for whole, part in zip((filled[n], left[n]), parts, strict=True):
                    np.copyto(whole[box], True, where=part)
    findings = []
    if options.find_defects:
        findings.append(f"found defects in {count_in_words(defects, picture)}")
    if any(marks.any() for marks in left):
        findings.append(
            f"left {count_in_words(left, picture)} missing, in gaps wider than "
            f"{options.max_gap}"
        )
    return Outcome(findings, filled=filled)


def _find_defects(
    stack: Stack, options: Namespace, run_options: dict[str, Any]
) -> list[np.ndarray]:
    def find(part: Stack) -> list[np.ndarray]:
        if part.find_empty_channels().all():
            return [np.zeros(page.colours.shape, bool) for page in part.pages]
        defects = sklearn_csim.find_defects(
            masked_sample(part, [gaps.unknown for gaps in part.gaps]),
            threshold=options.threshold or "auto",
            size=options.defect_size,
            channel_axis=channel_axis(part),
            **run_options,
        )
        return by_page(part, defects)

    found = find(stack)
    if len(stack.numbers) > 1:
        # A camera's hot pixel is in every frame. In the volume that is a line, which
        # the library leaves alone, so each frame is searched by itself too.
        flat = [marks for layer in stack.layers() for marks in find(layer)]
        found = [deep | marks for deep, marks in zip(found, flat, strict=True)]
    if stack.pages[0].classes:  # The channels of a class belong together.
        return [np.asarray(marks.any(axis=-1, keepdims=True)) for marks in found]
    return found


def _windows(stack: Stack) -> list[tuple[slice, slice]]:
    """Return rectangles that hold all that is missing, and do not overlap."""
    if not any(gaps.missing.any() for gaps in stack.gaps):
        return []
    whole = [(slice(None), slice(None))]
    *_, height, width, _ = stack.pages[0].colours.shape
    if height == 1 or sum(page.colours.nbytes for page in stack.pages) < _LARGE_BYTES:
        return whole
    masks = [gaps.missing for gaps in stack.gaps]
    windows = [
        (rows, columns)
        for rows in _spans(masks, axis=-3)
        for columns in _spans([mask[..., rows, :, :] for mask in masks], axis=-2)
    ]
    area = sum((r.stop - r.start) * (c.stop - c.start) for r, c in windows)
    if 2 * area > height * width:
        return whole
    has_empty = any(stack.window(*box).find_empty_channels().any() for box in windows)
    return whole if has_empty else windows


def _spans(masks: list[np.ndarray], axis: int) -> list[slice]:
    """Return the stretches of an axis that lie within the margin of a mark."""
    others = tuple(n for n in range(-masks[0].ndim, 0) if n != axis)
    is_marked = np.any([mask.any(axis=others) for mask in masks], axis=0)
    is_near = grown(is_marked[:, None], _MARGIN)[:, 0]
    return [span for (span,) in ndimage.find_objects(ndimage.label(is_near)[0])]


def _inpaint(
    stack: Stack, options: Namespace, run_options: dict[str, Any]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Fill a stack. Return for each page what was filled, and what was too wide."""
    missing = [gaps.missing for gaps in stack.gaps]
    exclude = None
    if any(gaps.excluded is not None for gaps in stack.gaps):
        nothing = np.zeros(1, bool)
        exclude = as_sample(
            stack, [nothing if g.excluded is None else g.excluded for g in stack.gaps]
        )
    is_partial = options.max_gap is not None
    result = sklearn_csim.inpaint(
        # A masked array comes back masked in the gaps that were too wide.
        masked_sample(stack, missing if is_partial else ()),
        as_sample(stack, missing),
        exclude=exclude,
        method=options.method or ("discrete" if stack.pages[0].classes else "smooth"),
        max_gap=options.max_gap,
        quality=options.quality,
        channel_axis=channel_axis(stack),
        **run_options,
    )
    is_empty = np.split(stack.find_empty_channels(), stack.numbers.shape[1])
    restored = by_page(stack, result)
    masked = by_page(stack, np.ma.getmaskarray(result)) if is_partial else None
    marks = []
    for n, (page, gaps) in enumerate(zip(stack.pages, stack.gaps, strict=True)):
        filled, left = gaps.missing & ~is_empty[n % len(is_empty)], np.zeros(1, bool)
        if masked is not None:
            filled, left = filled & ~masked[n], filled & masked[n]
        _store_fill(page, restored[n], filled, options)
        if options.method is None and not page.classes and filled.any():
            _warn_if_classes_were_blended(page, gaps, filled)
        marks.append((filled, left))
    return marks


def _store_fill(
    page: Page, restored: np.ndarray, filled: np.ndarray, options: Namespace
) -> None:
    """Store new samples, and let the file declare them valid."""
    if options.fill_transparent and page.alpha is not None:
        page.alpha[filled.any(axis=-1)] = page.full_scale
    store(page, restored, filled)
    if page.invalid is not None:
        is_shared = page.invalid.shape[-1] == 1
        page.invalid &= ~(filled.all(axis=-1, keepdims=True) if is_shared else filled)


def _warn_if_classes_were_blended(page: Page, gaps: Gaps, filled: np.ndarray) -> None:
    """Warn if an integer band that looks like a class map was filled smoothly."""
    if page.colours.dtype.kind not in "iu" or page.colours.shape[-1] > 1:
        return
    band, is_known = page.colours[..., 0], ~gaps.unknown[..., 0]
    rows = np.s_[..., :: band.shape[-2] // _SURVEYED_ROWS + 1, :]
    some, is_pair = band[rows], is_known[rows][..., 1:] & is_known[rows][..., :-1]
    left, right = some[..., :-1][is_pair], some[..., 1:][is_pair]
    classes, counts = np.unique(left, return_counts=True)
    if not 1 < len(classes) <= _MOST_CLASSES:
        return
    unlike_by_chance = 1 - np.sum((counts / counts.sum()) ** 2)
    is_patchy = np.mean(left != right) < _MOST_EDGE_SHARE * unlike_by_chance
    # With three classes, a blend of two may equal the third and still be wrong.
    if is_patchy and (
        len(classes) > 2 or not np.isin(band[filled[..., 0]], classes).all()
    ):
        warn(
            "it has patches of a few values, which the fill blends; if they are "
            "classes, pass --method discrete"
        )
