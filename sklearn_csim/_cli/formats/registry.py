"""The formats: how each is recognised, and what it can hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..messages import Refusal
from ..picture import Picture, ReadOptions
from . import bmp, fits, gif, jpeg, npy, png, tiff, webp

_INTEGERS = tuple(f"{u}int{bits}" for u in ("u", "") for bits in (8, 16, 32, 64))
_ALL_MODELS = ("grey", "RGB", "CMYK", "multi-band")


@dataclass(frozen=True)
class Format:
    """A file format. What it holds matters only when another is converted to it."""

    name: str
    extensions: tuple[str, ...]
    signature: bytes  # a regular expression for the first bytes
    read: Callable[[Path, ReadOptions], Picture]
    write: Callable[[Picture, Path], None] | None
    dtypes: tuple[str, ...] | None = ("bool", "uint8")  # None for all
    models: tuple[str, ...] = ("grey", "RGB")
    metadata: tuple[str, ...] = ("colour profile", "resolution", "EXIF", "XMP")
    alpha: bool = True
    max_side: int | None = None
    many_pages: bool = False
    is_array: bool = False  # holds numbers, with no word on how to show them


FORMATS = (
    Format(
        "PNG",
        (".png",),
        png.SIGNATURE,
        png.read,
        png.write,
        dtypes=("bool", "uint8", "uint16"),
        max_side=1_000_000,
    ),
    Format(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        b"\xff\xd8\xff",
        jpeg.read,
        jpeg.write,
        models=("grey", "RGB", "CMYK"),
        alpha=False,
        max_side=65_500,
    ),
    Format(
        "TIFF",
        (".tif", ".tiff", ".btf"),
        b"II[*+]\0|MM\0[*+]",
        tiff.read,
        tiff.write,
        dtypes=("bool", *_INTEGERS, "float16", "float32", "float64"),
        models=_ALL_MODELS,
        metadata=("colour profile", "resolution", "XMP", "mark of missing pixels"),
        many_pages=True,
    ),
    Format(
        "BMP",
        (".bmp",),
        b"BM.{12}[\x0c-\x7c]\0\0\0",
        bmp.read,
        bmp.write,
        metadata=("colour profile", "resolution"),
    ),
    Format("WebP", (".webp",), b"RIFF....WEBP", webp.read, webp.write, max_side=16_383),
    Format("GIF", (".gif",), b"GIF8[79]a", gif.read, None),
    Format(
        "NumPy",
        (".npy",),
        b"\x93NUMPY",
        npy.read,
        npy.write,
        dtypes=None,
        models=_ALL_MODELS,
        metadata=(),
        many_pages=True,
        is_array=True,
    ),
    Format(
        "FITS",
        tuple(
            name + packing
            for name in (".fits", ".fit", ".fts")
            for packing in ("", ".gz", ".fz")
        ),
        b"SIMPLE  =",
        fits.read,
        fits.write,
        dtypes=(*_INTEGERS, "float32", "float64"),
        models=_ALL_MODELS,
        metadata=(),
        many_pages=True,
        is_array=True,
    ),
)


def format_for_name(path: Path) -> tuple[Format | None, str]:
    """Return the format that a name's extension stands for, and the rest of it."""
    for format in FORMATS:
        for extension in format.extensions:
            if path.name.lower().endswith(extension):
                return format, path.name[: -len(extension)]
    return None, path.stem


def read(path: Path, options: ReadOptions) -> tuple[Picture, Format]:
    """Read a file as the format that its contents show, whatever its name."""
    format = _recognise(path)
    try:
        picture = format.read(path, options)
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # Each decoder has its own kinds.
        raise Refusal(
            f"it is a truncated, damaged or unsupported {format.name} file "
            f"({error}); copy or export it again"
        ) from error
    if not picture.pages or not all(page.stored.size for page in picture.pages):
        raise Refusal("it holds no pixels")
    for page in picture.pages:
        if page.stored.dtype.kind not in "biuf":
            raise Refusal(f"it holds {page.stored.dtype}, not real numbers")
    return picture, format


def _recognise(path: Path) -> Format:
    if path.exists() and not path.is_file():
        raise Refusal("it is not a regular file; save the image to one first")
    with fits.open_unzipped(path) as file:
        try:
            head = file.read(32)
        except (OSError, EOFError) as error:
            raise Refusal(f"it is truncated or damaged ({error})") from error
        is_zipped = hasattr(file, "mtime")
    if not head:
        raise Refusal("the file is empty")
    for format in FORMATS:
        if re.match(format.signature, head, re.DOTALL):
            if is_zipped and format.name != "FITS":
                raise Refusal("it is compressed with gzip; unpack it first")
            return format
    names = ", ".join(format.name for format in FORMATS)
    raise Refusal(f"it is not an image in a format that can be read ({names})")
