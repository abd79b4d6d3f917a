"""Choose and update the TIFF tags that a restored copy carries over."""

import json
import re
import struct
from typing import Any
from xml.sax.saxutils import escape

from tifffile import DATATYPE, TIFF

from ..messages import warn
from . import exif, xmp
from .inventory import NO_DATA, PALETTE, Inventory
from .tiff_series import parse_shaped

Tag = tuple[int, int, int, Any, bool]  # as tifffile's ``extratags`` takes them

DESCRIPTION, XMP, PROFILE, GDAL_METADATA, GDAL_NODATA = 270, 700, 34675, 42112, 42113


def _codes(names: str) -> set[int]:
    return {TIFF.TAGS[name] for name in names.split()}


# Besides all text, which neither holds pixels nor points into the file.
_STILL_TRUE = _codes(
    """
    Orientation XPosition YPosition PageNumber GrayResponseUnit GrayResponseCurve
    TransferFunction TransferRange WhitePoint PrimaryChromaticities InkSet NumberOfInks
    DotRange IPTCNAA InterColorProfile XMP Rating RatingPercent XPTitle XPComment
    XPAuthor XPKeywords XPSubject ExposureTime FNumber FocalLength MDFileTag
    MDScalePixel IJMetadataByteCounts IJMetadata MM_Header MM_Stamp CZ_SEM FEI_SFEG
    FEI_HELIOS MicroManagerMetadata
    """
)
_GEO = _codes(
    """
    ModelPixelScaleTag ModelTiepointTag ModelTransformationTag GeoKeyDirectoryTag
    GeoDoubleParamsTag GeoAsciiParamsTag RPCCoefficientTag GDAL_METADATA GDAL_NODATA
    """
)
_RANGE = _codes("MinSampleValue MaxSampleValue")
_YCBCR = _codes("YCbCrCoefficients YCbCrPositioning ReferenceBlackWhite")
# Tags about the layout and coding of pixels, which the writer sets anew.
_REWRITTEN = {
    *(254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 282, 283, 284),
    *(288, 289, 292, 293, 296, 317, 320, 322, 323, 324, 325, 338, 339, 347),
    *range(512, 522),
    *(530, 32995, 32996, 32997, 32998, 50674),
}
_STATISTICS = re.compile(rb'<Item name="STATISTICS_[^<]*</Item>')
_IN_WORDS = {
    DESCRIPTION: "TIFF description",
    **dict.fromkeys(_GEO, "georeferencing"),
    GDAL_METADATA: "GDAL metadata",
    **dict.fromkeys((50838, 50839), "ImageJ metadata"),
    330: "reduced copies",
    **dict.fromkeys(range(33628, 33632), "MetaMorph settings"),
    34377: "Photoshop resources",
    34665: "EXIF directory",
    34853: "GPS directory",
    37724: "Photoshop layers",
}


def copy_tags(page: Any, following: Any, *, is_ycbcr: bool) -> list[Tag]:
    """Return the tags that are known to stay true of new pixels.

    In a stack, those that the ``following`` page has too go to every page.
    """
    repeated = set(following.aspage().tags.keys()) - {DESCRIPTION} if following else ()
    tags: list[Tag] = []
    allowed = _STILL_TRUE | _GEO | _RANGE | _YCBCR
    for tag in page.tags.values():
        if tag.code in _REWRITTEN or (tag.code in _YCBCR and not is_ycbcr):
            continue
        if tag.code not in allowed and tag.dtype != DATATYPE.ASCII:
            continue
        value: Any = _stored_bytes(tag)
        count = tag.count
        if tag.code == XMP:
            value = xmp.cleaned(value) or b""
            tags += [(XMP, DATATYPE.BYTE, len(value), value, True)] * bool(value)
            continue
        if tag.code == GDAL_METADATA:
            value = _STATISTICS.sub(b"", value)
        if tag.dtype in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):
            letter = "I" if tag.dtype == DATATYPE.RATIONAL else "i"
            value = struct.unpack(f"{page.parent.byteorder}{2 * count}{letter}", value)
        if value:
            tags.append(
                (tag.code, int(tag.dtype), count, value, tag.code not in repeated)
            )
    return tags


