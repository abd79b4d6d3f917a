"""Numba kernels that cost nothing until they are first called."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, update_wrapper
from typing import Any

import numpy as np

from .kernel_cache import KernelCache

# Everything but "nnan" and "ninf": NaN marks gaps, so tests for it must survive.
_FAST_MATH = {"afn", "arcp", "contract", "nsz", "reassoc"}

_listeners: list[Callable[[], object]] = []


class kernel:
    """Decorator: compile a function with Numba, on its first call.

    Kernels release the GIL, are cached on disk where that is possible, and may
    call the kernels of any module. Under ``NUMBA_DISABLE_JIT=1`` they run as Python.
    """

    _allocates = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        update_wrapper(self, function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.compiled(*args, **kwargs)

    @property
    def compiled(self) -> Any:
        """Numba's dispatcher for calls from Python."""
        return self._once("_dispatcher", _for_python)

    @property
    def linked(self) -> Any:
        """Numba's dispatcher for calls from other kernels, which take in its code."""
        return self._once("_helper", helper)

    def _once(self, name: str, make: Callable[..., Any]) -> Any:
        # Threads that race here must agree on one: Numba refers to it only weakly.
        state = vars(self)
        if name not in state:
            state.setdefault(name, make(self._function, self._allocates))
        return state[name]


class in_place_kernel(kernel):
    """A `kernel` that makes no arrays, and so compiles without reference counts."""

    _allocates = False


@contextmanager
def on_first_compile(announce: Callable[[], object]) -> Iterator[None]:
    """Call ``announce`` once, in any thread, if a kernel is not found in the cache."""
    _listeners.append(announce)
    try:
        yield
    finally:
        with suppress(ValueError):
            _listeners.remove(announce)


def _for_python(function: Callable[..., Any], allocates: bool) -> Callable[..., Any]:
    import numba

    from .compiler import KernelCompiler

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _interpret(function)
    _extend_numba()
    dispatcher = _jit(function, allocates, pipeline_class=KernelCompiler)
    with suppress(Exception):  # Without a cache, each process compiles for itself.
        dispatcher._cache = KernelCache(function)
    dispatcher.compile = _without_collection()(dispatcher.compile)
    return dispatcher


def helper(
    function: Callable[..., Any], allocates: bool, **options: Any
) -> Callable[..., Any]:
    """Return Numba's dispatcher of a function that only compiled code calls."""
    from numba.core.types import unliteral

    from .compiler import HelperCompiler

    options |= {"pipeline_class": HelperCompiler, "no_cpython_wrapper": True}
    dispatcher = _jit(function, allocates, **options)
    # Numba would compile it again for each constant that it is passed.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(
        tuple(map(unliteral, args)), keywords
    )
    return dispatcher


def _jit(function: Callable[..., Any], allocates: bool, **options: Any) -> Any:
    import numba

    options |= {"_nrt": allocates, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return numba.njit(nogil=True, fastmath=_FAST_MATH, **options)(function)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would take a tenth of the compiler's time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _extend_numba() -> None:
    """Let kernels call kernels, and have Numba tell when it starts to compile one."""
    import numba.extending
    from numba.core import event

    @numba.extending.typeof_impl.register(kernel)
    def _(callee: kernel, context: Any) -> Any:
        return numba.typeof(callee.linked)

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            while _listeners:
                _listeners.pop()()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


def _interpret(function: Callable[..., Any]) -> Callable[..., Any]:
    """Run a kernel as Python, where overflow and division by zero must not raise."""

    def run(*args: Any, **kwargs: Any) -> Any:
        numbers = [np.float64(arg) if type(arg) is float else arg for arg in args]
        with np.errstate(all="ignore"):
            return function(*numbers, **kwargs)

    return run
