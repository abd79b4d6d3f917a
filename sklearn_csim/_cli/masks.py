"""Read a mask file as the place of the missing pixels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from . import formats, painted
from .messages import Refusal, explain, warn
from .picture import Page, Picture, ReadOptions


def read_mask(
    path: Path, image: Picture, options: ReadOptions, *, invert: bool
) -> list[np.ndarray]:
    """Return, for each page of ``image``, booleans that broadcast to its colours."""
    try:
        mask = _read(path, image, options)
        if len(mask.pages) not in (1, len(image.pages)):
            raise Refusal(
                f"it holds {len(mask.pages)} images and the input {len(image.pages)}; "
                "give one for all or one for each"
            )
        repeats = len(image.pages) // len(mask.pages)
        for page, target in zip(mask.pages * repeats, image.pages, strict=True):
            _check_size(page, target)
        marks = [_interpret(page, mask, invert) for page in mask.pages]
    except (Refusal, OSError) as error:
        raise Refusal(f"the mask {path}: {explain(error)}") from error
    if not mask.is_array and np.mean([np.mean(m) for m in marks]) > 0.5:
        fix = "leave out" if invert else "pass"
        warn(
            f"{path} marks most pixels; if those are the good ones, {fix} --invert-mask"
        )
    return [
        _fit_channels(mark, page)
        for mark, page in zip(marks * repeats, image.pages, strict=True)
    ]


def _read(path: Path, image: Picture, options: ReadOptions) -> Picture:
    mask, _ = formats.read(path, ReadOptions(options.max_pixels))
    if mask.array is not None and image.array is not None:
        if mask.array.shape == image.array.shape:
            mask.pages = formats.to_pages(mask.array, options)
        elif mask.array.ndim < image.array.ndim and image.pages[0].stored.shape[2] > 1:
            mask.pages = formats.to_pages(
                mask.array, replace(options, channel_axis="none")
            )
    return mask


def _check_size(mask: Page, image: Page) -> None:
    if mask.size == image.size:
        if image.orientation != 1 and image.pixels.shape == image.stored.shape:
            # A mask drawn on the stored pixels would have the same size.
            warn("it has an EXIF rotation; the mask is laid over it as viewers show it")
        return
    fix = "make the mask at the image's size"
    if mask.pixels.shape[:2] == image.pixels.shape[1::-1]:
        fix = "one of them is turned by 90 degrees"
        if image.orientation > 4:
            fix = "the image has an EXIF rotation, so turn the mask as viewers show it"
    raise Refusal(f"it is {mask.size} pixels and the image {image.size}; {fix}")


def _interpret(page: Page, mask: Picture, invert: bool) -> np.ndarray:
    # Programs that save numbers save them in colour too, if given a painting.
    is_painting = page.has_alpha or (mask.array is None and page.model == "RGB")
    is_numbers = mask.is_array and not mask.lossy and not is_painting
    if not is_numbers and page.stored.dtype.kind in "bu":
        if page.min_is_white:
            warn("the mask is stored min-is-white; what viewers show as white counts")
        return painted.find_paint(page.as_shown(), lossy=mask.lossy, invert=invert)[
            ..., None
        ]
    marks = page.colours != 0
    if is_painting:
        marks = marks.any(axis=2, keepdims=True)
    return ~marks if invert else marks


def _fit_channels(marks: np.ndarray, image: Page) -> np.ndarray:
    """Keep a mask for each channel only where the channels match the image's."""
    if marks.shape[2] in (1, image.colours.shape[2]):
        return marks
    return np.asarray(marks.any(axis=2, keepdims=True))