def orientation(page: Any) -> int:
    """Return how a page is turned, by its tag or else by its XMP."""
    packet = page.tags.get(XMP)
    in_xmp = xmp.orientation(_stored_bytes(packet)) if packet is not None else 1
    return int(page.tags.valueof("Orientation", in_xmp))


def resolution(page: Any) -> list[tuple[int, int]] | None:
    """Return the dots a unit along x and y, as fractions, if the page states them."""
    both = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    is_valid = all(isinstance(r, tuple) and len(r) == 2 and all(r) for r in both)
    return both if is_valid else None


def dpi(page: Any) -> tuple[float, float] | None:
    """Return the resolution, if it has a unit."""
    x, y = (dots / length for dots, length in resolution(page) or [(0, 1)] * 2)
    return exif.to_dpi(x, y, page.resolutionunit) if x else None


def add_items(found: Inventory, page: Any, *, is_for_gdal: bool) -> None:
    """List a page's tags with their bytes, but those that GDAL reads in its own way."""
    profile = page.tags.get(PROFILE)
    profile = None if profile is None else _stored_bytes(profile)
    found.add_display(profile, dpi(page), orientation(page))
    if "ColorMap" in page.tags:
        found.add(PALETTE)
    listed = _REWRITTEN | _YCBCR | {PROFILE, TIFF.TAGS["Orientation"]}
    for tag in page.tags.values():
        if tag.code in listed or (is_for_gdal and tag.code in _GEO):
            continue
        value = _stored_bytes(tag).rstrip(b"\0")
        if tag.code == XMP:
            xmp.add_items(found, value)
        elif tag.code == GDAL_NODATA:
            found.add(NO_DATA)
        elif tag.code == DESCRIPTION and b"<OME" in value:
            found.add("OME header")  # `updated` changes it.
        elif tag.code == GDAL_METADATA:
            if _STATISTICS.search(value):
                found.add("statistics")
            found.add(_name(tag), value=_STATISTICS.sub(b"", value))
        elif tag.code == DESCRIPTION and (shaped := parse_shaped(value)):
            for key in shaped.keys() - {"shape", "axes", "truncated"}:
                found.add(_name(tag), key, repr(shaped[key]))
        elif value and value != b"tifffile.py":
            is_made_anew = tag.code in _RANGE or tag.name == "SubIFDs"
            found.add(_name(tag), value=None if is_made_anew else value)


def with_true_shape(tags: list[Tag], added_axis: int | None) -> list[Tag]:
    """Make tifffile's description true of a copy that has tags for every page.

    ``added_axis`` is the number of colours that a palette has become.
    """
    result = []
    for code, kind, count, value, once in tags:
        shaped = parse_shaped(value.rstrip(b"\0")) if code == DESCRIPTION else {}
        if shaped and (shaped.pop("truncated", False) or added_axis):
            if added_axis:
                shaped["shape"].append(added_axis)
                if isinstance(shaped.get("axes"), str):
                    shaped["axes"] += "S"
            value = json.dumps(shaped).encode()
        result.append((code, kind, count, value, once))
    return result


def updated(tags: list[Tag], old: str, new: str, floats: str | None) -> list[Tag]:
    """Make OME metadata true of the new file: its name, and the type of its floats."""
    before, after = (
        f'FileName="{escape(name)}"'.encode(errors="replace") for name in (old, new)
    )
    result = []
    for code, kind, count, value, once in tags:
        if code == DESCRIPTION and isinstance(value, bytes) and b"<OME" in value:
            value = value.replace(before, after)
            if value.count(b' FileName="') > value.count(after):
                warn("its OME metadata names other files; restore them into one folder")
            if floats:
                value = re.sub(rb' SignificantBits="\d+"', b"", value)
                value = re.sub(rb'(?<=Type=")(u?int\d+|bit)', floats.encode(), value)
        if not (floats and code in _RANGE):
            result.append((code, kind, count, value, once))
    return result


def _stored_bytes(tag: Any) -> bytes:
    file = tag.parent.filehandle
    file.seek(tag.valueoffset)
    return bytes(file.read(min(tag.valuebytecount, file.size)))


def _name(tag: Any) -> str:
    return _IN_WORDS.get(tag.code, f"tag {tag.name}")
