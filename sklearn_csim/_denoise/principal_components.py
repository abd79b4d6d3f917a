"""Find the principal components whose variance exceeds that of white noise."""

import math

import numpy as np
from scipy import linalg

# The largest eigenvalue of noise exceeds the edge by this many units of its Tracy-Widom
# scale in about one draw of a hundred.
_EDGE_MARGIN = 2.0


def noise_edge(n_features: int, n_samples: int) -> float:
    """Return the bound on the eigenvalues of a sample covariance of unit noise.

    It is the upper edge of the Marchenko-Pastur law, with a margin for finite sizes.
    """
    roots = math.sqrt(n_features), math.sqrt(n_samples)
    scale = sum(roots) * (1 / roots[0] + 1 / roots[1]) ** (1 / 3)
    return (sum(roots) ** 2 + _EDGE_MARGIN * scale) / n_samples


def leading_components(
    covariance: np.ndarray, n_samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues above `noise_edge`, falling, and columns of vectors."""
    edge = noise_edge(len(covariance), n_samples)
    values, vectors = linalg.eigh(covariance, subset_by_value=(edge, np.inf))
    return values[::-1], vectors[:, ::-1]


def signal_subspace(data: np.ndarray) -> np.ndarray:
    """Return the vectors of `leading_components` for data ``(features, samples)``.

    The data is centred, and has noise of variance 1. The Gram matrix of its shorter
    side is decomposed.
    """
    n_features, n_samples = data.shape
    if n_features <= n_samples:
        return leading_components(data @ data.T / n_samples, n_samples)[1]
    values, vectors = leading_components(data.T @ data / n_features, n_features)
    return data @ vectors / np.sqrt(values * n_features)
