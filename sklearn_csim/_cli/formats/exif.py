"""Filter EXIF metadata for the output, and read its orientation and resolution."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from PIL import ExifTags

from ..messages import warn
from . import exif_entries
from .exif_entries import ASCII, RATIONAL, SHORT, UTF8, Directory, Entry, ExifBlock
from .inventory import Inventory

PREFIX = b"Exif\0\0"
_TAG = ExifTags.Base
_UNITS_PER_INCH = {2: 1.0, 3: 2.54, 4: 25.4, 5: 25400.0}
_IFD = ExifTags.IFD
_SUBJECT_TAGS = """
    DocumentName ImageDescription Make Model Orientation XResolution YResolution
    ResolutionUnit TransferFunction Software DateTime Artist HostComputer WhitePoint
    PrimaryChromaticities YCbCrCoefficients YCbCrPositioning ReferenceBlackWhite
    Copyright Rating RatingPercent XPTitle XPComment XPAuthor XPKeywords XPSubject
    ImageWidth ImageLength
"""
# The EXIF standard numbers its facts about the exposure, the lens and the time from
# the first of these to the second. Only the maker's notes among them are opaque.
_EXPOSURE_TAGS = range(_TAG.ExposureTime, _TAG.Gamma + 1)
_PHOTOSHOP_LAYERS = 0x935C
_OPAQUE = (
    _TAG.MakerNote,
    _TAG.ImageResources,
    _TAG.InterColorProfile,
    _PHOTOSHOP_LAYERS,
)
# Besides all text and the GPS directory.
_STILL_TRUE = {
    *(ExifTags.Base[name] for name in _SUBJECT_TAGS.split()),
    *(tag for tag in _EXPOSURE_TAGS if tag not in _OPAQUE),
}
_SIZES = (
    (_TAG.ImageWidth, _TAG.ImageLength),
    (_TAG.ExifImageWidth, _TAG.ExifImageHeight),
    (_TAG.XResolution, _TAG.YResolution),
)
_LARGEST_LONG = 2**32 - 1


def cleaned(exif: bytes | None) -> bytes | None:
    """Build EXIF anew from the entries that are known to stay true."""

    def keep(directory: Directory, keeps_all: bool) -> Directory:
        kept: Directory = {}
        for tag, entry in directory.items():
            if isinstance(entry, dict):
                kept[tag] = keep(entry, keeps_all=tag != _IFD.Exif)
            elif entry.data is not None and (
                keeps_all
                or tag in _STILL_TRUE
                or (entry.type in (ASCII, UTF8) and tag not in _OPAQUE)
            ):
                kept[tag] = entry
        return kept

    block = _parse(exif)
    return _serialise(replace(block, main=keep(block.main, keeps_all=False)))


def add_items(found: Inventory, exif: bytes | None) -> None:
    """List each entry with its type and bytes, but for the orientation."""

    def walk(directory: Directory, owner: int) -> Iterator[tuple[str, Entry | None]]:
        names = ExifTags.GPSTAGS if owner == _IFD.GPSInfo else ExifTags.TAGS
        for tag, entry in directory.items():
            if isinstance(entry, dict):
                yield from walk(entry, tag)
            elif tag != _TAG.Orientation:
                # A turn swaps the sizes, and the resolution may come from elsewhere.
                may_change = tag == _TAG.ResolutionUnit or any(tag in s for s in _SIZES)
                yield names.get(tag, f"tag {tag}"), None if may_change else entry

    block = _parse(exif)
    for name, entry in walk(block.main, 0):
        found.add("EXIF", name, entry)
    if block.has_thumbnail:
        found.add("EXIF", "thumbnail")


def orientation(exif: bytes | None) -> int | None:
    """Return the orientation, 1 to 8, if the tag is there."""
    value = _parse(exif).number(_TAG.Orientation)
    return None if value is None else int(value) if value in range(1, 9) else 1


def dpi(exif: bytes | None) -> tuple[float, float] | None:
    """Return the resolution, if one is stated."""
    block = _parse(exif)
    x, y = (block.number(tag) or 0 for tag in (_TAG.XResolution, _TAG.YResolution))
    return to_dpi(x, y, block.number(_TAG.ResolutionUnit) or 2)


def to_dpi(x: float, y: float, unit: float = 2) -> tuple[float, float] | None:
    """Convert a resolution in one of the units of TIFF and EXIF."""
    if unit not in _UNITS_PER_INCH or not (0 < x < math.inf and 0 < y < math.inf):
        return None
    return x * _UNITS_PER_INCH[int(unit)], y * _UNITS_PER_INCH[int(unit)]


def with_dpi(exif: bytes | None, wanted: tuple[float, float] | None) -> bytes | None:
    """Return EXIF that states a resolution, for formats with no other room for it."""
    if wanted is None or wanted == dpi(exif):
        return exif
    block = _parse(exif)
    for tag, dots in zip((_TAG.XResolution, _TAG.YResolution), wanted, strict=True):
        dots = min(dots, _LARGEST_LONG)
        ratio = Fraction(dots).limit_denominator(_LARGEST_LONG // math.ceil(dots))
        block.set(tag, RATIONAL, ratio.numerator, ratio.denominator)
    block.set(_TAG.ResolutionUnit, SHORT, 2)
    return _serialise(block)


def upright(exif: bytes | None, applied: int) -> bytes | None:
    """Return the EXIF of an image to whose pixels an orientation has been applied."""
    if applied == 1:
        return exif
    block = _parse(exif)
    block.main.pop(_TAG.Orientation, None)
    for tags in (block.main, block.main.get(_IFD.Exif, {})) if applied > 4 else ():
        for across, down in _SIZES:
            if across in tags and down in tags:
                tags[across], tags[down] = tags[down], tags[across]
    return _serialise(block)


def _parse(exif: bytes | None) -> ExifBlock:
    try:
        return exif_entries.parse(exif) if exif else ExifBlock()
    except ValueError:
        warn("its EXIF data is damaged, so it is not kept and no rotation is applied")
        return ExifBlock()


def _serialise(block: ExifBlock) -> bytes | None:
    return exif_entries.serialise(block) if block.main else None
