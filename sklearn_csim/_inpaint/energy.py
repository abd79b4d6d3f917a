"""Refinement's objective: the sum of all groups' quadratic forms, and its descent.

Importing this module imports Numba.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._images.parts import split_parts
from .._images.patches import flat_offsets, gaussian_window
from .._images.search import PADDING, PatchSearch, lattice_taps
from .._images.statistics import mix_channels
from .._utils.threads import map_threads, run_brief_jobs
from . import group_forms as kernels
from .conjugate_gradient import conjugate_gradients
from .tuning import Round

# The sigma of the window on each member's share of the energy, over the patch's side.
_TAPER = 0.29
# A group's weight is a power of the fraction of its samples that are known. The floor
# gives some weight to groups that lie wholly inside a hole.
_WEIGHT_POWER = 2.5
_KNOWN_FLOOR = 0.05
# Each part is called at every step, so smaller ones cost more than threads gain.
_GROUPS_PER_PART = 600


class _Part(NamedTuple):
    """The groups that one thread takes at a time, and the band that they lie in."""

    groups: np.ndarray
    forms: np.ndarray
    n_damaged: np.ndarray
    span: slice
    band: np.ndarray
    band_offsets: np.ndarray
    room: np.ndarray


class Energy:
    """The groups of one round, with their forms.

    The energy is that of a window with ``n_channels``. Groups are found around the
    ``references`` in all channels of ``guide``, and their forms are estimated from its
    first ``n_channels``. ``n_missing`` counts the gaps of the patch at each corner,
    among its ``n_samples``.
    """

    def __init__(
        self,
        guide: np.ndarray,
        references: np.ndarray,
        n_missing: np.ndarray,
        n_samples: int,
        n_channels: int,
        settings: Round,
        n_jobs: int,
    ) -> None:
        patch, space = settings.patch, guide.shape[1:]
        lines = flat_offsets((*patch[:-1], 1), space)
        window = np.tile(gaussian_window(patch, _TAPER), n_channels)

        starts = np.add.outer(np.arange(n_channels) * math.prod(space), lines)
        self._shape, self._n_jobs = (n_channels, math.prod(space)), n_jobs
        self._n_steps = settings.n_steps
        self._total = np.empty(self._shape, np.float32)
        self._runs = runs = kernels.cut_into_runs(starts.ravel(), window)
        channel_of_run = runs.offsets // math.prod(space)
        search = PatchSearch(
            guide, patch, settings.search, settings.group_size, settings.search_step
        )
        taps = lattice_taps(guide[:n_channels].shape, patch, settings.form_step)

        def learn(corners: np.ndarray) -> _Part:
            groups = search.groups(corners)
            n_damaged, n_gaps = np.empty((2, len(groups)), np.int64)
            kernels.put_damaged_first(groups, n_missing, n_damaged, n_gaps)
            known = 1 - n_gaps / (groups.shape[1] * n_samples)
            weights = (known + _KNOWN_FLOOR) ** _WEIGHT_POWER
            forms = kernels.learn_forms(
                search.flat_guide,
                taps,
                groups,
                weights,
                settings.ridge,
                settings.sharpen,
            )
            # Its sums go to a band of the image, unless it is the only part.
            span = slice(0, math.prod(space))
            if len(corners) < len(references):
                span = slice(groups.min(), groups.max() + lines[-1] + patch[-1])
            length = span.stop - span.start
            band = np.empty(n_channels * length + PADDING, np.float32)
            shortening = channel_of_run * (math.prod(space) - length)
            offsets = runs.offsets - span.start - shortening
            room = kernels.gradient_room(runs, groups.shape[1])
            return _Part(groups, forms, n_damaged, span, band, offsets, room)

        parts = split_parts(references, _GROUPS_PER_PART)
        self._parts = list(map_threads(learn, parts, n_jobs))

    def step(
        self,
        window: np.ndarray,
        unknown: np.ndarray,
        metric: np.ndarray | None,
    ) -> np.ndarray:
        """Return the change of the ``unknown`` samples that lowers the energy.

        They are flat indices into ``window``. A ``metric`` couples the channels.
        """

        def diagonal_of(part: _Part, band: np.ndarray) -> None:
            kernels.add_diagonals(
                part.groups, part.forms, part.n_damaged,
                band, part.band_offsets, self._runs.windows,
            )  # fmt: skip

        scales = self._sum_bands(diagonal_of).take(unknown)
        if metric is not None:
            scales *= np.diag(metric)[unknown // self._shape[1]]
        # A sample that no group reaches stays as it is.
        inverse = 1 / np.where(scales > 0, scales, np.inf)

        flat = np.append(window, np.zeros(PADDING, np.float32))
        target = -self._gradient(flat, metric, only_gaps=False).take(unknown)
        flat[:] = 0

        def curvature(direction: np.ndarray) -> np.ndarray:
            flat[unknown] = direction
            return self._gradient(flat, metric, only_gaps=True).take(unknown)

        return conjugate_gradients(
            curvature, lambda residual: residual * inverse, target, self._n_steps
        )

    def _gradient(
        self, flat: np.ndarray, metric: np.ndarray | None, *, only_gaps: bool
    ) -> np.ndarray:
        """With ``only_gaps`` the image is 0 elsewhere, so whole members are skipped."""
        if metric is not None:
            mixed = mix_channels(metric, flat[:-PADDING].reshape(self._shape))
            flat = np.append(mixed, flat[-PADDING:])

        def gradient_of(part: _Part, band: np.ndarray) -> None:
            groups, n_damaged = part.groups, part.n_damaged
            n_read = n_damaged if only_gaps else np.full(len(groups), groups.shape[1])
            kernels.add_gradients(
                flat, self._runs, groups, part.forms, n_read, n_damaged,
                band, part.band_offsets, part.room,
            )  # fmt: skip

        return self._sum_bands(gradient_of)

    def _sum_bands(self, add: Callable[[_Part, np.ndarray], None]) -> np.ndarray:
        """Return the image that sums what ``add`` puts in each part's band.

        The next call overwrites it: fresh memory at every step would stall the threads.
        """

        def fill_band(part: _Part) -> None:
            part.band.fill(0)
            add(part, part.band)

        run_brief_jobs(fill_band, self._parts, self._n_jobs)
        if len(self._parts) == 1:
            return self._parts[0].band
        self._total.fill(0)
        for part in self._parts:
            self._total[:, part.span] += part.band[:-PADDING].reshape(
                self._shape[0], -1
            )
        return self._total
