"""Read a mask file, and fit it to the pages of the input."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np

from . import painted
from .formats import arrays, reading
from .messages import Refusal, explain, warn
from .missing import find_blanks
from .picture import Page, Picture, Place, ReadOptions

_MOST_OFFSET = 0.25  # in pixels; a mix-up of their corners and centres gives 0.5


def read_mask(
    path: Path, image: Picture, options: ReadOptions, *, invert: bool | None
) -> list[np.ndarray]:
    """Return, for each page of ``image``, booleans that broadcast to its colours.

    ``invert`` is None for a mask that --invert-mask does not apply to.
    """
    try:
        mask = _read(path, image, options)
        if len(mask.pages) not in (1, len(image.pages)):
            raise Refusal(
                f"it holds {len(mask.pages)} images and the input {len(image.pages)}; "
                "give one for all or one for each"
            )
        if len(mask.pages) > 1:  # Either file may store its pages in another order.
            places = np.argsort(image.whole_series().numbers, axis=None)
            numbers = mask.whole_series().numbers.flat[places]
            mask.pages = [mask.pages[n] for n in numbers]
        repeats = len(image.pages) // len(mask.pages)
        for page, target in zip(mask.pages * repeats, image.pages, strict=True):
            _check_size(page, target)
        marks = [_interpret(page, mask, bool(invert)) for page in mask.pages]
    except (Refusal, OSError) as error:
        raise Refusal(f"the mask {path}: {explain(error)}") from error
    # Maps and scans usually come with masks of the good pixels, and arrays do not.
    may_be_inverse = invert is not None and (not mask.is_array or mask.place)
    if may_be_inverse and np.mean([np.mean(page) for page in marks]) > 0.5:
        fix = "leave out" if invert else "pass"
        warn(
            f"{path} marks most pixels; if those are the good ones, {fix} --invert-mask"
        )
    if mask.place and image.place:
        offset = _offset(mask.place, image.place, image.pages[0])
        if not offset <= _MOST_OFFSET:
            far = f", up to {offset:.3g} pixels off" if np.isfinite(offset) else ""
            warn(
                f"{path} lies elsewhere in the world{far}; it is laid over pixel by "
                "pixel, so resample it to the input's grid if that is not meant"
            )
    return [
        _fit_channels(mark, page)
        for mark, page in zip(marks * repeats, image.pages, strict=True)
    ]


def _read(path: Path, image: Picture, options: ReadOptions) -> Picture:
    mask, _ = reading.read(path, ReadOptions(options.max_pixels, is_mask=True))
    if mask.array is None or image.array is None or image.split is None:
        return mask
    first = image.pages[0]
    is_leading = mask.array.shape == image.array.shape[: mask.array.ndim]
    if mask.array.shape == image.array.shape or (first.is_volume and is_leading):
        mask.pages = image.split(mask.array)
    elif mask.array.ndim < image.array.ndim and first.stored.shape[-1] > 1:
        mask.pages = arrays.to_pages(mask.array, replace(options, channel_axis="none"))
    else:
        return mask
    mask.series = []
    return mask


def _offset(mask: Place, image: Place, page: Page) -> float:
    """Return how far the mask's corners lie from the image's, in the image's pixels."""
    is_same = np.array_equal(mask.affine, image.affine) and mask.crs == image.crs
    if is_same or mask.affine.shape != image.affine.shape:
        return 0
    sides = (*page.stored.shape[-2::-1], 0)[: len(image.affine) - 1]
    corners = np.array(list(itertools.product(*((0, n) for n in sides), [1]))).T
    with np.errstate(all="ignore"):
        world = mask.affine @ corners
        try:
            if mask.crs and image.crs and mask.crs != image.crs:
                from rasterio.warp import transform

                world[:2] = transform(mask.crs, image.crs, world[0], world[1])
            return float(np.abs(np.linalg.solve(image.affine, world) - corners).max())
        except Exception:  # No way leads from the one system to the other.
            return np.inf


def _check_size(mask: Page, image: Page) -> None:
    # One flat mask serves all slices of a volume.
    if mask.pixels.shape[:-1] in (image.pixels.shape[:-1], image.pixels.shape[-3:-1]):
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
    is_painting = (
        page.has_alpha or page.painted or (mask.array is None and page.model == "RGB")
    )
    is_numbers = mask.is_array and not mask.lossy and not is_painting
    if not is_numbers and page.stored.dtype.kind in "bu" and not page.is_volume:
        if page.min_is_white:
            warn("the mask is stored min-is-white; what viewers show as white counts")
        paint = painted.find_paint(page.as_shown(), lossy=mask.lossy, invert=invert)
        return _without_blanks(paint[..., None] != invert, page) != invert
    marks = page.colours != 0
    if is_painting:
        marks = marks.any(axis=-1, keepdims=True)
    return _without_blanks(marks, page) != invert


def _without_blanks(marks: np.ndarray, page: Page) -> np.ndarray:
    """Let a mask mark nothing where it declares that it has no data itself."""
    if page.blank is None and page.invalid is None:
        return marks
    void = marks & find_blanks(page).all(axis=-1, keepdims=True)
    if void.any():
        warn("the mask has no-data pixels of its own, which count as zero")
    return np.asarray(marks & ~void)


def _fit_channels(marks: np.ndarray, image: Page) -> np.ndarray:
    """Keep a mask for each channel only where the channels match the image's."""
    if marks.shape[-1] in (1, image.colours.shape[-1]):
        return marks
    return np.asarray(marks.any(axis=-1, keepdims=True))
