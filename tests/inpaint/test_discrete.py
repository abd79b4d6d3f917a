import pickle
from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from sklearn.impute import KNNImputer

from sklearn_csim import PatchInpainter, inpaint
from sklearn_csim._images.image import Image
from sklearn_csim._images.survey import Survey
from sklearn_csim._images.tiles import restore_tiles
from sklearn_csim._inpaint.methods import halo_for, restorer_for
from tests.support import scatter

Y, X = np.indices((96, 96))
DISC = np.hypot(Y - 40, X - 52) < 16
SIDE = Y + 0.6 * X > 78
OFF_BOUNDARY = abs(Y + 0.6 * X - 78) > 2 * np.hypot(1, 0.6)  # By two pixels.


def fill(truth, gaps, quality="balanced", n_jobs=1, has_channels=False):
    holed = np.where(gaps, np.nan, truth)
    image = Image(holed if has_channels else holed[None])
    out = np.empty(image.data.shape)
    restorer = restorer_for("discrete", None, Survey.of(image), quality, None)
    restore_tiles(image, restorer, out, n_jobs)
    return out if has_channels else out[0]


def nearest(truth, gaps):
    return truth[tuple(ndimage.distance_transform_edt(gaps, return_indices=True)[1])]


def land_cover(shape, codes=(10, 30, 50, 80)):
    noise = np.random.default_rng(0).normal(size=(len(codes), *shape))
    fields = ndimage.gaussian_filter(noise, (0, *[5] * len(shape)))
    return np.array(codes)[fields.argmax(axis=0)]


@pytest.mark.parametrize("quality", ["fast", "balanced", "best"])
@pytest.mark.parametrize(
    "gaps",
    [(Y % 24 < 9) & (X % 24 < 9), scatter((96, 96), 0.8), scatter((20, 24, 24), 0.8)],
    ids=["clouds", "scattered", "volume"],
)
def test_classes_occur_and_beat_the_nearest_pixel(gaps, quality):
    codes = (-3.3, 0.1, 0.2, 1e9)
    truth = land_cover(gaps.shape, codes)
    filled = fill(truth, gaps, quality)
    assert np.isin(filled, codes).all()
    assert (filled != truth).sum() < 0.9 * (nearest(truth, gaps) != truth).sum()


def test_a_straight_boundary_is_carried_across():
    wrong = fill(SIDE, DISC) != SIDE
    assert not (wrong & OFF_BOUNDARY).any()
    assert wrong.sum() < (nearest(SIDE, DISC) != SIDE).sum() / 3


