"""Fit each network to the examples."""

import warnings

import numpy as np
from scipy import linalg
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor

from sklearn_csim._denoise.models import inference
from sklearn_csim._denoise.models.evidence import N_FINE_BANDS, by_split, variances
from sklearn_csim._denoise.models.inference import SPECTRUM_LINK, WHITE_LINK
from sklearn_csim._denoise.models.networks import Network

# The rates of Adam, and the share of the epochs that each is held for.
_RATES = ((2e-3, 0.35), (1e-3, 0.25), (3e-4, 0.25), (5e-5, 0.15))
# In grey levels. Whether grain fainter than this is noise makes no visible difference.
_FAINT = 1.0
# Weights are rounded to this, so that their file compresses well.
_STEP = 2.0**-9
# In dB. A candidate that is far behind the best counts as no more than this behind.
_MOST_BEHIND = 6
# Harm counts so many times more than a gain that is missed.
_HARM_WEIGHT = 3


def _fit(model, rows, epochs, tolerance=None):
    """Fit ``rows`` of features, targets and weights; return the arrays to store.

    With a ``tolerance``, larger errors count by their size and not by their square, so
    that the inputs that nobody could judge do not decide the fit.
    """
    features, targets, weights = (
        np.concatenate(column, dtype=np.float32) for column in zip(*rows, strict=True)
    )
    mean = features.mean(axis=0, dtype=float).astype(np.float16)
    scale = np.maximum(features.std(axis=0), 0.05).astype(np.float16)
    features = Network(mean, scale, []).standardise(features)
    model.set_params(batch_size=256, warm_start=True, n_iter_no_change=10**6)
    robust = weights
    for rate, share in _RATES:
        model.set_params(learning_rate_init=rate, max_iter=round(share * epochs))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            model.fit(features, targets, sample_weight=robust / robust.mean())
        for layer in model.coefs_:  # Denormal weights would slow every product.
            layer[np.abs(layer) < 1e-12] = 0
        if tolerance:
            errors = (model.predict(features) - targets).reshape(len(targets), -1)
            robust = weights / np.sqrt(np.mean(errors**2, axis=1) + tolerance**2)
    layers = zip(model.coefs_, model.intercepts_, strict=True)
    rounded = [np.round(a / _STEP) * _STEP + 0 for layer in layers for a in layer]
    return [mean, scale, *(a.astype(np.float16) for a in rounded)]


def _importance(power, unit):
    """Return the weight of a row whose flat parts have so much power."""
    return 0.03 + power / (power + (_FAINT / unit) ** 2)


def fit_white(examples, seed):
    """``examples`` holds a list for each number of axes."""
    rng, rows = np.random.default_rng(seed), []
    for n_axes, some in examples.items():
        for example in some:
            for evidence, noise in example.white:
                kept = rng.permutation(len(noise))[:5]
                reference = inference.white_reference(evidence)
                weights = _importance(reference, example.white_unit) * 3 / len(kept)
                row = (
                    inference.white_features(evidence, n_axes),
                    WHITE_LINK.answer(noise, reference),
                    weights,
                )
                rows.append([column[kept] for column in row])
    model = MLPRegressor(hidden_layer_sizes=(64, 32), alpha=0.03, random_state=seed)
    return _fit(model, rows, epochs=50, tolerance=0.1)


def _sampled_rows(example, features, reference, rng, count):
    """Return some rows of the first component, and half as many of each other."""
    is_used = np.broadcast_to(example.table.counts > 0, reference.shape[:2])
    chances = np.minimum(count / is_used[0].sum(), 1) * is_used
    chances[1:] /= 2
    kept = rng.random(chances.shape) < chances
    middle = inference.local_reference(example.table)[..., 1:3].mean(axis=2)
    answers = SPECTRUM_LINK.answer(example.noise, reference)
    return features[kept], answers[kept], _importance(middle, example.unit)[kept]


