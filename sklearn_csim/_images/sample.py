"""Drive one call of `inpaint`, `denoise` or `find_defects`: unwrap, restore, rewrap."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.checks import check_choice
from .._utils.warnings import warn
from .arguments import read_flags
from .channel_check import AxisCheckingPlan
from .declared import avoid_markers, is_dask, rewrap, unwrap
from .dilation import dilate_gaps
from .forms import Layout, as_real_array, as_real_or_lazy
from .image import Image
from .labels import rank_large_labels
from .restoring import Plan, check_image, progress, restore_image, working
from .screening import warn_of_inverted_mask
from .signal_frames import SignalFrame
from .survey import Survey
from .tiles import tiles_of
from .times import Times, find_time_axis, lists_signals


@dataclass(frozen=True)
class Sample:
    """The user's object, its checked bare values, and what it declares of them.

    If that object is a ``frame`` of signals, ``given`` holds only their columns.
    """

    given: Any
    values: Any
    unit: Any
    markers: tuple[float, ...]
    keep_metadata: bool
    frame: SignalFrame | None = None

    @classmethod
    def read(cls, image: Any, keep_metadata: bool) -> "Sample":
        """Unwrap an image, without computing a lazy one."""
        check_choice("keep_metadata", keep_metadata, (False, True))
        frame = SignalFrame.read(image)
        image = frame.signals if frame else image
        declared = unwrap(image)
        values = as_real_or_lazy(declared.values, "image")
        return cls(image, values, declared.unit, declared.markers, keep_metadata, frame)

    def times(self, layout: Layout) -> Times | None:
        """Return the samples' times, if they are declared and the image is signals."""
        found = (0, self.frame.times) if self.frame else find_time_axis(self.given)
        space = list(range(self.values.ndim))
        if layout.channel_axis is not None:
            layout.channels_first(self.values)
            del space[layout.channel_axis]
        if found is None or found[0] not in space:
            return None
        times = Times.of(found[1])
        if len(space) == 1:
            return times
        space.remove(found[0])
        is_ambiguous = layout.n_axes is None and len(space) == 1
        if is_ambiguous and lists_signals(self.given, space[0]):
            warn(
                f"Axis {space[0]} seems to list signals, but is read as an axis of "
                "space. Join it to the channels, as with array.stack(signal=[...]); "
                "if it is space, pass a patch_size of two numbers."
            )
        elif not times.are_even:
            warn(
                "The times are uneven, but those of an image or a volume are taken to "
                "be even. Reindex it to even times, or pass its time axis as "
                "channel_axis."
            )
        return None

    def restore(
        self,
        plan: Plan,
        layout: Layout,
        *,
        mask: Any = None,
        exclude: Any = None,
        grow: int = 0,
        leaves_gaps: bool,
        n_jobs: int | None,
        bar_name: str | None,
    ) -> Any:
        """Carry out the plan; with a ``bar_name``, under a progress bar.

        If it ``leaves_gaps``, a masked image comes back masked.
        """
        if self.frame:
            mask, exclude = map(self.frame.of_signals, (mask, exclude))
        image = layout.image(
            self.values,
            read_flags(mask, self.given, self.values, "mask"),
            read_flags(exclude, self.given, self.values, "exclude"),
        )
        image = dilate_gaps(image, grow)
        has_labels = getattr(plan, "method", None) == "discrete"
        if layout.channel_axis is None and layout.n_axes is None:
            plan = AxisCheckingPlan(plan)
        result: Any
        if any(map(is_dask, [image.data, *image.flags().values()])):
            from .lazy import restore_lazily  # Dask is an optional dependency.

            if bar_name:
                raise ValueError(
                    "verbose=True cannot follow a lazy result. Use Dask's own "
                    "ProgressBar or dashboard when you compute it."
                )
            # Whether a channel is empty, and so stays masked, is not yet known.
            keep_mask = leaves_gaps or image.n_channels > 1
            result = restore_lazily(image, plan, layout, n_jobs, keep_mask=keep_mask)
        else:
            result = _restore_now(image, plan, layout, n_jobs, bar_name, has_labels)
            if np.ma.isMaskedArray(self.values if leaves_gaps else result):
                result = np.ma.array(result)
                if np.ma.isMaskedArray(self.given):
                    result.fill_value = self.given.fill_value
        return avoid_markers(result, self.markers)

    def wrap(self, result: Any) -> Any:
        """Return a restored image in the form that the user gets."""
        if self.frame is None:
            return rewrap(self.given, result) if self.keep_metadata else result
        if not self.keep_metadata and result.shape == self.frame.frame.shape:
            return result
        frame = self.frame.with_signals(self.values, np.asarray(result))
        is_bare = not self.keep_metadata and self.frame.fits_an_array
        return as_real_array(frame) if is_bare else frame


def _restore_now(
    image: Image,
    plan: Plan,
    layout: Layout,
    n_jobs: int | None,
    bar_name: str | None,
    has_labels: bool,
) -> np.ndarray:
    if image.marked is not None:
        warn_of_inverted_mask(tiles_of(image))
    check_image(image)
    unrank = None
    if has_labels:
        image, unrank = rank_large_labels(image)
    with working(), progress(bar_name, [image]) as advance:
        survey = Survey.of(image)
        result = restore_image(
            image,
            survey,
            plan.restorer(survey),
            layout,
            image.data.dtype,
            max_gap=plan.max_gap,
            n_jobs=n_jobs,
            advance=advance,
        )
    return unrank(result) if unrank else result
