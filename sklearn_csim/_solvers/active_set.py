"""Solve the lasso and orthogonal matching pursuit by an active-set method.

A row's gaps are cut out, and the square root of its CSIM metric is applied to what is
left, so that the fidelity of each row is plain least squares.

The lasso is solved by the dual method of Goldfarb and Idnani (Mathematical Programming
27, 1983). After every step the codes are optimal on their support, so the relative
duality gap is below ``max|correlation| / alpha - 1``, which is the test for stopping.
An atom leaves the support when its code would change sign.

With no penalty, and no atom ever leaving, the same steps are orthogonal matching
pursuit. With no penalty and positive codes they are its non-negative form.

The active atoms ``A`` are held as a QR factorisation: an orthonormal ``basis`` of their
span, and the ``inverse`` factor with ``basis = inverse @ A``. Both are float64; only
the search for the next atom runs in the precision of the rows.

Importing this module imports Numba.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._utils.alignment import aligned_zeros
from .._utils.jit import kernel
from .._utils.simd import WIDTH, find, inlined, largest, load, splat, store, total

# Four running sums hide the latency of the multiply-add.
_STRIP = 4 * WIDTH
# A bound on the steps that no row reaches, and that a 64-bit counter holds.
_ENDLESS = 2**62
# Just inside the range of float64, so that their reciprocals are finite too.
_TINY, _HUGE = 1e-300, 1e300
# The relative error of a float64 correlation, which no tol can undercut.
_ROUNDING = 1e-14
# Pursuit ends when no atom's correlation reaches this share of the residual's norm.
# Such an atom depends on the active ones, to within the rounding of float32.
_UNCORRELATED = 1e-6
# An atom with less of its energy outside the active ones' span lies in that span.
_DEPENDENT = 1e-24
# With less than this share outside, Gram-Schmidt is run a second time.
_REORTHOGONALISE = 0.01


class _Problem(NamedTuple):
    """What the kernel solves, and when it stops. The defaults are the lasso's."""

    alpha: float
    tol: float
    max_iter: int
    positive: bool
    max_atoms: int = _ENDLESS
    # Pursuit stops at this root-mean-square error, or at this share of the row's peak.
    max_residual: float = 0.0
    precision: float = 0.0
    # The atom that enters first, with either sign; -1 for none.
    first_atom: int = -1
    # The first so many active atoms may change sign, and so never leave.
    n_unconstrained: int = 0


