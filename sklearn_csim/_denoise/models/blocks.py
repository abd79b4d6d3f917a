"""Small blocks of an image, at up to three scales, and their DCT."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._images.pyramid import block_sums
from ..._solvers.dct import dct_matrix
from ..gaps import fill_gaps
from .base import LEAST_RANGE, Corners, Windows

N_SCALES = 3
# By the number of axes: a block's side, and the reduction from one scale to the next.
_SIDES, _REDUCTIONS = {1: 64, 2: 8, 3: 4}, {1: 4, 2: 2, 3: 2}
# There is a block for every so many samples, within these bounds on their number.
_SAMPLES_PER_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 24, 400, 6000
# The bound for all channels together, so that memory does not grow with their number.
_MOST_IN_ALL_CHANNELS = 64_000
# A greater share of gaps, or of saturated samples, biases a block's variance low.
_MOST_GAPS, _MOST_SATURATED = 0.1, 0.02
# A spike gives a block this many times the usual energy, with this share in one sample.
_SPIKE_ENERGY, _SPIKE_SHARE = 20, 0.3
# A criterion for rejecting blocks is ignored if less than this share would remain.
_FEWEST_LEFT = 0.1


@dataclass(frozen=True)
class BlockGrid:
    """Where the blocks lie. All scales share their centres, as far as they fit.

    Attributes
    ----------
    shape : tuple of int
        That of a block.
    reductions : int array of shape (n_scales, n_axes)
        How many samples of the image one sample of a block averages.
    window : int array of shape (n_blocks,)
    starts : int array of shape (n_blocks, n_axes)
        The first sample of each block of the finest scale, in its window.
    """

    shape: tuple[int, ...]
    reductions: np.ndarray
    window: np.ndarray
    starts: np.ndarray

    @classmethod
    def over(cls, stack: np.ndarray, n_scales: int) -> "BlockGrid":
        """Spread blocks over windows ``(channels, windows, *space)``."""
        n_channels, n_windows, *space = stack.shape
        n_axes = count_axes(space)
        shape = np.minimum(space, _SIDES[n_axes])
        reductions = [np.ones_like(shape)]
        for _ in range(1, n_scales):
            wanted = reductions[-1] * _REDUCTIONS[n_axes]
            reductions.append(np.where(shape * wanted <= space, wanted, reductions[-1]))

        # Blocks in a blank margin will be left out, so the rest lie closer together.
        flat = stack[n_channels // 2].ravel()
        n_varying = flat.size * max(np.mean(flat[1::7] != flat[:-1:7]), 1 / 8)
        most = min(_MOST_BLOCKS, max(_MOST_IN_ALL_CHANNELS // n_channels, 256))
        count = min(max(n_varying / _SAMPLES_PER_BLOCK, _FEWEST_BLOCKS), most)
        # An odd stride samples every offset from the 8 x 8 grid of a JPEG file.
        stride = max(round((n_varying / count) ** (1 / n_axes)) | 1, 3)
        counts = (np.array(space) - shape) // stride + 1
        window, *steps = np.indices((n_windows, *counts)).reshape(1 + len(space), -1)
        starts = np.transpose(steps) * stride + (space - shape) % stride // 2
        return cls(tuple(shape.tolist()), np.array(reductions), window, starts)

    def select(self, kept: np.ndarray) -> "BlockGrid":
        """Return the grid of these blocks alone."""
        return BlockGrid(
            self.shape, self.reductions, self.window[kept], self.starts[kept]
        )

    def cut(self, stack: np.ndarray, scale: int = 0) -> np.ndarray:
        """Return ``(channels, blocks, samples)``. White noise keeps its variance."""
        reduction, half = self.reductions[scale], np.array(self.shape) // 2
        if (reduction > 1).any():
            whole = (*stack.shape[:2], *(stack.shape[2:] // reduction * reduction))
            sums = block_sums(stack[tuple(map(slice, whole))], reduction.tolist())
            stack = sums * int(reduction.prod()) ** -0.5
        last = np.subtract(stack.shape[2:], self.shape)
        starts = np.clip((self.starts + half) // reduction - half, 0, last)
        views = sliding_window_view(stack, self.shape, tuple(range(2, stack.ndim)))  # type: ignore[call-overload]
        rows = [channel[(self.window, *starts.T)] for channel in views]
        return np.reshape(rows, (len(stack), len(starts), -1))

    def transform(self, stack: np.ndarray) -> np.ndarray:
        """Return the DCT, ``(scales, channels, blocks, coefficients)``."""
        scales = range(len(self.reductions))
        return np.array([_dct(self.cut(stack, s), self.shape) for s in scales])


@dataclass(frozen=True)
class Blocks:
    """The blocks to estimate noise from, in units whose squares fit in float32.

    A sample's value is ``centre + unit * x``, with a centre and a unit for each
    channel.

    Attributes
    ----------
    grid : BlockGrid
    coefficients : array of shape (n_scales, n_channels, n_blocks, n_coefficients)
        By rising frequency. The first, which would be the mean, is 0.
    means : array of shape (n_channels, n_blocks)
    positions : array of shape (n_blocks, n_axes)
        The blocks' centres in the whole image.
    floor_shares : array of shape (n_channels, n_blocks)
        The share of samples at the channel's least value. They may be clipped, or
        may be counts of zero.
    gap_share, blank_share, spike_share : float
        The share of missing samples in these blocks, and the shares of blocks that
        were left out for being constant and for holding a spike.
    step : array of shape (n_channels,)
        The least difference between two values: one grey level, in an integer image.
    """

    grid: BlockGrid
    coefficients: np.ndarray
    means: np.ndarray
    positions: np.ndarray
    floor_shares: np.ndarray
    gap_share: float
    blank_share: float
    spike_share: float
    step: np.ndarray
    centre: np.ndarray
    unit: np.ndarray

    @classmethod
    def cut(
        cls, windows: Windows, corners: Corners = None, n_scales: int = N_SCALES
    ) -> "Blocks | None":
        """Cut windows ``(channels, *space)``; None if no block is usable."""
        if windows[0][0].size < 4:
            return None
        filled = [fill_gaps(window) for window in windows]
        stack, centre, unit = _normalise(filled)
        grid = BlockGrid.over(stack, n_scales)
        rows = grid.cut(stack)
        varies = (rows != rows[..., :1]).any(axis=2)
        usable, gaps = varies.any(axis=0), np.zeros(rows.shape[1], np.float32)
        if any(w is not f for w, f in zip(windows, filled, strict=True)):
            missing = np.mean(np.isnan(windows), axis=1, dtype=np.float32)
            gaps = grid.cut(np.asarray(missing)[None])[0].mean(axis=1)
            usable &= gaps < 1
        if not usable.any():
            return None
        blank_share = 1 - usable.sum() / np.sum(gaps < 1)
        usable &= gaps <= max(_MOST_GAPS, np.quantile(gaps[usable], 0.25))

        values = stack.reshape(len(stack), 1, -1)
        floor_shares = (rows == values.min(axis=2, keepdims=True)).mean(axis=2)
        at_ceiling = (rows == values.max(axis=2, keepdims=True)).mean(axis=2)
        spikes = np.any([_holds_spike(channel) for channel in rows], axis=0)
        spike_share = spikes[usable].mean()
        for rejected in (*(at_ceiling > _MOST_SATURATED), spikes):
            usable = without(usable, rejected)

        grid, rows, gaps = grid.select(usable), rows[:, usable], gaps[usable]
        coefficients = np.empty((n_scales, *rows.shape), np.float32)
        for scale in range(n_scales):
            cut = grid.cut(stack, scale) if scale else rows
            coefficients[scale] = _dct(cut, grid.shape)
        if gaps.any():  # Interpolated samples have almost no noise.
            coefficients[0] /= np.sqrt(np.maximum(1 - gaps, 0.1))[:, None]
        positions = grid.starts + np.divide(grid.shape, 2)
        if corners is not None:
            positions += np.array(corners)[grid.window]
        return cls(
            grid,
            coefficients,
            rows.mean(axis=2),
            positions,
            floor_shares[:, usable],
            float(gaps.mean()),
            float(blank_share),
            float(spike_share),
            _quantisation_step(rows),
            centre,
            unit,
        )

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def n_axes(self) -> int:
        """1 for a signal, 2 for an image and 3 for a volume."""
        return count_axes(self.grid.shape)


def count_axes(space: Sequence[int]) -> int:
    """Return the number of axes that have more than one sample."""
    return max(sum(size > 1 for size in space), 1)


def without(kept: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    """Return the mask ``kept`` less the ``rejected``, unless too few would remain."""
    fewer = kept & ~rejected
    return fewer if fewer.sum() > _FEWEST_LEFT * kept.sum() else kept


def _normalise(windows: Windows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return float32 ``(channels, windows, *space)``, and its centres and units."""
    stack = np.stack(windows, axis=1)
    values = stack.reshape(len(stack), -1)
    low, high = values.min(axis=1), values.max(axis=1)
    unit = high / 2 - low / 2
    unit = np.where(unit > LEAST_RANGE, unit, np.maximum(np.abs(high), 1))
    # Centre on the median, so that an outlier costs no precision in float32.
    thinned = values[:, :: values.shape[1] // 512 | 1]
    centre = np.sort(thinned)[:, thinned.shape[1] // 2]
    values = values / unit[:, None]
    values -= (centre / unit)[:, None]
    return values.astype(np.float32).reshape(stack.shape), centre, unit


def _quantisation_step(rows: np.ndarray) -> np.ndarray:
    some = rows[:, :: rows.shape[1] // 32 + 1].reshape(len(rows), -1)
    steps = np.diff(np.sort(some))
    return np.where(steps > 0, steps, 2).min(axis=1)


def _holds_spike(rows: np.ndarray) -> np.ndarray:
    """Return True for the blocks with a hot pixel, a cosmic ray or a click."""
    squares = np.square(rows - rows.mean(axis=1, keepdims=True))
    energy = np.einsum("ij->i", squares)
    if not energy.any():
        return energy > 0
    holds = energy > _SPIKE_ENERGY * np.median(energy[energy > 0])
    holds[holds] = squares[holds].max(axis=1) > _SPIKE_SHARE * energy[holds]
    return holds


def _dct(rows: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    # Subtracting the first sample makes the DCT of a constant block exactly zero.
    coefficients = (rows - rows[..., :1]) @ cosine_atoms(shape).T
    coefficients[..., 0] = 0
    return coefficients


def frequencies_of(shape: tuple[int, ...]) -> np.ndarray:
    """Return the radial frequency of each DCT coefficient, as a share of Nyquist."""
    squares = [np.square(np.arange(side) / side) for side in shape]
    return np.sqrt(reduce(np.add.outer, squares))


@cache
def frequency_order(shape: tuple[int, ...]) -> np.ndarray:
    """Return the flat indices of a block's coefficients, by rising frequency."""
    return np.argsort(frequencies_of(shape).ravel().round(9), kind="stable")


@cache
def cosine_atoms(shape: tuple[int, ...]) -> np.ndarray:
    """Return the orthonormal DCT atoms of a block as rows, by rising frequency."""
    atoms = reduce(np.kron, map(dct_matrix, shape))
    return atoms[frequency_order(shape)].astype(np.float32)
