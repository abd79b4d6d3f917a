"""From the networks' answers to a decision: which model, how much, and what advice."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from . import inference
from .evidence import Table
from .inference import CANDIDATES, FINDINGS

# In dB. Where models do about equally well, the one that names the noise rightly wins.
# White noise gets less, since its model removes far too little of any other kind.
_WORTH_OF_THE_NAME, _WHITE_SHARE = 1.2, 1 / 3
# The predicted costs are rough. So where the noise is surely correlated, its factor is
# drawn to the usual one, by so many dB for each squared unit of its logarithm.
_USUAL_FACTOR, _PULL = 1.35, 4.0
# Colour gets less, since its differences of colours have a margin of their own.
_USUAL_IN_COLOUR = 1.25
# The evidence is weak if noise and no noise both have at least this probability.
_IN_DOUBT = 0.3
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
    """The model to use, and the factor on the noise that it finds.

    ``powers`` is the noise's power, ``(components, rows, bands)``.
    """

    name: str
    factor: float
    powers: np.ndarray
    advice: str = ""

    @classmethod
    def reach(cls, table: Table, n_axes: int, *, is_named: bool) -> "Verdict":
        """Choose the least expected cost. ``is_named`` declares correlated noise."""
        powers = inference.noise_powers(table, n_axes, is_named=is_named)
        summary = inference.kind_features(table, powers)
        findings = inference.findings(summary, n_axes)
        predicted = inference.costs(summary, findings, n_axes)
        costs = dict(zip(CANDIDATES, predicted, strict=True))
        usual = _USUAL_IN_COLOUR if len(powers) == 3 else _USUAL_FACTOR
        if is_named:
            return cls("correlated", _best_factor(costs, usual, 1, least=1)[0], powers)

        chances = dict(zip(FINDINGS, findings, strict=True))
        factor, cost = _best_factor(costs, usual, chances["correlated"], least=0)
        costs["correlated", factor] = cost
        # The white model suits a clean image too, since it finds next to nothing.
        is_right = {
            ("white", 1): _WHITE_SHARE * (chances["white"] + chances["none"]),
            ("poisson", 1): chances["poisson"],
            ("varying", 1): chances["varying"],
            ("correlated", factor): chances["correlated"],
        }
        name, factor = min(
            costs, key=lambda c: costs[c] - _WORTH_OF_THE_NAME * is_right.get(c, 0)
        )
        if name == "varying" and chances["poisson"] > 0.5:
            name = "poisson"  # It is a case of varying noise, and also keeps the flux.
        if chances["impulses"] > 0.5:
            return cls(name, factor, powers, _IMPULSES)
        is_unclear = min(chances["none"], chances["correlated"]) > _IN_DOUBT
        return cls(name, factor, powers, _WEAK_EVIDENCE if is_unclear else "")


def _best_factor(
    costs: dict[tuple[str, float], float], usual: float, certainty: float, least: float
) -> tuple[float, float]:
    """Return the best factor on correlated noise, between those tried, and its cost."""
    factors = [factor for name, factor in costs if name == "correlated"]
    curve = CubicSpline(np.log(factors), [costs["correlated", f] for f in factors])
    finer = np.geomspace(max(factors[0], least), factors[-1], 64)
    expected = curve(np.log(finer))
    expected += certainty * _PULL * np.square(np.log(finer / usual))
    return float(finer[expected.argmin()]), float(expected.min())
