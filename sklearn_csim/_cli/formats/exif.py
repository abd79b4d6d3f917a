"""Orientation and resolution in EXIF and XMP metadata."""

import re
import struct

from PIL import ExifTags, Image

from ..messages import warn

PREFIX = b"Exif\0\0"
_TAG = ExifTags.Base
_UNITS_PER_INCH = {2: 1.0, 3: 2.54, 4: 25.4, 5: 25400.0}


def orientation(exif: bytes | None) -> int:
    """Return the orientation, 1 to 8."""
    value = _parse(exif).get(_TAG.Orientation)
    return int(value) if value is not None and value in range(1, 9) else 1


def dpi(exif: bytes | None) -> tuple[float, float] | None:
    """Return the resolution, if one is stated."""
    tags = _parse(exif)
    try:
        x, y = float(tags[_TAG.XResolution]), float(tags[_TAG.YResolution])
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None
    return to_dpi(x, y, tags.get(_TAG.ResolutionUnit, 2))


def to_dpi(x: float, y: float, unit: int) -> tuple[float, float] | None:
    """Convert a resolution in one of the units of TIFF and EXIF."""
    if unit not in _UNITS_PER_INCH or not (x > 0 and y > 0):
        return None
    return x * _UNITS_PER_INCH[unit], y * _UNITS_PER_INCH[unit]


def with_dpi(exif: bytes | None, wanted: tuple[float, float] | None) -> bytes | None:
    """Return EXIF that states a resolution, for formats with no other room for it."""
    if wanted is None or wanted == dpi(exif):
        return exif
    tags = _parse(exif)
    tags[_TAG.XResolution], tags[_TAG.YResolution] = wanted
    tags[_TAG.ResolutionUnit] = 2
    return _serialise(tags)


def without_orientation(exif: bytes | None) -> bytes | None:
    """Return the EXIF of an image that has been turned upright."""
    if orientation(exif) == 1:
        return exif
    tags = _parse(exif)
    del tags[_TAG.Orientation]
    return _serialise(tags)


def xmp_without_orientation(xmp: bytes | None) -> bytes | None:
    """Return the XMP of an image that has been turned upright."""
    return xmp and re.sub(rb"""(tiff:Orientation(?:=["']|>))\d""", rb"\g<1>1", xmp)


def _parse(exif: bytes | None) -> Image.Exif:
    tags = Image.Exif()
    try:
        tags.load(exif or b"")
    except (SyntaxError, ValueError, OSError, struct.error):
        warn("its EXIF data is damaged, so no rotation is applied")
        return Image.Exif()
    return tags


def _serialise(tags: Image.Exif) -> bytes | None:
    try:
        return tags.tobytes().removeprefix(PREFIX)
    except (TypeError, ValueError, AttributeError, OSError, struct.error):
        warn("its EXIF data breaks the standard and is not kept")
        return None
