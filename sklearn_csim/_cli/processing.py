"""Carry out one job: read, check, restore each page, write."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np
from tqdm import tqdm

from . import formats, preview
from .masks import read_mask
from .messages import Refusal, report, warn
from .missing import find_blanks, find_missing
from .picture import Page, Picture, ReadOptions
from .plan import Job, find_mask, output_format
from .restoring import denoise_page, inpaint_page
from .saving import check_writable, saving


def process(job: Job, options: Namespace) -> None:
    """Restore one file. Whatever can be refused is, before the work starts."""
    reading = ReadOptions(options.max_pixels, options.channel_axis, tuple(options.hdus))
    picture, format = formats.read(job.image, reading)
    if options.channel_axis is not None and not format.is_array:
        raise Refusal(
            f"--channel-axis is for NumPy and FITS; {format.name} names its own"
        )
    if options.hdus and format.name != "FITS":
        raise Refusal(f"--hdu is for FITS, and this is {format.name}")
    target = output_format(job.output)
    _check_outputs(job, options)
    if target is not format:
        formats.check_conversion(picture, target)

    missing = None
    summary = f"{job.image}: {_describe(picture)}"
    if options.command == "inpaint":
        missing = _find_missing(job, picture, format, options, reading)
        summary += f", {_describe_share(missing)}"
        if target.name == "JPEG":
            fix = "pass --format png" if job.into_folder else "write a .png or .tif"
            warn(f"JPEG changes known pixels a little; {fix} to keep them exactly")
    todo = _pages_to_restore(picture, missing)
    _say(options, summary)

    shown = todo[0] if todo else 0
    before = preview.snapshot(picture.pages[shown]) if options.preview else None
    outcome = _restore(picture, todo, missing, options)

    assert target.write is not None
    with saving(job.output, force=options.force) as path:
        target.write(
            picture if target is format else formats.convert(picture, target), path
        )
    _say(options, f"{job.image}: {outcome}wrote {job.output}")
    if before is not None:
        with saving(options.preview, force=options.force) as path:
            mask = missing[shown] if missing else None
            preview.draw(before, picture.pages[shown], mask, path)


def _check_outputs(job: Job, options: Namespace) -> None:
    if output_format(job.output).name == "FITS":
        formats.require_astropy()
    if job.into_folder:
        try:
            job.output.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Refusal(
                f"cannot make {job.output.parent}: {error.strerror}"
            ) from error
    for path in filter(None, (job.output, options.preview)):
        check_writable(path, force=options.force)


def _find_missing(
    job: Job,
    picture: Picture,
    format: formats.Format,
    options: Namespace,
    reading: ReadOptions,
) -> list[np.ndarray]:
    paths = [find_mask(mask, job.image) for mask in options.masks]
    masks = [read_mask(p, picture, reading, invert=options.invert_mask) for p in paths]
    if format.name == "FITS" and not all(
        (f := formats.format_for_name(path)[0]) and f.is_array for path in paths
    ):
        warn("the mask's top row is the FITS file's first, which viewers show lowest")
    if options.missing_values and picture.lossy:
        warn("lossy compression blurs values; --mask is safer than --missing-value")
    elif picture.lossy and options.grow is None and picture.pages[0].model == "RGB":
        warn("lossy compression smears colour past a mask; if it shows, pass --grow 2")
    missing = [
        find_missing(
            page,
            [mask[n] for mask in masks],
            options.missing_values,
            transparent=options.fill_transparent,
            grow=options.grow or 0,
        )
        for n, page in enumerate(picture.pages)
    ]
    if not any(marks.any() for marks in missing):
        can_be_blank = any(
            p.blank is not None or p.stored.dtype.kind == "f" for p in picture.pages
        )
        if not (
            masks or options.missing_values or options.fill_transparent or can_be_blank
        ):
            raise Refusal(
                "say what is missing: --mask, --missing-value or --fill-transparent"
            )
        warn("nothing is missing, so the output has the same pixels")
    for page, marks in zip(picture.pages, missing, strict=True):
        alpha = None if options.fill_transparent else page.alpha
        if alpha is not None and (marks.any(axis=2) & (alpha == 0)).any():
            warn("missing pixels that are transparent stay so; see --fill-transparent")
    return missing


def _pages_to_restore(picture: Picture, missing: list[np.ndarray] | None) -> list[int]:
    """Leave out the pages that need nothing, and those with nothing to go by."""
    todo, void = [], []
    for n, page in enumerate(picture.pages):
        unknown = missing[n] if missing else find_blanks(page)
        if unknown.all(axis=(0, 1)).any():
            void.append(n + 1)
            what = "every pixel" if unknown.all() else "a whole channel"
        elif missing is None or unknown.any():
            todo.append(n)
    if len(void) == len(picture.pages):
        raise Refusal(f"{what} is missing; check the mask and the missing value")
    if void:
        listed = ", ".join(map(str, void[:10])) + ", ..." * (len(void) > 10)
        warn(
            f"page(s) {listed} have a channel with no known pixel and stay as they are"
        )
    return todo


def _restore(
    picture: Picture,
    todo: list[int],
    missing: list[np.ndarray] | None,
    options: Namespace,
) -> str:
    """Restore the pages, and return what there is to say of it."""
    show_progress = sys.stderr.isatty() and not options.quiet
    effort: dict[str, Any] = {
        "quality": options.quality,
        "n_jobs": options.jobs,
        "verbose": show_progress and len(todo) == 1,
    }
    numbers: Iterable[int] = todo
    if show_progress and len(todo) > 1:
        numbers = tqdm(todo, unit="page", leave=False)
    if missing is not None:
        for n in numbers:
            opaque = options.fill_transparent
            inpaint_page(picture.pages[n], missing[n], make_opaque=opaque, **effort)
        return ""
    picture.denoised = True
    levels = [
        denoise_page(picture.pages[n], options.noise_std, **effort) for n in numbers
    ]
    if len(levels) == 1:
        return "noise std " + ",".join(f"{level:.4g}" for level in levels[0]) + ", "
    every = np.concatenate(levels)
    return f"noise std {every.min():.4g} to {every.max():.4g}, "


def _describe(picture: Picture) -> str:
    def kind(page: Page) -> str:
        model = page.model.replace("multi", str(page.colours.shape[2]))
        depth = f"{page.bits}-bit" if page.bits else page.stored.dtype.name
        return f"{page.size} {model}{' with alpha' * page.has_alpha} {depth}"

    kinds = {kind(page) for page in picture.pages}
    if len(kinds) > 1:
        return f"{len(picture.pages)} pages"
    return f"{len(picture.pages)} pages of " * (len(picture.pages) > 1) + kinds.pop()


def _describe_share(missing: list[np.ndarray]) -> str:
    count = sum(int(marks.any(axis=2).sum()) for marks in missing)
    share = 100 * count / sum(marks[..., 0].size for marks in missing)
    return f"{share:.3g}% missing ({count:,} pixel{'s' * (count != 1)})"


def _say(options: Namespace, message: str) -> None:
    if not options.quiet:
        report(message)
