"""Small neural networks, which estimate the noise from statistics of blocks.

They are scikit-learn's multilayer perceptrons, fitted to simulated inputs by
``python -m calibration``, which writes their weights to ``networks.npz``.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

# Standardised inputs are clipped here, to limit extrapolation on unusual images.
_LARGEST_Z_SCORE = 6


@dataclass(frozen=True)
class Network:
    """A perceptron with ReLU hidden layers, on standardised inputs."""

    mean: np.ndarray
    scale: np.ndarray
    layers: list[tuple[np.ndarray, np.ndarray]]

    def standardise(self, features: np.ndarray) -> np.ndarray:
        """Return the features as the first layer takes them."""
        values = (features - self.mean) / self.scale
        return values.clip(-_LARGEST_Z_SCORE, _LARGEST_Z_SCORE).astype(np.float32)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        values = self.standardise(features)
        for weights, bias in self.layers[:-1]:
            values = np.maximum(values @ weights + bias, 0)
        weights, bias = self.layers[-1]
        return (values @ weights + bias).astype(float)


@cache
def network(name: str) -> Network:
    """Return one of the networks that ship with the package."""
    path = resources.files(__package__) / "networks.npz"
    with path.open("rb") as file, np.load(file) as stored:
        keys = sorted(key for key in stored.files if key.startswith(f"{name}/"))
        mean, scale, *arrays = (stored[key].astype(np.float32) for key in keys)
    return Network(mean, scale, list(zip(arrays[::2], arrays[1::2], strict=True)))
