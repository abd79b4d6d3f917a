"""Select the noise model and its strength from the networks' predictions."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from . import inference
from .evidence import Table
from .inference import CANDIDATES, FINDINGS

# A model's cost is lowered by this many dB times the probability that it is the true
# one. The white model gets only a share, since it removes too little of other noise.
_TRUE_MODEL_BONUS, _WHITE_SHARE = 1.2, 1 / 3
# The predicted costs are noisy, so the factor on correlated noise is regularised by
# the penalty  P(correlated) * _PENALTY_WEIGHT * log(factor / _PRIOR_FACTOR)**2,  in dB.
_PRIOR_FACTOR, _PENALTY_WEIGHT = 1.35, 4.0
# It is lower for colour images, whose chrominance has a factor of its own.
_PRIOR_FACTOR_IN_COLOUR = 1.25
# The evidence is weak if noise and no noise both have at least this probability.
_AMBIGUOUS = 0.3
_IMPULSES = (
    "The image seems to hold impulses, such as salt and pepper or hot pixels, which "
    "denoising leaves in. Repair them first: inpaint(image, find_defects(image)), or "
    "the command's inpaint --find-defects."
)
_WEAK_EVIDENCE = (
    "It is unclear whether the image's fine grain is noise or detail, so little of it "
    "was removed. If it is noise, pass noise_model='correlated', and raise strength "
    "for more."
)


@dataclass(frozen=True)
class Verdict:
    """The model to use, and a factor on the standard deviation that it estimates.

    ``powers`` is the noise's power, ``(components, rows, bands)``.
    """

    name: str
    factor: float
    powers: np.ndarray
    advice: str = ""

    @classmethod
    def reach(cls, table: Table, n_axes: int, *, is_named: bool) -> "Verdict":
        """Choose the candidate with the lowest expected loss of PSNR.

        With ``is_named``, the user has chosen the correlated model, and only its
        factor is selected.
        """
        powers = inference.noise_powers(table, n_axes, is_named=is_named)
        summary = inference.kind_features(table, powers)
        findings = inference.findings(summary, n_axes)
        predicted = inference.costs(summary, findings, n_axes)
        costs = dict(zip(CANDIDATES, predicted, strict=True))
        prior = _PRIOR_FACTOR_IN_COLOUR if len(powers) == 3 else _PRIOR_FACTOR
        if is_named:
            return cls("correlated", _best_factor(costs, prior, 1, least=1)[0], powers)

        probabilities = dict(zip(FINDINGS, findings, strict=True))
        factor, cost = _best_factor(costs, prior, probabilities["correlated"], least=0)
        costs["correlated", factor] = cost
        # The white model suits a clean image too, where it estimates almost no noise.
        white_or_clean = probabilities["white"] + probabilities["none"]
        is_right = {
            ("white", 1): _WHITE_SHARE * white_or_clean,
            ("poisson", 1): probabilities["poisson"],
            ("varying", 1): probabilities["varying"],
            ("correlated", factor): probabilities["correlated"],
        }
        name, factor = min(
            costs, key=lambda c: costs[c] - _TRUE_MODEL_BONUS * is_right.get(c, 0)
        )
        # Photon noise is a special case of varying noise. Its own model preserves the
        # flux, and gains up to 0.8 dB on confocal micrographs.
        if name == "varying" and probabilities["poisson"] > 0.5:
            name = "poisson"
        if probabilities["impulses"] > 0.5:
            return cls(name, factor, powers, _IMPULSES)
        is_unclear = (
            min(probabilities["none"], probabilities["correlated"]) > _AMBIGUOUS
        )
        return cls(name, factor, powers, _WEAK_EVIDENCE if is_unclear else "")


def _best_factor(
    costs: dict[tuple[str, float], float],
    prior: float,
    probability: float,
    least: float,
) -> tuple[float, float]:
    """Return the best factor on correlated noise and its cost, by interpolation."""
    factors = [factor for name, factor in costs if name == "correlated"]
    curve = CubicSpline(np.log(factors), [costs["correlated", f] for f in factors])
    finer = np.geomspace(max(factors[0], least), factors[-1], 64)
    expected = curve(np.log(finer))
    expected += probability * _PENALTY_WEIGHT * np.square(np.log(finer / prior))
    return float(finer[expected.argmin()]), float(expected.min())
