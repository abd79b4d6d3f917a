"""What the command tells its user: reports, warnings and errors, one line each."""

import importlib
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any, TextIO

PROGRAM = "sklearn-csim"
# Control characters, which a terminal would act on: C0, C1, and changes of direction.
_CONTROLS = r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]"


def _as_flag(argument: re.Match[str]) -> str:
    return f"--{argument[1].replace('_', '-')} {argument[2]}"


# The library names its own arguments as the fix. These are the command's.
_OUR_FIXES: dict[str, Any] = {
    # The command names these itself, as the pages and bands of the file.
    r"^Channels? [\d, to]+ ha(s|ve) no known pixel, and \w+ left.*": "",
    r"pass floats: image\.astype\(float\)": "pass --float",
    r"pass missing_values=(\S+) when inpainting.*": r"pass --missing-value \1.",
    r"inpaint\(image, find_defects\(image\)\)(, or the command's [\w -]+)?": (
        "inpaint --find-defects"
    ),
    r"pass mask == 0": "pass --invert-mask",
    r"pass channel_axis=(-?\d)": r"pass --channel-axis=\1",
    r"pass a patch_size of \w+ numbers": "pass --channel-axis none",
    r"\b(raise|lower) strength\b": r"\1 --strength",
    # Arguments whose flag has the same name and value.
    r"\b(noise_model|method|quality)='(\w+)'": _as_flag,
    r"\b(noise_std|strength|grow|max_gap|threshold)=(\d+(?:\.\d+)?)": _as_flag,
}


class Refusal(Exception):
    """Bad input. The message names the cause and the fix."""


def warn(message: str) -> None:
    """Tell the user of a guess or a loss. `warnings_about` adds the file's name."""
    warnings.warn(message, UserWarning, stacklevel=2)


def listed(things: Sequence[object], most: int = 10) -> str:
    """Name the first few things, and count the rest."""
    n_more = len(things) - most
    return ", ".join(map(str, things[:most])) + f" and {n_more} more" * (n_more > 0)


def require(module: str, extra: str, why: str) -> ModuleType:
    """Import an optional library, or refuse with the line that installs it."""
    try:
        # Astropy takes over the display of warnings when it is first imported.
        with warnings.catch_warnings():
            return importlib.import_module(module)
    except ImportError as error:
        raise Refusal(f"{why}: pip install 'sklearn-csim[{extra}]'") from error


def report(message: str) -> None:
    """Print a line on standard output."""
    _print(message, sys.stdout)


def complain(message: str) -> None:
    """Print an error on standard error."""
    _print(f"{PROGRAM}: error: {message}", sys.stderr)


def explain(error: Exception) -> str:
    """Return an exception as words for someone who wants no traceback."""
    if isinstance(error, MemoryError):
        return "out of memory; free some, or use fewer --jobs"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if isinstance(error, Refusal | ValueError | OSError):
        return _with_our_fixes(str(error))
    return f"{type(error).__name__}: {error}"


@contextmanager
def warnings_about(subject: object) -> Iterator[None]:
    """Print each distinct warning at once, ours or a library's, as one line."""
    import logging  # It is slow to import, and --help has no use for it.

    seen = {""}

    def show(message: object, *_: Any, **__: Any) -> None:
        if (text := _with_our_fixes(str(message))) not in seen:
            seen.add(text)
            _print(f"{PROGRAM}: warning: {subject}: {text}", sys.stderr)

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            show(record.getMessage())

    handler = Forward(logging.WARNING)
    logging.root.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show
            yield
    finally:
        logging.root.removeHandler(handler)


@contextmanager
def unlogged(library: str, remark: str) -> Iterator[list[str]]:
    """Keep a library's lines with this remark from the user, and collect them."""
    import logging

    caught: list[str] = []

    def is_kept(record: logging.LogRecord) -> bool:
        if remark not in record.getMessage():
            return True
        caught.append(record.getMessage())
        return False

    logging.getLogger(library).addFilter(is_kept)
    try:
        yield caught
    finally:
        logging.getLogger(library).removeFilter(is_kept)


def _with_our_fixes(message: str) -> str:
    for theirs, ours in _OUR_FIXES.items():
        message = re.sub(theirs, ours, message)
    return message


def _print(message: str, stream: TextIO) -> None:
    # Neither a name the terminal cannot spell nor a closed pipe may stop the work.
    encoding = getattr(stream, "encoding", None) or "utf-8"
    line = " ".join(part.strip() for part in message.splitlines())
    line = re.sub(_CONTROLS, lambda found: ascii(found[0])[1:-1], line)
    from tqdm import tqdm  # It prints above a progress bar, and is slow to import.

    try:
        tqdm.write(line.encode(encoding, "backslashreplace").decode(encoding), stream)
        stream.flush()
    except BrokenPipeError:
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
