"""Restore images and signals with missing or noisy samples, the scikit-learn way."""

from .coder import CSIMSparseCoder
from .dictionaries import make_dictionary
from .learning import CSIMDictionaryLearning

__all__ = ["CSIMDictionaryLearning", "CSIMSparseCoder", "make_dictionary"]
__version__ = "0.1.0"
