"""Draw the panels of a restoration: damaged, restored and error, whole and enlarged."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import check_number, is_auto

Window = tuple[slice, ...]

_MISSING_COLOUR, _ZOOM_COLOUR = (0.9, 0.1, 0.55), "#ffb000"
_MAX_SIDE = 1024  # More pixels cost memory, and no panel could show them.
_PANEL_INCHES = 3.3
_COLOUR_BAR_INCHES, _TITLE_INCHES = 1.1, 0.5
# A panel's height over its width: for signals, and the limits for images.
_SIGNAL_ASPECT, _FLATTEST, _TALLEST = 0.7, 0.15, 1.6
# Black and white leave out the extremes: a few stars would leave all else black.
_SHOWN_PERCENTILES = (0.2, 99.8)
# The automatic zoom enlarges this many times, with a side within these limits.
_ZOOM_FACTOR, _LEAST_ZOOM_SIDE, _MOST_ZOOM_SIDE = 4, 16, 128
# Rows of a shrunken error that are computed at a time, to bound the memory.
_STRIP_ROWS = 32


class Panels:
    """Checked views of the images, with channels last. No full-size copy is made."""

    def __init__(
        self,
        damaged: ArrayLike,
        restored: ArrayLike,
        reference: ArrayLike | None,
        mask: ArrayLike | None,
        channel_axis: int | None,
    ) -> None:
        damaged = np.asanyarray(damaged)
        full, ndim = damaged.shape, damaged.ndim
        check_number(
            "channel_axis",
            channel_axis,
            at_least=-ndim,
            below=ndim,
            integer=True,
            also=[None],
        )
        if ndim - (channel_axis is not None) not in (1, 2) or not damaged.size:
            raise ValueError(
                f"damaged must be one image or signal; got the shape {full}. Pass "
                "channel_axis for colour, or one slice of a volume or stack."
            )

        def view(name: str, image: ArrayLike) -> np.ndarray:
            array = np.asarray(image)
            if array.shape != full:
                raise ValueError(
                    f"{name} has the shape {array.shape}, but damaged {full}."
                )
            if channel_axis is None:
                return array[..., None]
            return np.moveaxis(array, channel_axis, -1)

        self.damaged = view("damaged", damaged)
        self.restored = view("restored", restored)
        self.reference = None if reference is None else view("reference", reference)
        self.shape = self.damaged.shape[:-1]
        self.missing = np.zeros(self.shape, bool)
        if mask is not None and np.shape(mask) == self.shape:
            self.missing |= np.asarray(mask) != 0
        elif mask is not None:
            self.missing |= view("mask", mask).any(axis=-1)
        if np.ma.is_masked(damaged):
            self.missing |= view("damaged", np.ma.getmaskarray(damaged)).any(axis=-1)
        if self.damaged.dtype.kind == "f":
            self.missing |= ~np.isfinite(self.damaged).all(axis=-1)
        self.whole = tuple(slice(0, side) for side in self.shape)
        self.limits = self._limits()

    def choose_zoom(self, zoom: Any) -> Window | None:
        """Return the window to enlarge, with plain bounds."""
        if zoom is None:
            return None
        if is_auto(zoom):
            return self._busiest_window()
        parts = zoom if isinstance(zoom, tuple) else (zoom,)
        if len(parts) == len(self.shape) and all(isinstance(p, slice) for p in parts):
            spans = [range(n)[p] for n, p in zip(self.shape, parts, strict=True)]
            if all(span and span.step == 1 for span in spans):
                return tuple(slice(span.start, span.stop) for span in spans)
        raise ValueError(
            f"zoom must be 'auto', None or {len(self.shape)} slice(s) that select "
            f"a part of the shape {self.shape}; got {zoom!r}."
        )

    def figure_size(self, zoom: Window | None) -> tuple[float, float]:
        """Return the inches in which the panels leave little room empty."""
        height = sum(self._heights(zoom)) * _PANEL_INCHES + _TITLE_INCHES
        return 3 * _PANEL_INCHES + _COLOUR_BAR_INCHES, height

    def draw(self, figure: Any, zoom: Window | None, cmap: Any) -> np.ndarray:
        """Add a row of axes for the whole and one for the zoom, and return them."""
        windows = [self.whole, zoom] if zoom else [self.whole]
        axes = figure.subplots(
            len(windows), 3, squeeze=False, height_ratios=self._heights(zoom)
        )
        third = "Change" if self.reference is None else "Error"
        if len(self.shape) == 1:
            for row, window in zip(axes, windows, strict=True):
                self._draw_signals(row, window)
        else:
            largest = np.fmax.reduce(self._pooled(self._error, self.whole), axis=None)
            for row, window in zip(axes, windows, strict=True):
                self._draw_images(row, window, cmap, largest if largest > 0 else 1)
            if largest > 0 or self.reference is not None or not self.missing.any():
                figure.colorbar(axes[0, 2].images[0], ax=axes[:, 2], aspect=30)
            else:
                third = "Filled"  # NaN has no value to measure a change from.

        share = f" ({100 * self.missing.mean():.3g}% missing)" * bool(
            self.missing.any()
        )
        for ax, title in zip(
            axes[0], ("Damaged" + share, "Restored", third), strict=True
        ):
            ax.set_title(title)
            if zoom:
                _outline(ax, zoom)
        return axes

    def _heights(self, zoom: Window | None) -> list[float]:
        heights = []
        for window in [self.whole, zoom] if zoom else [self.whole]:
            sides = [part.stop - part.start for part in window]
            ratio = sides[0] / sides[1] if len(sides) == 2 else _SIGNAL_ASPECT
            heights.append(min(max(ratio, _FLATTEST), _TALLEST))
        return heights

    def _limits(self) -> tuple[float, float]:
        """Return the values of black and white, which all panels share."""
        if self.restored.dtype == np.uint8 and self.restored.shape[-1] in (3, 4):
            return 0, 255
        image = self.restored if self.reference is None else self.reference
        values = image[_thinned(self.whole)].astype(float)
        values = values[np.isfinite(values)]
        if not values.size:
            return 0, 1
        low, high = np.percentile(values, _SHOWN_PERCENTILES)
        if low == high:
            low, high = values.min(), values.max()
        return (low, high) if low < high else (low - 1, high + 1)

    def _error(self, window: Window) -> np.ndarray:
        """Return the largest difference over channels; NaN where there is none."""
        other = self.damaged if self.reference is None else self.reference
        error = np.abs(self.restored[window].astype(float) - other[window]).max(axis=-1)
        error[np.isinf(error)] = np.nan
        return error

    def _interest(self, window: Window) -> np.ndarray:
        """Return the error, where a fill that has no earlier value counts as large."""
        error = self._error(window)
        unknown = np.isnan(error) & np.isfinite(self.restored[window]).all(axis=-1)
        return np.where(unknown, self.limits[1] - self.limits[0], np.nan_to_num(error))

    def _pooled(self, measure: Any, window: Window) -> np.ndarray:
        """Shrink by the maximum, so that a single bad pixel stays in sight."""
        step = _step(window)
        rows, *others = window
        strips = []
        height = _STRIP_ROWS * step
        for start in range(rows.start, rows.stop, height):
            strip = measure((slice(start, min(start + height, rows.stop)), *others))
            for axis, side in enumerate(strip.shape):
                strip = np.fmax.reduceat(strip, np.arange(0, side, step), axis=axis)
            strips.append(strip)
        return np.concatenate(strips)

    def _busiest_window(self) -> Window:
        from scipy.ndimage import gaussian_filter

        side = min(self.shape) // _ZOOM_FACTOR
        side = min(max(side, _LEAST_ZOOM_SIDE), _MOST_ZOOM_SIDE)
        step = _step(self.whole)
        interest = self._pooled(self._interest, self.whole)
        density = gaussian_filter(interest, side / step / 4, mode="constant")
        peak = np.unravel_index(density.argmax(), density.shape)
        window = []
        for index, length in zip(peak, self.shape, strict=True):
            start = max(min(int(index) * step + (step - side) // 2, length - side), 0)
            window.append(slice(start, min(start + side, length)))
        return tuple(window)

    def _draw_images(
        self, axes: Any, window: Window, cmap: Any, largest: float
    ) -> None:
        from matplotlib import pyplot

        rows, columns = window
        options = {
            "extent": np.array([columns.start, columns.stop, rows.stop, rows.start])
            - 0.5,
            "interpolation": "antialiased" if window == self.whole else "nearest",
        }
        part, (low, high) = _thinned(window), self.limits
        for ax, image in zip(axes, (self.damaged, self.restored), strict=False):
            brightness = ((image[part].astype(float) - low) / (high - low)).clip(0, 1)
            if brightness.shape[-1] in (3, 4):
                colours = brightness[..., :3]
            else:
                colours = pyplot.get_cmap(cmap)(brightness.mean(axis=-1))[..., :3]
            colours[np.isnan(brightness).any(axis=-1)] = _MISSING_COLOUR
            if ax is axes[0]:
                colours[self.missing[part]] = _MISSING_COLOUR
            ax.imshow(colours.astype(np.float32), **options)
        heat = pyplot.get_cmap("inferno").with_extremes(bad="0.6")
        error = self._pooled(self._error, window)
        axes[2].imshow(error, cmap=heat, vmin=0, vmax=largest, **options)
        for ax in axes:
            ax.set(xticks=[], yticks=[])

    def _draw_signals(self, axes: Any, window: Window) -> None:
        x, missing = np.arange(window[0].start, window[0].stop), self.missing[window]
        known = np.where(missing[:, None], np.nan, self.damaged[window])
        # A known sample between two gaps has no line to lie on.
        marker = "." if missing.any() else None
        axes[0].plot(x, known, linewidth=1, marker=marker, markersize=2)
        if self.reference is not None:
            axes[1].plot(x, self.reference[window], color="0.7", linewidth=2.5)
        restored = self.restored[window]
        axes[1].plot(x, restored, linewidth=1)
        axes[1].plot(x[missing], restored[missing], ".", color=_MISSING_COLOUR, ms=3)
        axes[2].plot(x, self._error(window), color="0.2", linewidth=1)
        axes[0].update_datalim(axes[1].dataLim.get_points())
        axes[0].autoscale()
        axes[1].set_ylim(axes[0].get_ylim())


def _step(window: Window) -> int:
    return math.ceil(max(part.stop - part.start for part in window) / _MAX_SIDE)


def _thinned(window: Window) -> Window:
    return tuple(slice(part.start, part.stop, _step(window)) for part in window)


def _outline(ax: Any, zoom: Window) -> None:
    from matplotlib.patches import Rectangle

    if len(zoom) == 1:
        ax.axvspan(
            zoom[0].start, zoom[0].stop - 1, color=_ZOOM_COLOUR, alpha=0.25, lw=0
        )
        return
    rows, columns = zoom
    corner = (columns.start - 0.5, rows.start - 0.5)
    width, height = columns.stop - columns.start, rows.stop - rows.start
    ax.add_patch(Rectangle(corner, width, height, fill=False, color=_ZOOM_COLOUR))
