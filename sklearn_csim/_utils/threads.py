"""Run independent jobs on threads, without oversubscribing the machine."""

import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.parallel import get_active_backend
from sklearn import get_config, set_config

from .blas import limit_process, limit_this_thread

Item = TypeVar("Item")
Result = TypeVar("Result")

# Jobs queued for each thread: enough to keep it busy, with few results held.
_JOBS_AHEAD = 4
# Windows delivers Ctrl-C only between waits.
_WAIT_SECONDS = 0.2


class _Worker(threading.local):
    """The stop events of the nested maps that a thread works for, outermost first."""

    stops: tuple[threading.Event, ...] = ()


_worker = _Worker()


def count_threads(n_jobs: int | None) -> int:
    """Return how many threads ``n_jobs`` stands for, here and now."""
    if n_jobs is None or n_jobs == 1:
        return 1
    # Not joblib.effective_n_jobs, which counts a backend's processes or machines.
    wanted = max(cpu_count() + 1 + n_jobs, 1) if n_jobs < 0 else n_jobs
    if not get_active_backend()[0].nesting_level:
        return wanted
    # Inside a joblib worker. joblib sets OMP_NUM_THREADS to a worker process's share of
    # the cores.
    share = os.environ.get("OMP_NUM_THREADS", "")
    in_own_process = threading.current_thread() is threading.main_thread()
    return min(wanted, int(share) or 1) if in_own_process and share.isdigit() else 1


def split_threads(n_jobs: int | None, n_items: int) -> tuple[int, int]:
    """Return how many threads work across the items, and how many within each.

    With too few items to go round, the threads share the work of each.
    """
    n_threads = count_threads(n_jobs)
    return (n_threads, 1) if n_items >= 4 * n_threads else (1, n_threads)


def single_blas_thread() -> AbstractContextManager:
    """Hold BLAS to one thread: more only slow down cache-sized products."""
    # The thread that started a worker holds the limit of the process for it.
    return limit_this_thread() if _worker.stops else limit_process()


def stop_if_abandoned() -> None:
    """End a worker's job once Ctrl-C or an error has ended the map it belongs to.

    `map_threads` calls this before each job. A long job may call it as it goes.
    """
    if any(stop.is_set() for stop in _worker.stops):
        raise CancelledError


def map_threads(
    function: Callable[[Item], Result], jobs: Iterable[Item], n_jobs: int | None
) -> Iterator[Result]:
    """Yield ``function(job)`` for each job, in order, with one BLAS thread each.

    The jobs see the caller's scikit-learn configuration and context variables.
    """
    jobs = list(jobs)
    n_threads = min(count_threads(n_jobs), len(jobs))

    def run(job: Item) -> Result:
        stop_if_abandoned()
        with limit_this_thread():
            return function(job)

    with single_blas_thread():
        yield from map(run, jobs) if n_threads <= 1 else _in_pool(run, jobs, n_threads)


def run_brief_jobs(
    function: Callable[[Item], object], jobs: Iterable[Item], n_jobs: int | None
) -> None:
    """Run kernels of a few milliseconds that use no BLAS, in any order.

    Unlike `map_threads`, it returns no results and the calling thread works too. Waking
    that thread for each result would cost more than such a job.
    """
    queue = deque(jobs)
    n_helpers = min(count_threads(n_jobs), len(queue)) - 1

    def work() -> None:
        try:
            while True:
                try:
                    job = queue.popleft()
                except IndexError:
                    return
                stop_if_abandoned()
                function(job)
        finally:
            queue.clear()  # After an error or Ctrl-C, the others stop too.

    if n_helpers < 1:
        work()
        return
    with ThreadPoolExecutor(n_helpers) as pool:
        helpers = [pool.submit(work) for _ in range(n_helpers)]
        work()
    for helper in helpers:
        helper.result()


def _in_pool(
    run: Callable[[Item], Result], jobs: list[Item], n_threads: int
) -> Iterator[Result]:
    stop = threading.Event()
    # Not joblib.Parallel: it polls every 10 ms, which outlasts many of our maps.
    pool = ThreadPoolExecutor(
        n_threads,
        initializer=_start_worker,
        initargs=(get_config(), (*_worker.stops, stop)),
    )
    pending: deque[Future[Result]] = deque()
    is_interrupted = False
    try:
        for job in jobs:
            pending.append(pool.submit(contextvars.copy_context().run, run, job))
            if len(pending) > _JOBS_AHEAD * n_threads:
                yield _result(pending.popleft())
        while pending:
            yield _result(pending.popleft())
    except BaseException as error:
        # The handler of a signal may raise something other than KeyboardInterrupt.
        is_interrupted = not isinstance(error, Exception | GeneratorExit)
        raise
    finally:
        stop.set()
        # Ctrl-C does not wait for the jobs under way, whose results nobody will read.
        pool.shutdown(wait=not is_interrupted, cancel_futures=True)


def _start_worker(config: dict[str, Any], stops: tuple[threading.Event, ...]) -> None:
    set_config(**config)  # scikit-learn keeps it for each thread.
    _worker.stops = stops


def _result(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], _WAIT_SECONDS)
    return future.result()
