"""Features for noise estimation: statistics of the DCT power of blocks, in bins.

They form a table, the "evidence". Its first row describes all blocks. The other rows
describe bins of blocks: by brightness, by activity (the log of a block's variance) and
by region. Its columns are statistics of the power in frequency bands, at each scale.
Noise adds about the same power to every block, while detail is strong in some blocks
and absent from others. So the low quantiles of the power measure the noise.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._images.statistics import mix_channels
from ..._solvers.dct import dct_matrix
from .blocks import Blocks, cosine_atoms, frequency_order, without

# The bands of each scale, as edges among 64 coefficients in order of frequency.
_BAND_EDGES = (1, 4, 9, 22, 43, 64), (1, 9, 22, 64), (1, 9, 22, 64)
N_FINE_BANDS = len(_BAND_EDGES[0]) - 1
# A block is flat if it has little power in the first bands. White noise in the other
# bands is independent of that choice, so it is measured there without bias.
_N_LOW_BANDS = 3
_QUANTILES = (0.05, 0.2, 0.5, 0.85)
# What `Evidence.power` holds: the quantiles, and two means over the flattest blocks.
LOW_QUANTILE, FLAT_MEAN, FLAT_GEOMETRIC_MEAN = 1, 4, 5
N_BRIGHTNESS_BINS, N_ACTIVITY_BINS = 8, 4
_REGIONS_ON_AN_AXIS = {1: 4, 2: 4, 3: 2}
# Each bin is resampled to this many blocks, with repeats if it has fewer.
_ROW_SIZE = 256
# A bin with fewer blocks borrows those that are nearest to it.
_FEWEST_IN_BIN = 32
# The share of a row's blocks that count as flat, and their least number.
_FLAT_SHARE, _FEWEST_FLAT = 0.1, 50
# This share of the median block's power is added to all powers, to avoid log(0).
_POWER_FLOOR = 1e-6
# Channels whose finest detail differs by more than this factor have different units.
_SAME_UNIT = 4


@dataclass(frozen=True)
class Split:
    """One way to split the blocks into bins.

    ``bins`` has each block's bin, and ``members`` the blocks that each is measured on.
    """

    bins: np.ndarray
    members: np.ndarray

    @classmethod
    def by_value(cls, values: np.ndarray, n_bins: int) -> "Split":
        """Bin the values, with edges between those of equal counts and equal widths."""
        order = np.argsort(values, kind="stable")
        ordered, n = values[order], len(values)
        fewest = min(_FEWEST_IN_BIN, n)
        low, high = ordered[fewest // 4], ordered[-1 - fewest // 4]
        by_width = np.clip((ordered - low) / (high - low or 1), 0, 1)
        steps = (np.arange(n) / n + by_width) / 2
        edges = np.searchsorted(steps, np.arange(n_bins + 1) / n_bins)
        bins = np.empty(n, int)
        bins[order] = np.repeat(np.arange(n_bins), np.diff(edges))
        sizes = np.maximum(np.diff(edges), fewest)
        firsts = np.clip((edges[:-1] + edges[1:] - sizes) // 2, 0, n - sizes)
        return cls(bins, order[firsts[:, None] + _resampled_indices(sizes)])

    @classmethod
    def by_label(cls, bins: np.ndarray, n_bins: int) -> "Split":
        """Split as the labels say. A bin with few blocks is measured on all blocks."""
        order, sizes = np.argsort(bins, kind="stable"), np.bincount(bins, None, n_bins)
        is_small = sizes < _FEWEST_IN_BIN // 4
        firsts = np.where(is_small, 0, np.cumsum(sizes) - sizes)
        sizes = np.where(is_small, len(bins), sizes)
        return cls(bins, order[firsts[:, None] + _resampled_indices(sizes)])

    @property
    def counts(self) -> np.ndarray:
        """The number of blocks in each bin."""
        return np.bincount(self.bins, minlength=len(self.members))

    def means(self, values: np.ndarray) -> np.ndarray:
        """Return each bin's mean of ``values``, whose last axis is the blocks'."""
        return values[..., self.members].mean(axis=-1)


def _resampled_indices(sizes: np.ndarray) -> np.ndarray:
    return np.arange(_ROW_SIZE) * sizes[:, None] // _ROW_SIZE


@dataclass(frozen=True)
class Evidence:
    """The table for one channel, or for one mixture of the channels.

    Attributes
    ----------
    power : array of shape (n_rows, n_bands, n_statistics)
        Logarithms of the mean square of a band's coefficients.
    others : array of shape (n_rows, n_other_statistics)
        Statistics that separate Gaussian noise from detail: the kurtosis, skewness and
        anisotropy within blocks, and the spread of the power between them. Then the
        number of blocks, and the share of clipped samples.
    context : array
        Features of the whole image: its shares of gaps, constant blocks and spikes,
        the downsampling of each scale, and the size of a block.
    """

    power: np.ndarray
    others: np.ndarray
    context: np.ndarray

    @classmethod
    def measure(
        cls,
        blocks: Blocks,
        coefficients: np.ndarray,
        floor_shares: np.ndarray,
        rows: list[np.ndarray],
        tiny: float,
    ) -> "Evidence":
        """Measure ``coefficients``, of shape ``(scales, blocks, coefficients)``.

        Each item of ``rows`` lists the blocks of some rows, ``(n_rows, n_members)``.
        """
        shape, n_scales = blocks.grid.shape, len(coefficients)
        squares = np.square(coefficients) + np.float32(tiny)
        logs = np.log(band_means(squares))
        moments = _moments(coefficients, shape, tiny)
        anisotropy = _anisotropy(squares, shape)
        pooled = _mean_over_bands(logs, squares.shape[2])
        roughness = squares[0, :, 1 : _edges(squares.shape[2])[0][_N_LOW_BANDS]].sum(1)

        power, others = [], []
        for members in rows:
            size = members.shape[1]
            n_flat = max(int(_FLAT_SHARE * size), min(_FEWEST_FLAT, (size + 1) // 2))
            flattest = np.argpartition(roughness[members], n_flat - 1)[:, :n_flat]
            flat = np.take_along_axis(members, flattest, axis=1)
            spectra = squares[:, flat].mean(axis=2)
            ranks = (np.array(_QUANTILES) * size).astype(int)
            means = np.log(band_means(spectra)), band_means(np.log(spectra))
            power.append(np.dstack([np.sort(logs[:, members])[..., ranks], *means]))
            count = 1 + np.count_nonzero(np.diff(members), axis=1)
            spread = np.diff(np.sort(pooled[:, members])[..., ranks[:-1]])
            others.append(
                [
                    *moments[:, flat].mean(axis=2),
                    *moments[:, members].mean(axis=2),
                    *np.log(anisotropy[:, flat].std(axis=2) + 0.05),
                    *np.log(anisotropy[:, members].std(axis=2) + 0.05),
                    *np.log(logs[N_FINE_BANDS - 3 : N_FINE_BANDS, flat].std(2) + 0.05),
                    *np.log(np.concatenate(spread.swapaxes(1, 2)) + 0.05),
                    np.log(count),
                    np.sqrt(floor_shares[flat].mean(axis=1)),
                ]
            )
        context = [
            blocks.gap_share,
            blocks.blank_share,
            blocks.spike_share**0.5,
            *np.log2(blocks.grid.reductions[1:n_scales].prod(axis=1)),
            math.prod(shape) / 64,
        ]
        return cls(
            np.concatenate(power, axis=1).swapaxes(0, 1),
            np.concatenate(others, axis=1).T,
            np.array(context),
        )


@dataclass(frozen=True)
class ChannelEvidence:
    """The finest scale of one channel: a row for all blocks, or one by brightness.

    ``rows`` lists the blocks of each row, and ``counts`` the size of its bin.
    """

    evidence: Evidence
    rows: np.ndarray
    counts: np.ndarray

    @classmethod
    def measure(
        cls, blocks: Blocks, channel: int, *, by_brightness: bool
    ) -> "ChannelEvidence | None":
        """Measure a channel; None if it is constant within each block."""
        coefficients = blocks.coefficients[:1, channel]
        energy = np.einsum("ij,ij->i", coefficients[0], coefficients[0])
        floor_shares, kept = blocks.floor_shares[channel], energy > 0
        if not kept.any():
            return None
        if by_brightness:
            split = Split.by_value(blocks.means[channel][kept], N_BRIGHTNESS_BINS)
            rows, counts = np.flatnonzero(kept)[split.members], split.counts
        else:  # Clipped blocks would bias a single estimate low.
            rows = np.flatnonzero(without(kept, floor_shares > 0.02))[None]
            counts = np.array([rows.size])
        tiny = _power_floor(energy[kept], coefficients.shape[2])
        evidence = Evidence.measure(blocks, coefficients, floor_shares, [rows], tiny)
        return cls(evidence, rows, counts)


@dataclass(frozen=True)
class Table:
    """The evidence of all components, from which the networks' inputs are computed.

    ``counts`` has the number of blocks in each row, and ``bin_brightness`` the mean of
    the first component in each of the rows by brightness. ``coherence`` is the squared
    correlation of each component with the first, or of the first with the others,
    ``(components, rows, scales)``. ``step`` is the size of one grey level.
    """

    components: list[Evidence]
    counts: np.ndarray
    bin_brightness: np.ndarray
    coherence: np.ndarray
    step: float


def by_split(values: np.ndarray) -> list[np.ndarray]:
    """Split a value for each row into the bins by brightness, activity and region."""
    return np.split(values, np.cumsum([1, N_BRIGHTNESS_BINS, N_ACTIVITY_BINS]))[1:]


@dataclass(frozen=True)
class ImageEvidence:
    """The table and its blocks, in the components ``to_components @ (image / unit)``.

    The first component is the luminance, and the others are the chrominance.
    Channels that are mostly constant, such as alpha, are in none of them.

    Attributes
    ----------
    table : Table
    splits : (Split, Split, Split)
        By brightness, by activity and by region. Their rows follow the first, which
        is for all blocks.
    coefficients : array of shape (n_scales, n_components, n_blocks, n_coefficients)
    brightness, activity : arrays of shape (n_blocks,)
        The mean, and the logarithm of the variance, of the first component.
    region_centres : list of arrays
        The positions of the regions on each axis.
    """

    blocks: Blocks
    unit: np.ndarray
    to_components: np.ndarray
    table: Table
    splits: tuple[Split, Split, Split]
    coefficients: np.ndarray
    brightness: np.ndarray
    activity: np.ndarray
    region_centres: list[np.ndarray]

    @classmethod
    def measure(cls, blocks: Blocks) -> "ImageEvidence":
        """Compute the table of these blocks."""
        unit, to_components = _components(blocks)
        weights = to_components * (blocks.unit / unit)
        coefficients = np.array([mix_channels(weights, c) for c in blocks.coefficients])
        n_coefficients = coefficients.shape[3]
        energy = np.einsum("cij,cij->ci", coefficients[0], coefficients[0])
        tiny = _power_floor(energy.sum(axis=0), n_coefficients)
        brightness = weights[0] @ blocks.means
        activity = np.log(energy[0] / n_coefficients + tiny)
        regions, centres = _regions(blocks)
        splits = (
            Split.by_value(brightness, N_BRIGHTNESS_BINS),
            Split.by_value(activity, N_ACTIVITY_BINS),
            Split.by_label(regions, math.prod(map(len, centres))),
        )
        rows = [np.arange(len(blocks))[None], np.vstack([s.members for s in splits])]
        floor_shares = blocks.floor_shares[to_components[0] > 0].mean(axis=0)
        components = [
            Evidence.measure(blocks, component, floor_shares, rows, tiny)
            for component in coefficients.swapaxes(0, 1)
        ]
        counts = np.concatenate([[len(blocks)], *(split.counts for split in splits)])
        each = _coherence(coefficients, tiny)
        coherence = np.concatenate([each[..., r].mean(axis=-1) for r in rows], axis=2)
        table = Table(
            components,
            counts,
            splits[0].means(brightness),
            coherence.transpose(1, 2, 0),
            float(np.max(blocks.step * weights[0] / to_components[0].max())),
        )
        brightness = brightness + to_components[0] @ (blocks.centre / unit)
        return cls(
            blocks,
            unit,
            to_components,
            table,
            splits,
            coefficients,
            brightness,
            activity,
            centres,
        )


def _components(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's unit, and the matrix from channels to components."""
    fine = blocks.coefficients[0, :, :, blocks.coefficients.shape[3] // 3 :]
    power = np.einsum("cij,cij->ci", fine, fine)
    shares = np.mean(power > 0, axis=1)
    live = shares >= shares.max() / 2
    medians = [np.median(p[p > 0]) if p.any() else 1 for p in power]
    detail = np.sqrt(np.divide(medians, fine.shape[2])) * blocks.unit
    common = detail[live].max()
    unit = np.where(detail < common / _SAME_UNIT, detail, common)
    to_components = np.zeros((live.sum(), len(live)))
    to_components[:, live] = dct_matrix(live.sum())
    return np.where(live & (unit > 0), unit, blocks.unit), to_components


def _regions(blocks: Blocks) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return each block's cell of a grid, and the cells' centres on each axis."""
    cells, centres = np.zeros(len(blocks), int), []
    for positions, side in zip(blocks.positions.T, blocks.grid.shape, strict=True):
        first, span = positions.min(), np.ptp(positions) + 1
        count = int(np.clip(span // (3 * side), 1, _REGIONS_ON_AN_AXIS[blocks.n_axes]))
        cells = cells * count + ((positions - first) * count // span).astype(int)
        centres.append(first + (np.arange(count) + 0.5) * span / count)
    return cells, centres


def _coherence(coefficients: np.ndarray, tiny: float) -> np.ndarray:
    """Return `Table.coherence` of each block, ``(scales, components, blocks)``."""
    n_scales, n_components, n_blocks, n_coefficients = coefficients.shape
    if n_components == 1:
        return np.zeros((n_scales, 1, n_blocks), np.float32)
    middle = coefficients[..., slice(*_edges(n_coefficients)[0][1:4:2])]
    norms = np.sqrt(np.einsum("scij,scij->sci", middle, middle) + np.float32(tiny))
    products = np.einsum("sij,scij->sci", middle[:, 0], middle)
    coherence = np.square(products / norms / norms[:, :1])
    coherence[:, 0] = coherence[:, 1:].mean(axis=1)
    return coherence


def _power_floor(energies: np.ndarray, n_coefficients: int) -> float:
    return max(_POWER_FLOOR * float(np.median(energies)) / n_coefficients, 1e-30)


def _moments(
    coefficients: np.ndarray, shape: tuple[int, ...], tiny: float
) -> np.ndarray:
    """Return each scale's log kurtosis over 3, and the finest scale's skewness.

    They are those of each block without its lowest frequencies.
    """
    first = _edges(coefficients.shape[2])[0][1]
    samples = coefficients[..., first:] @ cosine_atoms(shape)[first:]
    squares = np.square(samples) + np.float32(tiny)
    variance = np.einsum("sij->si", squares) / squares.shape[2]
    squares /= variance[..., None]
    kurtosis = np.einsum("sij,sij->si", squares, squares) / squares.shape[2]
    skewness = np.einsum("ij,ij->i", squares[0], samples[0]) / squares.shape[2]
    return np.vstack([np.log(kurtosis / 3), skewness / np.sqrt(variance[0])])


def _anisotropy(squares: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the log ratio of the power along the last axis to that across it."""
    *across, along = np.indices(shape).reshape(len(shape), -1)[
        :, frequency_order(shape)
    ]
    lead = along - (across[-1] if across else along)
    sides = np.array([lead >= 0, lead <= 0], np.float32).T
    sums = np.log(squares[:2] @ sides)
    return sums[..., 0] - sums[..., 1]


def _mean_over_bands(logs: np.ndarray, n_coefficients: int) -> np.ndarray:
    """Return each scale's mean of ``logs`` over its bands, weighted by their widths."""
    widths = [np.diff(edges).astype(np.float32) for edges in _edges(n_coefficients)]
    scales = np.split(logs, np.cumsum([len(w) for w in widths])[:-1])
    return np.array(
        [w @ s / w.sum() for w, s in zip(widths, scales, strict=True) if len(s)]
    )


@cache
def _edges(n_coefficients: int) -> list[list[int]]:
    """Return the bands' edges for blocks of any size."""
    return [
        [max(edge * n_coefficients // 64, 2) if edge > 1 else 1 for edge in edges]
        for edges in _BAND_EDGES
    ]


@cache
def band_weights(n_coefficients: int) -> list[np.ndarray]:
    """Return each scale's matrix ``(bands, coefficients)`` that averages its bands."""
    matrices = []
    for edges in _edges(n_coefficients):
        ranks, ends = np.arange(n_coefficients), np.array(edges)[:, None]
        inside = (ranks >= np.minimum(ends[:-1], ends[1:] - 1)) & (ranks < ends[1:])
        matrices.append((inside / inside.sum(axis=1, keepdims=True)).astype(np.float32))
    return matrices


def band_means(values: np.ndarray) -> np.ndarray:
    """Turn ``(scales, items, coefficients)`` into ``(bands, items)``."""
    matrices = band_weights(values.shape[2])
    return np.vstack([m @ v.T for m, v in zip(matrices, values, strict=False)])


def variances(powers: np.ndarray) -> np.ndarray:
    """Return the variance within a block, from the bands' powers on the last axis."""
    return powers[..., :N_FINE_BANDS] @ np.diff(_BAND_EDGES[0]) / 63
