"""The noise models, and the estimation that fits them and chooses among them."""

from dataclasses import replace

from .base import Corners, NoiseModel, Windows
from .blocks import Blocks
from .correlated import CorrelatedNoise
from .evidence import ImageEvidence
from .poisson import PoissonNoise
from .rician import RicianNoise
from .varying_white import VaryingNoise
from .verdict import Verdict
from .white import WhiteNoise

MODELS: dict[str, type[NoiseModel]] = {
    model.name: model
    for model in (WhiteNoise, PoissonNoise, CorrelatedNoise, RicianNoise)
}

# With fewer blocks than this, only the level of white noise can be estimated.
_FEWEST_BLOCKS = 16


def choose_model(windows: Windows, corners: Corners = None) -> NoiseModel:
    """Return the model with the highest expected PSNR, fitted to the windows."""
    blocks = Blocks.cut(windows, corners)
    if blocks is None or len(blocks) < _FEWEST_BLOCKS:
        return WhiteNoise.estimate(windows)
    evidence = ImageEvidence.measure(blocks)
    verdict = Verdict.reach(evidence.table, blocks.n_axes, is_named=False)
    noise = fit_candidate(verdict, windows, evidence)
    return replace(noise, advice=verdict.advice)


def fit_candidate(
    verdict: Verdict, windows: Windows, evidence: ImageEvidence
) -> NoiseModel:
    """Fit the model that a verdict names, and scale its noise level as that says."""
    if verdict.name == "correlated":
        return CorrelatedNoise.fit(evidence, verdict.powers, verdict.factor)
    if verdict.name == "varying":
        return VaryingNoise.fit(evidence, verdict.powers)
    noise = MODELS[verdict.name].estimate(windows)
    return replace(noise, std=verdict.factor * noise.std)