def test_hundreds_of_labels_are_not_blended():
    truth = np.random.default_rng(0).permutation(256).reshape(16, 16) * 0.7
    truth = truth[Y // 6, X // 6]
    assert np.isin(fill(truth, DISC), truth[~DISC]).all()


def test_colours_stay_classes():
    palette = np.array([[0, 0, 255], [0, 255, 0], [255, 0, 0], [255, 255, 0]])
    truth = palette.T[:, land_cover((96, 96), range(4))]
    filled = fill(truth, DISC, has_channels=True)
    assert {*map(tuple, filled[:, DISC].T)} <= {*map(tuple, palette)}


def test_channels_may_have_gaps_of_their_own():
    truth, gaps = np.stack([SIDE * 5, SIDE.T * 7]), np.stack([DISC, DISC[::-1]])
    filled = fill(truth, gaps, has_channels=True)
    assert (filled == [*map(fill, truth, gaps)]).all()


@pytest.mark.parametrize("gaps", [DISC, scatter((96, 96), 0.7)])
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("far", [60 - 0.1 * Y, np.full(Y.shape, 60)])
def test_depths_lie_on_one_of_the_surfaces(gaps, noise, far):
    near = 20 + 0.1 * X + 0.0513 * Y
    truth = np.where(SIDE, near, far)
    filled = fill(truth + np.random.default_rng(0).normal(0, noise, Y.shape), gaps)
    off = np.minimum(abs(filled - near), abs(filled - far))[gaps]
    assert off.max() < 0.15 + 5 * noise
    assert abs(filled - truth)[OFF_BOUNDARY].max() < 1


def test_a_real_disparity_map_beats_the_nearest_pixel():
    truth = data.stereo_motorcycle()[2][150:342, 200:392]
    holes = np.tile((Y % 32 < 14) & (X % 32 < 14), (2, 2))
    gaps, scored = holes | ~np.isfinite(truth), holes & np.isfinite(truth)
    ours, plain = (
        np.mean(abs(f(truth, gaps)[scored] - truth[scored]) > 1)
        for f in (fill, nearest)
    )
    assert ours < plain


def test_a_signal_of_states_switches_in_the_middle_of_a_gap():
    truth = np.repeat([3, 9, 4], 50)
    assert (fill(truth, abs(np.arange(150) - 49.5) < 10) == truth).all()


def test_a_gap_wider_than_a_tile_gets_classes_whatever_the_threads():
    truth = np.where(np.indices((6, 60_000))[0] < 3, 10, 50)
    gaps = np.zeros(truth.shape, bool)
    gaps[:, 29_000:31_000] = True
    filled = fill(truth, gaps, "fast")
    assert np.isin(filled, [10, 50]).all()
    assert (filled == fill(truth, gaps, "fast", n_jobs=2)).all()


def test_the_restorer_pickles_and_has_the_announced_halo():
    window = np.where(DISC, np.nan, SIDE)[None]
    survey = Survey(window.shape, [window], partial(np.zeros, (1, 48, 48)))
    restorer = pickle.loads(
        pickle.dumps(restorer_for("discrete", None, survey, "fast", None))
    )
    assert restorer.halo == halo_for("discrete", (32, 32))
    filled = restorer.restore(window.copy(), (slice(0, 96),) * 2, 1)
    assert (filled[0] == fill(SIDE, DISC, "fast")).all()


@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "f4"])
def test_labels_that_change_at_every_pixel_still_occur(dtype):
    labels = (2 * np.random.default_rng(0).integers(0, 120, Y.shape)).astype(dtype)
    assert np.isin(inpaint(labels, DISC, method="discrete"), labels[~DISC]).all()


@pytest.mark.parametrize(
    "argument",
    [{"estimator": KNNImputer()}, {"patch_size": 8}, {"stride": 2}, {"refine": 0}],
)
def test_arguments_that_it_would_ignore_are_refused(argument):
    with pytest.raises(ValueError, match=f"would ignore {next(iter(argument))}"):
        inpaint(SIDE, DISC, method="discrete", **argument)


def test_three_sides_still_declare_volumes():
    volume = np.where(
        scatter((8, 9, 10), 0.2), np.nan, np.arange(8)[:, None, None] // 4
    )
    volume[2] = np.nan
    inpainter = PatchInpainter(method="discrete", patch_size=(4, 4, 4))
    assert (inpainter.fit_transform(volume)[2] == 0).all()


def test_the_estimator_refuses_labels_that_its_floats_would_round():
    labels = np.ma.array(2**60 + SIDE, mask=DISC)
    with pytest.raises(ValueError, match="kept exact only by inpaint"):
        PatchInpainter(method="discrete").fit_transform(labels)


@pytest.mark.parametrize(
    ("dtype", "first"), [("u8", 2**64 - 9), ("i8", -(2**62)), ("u4", 2**32 - 9)]
)
def test_huge_labels_are_filled_as_small_ones_are(dtype, first):
    discrete = partial(inpaint, method="discrete", channel_axis=0)
    small = land_cover((96, 96), (0, 1, 2, 5))[None]
    huge = np.array(first, dtype) + small.astype(dtype)
    expected = huge.min() + discrete(small, DISC).astype(dtype)
    np.testing.assert_array_equal(discrete(huge, DISC), expected)
    marked = np.where(DISC, 0, huge).astype(dtype)
    np.testing.assert_array_equal(discrete(marked, missing_values=0), expected)
