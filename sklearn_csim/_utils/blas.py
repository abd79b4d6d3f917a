"""Limit BLAS to one thread and restore it afterwards, safely under concurrent calls."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# With these threading layers a BLAS has one pool for the whole process. The last is
# what threadpoolctl reports for an OpenBLAS that does not name its layer.
_SHARED_LAYERS = ["pthreads", "windows", "unknown"]
_RETRY_SECONDS = 0.02


class _SharedLimit:
    """The limit on the pools that serve the whole process.

    The first caller to come sets it, and the last to go lifts it. While another thread
    is inside ``threadpool_limits``, threadpoolctl ignores our changes. At the end of
    its block that thread restores what it found, which may be our limit. So a limit
    that cannot be lifted now is lifted in the background, as soon as it can be.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._original_sizes: dict[str, int] = {}  # of the pools that we have limited
        self._is_retrying = False

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                with _shared_pools() as pools:
                    for pool in pools:
                        size = pool.get_num_threads()
                        if size != 1 and _resize(pool, 1):
                            self._original_sizes.setdefault(pool.filepath, size)
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            # A child that was forked inside the block starts with no holder.
            self._holders = max(self._holders - 1, 0)
            self._lift()
            if self._original_sizes and not self._holders and not self._is_retrying:
                threading.Thread(target=self._retry, daemon=True).start()
                self._is_retrying = True

    def reset_in_child(self) -> None:
        """Forget the holders, whose threads a fork does not copy."""
        self._lock, self._holders, self._is_retrying = threading.Lock(), 0, False
        self._lift()

    def _lift(self) -> None:
        if self._holders or not self._original_sizes:
            return
        with _shared_pools() as pools:
            for pool in pools:
                size = self._original_sizes.get(pool.filepath)
                # Another thread's limit may equal the original size. Only a change
                # that takes effect shows that the pool is ours to set.
                if size and _resize(pool, 1) and _resize(pool, size):
                    del self._original_sizes[pool.filepath]

    def _retry(self) -> None:
        while True:
            time.sleep(_RETRY_SECONDS)
            with self._lock:
                self._lift()
                if not self._original_sizes:
                    self._is_retrying = False
                    return


@contextmanager
def _shared_pools() -> Iterator[list[Any]]:
    """Yield the pools, and afterwards let other threads set them again."""
    controller = _blas().select(threading_layer=_SHARED_LAYERS)
    yield controller.lib_controllers
    with controller.limit(limits=None):  # The end of a block gives up control.
        pass


def _resize(pool: Any, size: int) -> bool:
    """Set a pool's number of threads, and tell whether it has that number now."""
    pool.set_num_threads(size)
    return bool(pool.get_num_threads() == size)


_shared_limit = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared_limit.reset_in_child)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  Numba multiplies with SciPy's BLAS.

    return ThreadpoolController().select(user_api="blas")


def limit_this_thread() -> AbstractContextManager:
    """Limit the libraries that keep a limit for each thread, as MKL and OpenMP do."""
    unlimited = [
        library.filepath
        for library in _blas().lib_controllers
        if getattr(library, "threading_layer", None) not in _SHARED_LAYERS
        and library.num_threads != 1
    ]
    if not unlimited:
        return nullcontext()
    return _blas().select(filepath=unlimited).limit(limits=1)


@contextmanager
def limit_process() -> Iterator[None]:
    """Limit every BLAS that the calling thread may use."""
    with _shared_limit, limit_this_thread():
        yield
