"""Each step of the search for defects, against a formula or a planted case."""

import numpy as np
import pytest
from scipy import ndimage, stats
from skimage import draw

from sklearn_csim import find_defects
from sklearn_csim._defects.clicks import find_long_clicks
from sklearn_csim._defects.columns import find_bad_lines
from sklearn_csim._defects.grid import Grid
from sklearn_csim._defects.mixture import ErrorMixture
from sklearn_csim._defects.prediction import (
    learn_precision,
    local_scales,
    marginal_precision,
)
from sklearn_csim._defects.values import ValueRange
from tests.support import scatter, with_noise


@pytest.mark.parametrize("share", [1e-3, 0.2])
def test_at_the_threshold_a_defect_is_as_likely_as_not(share):
    mixture, scales = ErrorMixture(6, 1.3, share), np.array([1e-3, 5e-3])
    errors = mixture.thresholds(scales) * scales
    good = (1 - share) * stats.t.pdf(errors, 6, scale=1.3 * scales)
    np.testing.assert_allclose(good, share)
    assert mixture.thresholds(np.array([10.0])) > 2  # Even there, no ordinary error.


def test_the_mixture_finds_the_width_and_the_share():
    random, scales = np.random.default_rng(0), np.geomspace(1e-4, 1e-3, 10_000)
    errors = 1.5 * scales * random.standard_t(4, len(scales))
    errors[::10] = random.uniform(-0.5, 0.5, 1000)
    fitted = ErrorMixture().refit(errors, scales)
    assert (fitted.degrees, fitted.width) == (4, pytest.approx(1.5, rel=0.05))
    assert fitted.share == pytest.approx(0.1, rel=0.05)


def test_only_errors_of_an_even_scale_may_have_light_tails():
    draws = 1.25 * np.random.default_rng(0).normal(size=10_000)
    even, uneven = np.full(10_000, 1e-3), np.geomspace(1e-4, 1e-2, 10_000)
    noise, detail = (ErrorMixture().refit(draws * s, s) for s in (even, uneven))
    assert detail.degrees <= 6 < noise.degrees
    # A clean image must still have a threshold that a hot pixel can pass.
    assert 4 < noise.thresholds(even[:1]) < 12


def test_noise_that_fills_the_range_is_not_taken_for_defects():
    errors = np.random.default_rng(0).uniform(-0.5, 0.5, 10_000)
    mixture = ErrorMixture().refit(errors, np.full(10_000, 0.25))
    assert mixture.share < 1e-3


def test_the_marginal_precision_inverts_a_part_of_the_covariance():
    covariance = np.cov(np.random.default_rng(0).normal(size=(6, 20)))
    kept = np.arange(6) % 3 > 0
    found = marginal_precision(np.linalg.inv(covariance), kept)
    np.testing.assert_allclose(found, np.linalg.inv(covariance[np.ix_(kept, kept)]))


@pytest.mark.parametrize(("length", "n_spikes"), [(8000, 8), (60, 0)])
def test_a_random_walk_is_predicted_from_its_two_neighbours(length, n_spikes):
    walk = np.random.default_rng(0).normal(size=length).cumsum()
    walk[500::900][:n_spikes] += 300
    grid = Grid(walk.shape, (8000,))
    values = grid.flatten([walk])
    weights = -learn_precision(values, np.flatnonzero(values == values), grid)[-1]
    is_adjacent = np.abs(grid.offsets(grid.radii.predictor)) == 1
    assert weights[is_adjacent].sum() > 0.5


def test_the_local_scale_is_a_mean_by_inverse_distance_with_a_floor():
    sizes = np.random.default_rng(0).random((40, 40))
    grid = Grid(sizes.shape, sizes.shape)
    flat = grid.flatten([sizes])
    found = grid.unflatten(local_scales(np.nan_to_num(flat), flat == flat, grid, 0.3))
    distances = np.hypot(*np.mgrid[-3:4, -3:4])
    weights = (distances <= grid.radii.scale) / np.where(distances, distances, np.inf)
    means = ndimage.correlate(sizes, weights / weights.sum())
    np.testing.assert_allclose(
        found[3:-3, 3:-3], np.hypot(means, 0.3)[3:-3, 3:-3], 1e-5
    )


