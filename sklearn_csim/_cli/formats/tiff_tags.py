"""The tags of a TIFF page that a restored copy carries over."""

import struct
from typing import Any
from xml.sax.saxutils import escape

from tifffile import DATATYPE

from ..messages import warn

Tag = tuple[int, int, int, Any, bool]  # as tifffile's ``extratags`` takes them

DESCRIPTION = 270
# Tags about the layout and coding of pixels, which the writer sets anew.
_REWRITTEN = {
    *(254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 282, 283, 284),
    *(288, 289, 292, 293, 296, 317, 320, 322, 323, 324, 325, 338, 339, 347),
    *range(512, 522),
    *(530, 32995, 32996, 32997, 32998, 50674),
}
_YCBCR = {529, 531, 532}
# Tags that point to other places in the file, and would point astray in a new one.
_POINTERS = {
    330: "reduced copies",
    400: "global parameters",
    33471: "Olympus settings",
    33560: "Olympus settings",
    **dict.fromkeys(range(33628, 33632), "MetaMorph settings"),
    34412: "LSM settings",
    34665: "EXIF directory",
    34853: "GPS directory",
    40965: "EXIF directory",
}


def copy_tags(page: Any, *, drop_ycbcr: bool) -> list[Tag]:
    """Return the tags that stay true of a restored page, byte for byte."""
    tags: list[Tag] = []
    tiff, file = page.parent, page.parent.filehandle
    for tag in page.tags.values():
        if tag.code in _REWRITTEN or (drop_ycbcr and tag.code in _YCBCR):
            continue
        if tag.code in _POINTERS or tag.dtype in (DATATYPE.IFD, DATATYPE.IFD8):
            warn(f"the output does not keep its {_POINTERS.get(tag.code, tag.name)}")
            continue
        file.seek(tag.valueoffset)
        value = file.read(tag.valuebytecount)
        if tag.dtype in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):
            letter = "I" if tag.dtype == DATATYPE.RATIONAL else "i"
            value = struct.unpack(f"{tiff.byteorder}{2 * tag.count}{letter}", value)
        if value:
            tags.append((tag.code, int(tag.dtype), tag.count, value, True))
    return tags


def with_file_name(tags: list[Tag], old: str, new: str) -> list[Tag]:
    """Point OME metadata at the new file, lest readers fetch the old one's pixels."""
    before, after = (
        f'FileName="{escape(name)}"'.encode(errors="replace") for name in (old, new)
    )
    return [
        (*tag[:3], tag[3].replace(before, after), True)
        if tag[0] == DESCRIPTION and isinstance(tag[3], bytes)
        else tag
        for tag in tags
    ]
