"""Convert a picture to another format than its own, or refuse the conversion."""

from dataclasses import replace

import numpy as np

from ..messages import Refusal, warn
from ..picture import Page, PageSeries, Picture
from . import exif, xmp
from .inventory import PALETTE
from .registry import FORMATS, Format

_PROFILE_SPACES = {"grey": b"GRAY", "RGB": b"RGB ", "CMYK": b"CMYK"}


def to_floats(picture: Picture, target: Format) -> None:
    """Make the pages floats of the same values, with alpha from 0 to 1."""
    if not target.holds_floats:
        raise Refusal(
            f"--float needs a format that holds floats, and {target.name} does not; "
            "write .tif, .npy or .fits, or pass --format tif"
        )
    picture.floats = True
    for page in picture.pages:
        if page.coded_colours or (target.name == "NIfTI" and page.model == "RGB"):
            raise Refusal("--float cannot keep its kind of colour; convert it first")
        dtype = np.promote_types(page.stored.dtype, np.float32)
        if dtype == page.stored.dtype.newbyteorder("="):
            continue
        if page.lookup is not None:
            warn("its palette cannot be kept; the floats are its indices")
            picture.inventory.discard(PALETTE)
        opaque = page.full_scale
        page.stored, page.bits, page.lookup = page.stored.astype(dtype), None, None
        if page.alpha is not None:
            page.alpha[...] /= opaque


def check_conversion(picture: Picture, target: Format) -> None:
    """Refuse a format that cannot hold the pixels."""
    if obstacle := _obstacle(picture, target):
        able = [
            format.extensions[0]
            for format in FORMATS
            if format.writable and not _obstacle(picture, format)
        ]
        raise Refusal(f"{target.name} {obstacle}; write {' or '.join(able)} instead")


def convert(picture: Picture, target: Format) -> Picture:
    """Return the picture upright, in values that mean the same in ``target``."""
    pages = picture.pages if target.is_array else _slices(picture)
    pages = [_convert_page(page, target) for page in pages]
    for page in pages:
        if not _profile_fits(page, target):
            page.icc_profile = None
    return replace(
        picture,
        pages=pages,
        series=picture.series if target.is_array else _series_of_slices(picture),
        exif=exif.upright(picture.exif, picture.pages[0].orientation),
        xmp=xmp.upright(picture.xmp),
        source=None,
    )


def _slices(picture: Picture) -> list[Page]:
    """Return the pages, with each volume cut into a page for each slice."""
    return [
        replace(page, stored=stored)
        for page in picture.pages
        for stored in (page.stored if page.is_volume else [page.stored])
    ]


def _series_of_slices(picture: Picture) -> list[PageSeries]:
    """Return the series of `_slices`. The volumes of a file have one depth."""
    if not picture.pages[0].is_volume:
        return picture.series
    depth = len(picture.pages[0].stored)
    return [
        PageSeries(
            series.numbers[..., None] * depth + np.arange(depth), series.axes + "Z"
        )
        for series in picture.series
    ]


def _convert_page(page: Page, target: Format) -> Page:
    keeps_palette = (
        target.palette
        and page.classes
        and page.lookup is not None
        and page.stored.dtype == page.lookup.dtype == np.uint8
        and not page.has_alpha
    )
    if keeps_palette:
        return replace(page.upright(), bits=None)
    page = page.upright() if target.is_array else page.as_shown()
    if not target.alpha:
        page = replace(page, stored=page.colours, has_alpha=False, n_after_alpha=0)
    return page


def _corner(page: Page, target: Format) -> Page:
    """Convert one pixel, to learn cheaply what the whole page would become."""
    return _convert_page(replace(page, stored=page.stored[..., :1, :1, :]), target)


def _obstacle(picture: Picture, target: Format) -> str | None:
    if target.needs:
        return f"needs {target.needs}, which only a {target.name} input gives"
    held = _unheld(_slices(picture), target)
    return held and f"cannot hold {held}"


def _unheld(pages: list[Page], target: Format) -> str | None:
    if len(pages) > 1 and not target.many_pages:
        return f"{len(pages)} images"
    if target.is_array and len({(p.pixels.shape, p.stored.dtype) for p in pages}) > 1:
        return "pages that differ in size or type"
    for page in pages:
        corner = _corner(page, target)
        if target.dtypes and corner.stored.dtype.name not in target.dtypes:
            return f"{corner.stored.dtype.name} samples"
        if corner.model not in target.models:
            return f"a {corner.model} image"
        if page.n_after_alpha and not target.many_pages:
            return f"{page.stored.shape[2]} channels"
        alpha = page.alpha
        if not target.alpha and alpha is not None and alpha.min() < page.full_scale:
            return "transparency"
        if target.max_side and max(page.stored.shape[:2]) > target.max_side:
            return f"more than {target.max_side:,} pixels a side"
    return None


def _profile_fits(page: Page, target: Format) -> bool:
    """Tell whether the profile is for the channels that will be written."""
    as_rgb = target.name == "WebP" or (target.name == "BMP" and page.has_alpha)
    as_rgb |= page.lookup is not None
    space = _PROFILE_SPACES.get("RGB" if as_rgb else page.model)
    return page.icc_profile is not None and page.icc_profile[16:20] == space
