"""Restore images and signals with missing or noisy samples, the scikit-learn way."""

__version__ = "0.1.0"
