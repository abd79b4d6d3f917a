"""Each step of the noise models, against a formula or against simulated noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, stats

from sklearn_csim._denoise.models import (
    CorrelatedNoise,
    PoissonNoise,
    RicianNoise,
    VaryingNoise,
    Verdict,
    WhiteNoise,
    choose_model,
    fit_candidate,
    inference,
)
from sklearn_csim._denoise.models.blocks import Blocks
from sklearn_csim._denoise.models.evidence import ImageEvidence, Split
from sklearn_csim._denoise.models.networks import Network
from sklearn_csim._denoise.models.poisson import _fit_line
from sklearn_csim._denoise.models.rician import _std_from_moments
from sklearn_csim._denoise.models.spectrum import fit_spectrum
from sklearn_csim._denoise.models.variance_curves import VarianceCurves
from sklearn_csim._denoise.models.white import NoiseLevels
from tests.support import blobs, scatter, with_noise

ONE = np.ones((1, 1, 1))
SHAPE = (1, 192, 192)
RAMP = np.broadcast_to(np.linspace(0, 1, 192), SHAPE)
COUNTS = PoissonNoise(ONE, gain=ONE, zero=0 * ONE)


def draws(shape=SHAPE, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def grain(shape=SHAPE, width=0.6, seed=0):
    """Return correlated noise of variance 1."""
    noise = ndimage.gaussian_filter(draws(shape, seed), width, axes=(1, 2))
    return noise / noise.std()


def evidence_of(image):
    return ImageEvidence.measure(Blocks.cut([image]))


def fit(name, image):
    evidence = evidence_of(image)
    powers = inference.noise_powers(evidence.table, 2, is_named=True)
    return fit_candidate(Verdict(name, 1.0, powers), [image], evidence)


def by_strip(values):
    """Return the root mean square in four strips from left to right."""
    return np.sqrt(np.square(values).reshape(192, 4, -1).mean(axis=(0, 2)))


def anscombe_mean(photons):
    return stats.poisson(photons).expect(lambda k: 2 * np.sqrt(k + 3 / 8))


def test_the_anscombe_transform_gives_counts_a_variance_of_one():
    counts = np.arange(200.0)
    stable = PoissonNoise(ONE, 4 * ONE, 100 * ONE).stabilise(100 + 4 * counts).ravel()
    for photons in (4, 10, 60):
        weights = stats.poisson.pmf(counts, photons)
        assert np.cov(stable, aweights=weights, ddof=0) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("strength", [1, 3])
def test_the_inverse_transform_is_unbiased(strength):
    # Columns alternate, so that keeping the local flux cannot mend a biased inverse.
    photons = np.resize([0.05, 0.5, 2, 20], (1, 8, 128))
    expected = np.resize([anscombe_mean(p) for p in photons[0, 0, :4]], photons.shape)
    found = COUNTS.unstabilise(expected, expected, photons, strength)
    np.testing.assert_allclose(found[..., 32:96], photons[..., 32:96], atol=0.003)


def test_counts_that_were_not_filtered_are_not_corrected():
    counts = np.random.default_rng(0).poisson(1, (1, 32, 32)) * 1.0
    stable = COUNTS.stabilise(counts)
    found = COUNTS.unstabilise(stable, stable, counts, strength=1e-3)
    np.testing.assert_allclose(found, counts, atol=1e-4)


def test_flux_that_the_filter_lost_is_restored_and_no_count_is_negative():
    photons = np.full((1, 32, 32), 10.0)
    too_low = np.full(photons.shape, anscombe_mean(8))
    np.testing.assert_allclose(COUNTS.unstabilise(too_low, too_low, photons, 1), 10)
    photons = np.resize([0.0, 2], photons.shape)
    ringing = np.resize([-3, anscombe_mean(2)], photons.shape)
    assert not COUNTS.unstabilise(ringing, ringing, photons, 1)[..., ::2].any()


def test_the_gain_and_the_offset_of_a_sensor_are_found():
    noisy = 500 + 3.0 * np.random.default_rng(0).poisson(5 + 100 * RAMP)
    noise = PoissonNoise.estimate([noisy])
    assert noise.gain.item() == pytest.approx(3, rel=0.08)
    assert noise.zero.item() == pytest.approx(500, abs=6)
    simulated = noise.noise_like(noisy, draws(seed=1))
    expected = by_strip(3 * np.sqrt(5 + 100 * RAMP))
    np.testing.assert_allclose(by_strip(simulated), expected, rtol=0.06)


def line_through(means, variances):
    ones = np.ones(len(means))
    return _fit_line(NoiseLevels(means, variances, 100 * ones, 0 * ones, 0, 1))


def test_a_textured_bin_does_not_tilt_the_line_of_variances():
    means = np.geomspace(1, 100, 8)
    for textured in (0, 7):
        variances = (2 + 3 * means) * np.where(np.arange(8) == textured, 2, 1)
        mean, variance, slope = line_through(means, variances)
        assert slope == pytest.approx(3, rel=0.03)
        assert variance - slope * mean == pytest.approx(2, rel=0.1)


def test_a_falling_variance_and_two_bins_give_no_gain():
    assert line_through(np.arange(5.0), 9 - np.arange(5.0))[1:] == (7, 0)
    assert line_through(np.arange(2.0), np.array([4.0, 6]))[1:] == (5, 0)


@pytest.mark.parametrize(("strength", "share"), [(1e-3, 0), (1, 1), (3, 1)])
def test_the_rician_bias_is_removed_once(strength, share):
    signals = np.array([[[0.5, 1, 2, 5, 20]]])
    means = 40 * stats.rice.mean(signals)
    found = RicianNoise(40 * ONE).unstabilise(means, means, means, strength)
    np.testing.assert_allclose(found, means - share * (means - 40 * signals), atol=0.05)


def test_the_rician_bias_beyond_both_ends_of_its_table():
    means = np.array([[[0.0, 20, 49, 1e6]]])  # The Rayleigh mean is 50.1.
    found = RicianNoise(40 * ONE).unstabilise(means, means, means, 1)
    np.testing.assert_allclose(found.ravel(), [0, 0, 0, 1e6], rtol=0, atol=0.01)


def test_the_level_in_the_background_withstands_an_error_in_its_variance():
    mean, variance = stats.rayleigh.stats(scale=40)
    assert _std_from_moments(mean, 0.9 * variance) == pytest.approx(40)
    # No Rice distribution has a standard deviation above that of its two parts.
    assert _std_from_moments(1, variance) >= variance**0.5


@pytest.mark.parametrize("signal", [0, 2.5])
def test_the_level_and_the_variance_of_a_weak_rician_signal(signal):
    noisy = 40 * np.hypot(signal + draws(), draws(seed=1))
    noise = RicianNoise.estimate([noisy])
    assert noise.std.item() == pytest.approx(40, rel=0.03)
    simulated = RicianNoise(40 * ONE).noise_like(noisy, draws(seed=2))
    assert simulated.std() == pytest.approx(noisy.std(), rel=0.05)


def test_a_thresholded_background_and_a_few_negative_values_do_no_harm():
    noisy = 40 * np.hypot(np.where(RAMP > 0.8, 10, 0) + draws(), draws(seed=1))
    noisy[noisy < 100] = 0
    assert RicianNoise.estimate([noisy]).std.item() == pytest.approx(40, rel=0.06)
    resampled = with_noise(np.full(SHAPE, 120.0), 40)
    assert resampled.min() < 0 < RicianNoise.estimate([resampled]).std.item()


@pytest.mark.parametrize("name", ["varying", "correlated"])
def test_the_variance_map_follows_the_noise(name):
    stds = 2 + 6 * RAMP
    noisy = 100 * (RAMP.swapaxes(1, 2) > 0.5) + stds * (
        draws() if name == "varying" else grain()
    )
    noise = fit(name, noisy)
    factors = noise.variance_factor(noisy)
    found = noise.std * np.sqrt(factors)
    np.testing.assert_allclose(by_strip(found), by_strip(stds), rtol=0.3)
    simulated = noise.noise_like(noisy, draws(seed=1))
    np.testing.assert_allclose(by_strip(simulated), by_strip(stds), rtol=0.3)
    # A window gets the variance of its own place in the image.
    part = noise.variance_factor(noisy[..., 120:], (0, 120))
    np.testing.assert_allclose(part[..., 8:], factors[..., 128:], rtol=1e-4)


@pytest.mark.parametrize("name", ["varying", "correlated"])
def test_a_constant_channel_has_no_noise_and_the_others_keep_their_units(name):
    noisy = draws((3, 96, 96)) * np.reshape([1, 1000, 0], (3, 1, 1))
    np.testing.assert_allclose(fit(name, noisy).std.ravel(), [1, 1000, 0], rtol=0.1)


def test_the_flattest_blocks_correct_an_underestimate_by_a_factor_of_two_at_most():
    evidence = evidence_of(5 * draws())
    shape = (1, len(evidence.table.counts), 11)
    for told, expected in [(17, 25), (5, 10), (40, 40)]:
        noise = VaryingNoise.fit(evidence, np.full(shape, told) / evidence.unit**2)
        assert noise.std.item() ** 2 == pytest.approx(expected, rel=0.06)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def test_whitening_removes_the_correlation_along_each_axis():
    noise = draws((1, 192, 193))
    noisy = 7 * (noise[..., 1:] + 0.4 * noise[..., :-1])  # A correlation of 0.34.
    model = CorrelatedNoise.estimate([noisy])
    white = model.stabilise(noisy)
    assert white.std() == pytest.approx(1, rel=0.1)
    assert abs(correlation(white[..., 1:], white[..., :-1])) < 0.08
    assert abs(correlation(white[:, 1:], white[:, :-1])) < 0.08
    assert model.unstabilise(0 * white, white, noisy, 1).std() < 1e-4
    halved = CorrelatedNoise.with_std([noisy], model.std / 2)
    np.testing.assert_allclose(halved.stabilise(noisy), 2 * white, atol=1e-4)


def test_whitening_does_not_amplify_what_the_noise_lacks():
    model = CorrelatedNoise.estimate([grain(width=1.5)])
    checks = 1.0 - 2 * (np.indices(SHAPE).sum(axis=0) % 2)
    assert model.stabilise(checks).std() < 2.5  # The exact inverse gives thousands.


def test_noise_that_channels_share_is_decorrelated_and_simulated():
    shared = grain((1, 128, 128), 0.5, seed=1)
    noisy = grain((3, 128, 128), 0.5) + np.reshape([2, 1, 0], (3, 1, 1)) * shared
    model = replace(CorrelatedNoise.estimate([noisy]), margin=1.0)
    stds = noisy.std(axis=(1, 2))
    np.testing.assert_allclose(model.std.ravel(), stds, rtol=0.15)
    assert abs(correlation(*model.stabilise(noisy)[:2])) < 0.2  # Before, it is 0.74.
    simulated = model.noise_like(noisy, draws(noisy.shape, 2))
    np.testing.assert_allclose(simulated.std(axis=(1, 2)), stds, rtol=0.15)


def spectrum_of(image, noise, factors=ONE):
    """Fit the spectrum in an image, given the true power of the noise in each band."""
    evidence, alone = evidence_of(image), evidence_of(noise)
    medians = np.exp(alone.table.components[0].power[:1, :, 2]) * alone.unit**2
    rows, columns = evidence.blocks.positions.astype(int).T
    factors = np.broadcast_to(factors, SHAPE)[:, rows, columns]
    amplitudes = fit_spectrum(evidence, medians / evidence.unit**2, factors)[0]
    return amplitudes[0] * evidence.unit


def test_blotches_wider_than_a_block_are_in_the_spectrum():
    noise = draws() + grain(width=4, seed=1)
    frequencies = np.pi * np.hypot(*np.indices((32, 32))) / 32
    expected = np.sqrt(1 + 4 * np.pi * 16 * np.exp(-16 * frequencies**2))
    errors = np.log(spectrum_of(noise, noise) / expected)
    assert np.abs(errors[(frequencies > 0.1) & (frequencies < 0.3)].mean()) < 0.3
    assert np.abs(errors[frequencies > 1].mean()) < 0.15


@pytest.mark.parametrize("share", [0.5, 1])
def test_stripes_of_the_scene_do_not_shape_the_spectrum(share):
    stripes = 4 * draws((1, 1, 192), 1) * (RAMP.swapaxes(1, 2) <= share)
    amplitudes = spectrum_of(draws() + stripes, draws())
    assert amplitudes[0, 8:].mean() < (1.3 if share < 1 else 2.5)  # Theirs is 11.


@pytest.mark.parametrize("beside", ["texture", "quiet margin", "overestimate"])
def test_the_direction_of_the_noise_is_measured_where_it_is_alone(beside):
    white = draws((1, 192, 193))
    noise = white[..., 1:] + 0.5 * white[..., :-1]
    amplitudes = {
        "texture": lambda: spectrum_of(noise + 9 * draws(seed=1) * (RAMP > 0.5), noise),
        "quiet margin": lambda: spectrum_of(
            np.where(RAMP > 0.6, 0.05 * draws(seed=1), noise),
            noise,
            np.where(RAMP > 0.55, 0.01, 1),
        ),
        "overestimate": lambda: spectrum_of(noise, 2 * noise),
    }[beside]()
    gains = np.abs(1 + 0.5 * np.exp(1j * np.pi * np.array([4, 24]) / 32))
    ratio = amplitudes[24, 4] / amplitudes[4, 24]
    assert ratio == pytest.approx(gains[0] / gains[1], rel=0.25)


def curves_for(evidence, variances):
    rows = [[variances.mean()], *(split.means(variances) for split in evidence.splits)]
    return VarianceCurves.fit(evidence, np.concatenate(rows)[None])


@pytest.mark.parametrize("cause", ["brightness", "activity", "place"])
def test_the_curves_give_each_block_its_variance(cause):
    image = {
        "brightness": 100 * np.sin(np.indices(SHAPE)[2] / 7.6) + draws(),
        "activity": draws() * (1 + 5 * blobs(SHAPE[1:])),
        "place": 300 * RAMP + draws(),
    }[cause]
    evidence = evidence_of(image)
    cause_at_blocks = {
        "brightness": evidence.brightness,
        "activity": evidence.activity,
        "place": evidence.blocks.positions[:, 0],
    }[cause]
    true = 1 + 8 * (cause_at_blocks - cause_at_blocks.min()) / np.ptp(cause_at_blocks)
    curves, fitted = curves_for(evidence, true)
    assert fitted.mean() == pytest.approx(1, abs=0.01)
    factors = curves.over(image[0] / evidence.unit, (0, 0))[0]
    found = factors[tuple(evidence.blocks.positions.astype(int).T)]
    assert np.abs(np.log(found * true.mean() / true)).mean() < 0.12


def test_no_part_of_an_image_is_taken_to_be_free_of_noise():
    evidence = evidence_of(300 * RAMP + draws())
    is_bright = evidence.brightness > np.median(evidence.brightness)
    assert curves_for(evidence, 1e-9 + is_bright)[1].min() > 0.005


def test_blocks_with_gaps_keep_their_variance():
    noisy = np.where(scatter(SHAPE, 0.08), np.nan, draws())
    noisy[:, :96] = np.where(scatter((1, 96, 192), 0.6), np.nan, noisy[:, :96])
    blocks = Blocks.cut([noisy], n_scales=1)
    assert blocks.positions[:, 0].min() > 96
    variance = np.square(blocks.coefficients[..., 1:] * blocks.unit).mean()
    assert variance == pytest.approx(1, abs=0.04)


def test_blocks_with_a_hot_pixel_are_left_out_and_those_on_an_edge_are_not():
    noisy = draws() + 100 * (RAMP > 0.25)
    noisy[0, 100, 100] = 1000
    positions = Blocks.cut([noisy]).positions
    assert np.abs(positions - 100.5).max(axis=1).min() > 4
    assert np.abs(positions[:, 1] - 48).min() < 3


def test_one_huge_value_costs_no_precision():
    noisy = draws()
    noisy[0, 0, 0] = 1e9
    assert WhiteNoise.estimate([noisy]).std.item() == pytest.approx(1, rel=0.05)


def test_blocks_know_their_place_and_the_step_of_quantisation():
    windows = list(3 * np.round(4 * draws((2, 1, 64, 64))))
    blocks = Blocks.cut(windows, corners=[(0, 0), (500, 0)])
    assert np.mean(blocks.positions[:, 0] > 500) == pytest.approx(0.5, abs=0.05)
    assert blocks.step * blocks.unit == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize("side", [64, 80, 96, 192])
def test_blocks_meet_the_grid_of_a_jpeg_file_at_every_offset(side):
    starts = Blocks.cut([draws((1, side, side))], n_scales=1).grid.starts
    assert set(starts[:, 0] % 8) == set(range(8))


def test_the_number_of_blocks_follows_the_data_and_is_bounded():
    sheet = np.pad(draws((1, 64, 64)), [(0, 0), (64, 64), (64, 64)])
    assert len(Blocks.cut([sheet], n_scales=1)) > 400
    assert len(Blocks.cut([draws((256, 96, 96))], n_scales=1)) <= 256


def test_blocks_are_not_rejected_if_nearly_all_would_be():
    noisy = draws()
    whole = len(Blocks.cut([noisy], n_scales=1))
    noisy[:, 10::3, ::3] = 9
    assert len(Blocks.cut([noisy], n_scales=1)) == whole


def test_a_bin_of_few_blocks_is_measured_on_more():
    values = np.r_[np.linspace(0, 1, 280), np.linspace(50, 100, 20)]
    labels = 1 * (np.arange(300) < 2)
    for split in Split.by_value(values, 8), Split.by_label(labels, 2):
        assert split.counts.min() < 10
        assert min(len(set(members)) for members in split.members) >= 30


def test_the_kurtosis_tells_heavy_tails_from_gaussian_noise():
    laplace = np.random.default_rng(0).laplace(size=SHAPE)
    found, expected = [], []
    for noise in draws(), laplace:
        found.append(evidence_of(noise).table.components[0].others[0, 4])
        kurtosis = stats.kurtosis(noise.reshape(-1, 64), axis=1, fisher=False)
        expected.append(np.log(kurtosis / 3).mean())
    np.testing.assert_allclose(found, expected, atol=0.08)


def test_the_coherence_is_the_squared_correlation_of_the_components():
    a, b = draws((2, 96, 96))
    luminance, chrominance = a, 0.8 * a + 0.6 * b
    image = np.array([luminance + chrominance, luminance - chrominance])
    np.testing.assert_allclose(
        evidence_of(image).table.coherence[:, 0], 0.64, atol=0.06
    )


def test_a_clipped_dark_area_does_not_lower_white_noise():
    noisy = np.maximum(draws() + 20 * (RAMP > 0.5), 0)
    assert WhiteNoise.estimate([noisy]).std.item() == pytest.approx(1, rel=0.05)


def test_a_tiny_image_gets_white_noise():
    assert all(
        type(choose_model([grain((1, 14, 14), 1, seed)])) is WhiteNoise
        for seed in range(8)
    )


def test_a_network_is_a_perceptron_that_does_not_extrapolate():
    layers = [(np.array([[1.0, -1]]), np.zeros(2)), (np.ones((2, 1)), np.ones(1))]
    network = Network(np.array([10.0]), np.array([2.0]), layers)
    found = network(np.array([[10.0], [6], [16], [1e3], [1e6]]))[:, 0]
    np.testing.assert_allclose(found, [1, 3, 4, found[3], found[3]])


def test_the_probabilities_of_the_kinds_of_noise_sum_to_one():
    table = evidence_of(300 * RAMP + (1 + RAMP) * grain(width=0.35)).table
    powers = inference.noise_powers(table, 2, is_named=False)
    found = inference.findings(inference.kind_features(table, powers), 2)
    assert found[:-1].sum() == pytest.approx(1)


@pytest.fixture
def verdict_on(monkeypatch):
    """Return the verdict for given outputs of the networks."""
    table = evidence_of(draws((1, 48, 48))).table

    def reach(cost, is_named=False, **probabilities):
        costs = np.array([cost(*candidate) for candidate in inference.CANDIDATES])
        findings = np.array([probabilities.get(k, 0) for k in inference.FINDINGS])
        monkeypatch.setattr(inference, "costs", lambda *_: costs)
        monkeypatch.setattr(inference, "findings", lambda *_: findings)
        return Verdict.reach(table, 2, is_named=is_named)

    return reach


def favouring(name, by):
    return lambda *candidate: -by * (candidate == (name, 1))


def test_the_likely_model_wins_unless_another_gains_much(verdict_on):
    assert verdict_on(favouring("white", 0.5), varying=1).name == "varying"
    assert verdict_on(favouring("white", 3), varying=1).name == "white"
    assert verdict_on(favouring("varying", 0.2), none=1).name == "white"
    # Mistaking other noise for white costs more than the reverse.
    assert verdict_on(favouring("white", 0), white=0.6, varying=0.4).name == "varying"


def test_photon_noise_gets_the_model_that_keeps_its_flux(verdict_on):
    assert verdict_on(favouring("varying", 3), poisson=0.9).name == "poisson"


def test_the_factor_on_correlated_noise_is_regularised(verdict_on):
    def least_at(best):
        return lambda name, f: 4 * np.log(f / best) ** 2 + 9 * (name != "correlated")

    assert verdict_on(least_at(0.7), none=1).factor == pytest.approx(0.7, rel=0.02)
    assert 0.85 < verdict_on(least_at(0.7), correlated=1).factor < 1.1
    assert verdict_on(least_at(0.3), is_named=True).factor == pytest.approx(1)


def test_the_factor_of_a_verdict_scales_the_assumed_noise():
    noisy = 5 * draws()
    evidence = evidence_of(noisy)
    powers = inference.noise_powers(evidence.table, 2, is_named=True)
    for name in ("white", "correlated"):
        noise = fit_candidate(Verdict(name, 0.5, powers), [noisy], evidence)
        ratio = noise.stable_std.item() / noise.stabilise(noisy).std()
        assert ratio == pytest.approx(0.5, rel=0.08)
