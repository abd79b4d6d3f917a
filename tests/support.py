import numpy as np


def psnr(estimate, truth):
    return 10 * np.log10(255**2 / np.mean((np.asarray(estimate, float) - truth) ** 2))


def scatter(shape, share=0.5, seed=0):
    return np.random.default_rng(seed).random(shape) < share


def with_gaps(image, share=0.5, seed=0):
    return np.where(scatter(image.shape, share, seed), np.nan, image)


def with_noise(image, sigma, seed=0):
    return image + np.random.default_rng(seed).normal(0, 1, image.shape) * sigma
