"""Find an image's noise, and build its denoiser from the checked parameters."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._images.forms import Layout
from .._images.survey import Survey
from .._utils.checks import check_limit
from .._utils.warnings import warn
from . import schedules
from .gaps import fill_gaps
from .models import MODELS, NoiseModel, WhiteNoise, choose_model
from .models.base import MOST_NOISE, per_channel
from .settings import Pass, Schedule
from .window import Denoiser, NoiseUnits

Sides = int | tuple[int, ...] | None
# A narrower image holds too few patches of 8 x 8.
_SMALLEST_IMAGE = 24


@dataclass(frozen=True)
class DenoisePlan:
    """The denoiser's checked parameters, with None for what is left to be found."""

    needs_overview: ClassVar[bool] = False
    max_gap: ClassVar[None] = None

    mean_weight: float  # k1 / k2
    noise_model: str | None
    noise_std: np.ndarray | None
    strength: float
    quality: str
    method: str
    order: int | None
    patch_size: Sides
    stride: Sides
    layout: Layout

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the widest margin that a window can need, whatever its noise."""
        if self.noise_std is not None:
            self._given_std(shape)
        halos = [
            self._schedule(shape, math.inf, is_correlated).halo
            for is_correlated in (False, True)
        ]
        return tuple(map(max, *halos))

    def find_noise(self, survey: Survey) -> NoiseModel:
        """Return the surveyed image's noise, as far as the user has not given it."""
        if self.noise_std is not None and self.noise_model in (None, "white"):
            return WhiteNoise(self._finite_std(survey))
        windows, corners = survey.on_data.windows, survey.on_data.corners
        if self.noise_model is None:
            return choose_model(windows, corners)
        model = MODELS[self.noise_model]
        if self.noise_std is None:
            return model.estimate(windows, corners)
        return model.with_std(windows, self._finite_std(survey), corners)

    def restorer(self, survey: Survey, noise: NoiseModel | None = None) -> Denoiser:
        """Return what denoises the surveyed image, whose noise may be known."""
        noise = noise or self.find_noise(survey)
        if noise.advice:
            warn(noise.advice)
        strength = min(self.strength, MOST_NOISE)
        units = NoiseUnits.measure(
            [noise.stabilise(fill_gaps(window)) for window in survey.on_data.windows],
            noise.stable_std,
            strength,
            # The paper's filter works on the values as they are, mean and all.
            scale_only=self.method == "causal",
            is_white=not noise.is_correlated,
        )
        has_weak = units.n_guides < len(units.scale)
        schedule = self._schedule(
            survey.shape, units.noise_ratio, noise.is_correlated, has_weak
        )
        return Denoiser(self.method, schedule, self.mean_weight, noise, strength, units)

    def _schedule(
        self,
        shape: tuple[int, ...],
        noise_ratio: float,
        is_correlated: bool,
        has_weak: bool = False,
    ) -> Schedule:
        n_axes = len(shape) - 1
        is_free = self.patch_size is None and self.stride is None
        if self.method == "local":
            planned = schedules.local_schedule(self.quality, n_axes)
        elif self.method == "causal":
            planned = schedules.causal_schedule(self.quality, n_axes)
        elif n_axes == 2 and is_free and min(shape[1:]) >= _SMALLEST_IMAGE:
            if is_correlated:
                return schedules.camera_schedule(self.quality)
            return schedules.image_schedule(self.quality, noise_ratio, has_weak)
        else:
            # With a stride given, the patches must not shrink below it.
            ratio = noise_ratio if self.stride is None else 1
            planned = schedules.plain_schedule(self.quality, n_axes, ratio)
        passes = tuple(self._adjusted(settings, n_axes) for settings in planned.passes)
        if is_correlated and n_axes == 1:
            return schedules.sound_schedule(passes, self.quality)
        return Schedule(passes, passes[:2] if is_correlated else ())

    def _adjusted(self, settings: Pass, n_axes: int) -> Pass:
        """Return a pass with the sizes that the user has set."""
        patch = _on_each_axis("patch_size", self.patch_size, n_axes) or settings.patch
        scaled = np.maximum(np.multiply(settings.stride, patch) // settings.patch, 1)
        stride = _on_each_axis("stride", self.stride, n_axes) or tuple(scaled.tolist())
        if any(step > side for step, side in zip(stride, patch, strict=True)):
            raise ValueError(
                f"stride={self.stride!r} is larger than the patch size {patch}, "
                "which would skip pixels. Lower stride or raise patch_size."
            )
        taps = settings.taps
        if self.order is not None:
            taps = (self.order,) * len(taps)
        check_limit("MAX_FILTER_TAPS", math.prod(taps or patch), "The number of taps")
        return replace(settings, patch=patch, stride=stride, taps=taps)

    def _finite_std(self, survey: Survey) -> np.ndarray:
        """Return ``noise_std``, with its median where a map is NaN or infinite."""
        std = self._given_std(survey.shape)
        finite = np.isfinite(std)
        if finite.all():
            return std
        for window, corner in zip(survey.windows, survey.corners or (), strict=False):
            box = map(slice, corner, np.add(corner, window.shape[1:]))
            if not (finite[(slice(None), *box)] | np.isnan(window)).all():
                warn(
                    "noise_std is NaN or infinite where the image is not missing; "
                    "its median is used there."
                )
                break
        return np.where(finite, std, np.median(std[finite]))

    def _given_std(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return ``noise_std`` so that it broadcasts on ``(channels, *space)``."""
        given = np.asarray(self.noise_std)
        has_channels = self.layout.channel_axis is not None
        if not given.ndim or (has_channels and given.shape == shape[:1]):
            if not np.isfinite(given).all():
                raise ValueError("noise_std must be finite, in every channel.")
            return per_channel(np.broadcast_to(given, shape[:1]), len(shape) - 1)
        if self.noise_model in ("poisson", "correlated"):
            raise ValueError(
                f"With noise_model={self.noise_model!r}, noise_std must be a number or "
                "one for each channel: the model finds how the noise varies. For a "
                "map of your own, use noise_model='white'."
            )
        sample_shape = self.layout.like_sample(np.broadcast_to(False, shape)).shape
        name = "noise_std, being neither a number nor one for each channel,"
        return self.layout.align(given, sample_shape, name)


def _on_each_axis(name: str, value: Sides, n_axes: int) -> tuple[int, ...] | None:
    if value is None:
        return None
    sides = value if isinstance(value, tuple) else (value,) * n_axes
    if len(sides) != n_axes:
        raise ValueError(
            f"{name}={value!r} does not match an image of {n_axes} spatial axes."
        )
    check_limit("MAX_PATCH_SAMPLES", math.prod(sides), f"The area of {name}={value}")
    return sides
