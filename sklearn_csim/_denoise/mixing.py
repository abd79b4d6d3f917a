"""Blend the default result with one from example patches, where that helps.

The weights are cross-validated by data fission. Adding new noise to the image, and
subtracting a multiple of the same noise, gives two images whose noise is independent.
Both denoisers are applied to the first, and scored against the second.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._images.examples import Examples
from .._images.image import Box, Image
from .._images.shares import local_shares
from .._images.survey import Survey
from .._images.tiles import Restorer
from .gaps import fill_gaps
from .models import NoiseModel
from .plan import DenoisePlan

# The added noise's standard deviation over the image's own. With less, the second image
# is noisier; with more, the first is less like the real input.
ADDED_NOISE = 0.5
TRIAL_NOISE = float(np.hypot(1, ADDED_NOISE))
# No user draws their test noise from this seed; the two would not be independent.
SEED = 0x9E3779B9


@dataclass(frozen=True)
class ExampleDenoiser:
    """Blends the ``default`` result with that of the nearest example patches.

    ``for_trial`` is the default, set for noise that is `TRIAL_NOISE` times as strong.
    """

    default: Restorer
    for_trial: Restorer
    noise: Any
    strength: float
    examples: Examples
    is_allowed: np.ndarray

    @classmethod
    def of(
        cls, plan: DenoisePlan, survey: Survey, noise: Any, examples: Examples
    ) -> "ExampleDenoiser":
        """Return the restorer for the surveyed image, which has this noise."""
        examples.check_alike(survey.shape)
        stronger = replace(plan, strength=TRIAL_NOISE * plan.strength)
        return cls(
            plan.restorer(survey, noise),
            stronger.restorer(survey, noise),
            noise,
            plan.strength,
            examples,
            examples.allowed_for(survey),
        )

    @property
    def halo(self) -> tuple[int, ...]:
        """The margin, on each axis, that a window needs around what it restores."""
        return self.default.halo

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the samples that the default denoises."""
        return self.default.targets(image, box)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window less its noise."""

        def by_examples(
            noisy: np.ndarray, pilot: np.ndarray, factor: float, turn: int
        ) -> np.ndarray:
            return self.examples.restore(
                noisy, pilot, factor * noise, self.is_allowed, turn, n_jobs
            )

        denoised = fill_gaps(self.default.restore(window.copy(), box, n_jobs))
        noise = self._draw_noise(denoised, box)
        noisier = window + ADDED_NOISE * noise
        first = fill_gaps(self.for_trial.restore(noisier.copy(), box, n_jobs))
        second = by_examples(noisier, first, TRIAL_NOISE, 0)
        weights = local_shares(first, second, window - noise / ADDED_NOISE)
        if not weights.any():
            return denoised
        pilot = (1 - weights) * denoised + weights * second
        return (1 - weights) * denoised + weights * by_examples(window, pilot, 1, 1)

    def _draw_noise(self, denoised: np.ndarray, box: Box) -> np.ndarray:
        """Return new noise such as the window is taken to have."""
        std = self.noise.std
        std = std if std[0].size == 1 else std[(slice(None), *box)]
        signs = np.random.default_rng(SEED).choice([-1.0, 1.0], denoised.shape)
        if isinstance(self.noise, NoiseModel):
            noise = replace(self.noise, std=std).noise_like(denoised, signs)
        else:
            noise = std * signs
        return self.strength * np.nan_to_num(noise, posinf=0, neginf=0)