class ActiveSet:
    """Sparse codes under the fidelity ``(|r|^2 + coupling * sum(r)^2) / 2``.

    ``r`` is ``row - codes @ atoms`` on the observed samples. Atoms compete by their
    correlation with it, divided by their ``weights``.
    """

    def __init__(
        self,
        atoms: np.ndarray,
        weights: np.ndarray,
        coupling: float,
        dtype: np.dtype,
        positive: bool = False,
    ) -> None:
        # Weights are folded into the atoms, whose overall scale is taken out.
        weighted = atoms / weights[:, None].astype(np.float64)
        self._scale = float(np.abs(weighted).max()) or 1.0
        self._atoms = np.ascontiguousarray(weighted / self._scale)
        self._units = 1 / (weights.astype(np.float64) * self._scale)
        self._columns = _padded(atoms.shape[1], len(atoms), dtype, _STRIP)
        self._columns[:, : len(atoms)] = self._atoms.T
        self._coupling = coupling
        self._positive = bool(positive)

    def solve(
        self, rows: np.ndarray, alpha: float, tol: float, max_iter: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Minimise the fidelity plus ``alpha * sum(weights * |codes|)``.

        Return the codes of ``rows``, and which of the rows converged.
        """
        problem = _Problem(
            float(alpha) / self._scale, float(tol), _bounded(max_iter), self._positive
        )
        return self._run(rows, problem)

    def pursue(
        self,
        rows: np.ndarray,
        max_atoms: int,
        max_residual: float,
        max_iter: int,
        first_atom: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Add atoms until there are ``max_atoms``, or the error is ``max_residual``.

        Return the codes of ``rows``, and which of the rows ended within ``max_iter``.
        """
        problem = _Problem(
            alpha=0.0,
            tol=0.0,
            max_iter=_bounded(max_iter),
            positive=self._positive,
            max_atoms=_bounded(max_atoms),
            max_residual=np.float64(max_residual),  # Uncompiled, a float overflows.
            precision=float(np.finfo(rows.dtype).eps),
            first_atom=-1 if first_atom is None else first_atom,
            n_unconstrained=int(first_atom is not None) if self._positive else _ENDLESS,
        )
        return self._run(rows, problem)

    def _run(
        self, rows: np.ndarray, problem: _Problem
    ) -> tuple[np.ndarray, np.ndarray]:
        n_atoms, n_features = self._atoms.shape
        capacity = min(n_atoms, n_features, problem.max_atoms) + 1
        codes = np.zeros((len(rows), n_atoms), rows.dtype)
        converged = np.empty(len(rows), np.bool_)
        _solve(
            rows,
            self._atoms,
            self._columns,
            self._units,
            self._coupling,
            problem,
            _padded(capacity, n_features),
            _padded(capacity, capacity),
            *_padded(4, n_features + 1),
            *_padded(1, n_atoms, rows.dtype, _STRIP),
            codes,
            converged,
        )
        return codes, converged


def _bounded(count: int) -> int:
    return min(int(count), _ENDLESS)


def _padded(
    height: int, width: int, dtype: DTypeLike = float, multiple: int = WIDTH
) -> np.ndarray:
    """Return zeros whose rows start on a cache line and hold whole SIMD vectors."""
    return aligned_zeros((height, width + -width % multiple), dtype)


@kernel
def _solve(
    rows: np.ndarray,
    atoms: np.ndarray,
    columns: np.ndarray,
    units: np.ndarray,
    coupling: float,
    problem: _Problem,
    basis: np.ndarray,
    inverse: np.ndarray,
    residual: np.ndarray,
    atom: np.ndarray,
    coordinates: np.ndarray,
    direction: np.ndarray,
    correlations: np.ndarray,
    codes: np.ndarray,
    converged: np.ndarray,
) -> None:
    observed = np.empty(rows.shape[1] + 1, np.uint64)
    gradient = np.empty(rows.shape[1], rows.dtype)
    active = np.empty(len(basis), np.int64)
    # Each active atom is multiplied by the sign with which it entered.
    signs = np.empty(len(basis))
    magnitudes = np.empty(len(basis))
    is_pursuit = problem.precision > 0

    for row in range(len(rows)):
        m = 0
        for sample in range(rows.shape[1]):
            observed[m] = sample
            m += not math.isnan(rows[row, sample])
        root = (math.sqrt(max(1 + coupling * m, 0.0)) - 1) / max(m, 1)
        _gather(rows, row, observed, m, root, residual)
        # Each row is solved at unit size, so that no square can overflow.
        size = max(_peak(residual, m), _TINY)
        _scale(residual, m, 1 / size)
        penalty = min(problem.alpha / size, _HUGE)
        target = m * max(problem.max_residual / size, problem.precision) ** 2

        k = 0
        converged[row] = False
        for step in range(problem.max_iter + 1):
            residual_sum = _sum(residual, m)
            is_given = step == 0 and problem.first_atom >= 0 and m > 0
            slack = problem.tol * penalty
            if is_pursuit and not is_given:
                fidelity = _dot(residual, residual, m)
                # The plain squared error, without the metric's term in the mean.
                error = fidelity - coupling * residual_sum**2 / (1 + coupling * m)
                if k >= problem.max_atoms or error <= target:
                    converged[row] = True
                    break
                slack = _UNCORRELATED * math.sqrt(fidelity)

            best = problem.first_atom
            if not is_given:
                for i in range(m):
                    gradient[i] = residual[i] + root * residual_sum
                best = _most_correlated(
                    columns, observed, m, gradient, problem.positive, correlations
                )
            _gather(atoms, best, observed, m, root, atom)
            correlation = _dot(atom, residual, m)
            energy = _dot(atom, atom, m)
            sign = math.copysign(1.0, correlation)
            if problem.positive and not is_given:
                sign = 1.0
            excess = sign * correlation - penalty
            if not is_given and excess <= slack + _ROUNDING * math.sqrt(m * energy):
                converged[row] = True
                break
            if step == problem.max_iter:
                break

            _scale(atom, m, sign)
            outside = _split(basis, k, m, atom, energy, coordinates)
            magnitude, is_stuck = 0.0, True
            for _ in range(k + 1):  # Each turn but the last drops an active atom.
                # Raising the new atom lowers the others along `direction`.
                _combine(inverse, k, k + 1, coordinates, direction)
                has_room = k < min(m, len(basis) - 1)
                is_new = has_room and outside > _DEPENDENT * energy
                length = max(excess, 0.0) / outside if is_new else np.inf
                leaving = -1
                for i in range(problem.n_unconstrained, k):
                    if direction[i] * length > magnitudes[i]:
                        length, leaving = magnitudes[i] / direction[i], i
                if not length < np.inf:  # The correlation was only rounding.
                    break
                magnitude, is_stuck = magnitude + length, False
                excess -= length * outside
                for i in range(k):
                    magnitudes[i] -= length * direction[i]
                    if i >= problem.n_unconstrained:
                        magnitudes[i] = max(magnitudes[i], 0.0)
                for i in range(0, m, WIDTH):
                    store(
                        residual, i, load(residual, i) - splat(length) * load(atom, i)
                    )
                if leaving < 0:
                    _append(basis, inverse, k, m, atom, outside, direction)
                    active[k], signs[k], magnitudes[k] = best, sign, magnitude
                    k += 1
                    break
                outside += _remove(
                    basis, inverse, k, m, leaving, atom, coordinates, direction
                )
                k -= 1
                active[leaving], signs[leaving] = active[k], signs[k]
                magnitudes[leaving] = magnitudes[k]
            if is_stuck:  # Nothing has changed, and no further step would.
                converged[row] = is_pursuit
                break

        for i in range(k):
            codes[row, active[i]] += signs[i] * magnitudes[i] * size * units[active[i]]


@inlined
def _gather(
    matrix: np.ndarray,
    row: int,
    observed: np.ndarray,
    m: int,
    root: float,
    out: np.ndarray,
) -> None:
    """Take a row's observed samples, times the metric's root ``I + root * 11'``."""
    store(out, m - m % WIDTH, splat(0.0))
    shift = 0.0
    for i in range(m):
        out[i] = matrix[row, observed[i]]
        shift += out[i]
    if root:
        for i in range(m):
            out[i] += root * shift


@inlined
def _most_correlated(
    columns: np.ndarray,
    observed: np.ndarray,
    m: int,
    gradient: np.ndarray,
    positive: bool,
    correlations: np.ndarray,
) -> int:
    zero = splat(gradient.dtype.type(0))
    peaks = zero
    for j in range(0, columns.shape[1], _STRIP):
        a = b = c = d = zero
        for i in range(m):
            factor, sample = splat(gradient[i]), observed[i]
            a = a + factor * load(columns, (sample, j))
            b = b + factor * load(columns, (sample, j + WIDTH))
            c = c + factor * load(columns, (sample, j + 2 * WIDTH))
            d = d + factor * load(columns, (sample, j + 3 * WIDTH))
        if positive:
            a, b, c, d = max(a, zero), max(b, zero), max(c, zero), max(d, zero)
        else:
            a, b, c, d = abs(a), abs(b), abs(c), abs(d)
        store(correlations, j, a)
        store(correlations, j + WIDTH, b)
        store(correlations, j + 2 * WIDTH, c)
        store(correlations, j + 3 * WIDTH, d)
        peaks = max(peaks, max(max(a, b), max(c, d)))
    peaks = splat(largest(peaks))
    for j in range(0, columns.shape[1], WIDTH):
        lane = find(load(correlations, j), peaks)
        if lane < WIDTH:
            return j + lane
    return 0


@inlined
def _split(
    basis: np.ndarray,
    k: int,
    m: int,
    atom: np.ndarray,
    energy: float,
    coordinates: np.ndarray,
) -> float:
    """Move the atom's part in the basis to ``coordinates``; return the energy left."""
    for i in range(k):
        coordinates[i] = _dot_row(basis, i, atom, m)
    for j in range(0, m, WIDTH):
        rest = load(atom, j)
        for i in range(k):
            rest = rest - splat(coordinates[i]) * load(basis, (i, j))
        store(atom, j, rest)
    outside = _dot(atom, atom, m)
    if outside > _REORTHOGONALISE * energy:
        return outside
    # Most of the atom cancelled, so rounding has left the rest not quite orthogonal.
    for i in range(k):
        overlap = _dot_row(basis, i, atom, m)
        coordinates[i] += overlap
        for j in range(0, m, WIDTH):
            store(atom, j, load(atom, j) - splat(overlap) * load(basis, (i, j)))
    return _dot(atom, atom, m)


@inlined
def _append(
    basis: np.ndarray,
    inverse: np.ndarray,
    k: int,
    m: int,
    atom: np.ndarray,
    outside: float,
    direction: np.ndarray,
) -> None:
    """Extend the factors by the new part of an atom."""
    norm = 1 / math.sqrt(outside)
    for j in range(0, m, WIDTH):
        store(basis, (k, j), splat(norm) * load(atom, j))
    for j in range(0, k + 1, WIDTH):
        store(inverse, (k, j), splat(-norm) * load(direction, j))
    inverse[k, k] = norm
    if (k + 1) % WIDTH == 0 and k + 1 < inverse.shape[1]:
        for i in range(k + 1):  # These lanes come into use: clear an earlier row's.
            store(inverse, (i, k + 1), splat(0.0))


@inlined
def _remove(
    basis: np.ndarray,
    inverse: np.ndarray,
    k: int,
    m: int,
    leaving: int,
    atom: np.ndarray,
    coordinates: np.ndarray,
    normal: np.ndarray,
) -> float:
    """Drop an active atom; return the energy that the entering ``atom`` regains."""
    # After a Householder reflection, only the last basis vector uses the leaving atom.
    last = k - 1
    norm = 0.0
    for i in range(k):
        normal[i] = inverse[i, leaving]
        norm += normal[i] ** 2
    norm = math.copysign(math.sqrt(norm), normal[last])
    normal[last] += norm
    gain = 1 / (norm * normal[last])
    _reflect(basis, k, m, normal, gain)
    _reflect(inverse, k, k, normal, gain)
    overlap = 0.0
    for i in range(k):
        overlap += normal[i] * coordinates[i]
    for i in range(k):
        coordinates[i] -= gain * overlap * normal[i]
        inverse[i, leaving] = inverse[i, last]
        inverse[i, last] = 0.0

    freed = coordinates[last]
    for j in range(0, m, WIDTH):
        store(atom, j, load(atom, j) + splat(freed) * load(basis, (last, j)))
    return freed**2


@inlined
def _reflect(
    matrix: np.ndarray, height: int, width: int, normal: np.ndarray, gain: float
) -> None:
    for j in range(0, width, WIDTH):
        image = splat(0.0)
        for i in range(height):
            image = image + splat(normal[i]) * load(matrix, (i, j))
        image = image * splat(gain)
        for i in range(height):
            store(matrix, (i, j), load(matrix, (i, j)) - splat(normal[i]) * image)


@inlined
def _combine(
    matrix: np.ndarray, height: int, width: int, factors: np.ndarray, out: np.ndarray
) -> None:
    for j in range(0, width, WIDTH):
        lanes = splat(0.0)
        for i in range(height):
            lanes = lanes + splat(factors[i]) * load(matrix, (i, j))
        store(out, j, lanes)


@inlined
def _dot_row(matrix: np.ndarray, row: int, vector: np.ndarray, width: int) -> float:
    lanes = splat(0.0)
    for j in range(0, width, WIDTH):
        lanes = lanes + load(matrix, (row, j)) * load(vector, j)
    return total(lanes)


@inlined
def _dot(left: np.ndarray, right: np.ndarray, width: int) -> float:
    lanes = splat(0.0)
    for j in range(0, width, WIDTH):
        lanes = lanes + load(left, j) * load(right, j)
    return total(lanes)


@inlined
def _sum(vector: np.ndarray, width: int) -> float:
    lanes = splat(0.0)
    for j in range(0, width, WIDTH):
        lanes = lanes + load(vector, j)
    return total(lanes)


@inlined
def _peak(vector: np.ndarray, width: int) -> float:
    lanes = splat(0.0)
    for j in range(0, width, WIDTH):
        lanes = max(lanes, abs(load(vector, j)))
    return largest(lanes)


@inlined
def _scale(vector: np.ndarray, width: int, factor: float) -> None:
    for j in range(0, width, WIDTH):
        store(vector, j, splat(factor) * load(vector, j))
