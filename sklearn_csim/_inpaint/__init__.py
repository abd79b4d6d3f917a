"""Inpainting: the plans, each method's fill, and the kernels that only they use."""
