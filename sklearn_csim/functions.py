"""The functions `inpaint` and `denoise`, which restore one image, volume or signal."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._denoise.series import plan_series
from ._images.arguments import find_channel_axis, in_unit, read_noise_std
from ._images.base import Sides
from ._images.forms import Layout, count_patch_axes
from ._images.sample import Sample
from ._inpaint.series import SeriesInpaintPlan
from ._utils.missing import check_missing_value
from .denoiser import CSIMFIRDenoiser, plan_denoising
from .inpainter import PatchInpainter, plan_inpainting


def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    estimator: Any = None,
    quality: str = "balanced",
    patch_size: Sides = "auto",
    stride: Sides = "auto",
    refine: int | str = "auto",
    method: str = "smooth",
    grow: int = 0,
    max_gap: int | None = None,
    exclude: ArrayLike | None = None,
    channel_axis: int | str | None = None,
    missing_values: float = np.nan,
    keep_metadata: bool = False,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Any:
    """Fill the gaps of one image, volume or signal, or of signals over time.

    Parameters
    ----------
    image : array-like of 1 to 3 axes, and one more with ``channel_axis``
        NaN is a gap, and so is what the array declares: its mask, from NumPy or
        astropy, or an xarray's ``_FillValue``. A Dask array gives a lazy result.
        A frame or an xarray with a time axis is read as :ref:`series <series>`.
    mask : array-like, default=None
        Non-zero in further gaps. It has the image's shape, or that shape without
        the channel axis. Labelled axes are matched by their labels.
    estimator : transformer, default=None
        Restores patches as rows with NaN; None is ``CSIMSparseCoder()``.
    quality : {"fast", "balanced", "best"}, default="balanced"
        Settles the parameters that are left at ``"auto"``.
    patch_size : int, tuple of int or "auto", default="auto"
        Size of the estimator's patches.
    stride : int, tuple of int or "auto", default="auto"
        Distance between patches.
    refine : int or "auto", default="auto"
        Number of non-local rounds; 0 leaves the estimator's own result.
    method : {"smooth", "texture", "discrete", "peak"}, default="smooth"
        ``"smooth"`` is the fill of least error. ``"texture"`` carries grain and
        pattern through wide holes; it invents them, and is not for measurement.
        ``"discrete"`` never blends across an edge, for class maps and depth maps.
        ``"peak"`` rebuilds the clipped tops of peaks, such as saturated stars, from
        their flanks.
    grow : int, default=0
        Widen every gap by so many samples along each axis. To remove an object whose
        mask fits its outline, 2 takes its soft rim too.
    max_gap : int, default=None
        Fill a gap only where it is at most this many samples wide. A wider region
        stays as it is, rim and all. None fills every gap.
    exclude : array-like, default=None
        Shaped like ``mask``, and non-zero at samples that are neither read nor filled.
    channel_axis : int or str, default=None
        The axis that holds the channels; None for a grey image. In an xarray it may
        be a name. An axis called ``"band"`` or ``"channel"``, or labelled with text,
        is found by itself, and so are the columns of a frame over time.
    missing_values : float, default=np.nan
        A further value that marks gaps.
    keep_metadata : bool, default=False
        Whether to return the image's own type, with its coordinates, unit and header.
    n_jobs : int, default=None
        Number of threads; None is one and -1 is all.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    ndarray, dask.array.Array or the type of ``image``
        Of the image's shape, dtype and value scale; integers are rounded and
        clipped. Known pixels are kept bit for bit. With ``max_gap`` or ``exclude``,
        an image with a mask gives a masked array. A channel with no known pixel
        stays as it is. A frame with columns of dates or text gives a frame.

    Warns
    -----
    RoundingWarning
        If rounding or clipping changes the result materially. Pass floats then.

    See Also
    --------
    PatchInpainter : The estimator, which describes each parameter in full.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_csim import inpaint
    >>> ramp = np.add.outer(np.arange(20), np.arange(20)).astype(np.uint8)
    >>> mask = np.zeros(ramp.shape, bool)
    >>> mask[9:11, 9:11] = True
    >>> inpaint(np.where(mask, 0, ramp), mask)[9:11, 9:11]
    array([[18, 19],
           [19, 20]], dtype=uint8)
    """
    sample = Sample.read(image, keep_metadata)
    channel_axis = find_channel_axis(image, channel_axis, patch_size)
    missing_value = check_missing_value(
        in_unit(missing_values, sample.unit, "missing_values")
    )
    plan = plan_inpainting(
        PatchInpainter(
            estimator,
            quality=quality,
            patch_size=patch_size,
            stride=stride,
            refine=refine,
            method=method,
            grow=grow,
            max_gap=max_gap,
            channel_axis=channel_axis,
            n_jobs=n_jobs,
            verbose=verbose,
        )
    )
    layout = Layout(channel_axis, None, count_patch_axes(patch_size), missing_value)
    times = sample.times(layout)
    result = sample.restore(
        SeriesInpaintPlan(plan, times) if times else plan,
        layout,
        mask=mask,
        exclude=exclude,
        grow=int(grow),
        leaves_gaps=exclude is not None or max_gap is not None,
        n_jobs=n_jobs,
        bar_name="inpaint" if verbose else None,
    )
    return sample.wrap(result)


def denoise(
    image: ArrayLike,
    *,
    k1: float = 0.25,
    k2: float = 1.0,
    noise_std: ArrayLike | str = "auto",
    noise_model: str = "auto",
    strength: float = 1.0,
    quality: str = "balanced",
    method: str = "auto",
    order: int | str = "auto",
    patch_size: Sides = "auto",
    stride: Sides = "auto",
    channel_axis: int | str | None = None,
    keep_metadata: bool = False,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Any:
    """Remove the noise from one image, volume or signal, or from signals over time.

    Parameters
    ----------
    image : array-like of 1 to 3 axes, and one more with ``channel_axis``
        NaN and the gaps that the array declares are left as they are. A Dask array
        gives a lazy result. A frame or an xarray with a time axis is read as
        :ref:`series <series>`.
    k1 : float, default=0.25
        CSIM's weight on the squared mean of the error.
    k2 : float, default=1.0
        CSIM's weight on the variance of the error.
    noise_std : float, array-like or "auto", default="auto"
        Standard deviation of the noise, in the image's units: a number, one for
        each channel, or a map with one for each pixel. ``"auto"`` estimates it.
        A quantity is converted to the image's unit.
    noise_model : {"auto", "white", "poisson", "correlated", "rician"}, default="auto"
        The kind of noise: white and Gaussian, photon counts, a camera's, or that of
        magnitude MRI. ``"auto"`` chooses among the first three, and means
        ``"white"`` if ``noise_std`` is given.
    strength : float, default=1.0
        A factor on the noise, found or given. Above 1 smooths more, and 0 returns
        the input.
    quality : {"fast", "balanced", "best"}, default="balanced"
        Settles the parameters that are left at ``"auto"``, and the number of passes.
    method : {"auto", "grouped", "local", "causal"}, default="auto"
        Where the filters' statistics come from.
    order : int or "auto", default="auto"
        Length of the ``"causal"`` or ``"local"`` filter.
    patch_size : int, tuple of int or "auto", default="auto"
        Size of the patches.
    stride : int, tuple of int or "auto", default="auto"
        Distance between patches.
    channel_axis : int or str, default=None
        The axis that holds the channels; None for a grey image. In an xarray it may
        be a name. An axis called ``"band"`` or ``"channel"``, or labelled with text,
        is found by itself, and so are the columns of a frame over time.
    keep_metadata : bool, default=False
        Whether to return the image's own type, with its coordinates, unit and header.
    n_jobs : int, default=None
        Number of threads; None is one and -1 is all.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    ndarray, dask.array.Array or the type of ``image``
        Of the image's shape, dtype and value scale; integers are rounded and
        clipped. An image with a mask gives a masked array, and a frame with columns
        of dates or text a frame.

    Warns
    -----
    RoundingWarning
        If rounding or clipping changes the result materially. Pass floats then.

    See Also
    --------
    CSIMFIRDenoiser : The estimator, which describes each parameter in full and shows
        the noise that it found.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_csim import denoise
    >>> ramp = np.add.outer(np.arange(64.0), np.arange(64.0))
    >>> noisy = ramp + np.random.default_rng(0).normal(0, 5, ramp.shape)
    >>> bool(np.std(denoise(noisy) - ramp) < 1)
    True
    """
    sample = Sample.read(image, keep_metadata)
    channel_axis = find_channel_axis(image, channel_axis, patch_size)
    denoiser = CSIMFIRDenoiser(
        k1=k1,
        k2=k2,
        noise_std=read_noise_std(noise_std, sample.given, sample.values, sample.unit),
        noise_model=noise_model,
        strength=strength,
        quality=quality,
        method=method,
        order=order,
        patch_size=patch_size,
        stride=stride,
        channel_axis=channel_axis,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    plan = plan_denoising(denoiser)
    times = sample.times(plan.layout)
    result = sample.restore(
        plan_series(plan, times, sample.values) if times else plan,
        plan.layout,
        leaves_gaps=True,
        n_jobs=n_jobs,
        bar_name="denoise" if verbose else None,
    )
    return sample.wrap(result)
