"""Combine a file's gaps from its own markers, the masks and the other options."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .formats.registry import Format, format_for_name
from .masks import read_mask
from .messages import Refusal, warn
from .missing import find_missing
from .picture import Page, Picture, ReadOptions
from .plan import find_mask


@dataclass(frozen=True)
class Gaps:
    """The samples of a page that are not read. Both broadcast to its colours."""

    missing: np.ndarray
    excluded: np.ndarray | None = None  # These are not filled either.

    @property
    def unknown(self) -> np.ndarray:
        """The samples of both kinds."""
        return self.missing if self.excluded is None else self.missing | self.excluded


def gather_gaps(
    image: Path,
    picture: Picture,
    format: Format,
    options: Namespace,
    reading: ReadOptions,
) -> list[Gaps]:
    """Return the gaps of each page, and warn of what is likely to be a mistake."""

    def read(names: list[Path], invert: bool | None) -> list[list[np.ndarray]]:
        paths = [find_mask(name, image) for name in names]
        for path in paths:
            _check_rows(path, format)
        return [read_mask(path, picture, reading, invert=invert) for path in paths]

    masks = [picture.flagged] if picture.flagged else []
    masks += read(options.masks, options.invert_mask)
    exclusions = read(options.excluded, None)
    if options.missing_values and picture.lossy:
        warn("lossy compression blurs values; --mask is safer than --missing-value")
    elif picture.lossy and options.grow is None and picture.pages[0].model == "RGB":
        warn("lossy compression smears colour past a mask; if it shows, pass --grow 2")
    gaps = []
    for n, page in enumerate(picture.pages):
        missing = find_missing(
            page,
            [mask[n] for mask in masks],
            options.missing_values,
            transparent=options.fill_transparent,
            grow=options.grow or 0,
        )
        gaps.append(_with_excluded(page, missing, [mask[n] for mask in exclusions]))
    are_gaps_given = bool(masks or options.missing_values or options.fill_transparent)
    if picture.unused_flags and not are_gaps_given:
        warn(
            f"the pixels that its plane {picture.unused_flags} flags are taken as "
            f"data; if they are bad, pass --mask-hdu {picture.unused_flags}"
        )
    if options.command == "inpaint":
        _check_fill(picture, gaps, options, are_gaps_given)
    return gaps


def _with_excluded(page: Page, missing: np.ndarray, masks: list[np.ndarray]) -> Gaps:
    excluded = None
    for mask in masks:
        excluded = mask if excluded is None else excluded | mask
        missing = missing & ~mask
    gaps = Gaps(missing, excluded)
    if page.alpha is None or page.alpha.all():
        return gaps
    # The colour of a transparent pixel is arbitrary, and must not spread.
    unknown = gaps.unknown | (page.alpha == 0)[..., None]
    return gaps if unknown.all() else Gaps(missing, unknown & ~missing)


def _check_fill(
    picture: Picture, gaps: list[Gaps], options: Namespace, are_gaps_given: bool
) -> None:
    if not options.find_defects and not any(page.missing.any() for page in gaps):
        if not are_gaps_given and not _can_be_blank(picture):
            raise Refusal(
                "say what is missing: --mask, --missing-value, --fill-transparent or "
                "--find-defects"
            )
        warn("nothing is missing, so the output has the same pixels")
    for page, own in zip(picture.pages, gaps, strict=True):
        alpha = None if options.fill_transparent else page.alpha
        if alpha is not None and (own.missing.any(axis=-1) & (alpha == 0)).any():
            warn("missing pixels that are transparent stay so; see --fill-transparent")


def _check_rows(mask: Path, format: Format) -> None:
    kind = format_for_name(mask)[0]
    if format.name in ("FITS", "NIfTI") and not (kind and kind.is_array):
        warn(
            f"the mask's top row is the {format.name} file's first, which viewers "
            "show lowest"
        )


def _can_be_blank(picture: Picture) -> bool:
    return any(
        page.blank is not None
        or page.invalid is not None
        or page.stored.dtype.kind == "f"
        for page in picture.pages
    )
