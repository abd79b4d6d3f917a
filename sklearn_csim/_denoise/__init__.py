"""Denoising: the noise models, the plans, and the filters with their kernels."""
