"""Allocate arrays that start on a cache line, so that no SIMD load straddles two."""

import math

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return ``np.empty(shape, dtype)``, starting on a cache line."""
    return _align(np.empty(math.prod(shape) + _CACHE_LINE, dtype), shape)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return ``np.zeros(shape, dtype)``, starting on a cache line."""
    return _align(np.zeros(math.prod(shape) + _CACHE_LINE, dtype), shape)


def _align(memory: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[start : start + math.prod(shape)].reshape(shape)
