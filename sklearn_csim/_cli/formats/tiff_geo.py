"""Decide which TIFF files GDAL reads, and handle no-data values without it."""

from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ..messages import Refusal, require
from ..picture import Page
from . import sidecars

# The pixel scale, tie points, transformation, keys, metadata, no-data value and RPC.
_GEO_TAGS = (33550, 33922, 34264, 34735, 42112, 42113, 50844)
# GDAL turns the other models into RGB as it reads them.
_MODELS = (
    *(PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK),
    *(PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE),
)
# A no-data value written with six digits, as C prints it, is off by up to this share.
_ROUNDED_TEXT = 1e-5


def is_for_gdal(path: Path, pages: list[Any], n_images: int) -> bool:
    """Tell whether GDAL is to read a file. Refuse one that would be misread without."""
    first = pages[0]
    is_known = first.photometric in _MODELS or (
        first.photometric == PHOTOMETRIC.YCBCR and first.compression == COMPRESSION.JPEG
    )
    # To GDAL a stack is many files, and it would lose how they belong together.
    is_simple = is_known and n_images == 1
    if any(page.is_mask for page in pages):
        need = "a mask of valid pixels"
    elif any(page.compression == COMPRESSION.LERC for page in pages):
        need = "LERC compression"
    elif "NODATA_VALUES" in str(first.tags.valueof("GDAL_METADATA")):
        need = "a no-data colour"
    elif is_simple and (found := sidecars.find(path)):
        need = f"the sidecar {found[0].name}"
    else:
        is_geo = is_simple and any(code in first.tags for code in _GEO_TAGS)
        # GDAL would copy an OME header without bringing it up to date.
        return is_geo and not first.is_ome and _has_gdal()
    _require_gdal(need)
    if not is_known:
        refuse(need)
    return True


def creation_options(page: Any) -> dict[str, Any]:
    """Return how a page is stored, as GDAL takes it but does not tell."""
    is_jpeg = page.photometric == PHOTOMETRIC.YCBCR
    alphas = {
        EXTRASAMPLE.ASSOCALPHA: "PREMULTIPLIED",
        EXTRASAMPLE.UNASSALPHA: "NON-PREMULTIPLIED",
    }
    return {
        "photometric": "RGB" if is_jpeg else PHOTOMETRIC(page.photometric).name,
        "alpha": alphas.get(page.extrasamples[0]) if page.extrasamples else None,
        "predictor": int(page.predictor) if page.predictor in (2, 3) else None,
        "tiled": page.is_tiled,
        "endianness": "BIG" if page.parent.byteorder == ">" else "LITTLE",
        "bigtiff": "YES" if page.parent.is_bigtiff else "IF_SAFER",
    }


def read_no_data(tags: Any, pages: list[Page]) -> None:
    """Give pages the value of a plain no-data tag: one that samples match exactly."""
    text = tags.tags.valueof("GDAL_NODATA", "").strip().replace(",", ".")
    if not text:
        return
    try:
        blank = int(text) if text.lstrip("-").isdigit() else float(text)
    except ValueError:
        refuse(f"the inexact no-data value {text}")
    for page in pages:
        page.blank, samples = blank, page.colours
        if samples.dtype.kind == "f":
            with np.errstate(all="ignore"):
                exact = samples.dtype.type(blank)
                is_near = np.isclose(samples, np.float64(blank), _ROUNDED_TEXT, 0)
            if (is_near & (samples != exact)).any():
                refuse(f"the inexact no-data value {text}")


def refuse(need: str) -> NoReturn:
    """Refuse what only GDAL reads rightly, where GDAL cannot be used."""
    _require_gdal(need)
    raise Refusal(
        f"it has {need}, which is read only in a single grey, RGB or palette page; "
        "make such files of it with gdal_translate -sds"
    )


def _has_gdal() -> bool:
    try:
        import rasterio  # noqa: F401
    except ImportError:
        return False
    return True


def _require_gdal(need: str) -> None:
    require("rasterio", "geo", f"it has {need}, and so needs rasterio")
