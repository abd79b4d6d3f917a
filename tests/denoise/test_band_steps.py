"""The steps for many bands and for many small samples, against simulated Gaussians."""

import numpy as np
import pytest
from scipy import ndimage

from sklearn_csim import CSIMFIRDenoiser, denoise
from sklearn_csim._denoise.band_noise import _quiet_variance, estimate_band_noise
from sklearn_csim._denoise.small_samples import (
    SampleGaussian,
    denoise_samples,
    fit_sample_denoiser,
)
from sklearn_csim._denoise.subspace import _anomaly_gains, _signal_axes
from tests.support import rms, scatter, with_noise

FAST = {"channel_axis": 0, "quality": "fast"}


def draws(shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


def fields(count, width=2, seed=1):
    values = ndimage.gaussian_filter(draws((count, 48, 48), seed), (0, width, width))
    return values / values.std()


def cube(n_bands=24):
    """Return a positive mixture of two materials."""
    spectra = np.random.default_rng(2).uniform(0.2, 1, (n_bands, 2))
    return np.tensordot(spectra, np.exp(fields(2)), 1)


def counts(truth):
    return np.random.default_rng(0).poisson(truth) * 1.0


def test_the_variance_of_counts_is_their_mean():
    truth = 100 * cube()
    noise = estimate_band_noise([counts(truth)], None)[0]
    assert np.median(noise.std**2 / noise.mean) == pytest.approx(1, rel=0.05)
    assert np.median(noise.std * noise.slope) == pytest.approx(1, rel=0.15)
    assert estimate_band_noise([counts(truth)], "white")[0].name == "white"


def test_sparse_counts_are_noise_although_most_places_are_quiet():
    noise = estimate_band_noise([counts(0.02 * cube())], None)[0]
    assert np.median(noise.std**2 / noise.mean) == pytest.approx(1, rel=0.1)


def test_counts_with_a_wide_range_are_noise_although_dark_places_are_quiet():
    truth = cube() * np.where(np.arange(48) < 20, 100, 1000)[:, None]
    noise = estimate_band_noise([counts(truth)], None)[0]
    assert np.median(noise.std**2 / noise.mean) == pytest.approx(1, rel=0.05)


def test_a_band_of_pure_noise_is_shared_and_one_with_its_own_picture_is_not():
    truth = cube()
    truth[:4] = 0
    truth[4] += fields(1, seed=5)[0] / 2  # Little of the band, most of its residual.
    truth[5] = 0.04 * fields(1, 4, seed=6)[0]  # Little of the residual, all the band.
    is_shared = estimate_band_noise([with_noise(truth, 0.1)], None)[1]
    np.testing.assert_array_equal(np.flatnonzero(~is_shared), [4, 5])


def test_few_pixels_for_each_band_do_not_bias_the_level():
    noisy = with_noise(cube(100)[:, :30, :30], 0.1)
    noise = estimate_band_noise([noisy], None)[0]
    assert noise.name == "white" and noise.std.mean() == pytest.approx(0.1, rel=0.02)


def test_the_quietest_runs_of_white_noise_give_its_variance():
    assert _quiet_variance(3 * draws((1, 50_000))) == pytest.approx(9, rel=0.1)


def test_a_gap_in_some_bands_does_not_disturb_the_others():
    truth = cube()
    known = ~scatter(truth.shape, 0.03)
    result = denoise(np.where(known, with_noise(truth, 0.1), np.nan), **FAST)
    assert rms(result[known], truth[known]) < 0.03


def test_a_given_level_and_a_strength_scale_the_noise_of_the_bands():
    noisy = counts(20 * cube())
    found = CSIMFIRDenoiser(**FAST).fit(noisy).noise_std_
    weak = denoise(noisy, strength=0.7, **FAST)
    told = denoise(noisy, noise_model="poisson", noise_std=0.7 * found, **FAST)
    assert rms(told, weak) < 0.01 * rms(denoise(noisy, **FAST), weak)


@pytest.mark.parametrize("options", [{"method": "causal"}, {"noise_model": "rician"}])
def test_a_named_model_or_filter_is_not_replaced_by_the_subspace(options):
    noisy = np.abs(with_noise(cube(12)[:, :24, :24], 0.1))
    denoiser = CSIMFIRDenoiser(**FAST, **options).fit(noisy)
    assert "bands" in CSIMFIRDenoiser(**FAST).fit(noisy).noise_description_
    assert "bands" not in denoiser.noise_description_


def test_counts_less_their_background_may_stay_negative():
    truth = 20 * cube()
    result = denoise(counts(truth) - 30, **FAST)
    assert rms(result, truth - 30) < 0.35 * np.sqrt(truth.mean())


def test_bright_counts_are_denoised_as_well_as_dark_ones():
    is_bright = np.arange(48) >= 36
    truth = cube().mean(axis=(1, 2), keepdims=True) * np.where(is_bright, 400, 10)
    truth = np.broadcast_to(truth, (24, 48, 48))
    errors = (denoise(counts(truth), **FAST) - truth) / np.sqrt(truth)
    assert errors[..., is_bright].std() < 0.12 and errors[..., ~is_bright].std() < 0.12


def test_noise_that_neighbours_share_is_no_component():
    noise = fields(24, width=0.6)
    seen = np.ones((48, 48), bool)
    assert _signal_axes(noise.reshape(24, -1), seen).shape[1] <= 3


def test_an_anomaly_gets_its_wiener_gain():
    power = np.r_[np.mean(draws((24, 2000)) ** 2, axis=0), 5]
    gains = _anomaly_gains(power)
    assert not gains[:-1].any() and gains[-1] == pytest.approx(4 / 5, abs=0.01)


VARIANCES = np.r_[25, 9, 4, 1, np.zeros(32)]
AXES = np.linalg.qr(draws((36, 36)))[0]
SHAPE = (1, 6, 6)


def samples(count, seed=2):
    return 7 + draws((count, 36), seed) * np.sqrt(VARIANCES) @ AXES


def fit(rows, std=10.0, is_given=False):
    model = fit_sample_denoiser(SHAPE, rows, None, std, is_given, lambda row, _: row)
    return {**model, "shape": SHAPE}


def test_the_gaussian_of_samples_gives_their_wiener_filter():
    gaussian = SampleGaussian.of(with_noise(samples(4000), 1), 1.0)
    noisy = with_noise(samples(50, 3), 1, seed=4)
    expected = 7 + (noisy - 7) @ AXES.T * (VARIANCES / (VARIANCES + 1)) @ AXES
    assert rms(gaussian.denoise(noisy, np.ones(50), prior=1), expected) < 0.04


def test_the_variances_of_few_samples_are_not_spread_by_chance():
    gaussian = SampleGaussian.of(draws((100, 36)), 0.0)
    variances = gaussian.variances * gaussian.scale**2
    np.testing.assert_allclose(variances, 1, rtol=0.3)  # Eigenvalues: 0.16 to 2.6.
    assert (np.diff(variances) <= 0).all()


def test_neighbours_denoise_clusters_and_no_sample_is_its_own():
    clean = np.tile(2 * draws((8, 36)), (50, 1))
    noisy, stds = with_noise(clean, 1), np.ones(400)
    gaussian = SampleGaussian.of(noisy, 1.0)
    wiener, local = (rms(gaussian.denoise(noisy, stds, p), clean) for p in (1, 0.02))
    assert local < 0.9 * wiener
    moved = gaussian.denoise(with_noise(noisy, 0.01, 5), stds, 0.02)
    assert local < 0.85 * rms(moved, clean)  # Those find themselves, noise and all.


def test_a_sample_has_its_own_level_only_if_it_shows_one():
    gaussian = SampleGaussian.of(samples(400), 0.0)
    rows = with_noise(samples(60, 3), np.repeat([1, 4, 1], 20)[:, None])
    rows[40:] += 15 * AXES[3] + 15 * gaussian.axes[:, 10]  # A stroke, and no noise.
    stds = gaussian.find_stds(rows, 1.0)
    np.testing.assert_array_equal(stds[:20], 1)
    assert stds[20:40].mean() == pytest.approx(4, rel=0.1)
    assert np.mean(stds[40:] == 1) > 0.5


def test_the_level_of_a_set_ignores_constant_and_lost_pixels():
    rows = with_noise(samples(400), 1)
    rows[:, 0], rows[20:, 15] = 3, np.nan
    assert fit(rows)["noise_std"] == pytest.approx(1, rel=0.08)
    assert fit(rows, 0.5)["noise_std"] == 0.5
    assert fit(rows, 2.0, is_given=True)["noise_std"] == 2


def test_the_trial_on_noisy_samples_does_not_reward_keeping_their_noise():
    assert fit(with_noise(samples(400), 1))["share"] > 0.9


@pytest.mark.parametrize("given", [None, 1.0])
def test_strength_multiplies_the_noise_of_samples(given):
    noisy = with_noise(samples(400), 1)
    model = fit(noisy, 1.0, is_given=True)
    np.testing.assert_allclose(
        denoise_samples(model, noisy[:10], given, 0.5),
        denoise_samples(model, noisy[:10], 0.5, 1),
    )
