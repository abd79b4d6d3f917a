"""Pass an estimate that a function makes, such as an image's noise, to the command.

The functions return only their result, and a second estimate would cost as much as
the first.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_findings: ContextVar[list[Any] | None] = ContextVar("findings", default=None)


def record(finding: Any) -> None:
    """Hand a finding to the caller that is `recording` in this thread, if any."""
    if (findings := _findings.get()) is not None:
        findings.append(finding)


@contextmanager
def recording() -> Iterator[list[Any]]:
    """Yield a list that collects what this thread records."""
    findings: list[Any] = []
    token = _findings.set(findings)
    try:
        yield findings
    finally:
        _findings.reset(token)
