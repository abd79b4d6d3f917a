"""FITS, through Astropy. Headers, tables and untouched samples stay as they are."""

import gzip
import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..messages import Refusal, warn
from ..picture import Picture, ReadOptions
from . import arrays, checked
from .fits_scaling import Scaling

# Extensions that describe an image rather than hold one.
_COMPANIONS = {
    *("ERR", "ERROR", "RMS", "SIGMA", "STAT", "UNCERT", "VAR", "VARIANCE"),
    *("BPM", "CON", "CTX", "DQ", "FLAG", "FLAGS", "MASK", "QUALITY"),
    *("INVVAR", "IVAR", "WEIGHT", "WHT"),
}


@dataclass
class _Source:
    hdus: Any
    values: dict[int, np.ndarray]  # physical values, by HDU number


def require_astropy() -> Any:
    """Return ``astropy.io.fits``."""
    try:
        # Astropy takes over the display of warnings when it is first imported.
        with warnings.catch_warnings():
            from astropy.io import fits
    except ImportError as error:
        raise Refusal(
            "FITS files need Astropy: pip install 'sklearn-csim[fits]'"
        ) from error
    return fits


@contextmanager
def open_unzipped(path: Path) -> Iterator[io.BufferedIOBase]:
    """Open a file, through gzip if it is packed so."""
    with path.open("rb") as file:
        yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file


def read(path: Path, options: ReadOptions) -> Picture:
    """Read all HDUs, and make pages of those that hold the image."""
    fits = require_astropy()
    with (
        warnings.catch_warnings(),
        fits.open(
            path.absolute(),
            memmap=False,
            do_not_scale_image_data=True,
            ignore_missing_end=True,
        ) as hdus,
    ):
        # Data that is really cut short fails below; a lack of padding is harmless.
        warnings.filterwarnings("ignore", "File may have been truncated")
        warnings.filterwarnings("error", "Error validating header")
        images = [n for n, hdu in enumerate(hdus) if hdu.is_image and hdu.shape]
        chosen = _choose(hdus, images, options.hdus)
        options.check_size(
            sum(
                arrays.pixels_in(hdus[n].shape, options)
                if n in chosen
                else math.prod(hdus[n].shape)
                for n in images
            )
        )
        for hdu in hdus:
            _ = hdu.data  # loads it while the file is open

    source, pages = _Source(hdus, {}), []
    for n in chosen:
        scaling = Scaling(hdus[n].header, hdus[n].data.dtype)
        source.values[n] = scaling.to_physical(hdus[n].data)
        for page in arrays.to_pages(source.values[n], options):
            page.blank = scaling.physical_blank
            pages.append(page)
    return Picture(
        pages,
        is_array=True,
        array=source.values[chosen[0]] if len(chosen) == 1 else None,
        source=source,
        source_only=["FITS header"] + ["other HDUs"] * (len(hdus) > len(chosen)),
    )


def write(picture: Picture, path: Path) -> None:
    """Write the HDUs that were read, or a new one."""
    fits = require_astropy()
    if source := picture.source:
        hdus = source.hdus
        for n, values in source.values.items():
            Scaling(hdus[n].header, hdus[n].data.dtype).store(values, hdus[n].data)
        for n, hdu in enumerate(hdus):
            if isinstance(hdu, fits.CompImageHDU):
                hdus[n] = _compressed_without_loss(fits, hdu)
    else:
        array = (
            arrays.from_pages(picture, -3) if picture.array is None else picture.array
        )
        hdus = fits.HDUList([fits.PrimaryHDU(np.array(array))])
    has_checksums = any("CHECKSUM" in h.header or "DATASUM" in h.header for h in hdus)
    is_zipped = path.suffix.lower() == ".gz"
    with gzip.open(path, "wb") if is_zipped else checked.create(path) as file:
        hdus.writeto(file, output_verify="ignore", checksum=has_checksums)


def _choose(hdus: Any, images: list[int], wanted: tuple[str, ...]) -> list[int]:
    def listed(numbers: list[int]) -> str:
        return ", ".join(f"{n} {hdus[n].name}".strip() for n in numbers)

    if wanted:
        chosen = set()
        for name in wanted:
            found = {
                n for n in images if name.upper() in (str(n), hdus[n].name.upper())
            }
            if not found:
                raise Refusal(f"--hdu {name} is none of its images: {listed(images)}")
            chosen |= found
        return sorted(chosen)
    guess = (
        [n for n in images if hdus[n].name.upper() == "SCI"]
        or [n for n in images if hdus[n].name.upper() not in _COMPANIONS]
        or images
    )
    if guess != images:
        warn(f"using HDU {listed(guess)} of {listed(images)}; choose others with --hdu")
    return guess


def _compressed_without_loss(fits: Any, hdu: Any) -> Any:
    """Pack an HDU anew: the usual packing would round its floats a second time."""
    packed = fits.CompImageHDU(
        hdu.data,
        hdu.header,
        compression_type="GZIP_2",
        quantize_level=0,
        do_not_scale_image_data=True,
    )
    for keyword in ("BSCALE", "BZERO"):
        if keyword in hdu.header:
            packed.header[keyword] = hdu.header[keyword]
    return packed