def test_the_range_ignores_outliers_and_knows_the_rounding():
    values = np.round(with_noise(np.zeros(10_000), 10))
    values[:5] = 1e4
    found = ValueRange.measure(values)
    assert found.extent == pytest.approx(20 * stats.norm.ppf(0.99), rel=0.05)
    assert 12**-0.5 <= found.floor * found.extent <= 0.5


def test_salt_is_scattered_and_far_from_its_neighbours():
    wave = np.sin(np.arange(4000) / 50)
    salted = np.where(scatter(wave.shape, 0.05), 5, wave)
    assert ValueRange.measure(salted).stuck == (5,)
    in_runs = np.where(np.arange(4000) % 100 < 10, 5, wave)
    clipped_noise = np.minimum(with_noise(0 * wave, 1), 1.5)
    assert ValueRange.measure(in_runs).stuck == ()
    assert ValueRange.measure(clipped_noise).stuck == ()


@pytest.mark.parametrize(
    ("profile", "bad"),
    [
        ([50, 50, 0, 0, 0], [0, 1]),
        ([50, 0, 0, 50, 0], [0, 3]),
        ([50, 50, 100, 100, 100], []),
        ([2, 5, 20, 60, 0], []),
    ],
    ids=["band", "two bands", "stairs", "soft edge"],
)
def test_a_bad_row_lies_between_two_abrupt_and_opposite_steps(profile, bad):
    rows = np.pad(np.array([0.0, *profile]), (19, 20), "edge")
    image = with_noise(np.tile(rows[:, None], 80), 0.1)
    found = find_bad_lines(image, 4, 2.0, None)
    np.testing.assert_array_equal(np.flatnonzero(found.any(axis=1)) - 20, bad)


def test_a_bad_row_is_found_among_gaps():
    image = with_noise(np.zeros((40, 200)), 1)
    image[20] += 50
    image[scatter(image.shape, 0.35)] = np.nan
    assert find_bad_lines(image, 2, 0.1, None)[20].mean() > 0.9


def test_the_faint_ends_of_tracks_are_found():
    tracks = np.zeros((128, 128))
    for i, j in np.ndindex(5, 5):
        rows, columns = draw.line(24 * i + 8, 24 * j + 8, 25 * i + j + 8, 24 * j + 19)
        tracks[rows, columns] = 14
        tracks[rows[3:9], columns[3:9]] = 30
    image = with_noise(100 + tracks, 3)
    image[::40, ::40] = 1000
    assert find_defects(image)[tracks > 0].mean() > 0.82


TIMES = np.arange(4000)
TONES = with_noise(np.sin(0.05 * TIMES) + 0.5 * np.sin(0.31 * TIMES), 0.01)
CLICK = np.array([2, -1.5, 1, 2, -2, 1.5])


def repeated(event):
    """Return silence with the event at six places."""
    events = np.zeros(len(TONES))
    for start in range(500, 3600, 600):
        events[start : start + len(event)] = event
    return events


@pytest.mark.parametrize(
    ("event", "is_click"),
    [
        (CLICK, True),
        (np.r_[CLICK, 0.06 * np.cos(2.5 * TIMES[:60])], False),
        ([0.3, 1, -20, 20, -20, 1, 0.3], False),
        (3 * np.bartlett(11), False),
    ],
    ids=["click", "ringing", "swelling", "peak"],
)
def test_a_long_click_starts_and_ends_abruptly(event, is_click):
    grid = Grid(TONES.shape, TONES.shape)
    values = grid.flatten([TONES])
    precision = learn_precision(values, np.flatnonzero(values == values), grid)
    events = repeated(event)
    found = find_long_clicks(
        grid.flatten([TONES + events]), grid, precision, 1e-4, None
    )
    np.testing.assert_array_equal(grid.unflatten(found), (events != 0) & is_click)


def test_steps_that_one_side_predicts_are_no_clicks():
    assert not find_defects(TONES + repeated(np.ones(300))).any()


def test_a_faint_click_of_several_samples_is_found():
    clicks = repeated(0.3 * np.array([1, -1, 1, 0.5, -0.5]))
    assert find_defects(TONES + clicks)[clicks != 0].mean() > 0.55
