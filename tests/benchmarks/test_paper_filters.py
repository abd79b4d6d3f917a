"""The filters and the scores of the paper's denoising experiment."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, ndimage, optimize
from skimage import data
from skimage.metrics import structural_similarity

from benchmarks.paper.filters import PatchFilters
from benchmarks.paper.fsim import fsim, phase_congruency
from benchmarks.paper.noisy_images import add_noise
from benchmarks.paper.ssim import CONTRAST_CONSTANT, LUMINANCE_CONSTANT, row_ssim
from sklearn_csim import denoise

CLEAN = data.camera()[100:164, 200:264].astype(float)


def test_noise_is_one_decibel_below_the_signal():
    noisy, _ = add_noise(CLEAN, 0)
    snr = 10 * np.log10(CLEAN.var() / np.var(noisy - CLEAN))
    assert snr == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("ratio", [0.25, 1.0])
def test_default_reading_is_the_package_filter(ratio):
    noisy, noise_std = add_noise(CLEAN, 0)
    filters = PatchFilters(noisy, noise_std, 6)
    expected = denoise(
        noisy, noise_std=noise_std, k1=ratio, method="causal", order=6, stride=1
    )
    assert_allclose(filters.apply(filters.csim_taps(ratio)), expected, atol=1e-2)


@pytest.mark.parametrize("centred", [False, True])
def test_ssim_filter_maximises_the_expected_ssim(centred):
    patch = CLEAN[24:32, 24:32] + np.random.default_rng(0).normal(0, 10, (8, 8))
    deviations = (patch - patch.mean()).ravel()
    lags = np.correlate(deviations, deviations, "full")[63:67] / 64
    cross, power = lags - [100, 0, 0, 0], patch.mean() ** 2

    def ssim(taps):
        gain = 1 if centred else taps.sum()
        luminance = (2 * power * gain + LUMINANCE_CONSTANT) / (
            power * (1 + gain**2) + LUMINANCE_CONSTANT
        )
        variances = cross[0] + taps @ linalg.toeplitz(lags) @ taps + CONTRAST_CONSTANT
        return luminance * (2 * taps @ cross + CONTRAST_CONSTANT) / variances

    filters = PatchFilters(patch, 10, 4, floored=False)
    (taps,) = filters.centred_ssim_taps() if centred else filters.ssim_taps()
    best = optimize.minimize(lambda taps: -ssim(taps), np.full(4, 0.25))
    assert ssim(taps) == pytest.approx(-best.fun, abs=2e-4)


def test_row_ssim_is_scikit_image_s_in_one_window():
    first, second = CLEAN[:7, :7], CLEAN[20:27, 20:27]
    expected = structural_similarity(
        first, second, data_range=255, use_sample_covariance=False
    )
    assert_allclose(row_ssim(first.reshape(1, -1), second.reshape(1, -1)), expected)


def test_phase_congruency_marks_a_line_whatever_its_contrast():
    image = np.zeros((64, 64))
    image[:, 30] = 1
    faint, strong = phase_congruency(10 * image), phase_congruency(200 * image)
    assert faint[:, 30].min() > 0.8
    assert faint[:, 10:20].max() < 0.2
    assert_allclose(faint, strong, atol=0.01)


def test_fsim_falls_with_noise_and_with_blur():
    noise = np.random.default_rng(0).normal(size=CLEAN.shape)
    for damaged in (
        [CLEAN + level * noise for level in (0, 5, 20, 60)],
        [ndimage.gaussian_filter(CLEAN, level) for level in (0, 1, 2, 4)],
    ):
        scores = [fsim(CLEAN, image) for image in damaged]
        assert scores[0] == pytest.approx(1)
        assert (np.diff(scores) < -0.01).all()
