"""Read a file as the format that its contents show, whatever its name."""

import re
import zlib
from pathlib import Path

import numpy as np

from ..messages import Refusal
from ..picture import PageSeries, Picture, ReadOptions
from . import exif, foreign, sidecars, streams, xmp
from .inventory import PALETTE, Inventory
from .registry import FORMATS, Format

# The furthest signature is that of HDF5, behind a user block of 512 bytes.
_HEAD_BYTES = 520


def read(path: Path, options: ReadOptions) -> tuple[Picture, Format]:
    """Return a file's contents and its format."""
    format = _recognise(path)
    module = format.load()
    try:
        picture = module.read(path, options)
        if not options.is_mask:
            picture.inventory = inventory(path, format)
        if not any(page.lookup is not None for page in picture.pages):
            picture.inventory.discard(PALETTE)  # Its colours are the pixels now.
        if format.name != "TIFF" and (picture.exif or picture.xmp):
            turn = exif.orientation(picture.exif) or xmp.orientation(picture.xmp)
            picture.pages[0].orientation = turn
        picture.exif, picture.xmp = exif.cleaned(picture.exif), xmp.cleaned(picture.xmp)
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # Each decoder has its own kinds.
        # rasterio raises an error that only refers to the one before.
        cause = error.__cause__ if "previous exception" in str(error) else error
        if _is_unsupported(cause):
            raise Refusal(
                f"it is a kind of {format.name} file that is not read ({cause}); "
                "export it with other settings, or in another format"
            ) from error
        raise Refusal(
            f"it cannot be read as {format.name} ({cause}); if it is truncated, copy "
            "it again, and otherwise export it anew"
        ) from error
    if not picture.pages or not all(page.stored.size for page in picture.pages):
        raise Refusal("it holds no pixels")
    for page in picture.pages:
        if page.stored.dtype.kind not in "biuf":
            raise Refusal(f"it holds {page.stored.dtype}, not real numbers")
    picture.series = _complete_series(picture)
    return picture, format


def inventory(path: Path, format: Format) -> Inventory:
    """List what a file holds, and the sidecars that only a GeoTIFF takes in."""
    found: Inventory = format.load().inventory(path)
    if format.name != "TIFF":
        sidecars.add_items(found, path)
    return found


def _complete_series(picture: Picture) -> list[PageSeries]:
    """Keep a file's valid series, and make one of each run of other like pages."""
    pages, is_free = picture.pages, np.ones(len(picture.pages), bool)
    found = []
    for series in picture.series:
        numbers = series.numbers.ravel()
        is_own = is_free[numbers].all() and len(set(numbers)) == len(numbers)
        if is_own and all(pages[n].is_like(pages[numbers[0]]) for n in numbers):
            is_free[numbers] = False
            found.append(series)
    runs: list[list[int]] = []
    for n in np.flatnonzero(is_free).tolist():
        if runs and runs[-1][-1] == n - 1 and pages[n].is_like(pages[n - 1]):
            runs[-1].append(n)
        else:
            runs.append([n])
    found += [PageSeries.of((len(run),), start=run[0]).squeezed() for run in runs]
    return sorted(found, key=lambda series: series.numbers.min())


def _is_unsupported(error: BaseException | None) -> bool:
    says_so = re.search(
        "unsupported|unimplemented|not supported|cannot handle",
        str(error),
        re.IGNORECASE,
    )
    return isinstance(error, NotImplementedError) or bool(says_so)


def _recognise(path: Path) -> Format:
    if path.exists() and not path.is_file():
        raise Refusal("it is not a regular file; save the image to one first")
    with streams.open_unzipped(path) as file:
        try:
            head = file.read(_HEAD_BYTES)
        except (OSError, EOFError, zlib.error) as error:
            raise Refusal(f"it is truncated or damaged ({error})") from error
        is_zipped = hasattr(file, "mtime")
    if not head:
        raise Refusal("the file is empty")
    foreign.refuse_disguised(path, head)
    for format in FORMATS:
        if re.match(format.signature, head, re.DOTALL):
            if is_zipped and not format.gzip:
                raise Refusal("it is compressed with gzip; unpack it first")
            return format
    foreign.refuse_known(head)
    names = ", ".join(format.name for format in FORMATS)
    raise Refusal(
        f"it is not an image in a format that can be read ({names}); convert it to "
        "one of them"
    )
