"""What the command tells its user: reports, warnings and errors, one line each."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from tqdm import tqdm

PROGRAM = "sklearn-csim"


class Refusal(Exception):
    """Bad input. The message names the cause and the fix."""


def warn(message: str) -> None:
    """Tell the user of a guess or a loss. `warnings_about` adds the file's name."""
    warnings.warn(message, UserWarning, stacklevel=2)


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
        return str(error)
    return f"{type(error).__name__}: {error}"


@contextmanager
def warnings_about(subject: object) -> Iterator[None]:
    """Print each distinct warning at once, ours or a library's, as one line."""
    seen = set()

    def show(message: object, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            _print(f"{PROGRAM}: warning: {subject}: {message}", sys.stderr)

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


def _print(message: str, stream: TextIO) -> None:
    # Neither a name the terminal cannot spell nor a closed pipe may stop the work.
    encoding = getattr(stream, "encoding", None) or "utf-8"
    line = " ".join(part.strip() for part in message.splitlines())
    try:
        tqdm.write(line.encode(encoding, "backslashreplace").decode(encoding), stream)
        stream.flush()
    except BrokenPipeError:
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
