"""End on Ctrl-C or ``kill`` by an exception, which removes the file being written."""

import signal
import threading
import time
from types import TracebackType
from typing import Any

from .messages import complain

_CLEANUP_SECONDS = 1.0


class _Stopped(BaseException):
    """A signal asked the command to end."""


class StopOnSignal:
    """A context that a signal unwinds, and then ends the process in."""

    def __init__(self) -> None:
        self.previous: dict[int, Any] = {}
        self.received: int | None = None
        self.received_at = 0.0

    def __enter__(self) -> "StopOnSignal":
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                # What nohup ignores stays ignored.
                if number and signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self.previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(
        self, kind: object, error: object, traceback: TracebackType | None
    ) -> None:
        if self.received is not None:
            try:
                complain(f"stopped by {signal.Signals(self.received).name}")
            finally:
                # Only a death by the signal itself makes a shell's loop stop too.
                signal.signal(self.received, signal.SIG_DFL)
                signal.raise_signal(self.received)
        for number, handler in self.previous.items():
            signal.signal(number, handler)

    def check(self) -> None:
        """Raise again what compiled code swallowed or turned into another error."""
        if self.received is not None:
            raise _Stopped

    def _handle(self, number: int, _: object) -> None:
        now = time.monotonic()
        # Signals often come in pairs, and the second must not cut the cleanup short.
        if self.received is None or now - self.received_at > _CLEANUP_SECONDS:
            self.received, self.received_at = number, now
            raise _Stopped
