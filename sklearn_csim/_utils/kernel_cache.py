"""Compiled kernels on disk, in a cache that can neither fail a job nor go stale.

Numba's own ``cache=True`` writes into the installed package, raises on a damaged
file, and notices a change only in the kernel's own module. This one keeps Numba's
file format, and puts one signature in each file so that processes cannot mix them up.
It rests on Numba's internals: should they change, kernels are compiled every time.
"""

import ast
import hashlib
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numpy as np

# A file's time comes from a coarser clock, which lags by up to a tick of 16 ms.
_IMPORTED_AT = time.time() - 0.016


class KernelCache:
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        import llvmlite
        import numba

        self._name = f"{function.__module__}.{function.__name__}"
        package = sys.modules[function.__module__.partition(".")[0]]
        root = Path(str(package.__file__)).parent
        self.cache_path = str(_cache_folder() / f"{root.name}-{_digest(root)}")
        self._stamp = _digest(
            _read_sources(root, function.__module__),
            function.__code__.co_firstlineno,
            [library.__version__ for library in (llvmlite, numba, np)],
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if it is absent, stale or damaged."""
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            context.refresh()
            checksum, payload = self._file(signature, context.codegen()).load(0)
            # Damaged machine code would crash the process rather than raise.
            if checksum == self._checksum(payload):
                return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store the compiled kernel in the place of whatever was there, if possible."""
        with suppress(Exception):
            from numba.core.serialize import dumps

            if result.library.has_dynamic_globals:  # Addresses in this process.
                return
            payload = dumps(result._reduce())
            Path(self.cache_path).mkdir(parents=True, exist_ok=True)
            file = self._file(signature, result.codegen)
            file.flush()
            file.save(0, (self._checksum(payload), payload))

    def _file(self, signature: Any, codegen: Any) -> Any:
        from numba.core import caching, config

        settings = [getattr(config, name) for name in ("BOUNDSCHECK", "OPT")]
        variant = _digest(signature, codegen.magic_tuple(), sys.version, settings)
        name = f"{self._name}-{variant}"
        return caching.IndexDataCacheFile(self.cache_path, name, self._stamp)

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp.encode() + payload).digest()


def _cache_folder() -> Path:
    from numba.core import config
    from numba.misc.appdirs import user_cache_dir

    if chosen := config.CACHE_DIR:  # type: ignore[attr-defined]
        return Path(chosen).absolute()
    folder = Path(user_cache_dir("sklearn-csim", appauthor=False))
    if not folder.is_absolute():
        raise OSError("The user has no home folder.")
    return folder


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _read_sources(root: Path, module: str) -> dict[str, str]:
    """Return a digest of a module, and of all that it imports from its package."""
    digests: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and (found := _read_module(root, name)):
            digests[name], imported = found
            waiting.extend(imported)
    if not digests:
        raise OSError(f"The source of {module} is not on disk.")
    return digests


@cache
def _read_module(root: Path, name: str) -> tuple[str, list[str]] | None:
    """Return a module's digest and imports, or None if it is not in the package."""
    top, *parts = name.split(".")
    if top != root.name:
        return None
    path, package = root.joinpath(*parts, "__init__.py"), name
    if not path.is_file():
        path, package = path.parent.with_suffix(".py"), name.rpartition(".")[0]
    if not path.is_file():
        return None
    source, status = path.read_bytes(), path.stat()
    # After an upgrade under a running process, the code in memory is not this source.
    if _IMPORTED_AT < max(status.st_mtime, status.st_ctime) <= time.time():
        raise OSError(f"{path} has changed since the package was imported.")
    return _digest(source), list(_imports(ast.parse(source), package))


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    """Yield the full names of everything that is imported under a node."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            module = resolve_name("." * child.level + (child.module or ""), package)
            yield module
            yield from (f"{module}.{alias.name}" for alias in child.names)
        elif not isinstance(child, ast.expr):
            yield from _imports(child, package)
