"""The dataclasses for passes and schedules, which `schedules` fills in."""

from dataclasses import dataclass

import numpy as np

# The sigma of the window that blends patches, as a share of their side.
TAPER = 0.33
# In units of the typical noise variance. Less would only strain the precision.
LEAST_VARIANCE = 1e-4
# Past this ratio of signal to noise power, a precision no longer resolves the noise.
MOST_POWER = {np.dtype(np.float32): 3e5, np.dtype(np.float64): 1e13}


@dataclass(frozen=True, kw_only=True)
class Cosines:
    """A covariance that is full only in the DCT coefficients that vary most.

    `filter_cosine_groups` documents the fields.
    """

    block_variance: float
    most_in_block: int
    mean_noise: float


@dataclass(frozen=True, kw_only=True)
class Pass:
    """One pass over a window.

    Attributes
    ----------
    patch, stride : tuple of int
    taps : tuple of int
        The size of the filter, for the methods that do not filter whole patches.
    search : tuple of int
        Among how many positions on each axis similar patches are sought.
    group_size : int
    cosines : Cosines or None
        None takes the full covariance of a patch's samples.
    n_sharpen : int
        If not 0, statistics come from the pass's own noisy input, and this many
        iterations separate the eigenvalues of noise from those of signal. If 0, they
        come from the pilot, which is the result of the pass before.
    threshold : float
        A factor on the noise variance.
    feedback : float
        The pass's input is the pilot, with this share of what was removed put back.
    retained : float
        The pilot's weight in the result, since a blend has less error than either.
    weak_retained : float or None
        That weight in the channels' low-variance principal components, if it differs.
    skips_weak : bool
        Whether those components are left to later passes.
    """

    patch: tuple[int, ...]
    stride: tuple[int, ...]
    taps: tuple[int, ...] = ()
    search: tuple[int, ...] = ()
    group_size: int = 0
    cosines: Cosines | None = None
    n_sharpen: int = 0
    threshold: float = 1.0
    feedback: float = 1.0
    retained: float = 0.0
    weak_retained: float | None = None
    skips_weak: bool = False


@dataclass(frozen=True)
class Schedule:
    """The passes over a window, and those over each of its reduced copies."""

    passes: tuple[Pass, ...]
    coarse_passes: tuple[Pass, ...] = ()
    factors: tuple[int, ...] = (2,)
    frame: int = 0  # If not 0, a signal ends with a Wiener filter on such frames.

    @property
    def reductions(self) -> tuple[int, ...]:
        """The factor by which each copy is smaller."""
        return self.factors if self.coarse_passes else ()

    @property
    def halo(self) -> tuple[int, ...]:
        """The margin, on each axis, that a window needs around what it restores."""
        reaches = [_reach(settings) for settings in self.passes]
        for coarse in self.coarse_passes:
            # In the smallest copy, a search that the border cuts short leaves no seam.
            widest = self.factors[-1] * np.array(coarse.patch)
            reaches += [self.factors[0] * _reach(coarse), widest]
        return tuple(map(int, np.max(reaches, axis=0).clip(self.frame)))


def _reach(settings: Pass) -> np.ndarray:
    around = np.array(settings.search) // 2 if settings.search else max(settings.taps)
    return np.add(settings.patch, around)
