"""Multiply by a dictionary, using its Kronecker or tight-frame structure if any."""

from functools import cached_property

import numpy as np

# Below this many entries, one dense product beats two small ones.
_SEPARABLE_FROM = 2**12


class Frame:
    """A dictionary ``D`` of unit-norm atoms, applied to signals held as columns.

    The atoms that were given are ``norms[:, None] * D``. ``D`` is kept as one
    factor, or as two whose Kronecker product it is, to within ``tolerance``.
    """

    def __init__(self, atoms: np.ndarray, dtype: np.dtype, tolerance: float) -> None:
        atoms = atoms.astype(np.float64, copy=False)
        self.n_atoms, self.n_features = atoms.shape
        self.dtype = dtype
        self._tolerance = tolerance
        factors = _kronecker_factors(atoms, tolerance) or [atoms]
        self.factors = []
        self.norms = np.ones(1)
        for factor in factors:
            norms = np.linalg.norm(factor, axis=1)
            norms[norms == 0] = 1
            self.factors.append(factor / norms[:, None])
            self.norms = np.outer(self.norms, norms).ravel()
        self._analysis = [factor.astype(dtype) for factor in self.factors]
        self._synthesis = [np.ascontiguousarray(f.T) for f in self._analysis]

    def analyse(self, signals: np.ndarray) -> np.ndarray:
        """Return ``D @ signals``."""
        return _multiply(self._analysis, signals)

    def synthesise(self, codes: np.ndarray) -> np.ndarray:
        """Return ``D.T @ codes``."""
        return _multiply(self._synthesis, codes)

    @cached_property
    def is_tight(self) -> bool:
        """Whether ``D.T @ D`` is a multiple of the identity."""
        for factor in self.factors:
            redundancy = len(factor) / factor.shape[1]
            # One column rules out most dictionaries, without the full product.
            for width in (1, factor.shape[1]):
                gram = factor[:, :width].T @ factor / redundancy
                if np.abs(gram - np.eye(*gram.shape)).max() > self._tolerance:
                    return False
        return True

    @property
    def is_orthonormal(self) -> bool:
        """Whether the atoms are an orthonormal basis."""
        return self.n_atoms == self.n_features and self.is_tight

    def solve_shifted(self, signals: np.ndarray, shift: float) -> np.ndarray:
        """Return ``inv(D.T @ D + shift * I) @ signals``."""
        axes, axes_transposed, spectrum = self._eigensystem
        rotated = _multiply(axes, signals)
        # Tall factors have fewer axes than samples; on the rest D.T @ D is zero.
        rotated *= (1 / (spectrum + shift) - 1 / shift).astype(self.dtype)[:, None]
        return _multiply(axes_transposed, rotated) + signals / shift

    @cached_property
    def _eigensystem(self) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray]:
        axes, spectrum = [], np.ones(1)
        for factor in self.factors:
            _, singular_values, vectors = np.linalg.svd(factor, full_matrices=False)
            axes.append(vectors.astype(self.dtype))
            spectrum = np.outer(spectrum, singular_values**2).ravel()
        return axes, [np.ascontiguousarray(part.T) for part in axes], spectrum


def _multiply(factors: list[np.ndarray], columns: np.ndarray) -> np.ndarray:
    """Return ``kron(*factors) @ columns``."""
    if len(factors) == 1:
        return factors[0] @ columns
    outer, inner = factors
    width = columns.shape[1]
    half = outer @ columns.reshape(outer.shape[1], -1)
    return (inner @ half.reshape(len(outer), -1, width)).reshape(-1, width)


def _kronecker_factors(atoms: np.ndarray, tolerance: float) -> list[np.ndarray] | None:
    """Return the cheapest ``[A, B]`` with ``atoms == kron(A, B)``, if there is one."""
    n_atoms, n_features = atoms.shape
    if atoms.size < _SEPARABLE_FROM:
        return None
    row, column = np.unravel_index(np.abs(atoms).argmax(), atoms.shape)
    pivot = atoms[row, column]
    if not pivot:
        return None
    splits = sorted(
        (p * n_features + n_atoms * (n_features // n), p, n)
        for p in _divisors(n_atoms)
        for n in _divisors(n_features)
    )
    for _, p, n in splits:
        q, m = n_atoms // p, n_features // n
        blocks = atoms.reshape(p, q, n, m)
        outer = blocks[:, row % q, :, column % m] / pivot
        inner = blocks[row // q, :, column // m, :]
        # The last atom rules out most splits, without the full product.
        if np.abs(
            np.outer(outer[-1], inner[-1]) - blocks[-1, -1]
        ).max() <= tolerance * abs(pivot) and all(
            np.abs(outer[i, :, None] * inner[:, None, :] - blocks[i]).max()
            <= tolerance * abs(pivot)
            for i in range(p)
        ):
            return [outer, inner]
    return None


def _divisors(number: int) -> list[int]:
    return [divisor for divisor in range(2, number // 2 + 1) if number % divisor == 0]
