"""Write the file of ``--save-mask``, which ``--mask`` reads back."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .formats import conversion
from .formats.registry import Format
from .picture import Page, Picture
from .plan import output_format

_WHITE = np.uint8(255)


def check(picture: Picture, format: Format, target: Format) -> None:
    """Refuse a format that cannot hold the picture's mask."""
    target.load()
    if not _keeps_array(picture, format, target):
        nothing = np.zeros((), np.uint8)
        pages = [
            Page(np.broadcast_to(nothing, (*page.pixels.shape[:-1], 1)), "grey")
            for page in picture.pages
        ]
        conversion.check_conversion(Picture(pages), target)


def write(
    filled: list[np.ndarray], picture: Picture, format: Format, path: Path
) -> None:
    """Write 1 for each filled sample of an array, and otherwise white for a pixel."""
    target = output_format(path)
    if _keeps_array(picture, format, target):
        mask = _as_array(filled, picture)
        if target.name == "NIfTI":
            mask.source = target.load().source_for_mask(picture.source, mask.array)
    else:
        mark = np.uint8(1) if target.is_array else _WHITE
        pixels = (marks.any(axis=-1, keepdims=True) for marks in filled)
        pages = [Page(np.where(p, mark, np.uint8(0)), "grey") for p in pixels]
        mask = conversion.convert(Picture(pages, picture.series), target)
        if target is format and isinstance(picture.source, list):
            from .formats import geotiff

            mask = replace(mask, source=geotiff.source_for_mask(picture.source))
    target.load().write(mask, path)


def _keeps_array(picture: Picture, format: Format, target: Format) -> bool:
    """Tell whether the mask can have the very shape of the input's array."""
    if picture.array is None or not target.is_array:
        return False
    return target is format or not target.needs


def _as_array(filled: list[np.ndarray], picture: Picture) -> Picture:
    assert picture.array is not None and picture.split is not None
    array = np.zeros(picture.array.shape, np.uint8)
    pages = picture.split(array)
    for page, marks in zip(pages, filled, strict=True):
        page.colours[...] = marks
    return Picture(pages, picture.series, array=array, split=picture.split)
