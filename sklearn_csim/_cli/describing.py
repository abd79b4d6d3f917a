"""Describe a picture and count its missing samples, for the command's report."""

import numpy as np

from .picture import Page, Picture


def describe(picture: Picture) -> str:
    """Return the size and kind of the pages, and which part of their file they are."""
    kinds = {_kind(page) for page in picture.pages}
    n_pages = len(picture.pages)
    noun = "volumes" if picture.pages[0].is_volume else "pages"
    if len(kinds) > 1:
        pages = f"{n_pages} {noun}"
    else:
        pages = f"{n_pages} {noun} of " * (n_pages > 1) + kinds.pop()
    return (picture.description or pages) + f" in {picture.part}" * bool(picture.part)


def describe_share(missing: list[np.ndarray], picture: Picture) -> str:
    """Return the share of the samples that is missing, and their number."""
    total = sum(page.colours.size for page in picture.pages)
    share = 100 * _count_samples(missing, picture) / total
    return f"{share:.3g}% missing ({count_in_words(missing, picture)})"


def count_in_words(marks: list[np.ndarray], picture: Picture) -> str:
    """Count marks, one array a page: as pixels if they take all channels alike."""
    page = picture.pages[0]
    noun = "voxel" if page.is_volume else "sample" if len(page.stored) == 1 else "pixel"
    counts = [int(np.count_nonzero(m.any(-1) if m.shape[-1] > 1 else m)) for m in marks]
    n_pixels, n_samples = sum(counts), _count_samples(marks, picture)
    widths = (page.colours.shape[-1] for page in picture.pages)
    if n_samples == sum(n * width for n, width in zip(counts, widths, strict=True)):
        return f"{n_pixels:,} {noun}{'s' * (n_pixels != 1)}"
    return f"{n_samples:,} sample{'s' * (n_samples != 1)}"


def _count_samples(marks: list[np.ndarray], picture: Picture) -> int:
    return sum(
        int(np.count_nonzero(own)) * (page.colours.size // own.size)
        for own, page in zip(marks, picture.pages, strict=True)
    )


def _kind(page: Page) -> str:
    model = page.model.replace("multi", str(page.colours.shape[-1]))
    model = "map of classes" if page.classes else model
    depth = f"{page.bits}-bit" if page.bits else page.stored.dtype.name
    return f"{page.size} {model}{' with alpha' * page.has_alpha} {depth}"
