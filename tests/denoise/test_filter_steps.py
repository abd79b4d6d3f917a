"""The steps between a noise model and the filters, against known signals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

from sklearn_csim import CSIMFIRDenoiser, denoise
from sklearn_csim._denoise.gaps import fill_gaps
from sklearn_csim._denoise.long_frames import blend_long_frames
from sklearn_csim._denoise.models import CorrelatedNoise, WhiteNoise
from sklearn_csim._denoise.multiscale import replace_low_frequencies
from sklearn_csim._denoise.window import Denoiser, NoiseUnits
from sklearn_csim._images.image import Image
from sklearn_csim._images.statistics import channel_components
from sklearn_csim._images.survey import Survey
from sklearn_csim.denoiser import plan_denoising
from tests.support import rms, scatter, with_noise


def draws(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def grain(shape, width, seed=0):
    noise = ndimage.gaussian_filter(draws(shape, seed), width)
    return noise / noise.std()


def denoiser_for(image, noise, **options):
    plan = plan_denoising(CSIMFIRDenoiser(**{"quality": "fast", **options}))
    return plan.restorer(Survey.of(Image(image)), noise)


def box_of(image):
    return tuple(slice(0, size) for size in image.shape[1:])


def units_of(image, stds):
    return NoiseUnits.measure(
        [image], np.reshape(stds, (-1, 1, 1)), 1, scale_only=False, is_white=True
    )


def test_the_ratio_of_noise_to_signal():
    image = with_noise(4 * grain((1, 96, 96), (0, 2, 2), 1), 3)
    assert units_of(image, 3.0).noise_ratio == pytest.approx(3 / 4, rel=0.03)


def test_the_guides_are_the_few_components_with_detail():
    detail = 30 * draws((7, 48, 48), 1)
    assert units_of(with_noise(detail[[0, 0, 1]], 1), [1.0] * 3).n_guides == 2
    assert units_of(with_noise(detail, 1), [1.0] * 7).n_guides == 4
    # A channel without noise must not be the only guide of the noisy ones.
    assert units_of(detail[:3], [0.0, 10, 10]).n_guides >= 2


def test_noise_does_not_count_as_a_components_detail():
    # The second component has a tenth of the first one's variance, under strong noise.
    detail = grain((2, 200, 200), (0, 2, 2), 1) * np.array([1, 0.1**0.5])[:, None, None]
    axes = np.array([[1, 1, 1] / np.sqrt(3), [1, 0, -1] / np.sqrt(2)])
    image = with_noise(np.tensordot(axes.T, detail, 1), 2)
    assert channel_components([image]).variances[1] > 0.4
    variances = channel_components([image], noise_variance=4).variances
    np.testing.assert_allclose(variances, [1, 0.1, 0], atol=0.05)
    assert units_of(image, [2.0] * 3).n_guides == 1


def test_a_window_is_filtered_for_the_variance_at_its_own_place():
    stds = np.broadcast_to(np.where(np.arange(256) < 128, 1.0, 10), (1, 64, 256))
    noisy, box = stds * grain(stds.shape, (0, 0.5, 0.5)), np.s_[0:64, 192:256]
    for noise in WhiteNoise(stds), CorrelatedNoise.estimate([noisy]):
        result = denoiser_for(noisy, noise).restore(noisy[..., 192:].copy(), box, 1)
        assert result.std() < 6


def test_detail_stays_where_a_camera_has_little_noise():
    stds = np.broadcast_to(np.where(np.arange(160) < 80, 1.0, 12), (160, 160))
    clean = 200.0 * (stds > 1) + 12 * (np.indices(stds.shape) % 40 < 9).all(axis=0)
    noisy = clean + stds * grain(stds.shape, 0.6)
    errors = denoise(noisy, noise_model="correlated", quality="fast") - clean
    # With one variance for both halves, the quiet one errs by twice its noise.
    assert errors[:, :64].std() < 1 and errors[:, 96:].std() < 4


@pytest.mark.parametrize("wrong", [np.nan, 1e4])
def test_a_filter_that_fails_numerically_leaves_the_sample_alone(monkeypatch, wrong):
    noisy = draws((1, 32, 32))
    denoiser = denoiser_for(noisy, WhiteNoise(np.ones((1, 1, 1))))
    monkeypatch.setattr(Denoiser, "_run", lambda _, passes, x, *a, **k: x + wrong)
    np.testing.assert_array_equal(denoiser.restore(noisy, box_of(noisy), 1), noisy)


def test_each_channel_has_its_own_map():
    stds = np.where((np.arange(96) < 48)[:, None] == [True, False], 10.0, 1)
    stds = np.broadcast_to(stds, (64, 96, 2))
    clean = 30 * grain((64, 96, 1), (3, 3, 0), 1) * [1, 1]
    result = denoise(
        with_noise(clean, stds), noise_std=stds, channel_axis=-1, quality="fast"
    )
    assert rms(result[stds > 1], clean[stds > 1]) < 3.3


def test_precise_pixels_among_noisy_ones_change_little():
    stds = np.where(scatter((48, 48), 0.2), 0.5, 10)
    clean = 5 * draws(stds.shape, 1)
    result = denoise(with_noise(clean, stds), noise_std=stds, quality="fast")
    assert rms(result[stds < 1], clean[stds < 1]) < 0.6


def test_the_gaps_of_a_map_take_its_median():
    stds = np.where(scatter((48, 48), 0.1), 30.0, 3)
    stds[:8] = 3
    noisy = with_noise(5 * draws(stds.shape, 1), stds)
    expected = denoise(noisy, noise_std=stds, quality="fast")
    stds[:8] = np.nan
    with pytest.warns(UserWarning, match="its median"):
        result = denoise(noisy, noise_std=stds, quality="fast")
    np.testing.assert_array_equal(result, expected)


@pytest.mark.parametrize("model", ["poisson", "correlated"])
def test_a_model_that_finds_its_own_map_refuses_one(grey, model):
    with pytest.raises(ValueError, match="the model finds how the noise varies"):
        denoise(grey, noise_model=model, noise_std=np.ones(grey.shape))


def test_the_noise_of_a_large_image_is_mapped_to_its_place():
    stds = np.broadcast_to(np.geomspace(2, 16, 1100), (1, 600, 1100))
    noisy = stds * draws(stds.shape)
    noise = plan_denoising(CSIMFIRDenoiser()).find_noise(Survey.of(Image(noisy)))
    assert noise.variation.region_centres[1][-1] > 800
    for start in (150, 900):
        window = noisy[:, :64, start : start + 64]
        factor = noise.variance_factor(window, (0, start)).mean()
        assert noise.std * factor**0.5 == pytest.approx(window.std(), rel=0.2)


@pytest.mark.parametrize("shape", [(1, 8192), (1, 128, 128), (1, 32, 32, 32)])
def test_reduced_copies_remove_noise_that_is_wider_than_a_patch(shape):
    noisy = grain(shape, (0,) + (0.8,) * (len(shape) - 1))
    denoiser = denoiser_for(noisy, CorrelatedNoise.estimate([noisy]))
    one_scale = replace(denoiser, schedule=replace(denoiser.schedule, coarse_passes=()))
    left, without = (
        ndimage.gaussian_filter(d.restore(noisy, box_of(noisy), 1), 2).std()
        for d in (denoiser, one_scale)
    )
    assert left < 0.85 * without


def test_long_frames_resolve_tones_in_correlated_noise():
    times = np.arange(8192)[None]
    tones = sum(np.sin(0.043 * k * times + k**2) for k in range(1, 12)) / 2
    noise = grain(tones.shape, (0, 0.7))
    model = replace(CorrelatedNoise.estimate([noise]), margin=1.0)
    denoiser = denoiser_for(tones + noise, model, quality="balanced")
    short = replace(denoiser, schedule=replace(denoiser.schedule, frame=0))
    error, without = (
        rms(d.restore(tones + noise, box_of(noise), 1), tones)
        for d in (denoiser, short)
    )
    assert error < 0.95 * without


def test_long_frames_have_the_wiener_gain_of_the_local_variance():
    tone = np.sin(np.pi / 4 * np.arange(8192))[None]
    # Under a Hann window of n samples, the tone has n / 6 at its own frequency, and
    # a quarter of that in the two beside it. Those give a third of its amplitude.
    variance = np.where(np.arange(8192) < 4096, 512 / 6, 1e-6)[None]
    gain = 2 / 3 * 1 / 2 + 1 / 3 * 1 / 5
    result = blend_long_frames(tone, tone, variance, 512)
    for part, kept in (np.s_[1024:3072], (1 + gain) / 2), (np.s_[5120:7168], 1):
        assert result[0, part].std() / tone.std() == pytest.approx(kept, rel=0.005)


def test_the_reduced_copy_has_the_variance_that_its_filter_assumes():
    noisy = 3 * draws((1, 128, 128))

    def check(copy, variance):
        np.testing.assert_allclose(variance, copy.var(), rtol=0.1)
        return 0 * copy

    left = replace_low_frequencies(
        noisy, noisy, np.full(noisy.shape, 9.0), (0, 0), 2, check
    )
    # Low frequencies are those of the copy, and high ones stay those of the estimate.
    assert ndimage.gaussian_filter(left, 8).std() < 0.02
    assert rms(left, noisy) < 0.35


def test_the_reduced_copy_is_put_back_in_its_place():
    ramp = np.arange(120.0)[None]
    copies = []

    def keep(copy, variance):
        copies.append(copy)
        return copy

    for start in (0, 5):
        part = ramp[:, start:]
        result = replace_low_frequencies(
            part, 0 * part, np.ones((1, 1)), (start,), 4, keep
        )
        np.testing.assert_allclose(result[:, 30:-30], part[:, 30:-30], atol=1e-3)
    np.testing.assert_array_equal(copies[1], copies[0][:, 2:])


def test_a_gap_is_filled_from_its_neighbours():
    ramp = np.add.outer(np.arange(9.0), 3 * np.arange(20))[None]
    given = ramp.copy()
    given[0, 4, 4] = np.nan
    np.testing.assert_allclose(fill_gaps(given), ramp)


def uneven(values):
    seconds = np.random.default_rng(1).uniform(1, 20, len(values)).cumsum()
    return pd.DataFrame(values, pd.to_datetime(seconds, unit="s"))


def test_strength_multiplies_the_noise_of_a_series_in_its_own_unit():
    noisy = uneven(with_noise(np.sin(np.arange(150) / 8), 0.1))
    expected = denoise(noisy, noise_std=0.1)
    assert rms(denoise(1000 * noisy, noise_std=100) / 1000, expected) < 1e-6
    # Under a small assumed noise, what is removed is proportional to its variance.
    walk = uneven(draws(150).cumsum())
    less, more = (
        rms(denoise(walk, noise_std=0.02, strength=s), walk.to_numpy()) for s in (1, 2)
    )
    assert more / less == pytest.approx(4, rel=0.1)


def test_a_series_keeps_its_range_and_one_that_is_short_or_exact_stays():
    steps = uneven(np.tile(1.0 * (np.arange(150) % 50 < 25)[:, None], 3))
    steps.iloc[:20, 1] = steps.iloc[30:, 1] = np.nan
    result = denoise(steps, noise_std=[0.1, 0.1, 0], keep_metadata=True)
    assert rms(result[0], steps[0]) > 0.01 and result[0].between(0, 1).all()
    np.testing.assert_array_equal(result[[1, 2]], steps[[1, 2]])
