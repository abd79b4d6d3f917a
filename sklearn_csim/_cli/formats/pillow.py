"""Convert between Pillow's images and pages, for the 8-bit formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from ..messages import Refusal
from ..picture import ColourModel, Page, ReadOptions
from . import exif, palette, xmp
from .inventory import PALETTE, Inventory

_MODELS: dict[str, ColourModel] = {
    "1": "grey",
    "L": "grey",
    "RGB": "RGB",
    "RGBA": "RGB",
    "CMYK": "CMYK",
}


@contextmanager
def setting(module: object, name: str, value: object) -> Iterator[None]:
    """Change one of Pillow's limits for a while."""
    own = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, own)


@contextmanager
def opened(
    path: Path, format: str, options: ReadOptions | None = None
) -> Iterator[Image.Image]:
    """Open a still image, under our limit on pixels instead of Pillow's."""
    with setting(Image, "MAX_IMAGE_PIXELS", None), path.open("rb") as file:
        try:
            image = Image.open(file, formats=[format])
        except Image.UnidentifiedImageError:
            file.seek(0)
            Image.OPEN[format][0](file, "")  # The format's own class tells the cause.
            raise
        if options:
            options.check_size(image.width * image.height)
        if format != "JPEG" and getattr(image, "is_animated", False):
            refuse_animation()
        yield image


def inventory(
    image: Image.Image,
    dpi: tuple[float, float] | None = None,
    tags: bytes | None = None,
    packet: bytes | None = None,
) -> Inventory:
    """List an opened image's size, profile and palette, and its EXIF and XMP."""
    found = Inventory([(image.height, image.width)])
    orientation = exif.orientation(tags) or xmp.orientation(packet)
    found.add_display(image.info.get("icc_profile"), dpi or exif.dpi(tags), orientation)
    if image.mode == "P":
        found.add(PALETTE)
    exif.add_items(found, tags)
    xmp.add_items(found, packet)
    return found


def refuse_animation() -> None:
    """Refuse an animation, rather than keep its first frame only."""
    raise Refusal("it is an animation; save its frames as files or as a TIFF stack")


def to_page(image: Image.Image, options: ReadOptions) -> Page:
    """Decode an image."""
    profile = image.info.get("icc_profile") or None
    if image.mode == "P" or "transparency" in image.info:
        indexed = image.convert("P")
        indexed.apply_transparency()
        table = np.array(indexed.getpalette("RGBA"), np.uint8).reshape(-1, 4)
        return palette.to_page(np.asarray(indexed), table, profile, options)
    # Pillow's booleans are bytes of 0 and 255, which NumPy's are not.
    pixels = np.array(image.convert("L")) > 0 if image.mode == "1" else np.array(image)
    model, has_alpha = _MODELS[image.mode], image.mode == "RGBA"
    return Page(np.atleast_3d(pixels), model, has_alpha, icc_profile=profile)


def from_page(page: Page) -> Image.Image:
    """Return the stored pixels of a 1-bit or 8-bit page."""
    rows, columns, n_channels = page.stored.shape
    pixels = page.stored
    if pixels.dtype == bool:
        if n_channels == 1:
            return Image.fromarray(pixels[..., 0])
        pixels = pixels * np.uint8(255)
    mode = {"grey": "L"}.get(page.model, page.model) + "A" * page.has_alpha
    image = Image.frombytes(mode, (columns, rows), pixels.tobytes())
    if page.lookup is not None:
        image.putpalette(page.lookup.tobytes())
    return image
