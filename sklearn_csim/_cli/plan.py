"""Turn the command line into jobs, each with its input and its outputs."""

import glob
import os
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path

from .formats import sidecars
from .formats.registry import FORMATS, Format, format_for_name
from .messages import Refusal, listed, require, warn, warnings_about

_PREVIEW_EXTENSIONS = (".png", ".jpg", ".jpeg", ".pdf", ".svg")


@dataclass(frozen=True)
class Job:
    """One input and its output."""

    image: Path
    output: Path
    into_folder: bool
    saved_mask: Path | None = None
    mask_into_folder: bool = False


def plan(options: Namespace) -> list[Job]:
    """Return the jobs, or refuse a command line that cannot be carried out."""
    output = Path(options.output)
    named = [path for pattern in options.images for path in _expand(pattern, output)]
    images = list({os.path.abspath(path): path for path in named}.values())
    masks = [*options.masks, *options.excluded]
    for mask in masks:
        if not mask.exists():
            raise Refusal(f"the mask {mask} does not exist")

    if _is_folder("-o", options.output, len(images)):
        jobs = [Job(i, output / _output_name(i, options.format), True) for i in images]
    else:
        format = output_format(output)
        if options.format and f".{options.format}" not in format.extensions:
            raise Refusal(f"--format {options.format} contradicts the name {output}")
        jobs = [Job(images[0], output, False)]
    outputs = [(job.output, str(job.image)) for job in jobs]
    if options.save_mask is not None:
        jobs = [_with_mask(job, options.save_mask, len(jobs)) for job in jobs]
        outputs += [
            (j.saved_mask, f"the mask of {j.image}") for j in jobs if j.saved_mask
        ]
    if options.preview:
        _check_preview(options.preview, len(jobs))
        outputs.append((options.preview, "--preview"))
    mask_files = [f for m in masks for f in (_list_images(m) if m.is_dir() else [m])]
    _check_clashes(outputs, images + mask_files)
    return jobs


def output_format(path: Path) -> Format:
    """Return the format that a name asks for."""
    format, _ = format_for_name(path)
    if format is None or not format.writable:
        known = ", ".join(f.extensions[0] for f in FORMATS if f.writable)
        raise Refusal(
            f"cannot write {path}: end its name in one of {known}, "
            "or give --format with an output folder"
        )
    return format


def find_mask(mask: Path, image: Path) -> Path:
    """Return ``mask``, or if it is a folder, its file with the image's name."""
    if not mask.is_dir():
        return mask
    if (mask / image.name).is_file():
        return mask / image.name
    stem = format_for_name(image)[1]
    found = [path for path in _list_images(mask) if format_for_name(path)[1] == stem]
    if len(found) != 1:
        raise Refusal(f"{mask} holds {len(found)} masks named {stem}.*; it needs one")
    return found[0]


def _with_mask(job: Job, name: str, n_jobs: int) -> Job:
    """Say where a job's mask goes. In a folder, --mask finds it again."""
    if not _is_folder("--save-mask", name, n_jobs):
        if output_format(Path(name)).name in ("JPEG", "WAV"):
            raise Refusal(f"--save-mask {name}: write a .png, .tif, .npy or .fits")
        return replace(job, saved_mask=Path(name))
    format, stem = format_for_name(job.image)
    extension = job.image.name[len(stem) :]
    if format is None or format.name not in ("TIFF", "FITS", "NIfTI"):
        extension = ".npy" if format is None or format.is_array else ".png"
    return replace(job, saved_mask=Path(name, stem + extension), mask_into_folder=True)


def _check_preview(path: Path, n_jobs: int) -> None:
    if n_jobs > 1:
        raise Refusal(f"--preview shows one input, and there are {n_jobs}")
    if path.suffix.lower() not in _PREVIEW_EXTENSIONS:
        known = ", ".join(_PREVIEW_EXTENSIONS)
        raise Refusal(f"--preview {path}: end its name in one of {known}")
    require("matplotlib", "plot", "--preview needs Matplotlib")


def _expand(path: Path, output: Path) -> list[Path]:
    if os.path.isdir(path):
        return _expand_folder(path, output)
    # The shells of Windows leave patterns to the program.
    matches = [] if os.path.exists(path) else sorted(glob.glob(str(path)))
    return [Path(match) for match in matches] or [path]


def _expand_folder(folder: Path, output: Path) -> list[Path]:
    """Return a folder's images, and name what else it holds."""
    images = _list_images(folder)
    used = {*images, *(path for image in images for path in sidecars.names(image))}
    others = [
        path.name + os.sep * path.is_dir()
        for path in sorted(folder.iterdir())
        if path not in used
        and path.name[0] != "."
        and os.path.abspath(path) != os.path.abspath(output)
    ]
    fix = "name a file or a subfolder to have it read"
    if not images:
        held = f", only {listed(others)}; {fix}" if others else ""
        raise Refusal(f"the folder {folder} holds no image files{held}")
    if others:
        with warnings_about(folder):
            warn(f"left out {listed(others)}; {fix}")
    return images


def _list_images(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if format_for_name(path)[0] and path.name[0] != "." and not path.is_dir()
    )


def _is_folder(option: str, name: str, n_images: int) -> bool:
    output = Path(name)
    if not name:
        raise Refusal(f"{option} is empty; name a file or a folder")
    if output.is_dir():
        return True
    says_folder = name.endswith(("/", os.sep)) or not output.suffix
    if n_images > 1 and not says_folder and format_for_name(output)[0]:
        raise Refusal(
            f"{n_images} inputs cannot go to the file {output}; name a folder"
        )
    if (says_folder or n_images > 1) and output.exists():
        raise Refusal(f"{output} is not a folder; name a folder or an image file")
    return says_folder or n_images > 1


def _output_name(image: Path, extension: str | None) -> str:
    return f"{format_for_name(image)[1]}.{extension}" if extension else image.name


def _check_clashes(outputs: list[tuple[Path, str]], inputs: list[Path]) -> None:
    protected = {_identity(path) for path in inputs} - {None}
    taken: dict[str, str] = {}
    for path, origin in outputs:
        if _identity(path) in protected:
            raise Refusal(
                f"the output {path} is also an input, and inputs are never changed; "
                "write to another name or folder"
            )
        # Many file systems do not tell upper case from lower.
        key = os.path.realpath(path).casefold()
        if key in taken:
            raise Refusal(
                f"{taken[key]} and {origin} would both be written to {path}; "
                "rename one, or use separate runs"
            )
        taken[key] = origin


def _identity(path: Path) -> object:
    """Return what is equal for all names of one file, or None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
