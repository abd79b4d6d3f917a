"""Carry out one job: read, check, restore each stack, write."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from . import preview, saved_mask
from .denoising import denoise_stacks
from .describing import describe, describe_share
from .formats import conversion, reading, sidecars, writing
from .formats.registry import Format
from .gathering import gather_gaps
from .inpainting import inpaint_stacks
from .messages import Refusal, listed, report, warn
from .picture import Picture, ReadOptions
from .plan import Job, output_format
from .saving import make_folder, rehearsing, saving
from .signals import interruptibly
from .stacks import Stack, arrange

# A corner of this many pixels a side is written on trial before the work.
_TRIAL_SIDE = 16


def process(job: Job, options: Namespace) -> None:
    """Restore one file. Whatever can be refused is, before the work starts."""
    settings = _read_options(options)
    picture, format = interruptibly(reading.read, job.image, settings)
    _check_options(picture, format, options)
    target = output_format(job.output)
    is_filling = options.command == "inpaint"

    gaps = interruptibly(gather_gaps, job.image, picture, format, options, settings)
    summary = f"{job.image}: {describe(picture)}"
    if is_filling:
        missing = [page.missing for page in gaps]
        if not options.find_defects or any(marks.any() for marks in missing):
            summary += f", {describe_share(missing, picture)}"
        if target.name == "JPEG":
            fix = "pass --format png" if job.into_folder else "write a .png or .tif"
            warn(f"JPEG changes known pixels a little; {fix} to keep them exactly")
    if options.floats:
        conversion.to_floats(picture, target)
    stacks, choices = arrange(picture, gaps, options.stack)
    todo = _stacks_to_restore(stacks, only_gaps=is_filling and not options.find_defects)
    _check_outputs(job, picture, format, options)
    _say(options, summary)
    for choice in choices:
        _say(options, f"{job.image}: {choice}")

    shown = _page_to_show(todo) if options.preview else 0
    before = preview.snapshot(picture.pages[shown]) if options.preview else None
    tracked, run_options = _with_progress(todo, options)
    restore = inpaint_stacks if is_filling else denoise_stacks
    outcome = interruptibly(restore, picture, tracked, options, run_options)
    for finding in outcome.findings:
        _say(options, f"{job.image}: {finding}")

    # The output comes last, so that --skip-existing never skips half a job.
    if job.saved_mask:
        with saving(job.saved_mask, force=_replaces_mask(options)) as path:
            interruptibly(saved_mask.write, outcome.filled, picture, format, path)
    stale = _stale_sidecars(job) if job.output.exists() else []
    with saving(job.output, force=options.force) as path:
        interruptibly(writing.write_checked, picture, format, target, path)
    for sidecar in stale:
        sidecar.unlink()  # It was part of the dataset that is now replaced.
    written = f"{job.output} and {job.saved_mask}" if job.saved_mask else job.output
    _say(options, f"{job.image}: {outcome.figures}wrote {written}")
    if before is not None:
        with saving(options.preview, force=options.force) as path:
            mask = outcome.filled[shown] if is_filling else None
            interruptibly(preview.draw, before, picture.pages[shown], mask, path)


def _read_options(options: Namespace) -> ReadOptions:
    return ReadOptions(
        options.max_pixels,
        options.channel_axis,
        tuple(options.hdus),
        options.mask_hdu,
        options.mask_bits,
        classes=None if options.method is None else options.method == "discrete",
    )


def _check_options(picture: Picture, format: Format, options: Namespace) -> None:
    if options.channel_axis is not None and format.name not in ("NumPy", "FITS"):
        raise Refusal(
            f"--channel-axis is for NumPy and FITS; {format.name} names its own"
        )
    for name, value in (("--hdu", options.hdus), ("--mask-hdu", options.mask_hdu)):
        if value and format.name != "FITS":
            raise Refusal(f"{name} is for FITS, and this is {format.name}")
    if options.command == "denoise" and any(page.classes for page in picture.pages):
        raise Refusal(
            "it holds labels of classes, between which nothing lies; denoise the "
            "measurement that they were made from"
        )


def _check_outputs(
    job: Job, picture: Picture, format: Format, options: Namespace
) -> None:
    """Refuse what could not be written."""
    target = output_format(job.output)
    if target is not format:
        conversion.check_conversion(picture, target)
    target.load()
    if job.into_folder:
        make_folder(job.output.parent)
    if job.saved_mask:
        saved_mask.check(picture, format, output_format(job.saved_mask))
        if job.mask_into_folder:
            make_folder(job.saved_mask.parent)
        with rehearsing(job.saved_mask, force=_replaces_mask(options)):
            pass
    if options.preview:
        with rehearsing(options.preview, force=options.force):
            pass
    with rehearsing(job.output, force=options.force) as path:
        if not target.is_array:  # Those write whole arrays, of which pages are views.
            writing.write(_corner(picture), format, target, path)
    if not job.output.exists() and (stale := _stale_sidecars(job)):
        warn(f"GDAL will apply the old {listed(stale)} to the output; remove that")


def _replaces_mask(options: Namespace) -> bool:
    # A batch that was stopped may have left a mask without its output.
    return bool(options.force or options.skip_existing)


def _stale_sidecars(job: Job) -> list[Path]:
    is_tiff = output_format(job.output).name == "TIFF"
    return sidecars.overriding(job.output) if is_tiff else []


def _corner(picture: Picture) -> Picture:
    box = np.s_[..., :_TRIAL_SIDE, :_TRIAL_SIDE, :]
    pages = [
        replace(
            page,
            stored=page.stored[box],
            invalid=None if page.invalid is None else page.invalid[box],
        )
        for page in picture.pages
    ]
    return replace(picture, pages=pages)


def _stacks_to_restore(stacks: list[Stack], *, only_gaps: bool) -> list[Stack]:
    """Leave out the stacks that need nothing, and name what has no known sample."""
    todo = []
    empty_pages: set[int] = set()
    empty_bands: set[int] = set()
    for stack in stacks:
        is_empty = stack.find_empty_channels().reshape(stack.numbers.shape[1], -1)
        is_whole = is_empty.all(axis=1)
        empty_pages.update(stack.numbers[:, is_whole].ravel() + 1)
        empty_bands.update(np.flatnonzero(is_empty[~is_whole].any(axis=0)) + 1)
        has_gaps = any(gaps.missing.any() for gaps in stack.gaps)
        if not is_whole.all() and (has_gaps or not only_gaps):
            todo.append(stack)
    if len(empty_pages) == sum(stack.numbers.size for stack in stacks):
        raise Refusal("every pixel is missing; check the mask and the missing value")
    for noun, numbers in (("page", empty_pages), ("band", empty_bands)):
        if numbers:
            warn(f"{noun}(s) {listed(sorted(numbers))} have no known pixel and stay so")
    return todo


def _page_to_show(todo: list[Stack]) -> int:
    """Return the first page with something missing, or else the first restored."""
    numbers = [
        (not gaps.missing.any(), n)
        for stack in todo
        for n, gaps in zip(stack.numbers.flat, stack.gaps, strict=True)
        if not gaps.unknown.all()
    ]
    return int(min(numbers, default=(True, 0))[1])


def _with_progress(
    todo: list[Stack], options: Namespace
) -> tuple[Iterable[Stack], dict[str, Any]]:
    """Return the stacks, and the library's arguments. One of them shows progress."""
    show_progress = sys.stderr.isatty() and not options.quiet
    run_options = {"n_jobs": options.jobs, "verbose": show_progress and len(todo) == 1}
    if show_progress and len(todo) > 1:
        return tqdm(todo, unit="image", leave=False), run_options
    return todo, run_options


def _say(options: Namespace, message: str) -> None:
    if not options.quiet:
        report(message)