def fit_local(examples, n_axes, seed):
    rng = np.random.default_rng(seed)
    rows = [
        _sampled_rows(
            example,
            inference.local_features(example.table, n_axes),
            inference.local_reference(example.table),
            rng,
            count=16,
        )
        for example in examples
    ]
    hidden = (96, 64) if n_axes == 2 else (40, 32)
    model = MLPRegressor(hidden_layer_sizes=hidden, alpha=0.1, random_state=seed)
    return _fit(model, rows, epochs=20)


def fit_spectrum(examples, n_axes, seed):
    """It reads the answers of the network "local", which must be in place."""
    rng, rows = np.random.default_rng([seed, 1]), []
    for example in examples:
        reference = inference.spectrum_reference(example.table)
        for is_named in (False, True)[: 1 + (example.kind == "correlated")]:
            features = inference.spectrum_features(example.table, n_axes, is_named)
            count = 4 if is_named else 13
            rows.append(_sampled_rows(example, features, reference, rng, count))
    hidden = (128, 80) if n_axes == 2 else (48, 32)
    model = MLPRegressor(hidden_layer_sizes=hidden, alpha=0.2, random_state=seed)
    return _fit(model, rows, epochs=20, tolerance=0.15)


def apparent_kind(example):
    """Return the model that suits the noise as it came out, not as it was drawn."""
    if example.kind != "correlated":
        return example.kind
    noise = example.noise[:, 0, 1:N_FINE_BANDS]
    flat = inference.local_reference(example.table)[0, 0, 1:N_FINE_BANDS]
    if np.all(noise[0] < 0.2 * flat):
        return "none"
    levels = variances(example.noise[0])
    by_brightness, _, by_region = by_split(levels / (levels[0] + 1e-30))
    spread = max(by_brightness.std(), by_region.std())
    if noise.max() > 1.25 * noise.min():
        return "correlated"
    return "white" if spread < 0.15 else "varying"


def fit_kind(examples, n_axes, seed):
    """It reads the answers of the network "spectrum", which must be in place."""
    rows = []
    for example in examples:
        table, kind = example.table, apparent_kind(example)
        powers = inference.noise_powers(table, n_axes, is_named=False)
        labels = [kind == name for name in inference.FINDINGS[:-1]]
        middle = inference.local_reference(table)[0, 0, 1:3].mean()
        rows.append(
            (
                [inference.kind_features(table, powers)],
                [[*labels, example.has_impulses]],
                [max(_importance(middle, example.unit), 0.3)],
            )
        )
    hidden = (64, 40) if n_axes == 2 else (32,)
    model = MLPClassifier(hidden_layer_sizes=hidden, alpha=0.3, random_state=seed)
    return _fit(model, rows, epochs=50 if n_axes == 2 else 80)


def cost_of(gains):
    """Return each candidate's loss against the best, and more for any harm."""
    behind = gains.max(axis=-1, keepdims=True) - gains
    cost = behind + (_HARM_WEIGHT - 1) * np.maximum(-gains, 0)
    return _MOST_BEHIND * np.tanh(cost / _MOST_BEHIND)


def fit_cost(outcomes, n_axes, seed):
    """It reads the answers of the network "kind", which must be in place."""
    rows = []
    for outcome in outcomes:
        probabilities = inference.findings(outcome.summary, n_axes)
        features = inference.cost_features(outcome.summary, probabilities)
        rows.append(([features], [cost_of(outcome.gains)], [1]))
    hidden, count = ((40, 32), 3) if n_axes == 2 else ((20, 16), 2)
    members = [
        _fit(
            MLPRegressor(hidden_layer_sizes=hidden, alpha=4, random_state=state),
            rows,
            70 if n_axes == 2 else 160,
        )
        for state in range(seed, seed + count)
    ]
    return _mean_network(members)


def _mean_network(members):
    """Return one network that averages several, each with two hidden layers."""
    means, scales, first, first_bias, second, second_bias, last, last_bias = zip(
        *members, strict=True
    )
    layers = [
        *(np.hstack(first), np.hstack(first_bias)),
        *(linalg.block_diag(*second), np.hstack(second_bias)),
        *(np.vstack(last) / len(members), np.mean(last_bias, axis=0)),
    ]
    return [means[0], scales[0], *(layer.astype(np.float16) for layer in layers)]
