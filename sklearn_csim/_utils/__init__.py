"""Checks, warnings, threads, and Numba's decorator, cache and SIMD type."""
