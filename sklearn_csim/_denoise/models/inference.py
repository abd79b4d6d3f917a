"""The noise networks' inputs and outputs, and the candidate models that they rate.

- "white" corrects the classical estimate of white noise for the texture in it.
- "local" estimates the noise power in each band, from one row of the table.
- "spectrum" refines that estimate, given the outputs of "local" for all rows.
- "kind" classifies the noise, from the refined estimate.
- "cost" predicts the PSNR that each of `CANDIDATES` loses against the best of them.

Their inputs are invariant to the image's scale and offset.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .evidence import (
    FLAT_GEOMETRIC_MEAN,
    FLAT_MEAN,
    LOW_QUANTILE,
    N_FINE_BANDS,
    Evidence,
    Table,
    by_split,
    variances,
)
from .networks import network

# The classes of "kind". All but the last are mutually exclusive.
FINDINGS = ("none", "white", "poisson", "varying", "correlated", "impulses")
# The models that "auto" chooses from, each with a factor on its standard deviation.
CANDIDATES = (
    ("white", 0.35),
    ("white", 1.0),
    ("poisson", 1.0),
    ("varying", 1.0),
    *(("correlated", factor) for factor in (0.45, 0.85, 1.3, 2.0)),
)


@dataclass(frozen=True)
class Link:
    """A tabulated link function, between a network's output and the noise power.

    ``shares`` are ratios of the noise's amplitude to that of a measured reference.
    """

    shares: np.ndarray
    answers: np.ndarray

    def answer(self, power: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Return the network's target for this noise power."""
        return np.interp(np.sqrt(power / reference), self.shares, self.answers)

    def power(self, answer: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Return the noise power for this output of the network."""
        return np.square(np.interp(answer, self.answers, self.shares)) * reference


_SHARES = np.geomspace(0.25, 12, 200) - 0.249
# Logarithmic where noise dominates the reference, and linear where detail does.
SPECTRUM_LINK = Link(_SHARES, np.log(_SHARES + 0.25))
_SHARES = np.linspace(0, 2, 401)
# The classical estimate is often exact, so the scale is stretched around 1.
WHITE_LINK = Link(_SHARES, _SHARES - 1 + np.arcsinh((_SHARES - 1) / 0.03) / 6)


def white_variances(evidence: Evidence, n_axes: int) -> np.ndarray:
    """Return the variance of white noise in each row of one channel's evidence."""
    answers = network("white")(white_features(evidence, n_axes))[:, 0]
    return WHITE_LINK.power(answers, white_reference(evidence))


def white_reference(evidence: Evidence) -> np.ndarray:
    """Return the classical estimate: the flattest blocks' power in the highest band."""
    return np.exp(evidence.power[:, N_FINE_BANDS - 1, FLAT_GEOMETRIC_MEAN], dtype=float)


def white_features(evidence: Evidence, n_axes: int) -> np.ndarray:
    """Return the inputs of "white", ``(rows, features)``."""
    power = evidence.power - np.log(white_reference(evidence))[:, None, None]
    shared = [*evidence.context, n_axes == 1, n_axes == 3, len(power) > 1]
    return _stack_columns(np.arcsinh(2 * power), evidence.others, [shared])


def noise_powers(table: Table, n_axes: int, *, is_named: bool) -> np.ndarray:
    """Return the noise's power, ``(components, rows, bands)``.

    ``is_named`` says that the user has declared the noise to be correlated.
    """
    answers = network(f"spectrum{n_axes}")(spectrum_features(table, n_axes, is_named))
    return SPECTRUM_LINK.power(answers, spectrum_reference(table))


def local_reference(table: Table) -> np.ndarray:
    """Return a low quantile of the power, ``(components, rows, bands)``."""
    return np.exp([e.power[..., LOW_QUANTILE] for e in table.components], dtype=float)


def spectrum_reference(table: Table) -> np.ndarray:
    """Return the geometric mean of a row's `local_reference` and the first row's."""
    local = local_reference(table)
    return np.sqrt(local * local[:, :1])


def local_features(table: Table, n_axes: int) -> np.ndarray:
    """Return the inputs of "local", ``(components, rows, features)``."""
    powers = np.array([evidence.power for evidence in table.components])
    features = []
    for c, evidence in enumerate(table.components):
        low = evidence.power[..., LOW_QUANTILE]
        level = low[:, :N_FINE_BANDS].mean(axis=1, keepdims=True)
        shape = evidence.power - low[..., None]
        shape[..., LOW_QUANTILE] = low - level
        amplitude = np.exp(level / 2, dtype=float)
        parts = [
            np.arcsinh(shape),
            evidence.others,
            [evidence.context],
            np.arcsinh(np.log1p(np.std(table.bin_brightness) / amplitude)),
            np.arcsinh(10 * table.step / amplitude),
        ]
        if n_axes == 2:
            # Detail is mostly in the luminance; sensor noise is in the chrominance too.
            other = _other_components(powers, c)[..., LOW_QUANTILE : LOW_QUANTILE + 3]
            steps = np.diff(other, prepend=low[..., None]) * (len(powers) > 1)
            parts += [np.arcsinh(steps), table.coherence[c], [[c > 0, len(powers) > 1]]]
        features.append(_stack_columns(*parts))
    return np.array(features)


def spectrum_features(table: Table, n_axes: int, is_named: bool) -> np.ndarray:
    """Return the inputs of "spectrum", ``(components, rows, features)``."""
    rows, reference = local_features(table, n_axes), local_reference(table)
    answers = network(f"local{n_axes}")(rows)
    powers = SPECTRUM_LINK.power(answers, reference)
    shares = table.counts / table.counts[0]
    in_split = np.zeros((len(shares), 3))
    for split, part in enumerate(by_split(in_split)):
        part[:, split] = 1
    # The mean over the rows by brightness, and that over the rows by region.
    means = (in_split * shares[:, None]).T[::2]
    features = []
    for c in range(len(rows)):
        parts = [
            rows[c],
            answers[c],
            [means @ answers[c]],
            np.arcsinh(np.log(means[0] @ powers[c] / reference[c] + 1e-3)),
            np.arcsinh(np.log(reference[c] / reference[c, 0])),
            in_split,
            np.sqrt(shares),
            [is_named],
        ]
        if n_axes == 2:
            parts.append([means[0] @ _other_components(answers, c)])
        features.append(_stack_columns(*parts))
    return np.array(features)


def findings(summary: np.ndarray, n_axes: int) -> np.ndarray:
    """Return the probability of each of `FINDINGS`, given `kind_features`."""
    probabilities = special.expit(network(f"kind{n_axes}")(summary))
    probabilities[:-1] /= probabilities[:-1].sum() + 1e-30
    return probabilities


def costs(summary: np.ndarray, probabilities: np.ndarray, n_axes: int) -> np.ndarray:
    """Return the expected loss of PSNR of each of `CANDIDATES`, roughly in dB."""
    return network(f"cost{n_axes}")(cost_features(summary, probabilities))


def cost_features(summary: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Return the inputs of "cost": the inputs and the outputs of "kind"."""
    return np.concatenate([summary, probabilities])


def kind_features(table: Table, powers: np.ndarray) -> np.ndarray:
    """Return the inputs of "kind": the noise's spectrum, and how its level varies."""
    evidence = table.components[0]
    levels = np.log(variances(powers[0]))
    by_brightness, by_activity, by_region = by_split(levels - levels[0])
    flat = evidence.power[:, :N_FINE_BANDS, FLAT_MEAN]
    finest = flat[:, -2:].mean(axis=1)
    finest_by_brightness, _, finest_by_region = by_split(finest - finest[0])
    slopes = np.diff(flat)
    brightness = table.bin_brightness - table.bin_brightness.min()
    brightness = brightness / (brightness.max() or 1)
    spectra = np.log(powers.mean(axis=1)) - levels[0]
    logs = [
        spectra[0],
        spectra[-1],
        np.log(powers[0] / local_reference(table)[0]).mean(axis=0)[:N_FINE_BANDS] / 3,
        slopes[0],
        np.median(slopes, axis=0),
        *(
            _curve_features(brightness, curve)
            for curve in (by_brightness, finest_by_brightness)
        ),
        by_activity,
        *(np.quantile(x, (0, 0.25, 0.75, 1)) for x in (by_region, finest_by_region)),
        np.diff(evidence.power[0, N_FINE_BANDS - 1, :FLAT_MEAN]),
        [by_region.std(), finest[0] - levels[0]],
        flat[0] - levels[0],
        by_split(finest - levels)[1],
    ]
    # The noise relative to the image's power, its range and its quantisation step.
    upper = evidence.power[0, :, LOW_QUANTILE + 1 : FLAT_MEAN]
    amplitude = np.exp(levels[0] / 2)
    plain = [
        np.arcsinh(np.log(powers[0, 0, :, None]) - upper)[::2].ravel(),
        np.arcsinh([np.ptp(table.bin_brightness), 10 * table.step] / amplitude),
        evidence.others[0],
        evidence.context,
        [len(powers) > 1],
    ]
    return np.concatenate([np.arcsinh(3 * np.concatenate(logs)), *plain])


def _curve_features(brightness: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Summarise the variance against the brightness, and how well a line fits it."""
    values = np.exp(logs - logs.max(), dtype=float)
    design = np.stack([np.ones_like(values), brightness], axis=1) / values[:, None]
    line = np.linalg.lstsq(design, np.ones_like(values), rcond=None)[0]
    thirds = logs[:2].mean(), logs[2:-2].mean(), logs[-2:].mean()
    return np.array([*thirds, logs.std(), np.std(design @ line), line[1]])


def _other_components(values: np.ndarray, component: int) -> np.ndarray:
    """Return the luminance's values for a chrominance, else the chrominances' mean."""
    return values[0] if component or len(values) == 1 else values[1:].mean(axis=0)


def _stack_columns(*parts: object) -> np.ndarray:
    """Flatten the parts' rows and stack them as columns, broadcasting single rows."""
    flat = [array.reshape(len(array), -1) for array in map(np.asarray, parts)]
    joined = np.empty((len(flat[0]), sum(part.shape[1] for part in flat)), np.float32)
    start = 0
    for part in flat:
        joined[:, start : start + part.shape[1]] = part
        start += part.shape[1]
    return joined
