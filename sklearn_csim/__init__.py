"""Restore images and signals with missing or noisy samples, the scikit-learn way."""

from .coder import CSIMSparseCoder
from .denoiser import CSIMFIRDenoiser
from .dictionaries import make_dictionary
from .functions import denoise, inpaint
from .inpainter import PatchInpainter
from .learning import CSIMDictionaryLearning
from .metrics import csim
from .scoring import csim_scorer, make_csim_scorer

__all__ = [
    "CSIMDictionaryLearning",
    "CSIMFIRDenoiser",
    "CSIMSparseCoder",
    "PatchInpainter",
    "csim",
    "csim_scorer",
    "denoise",
    "inpaint",
    "make_csim_scorer",
    "make_dictionary",
]
__version__ = "0.1.0"
