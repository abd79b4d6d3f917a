import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from sklearn_csim._images.patches import grid_corners
from sklearn_csim._images.search import PatchSearch, lattice_taps


@pytest.mark.parametrize("step", [1, 2])
def test_members_are_the_nearest_patches_of_the_window(step):
    image = np.random.default_rng(0).random((1, 44, 44), np.float32)
    patches = sliding_window_view(image[0], (4, 4))[10:31, 10:31]
    compared = np.indices((4, 4)).sum(axis=0) % step == 0
    distances = np.square(patches - patches[10, 10])[..., compared].sum(axis=-1)
    rows, columns = np.unravel_index(np.argsort(distances, axis=None)[:30], (21, 21))
    (group,) = PatchSearch(image, (4, 4), (21, 21), 30, step).groups(np.array([900]))
    assert set(group) == set((rows + 10) * 44 + columns + 10)


@pytest.mark.parametrize("size", [1, 8, 60, 61, 62, 120])
def test_groups_of_any_size_along_an_edge(size):
    # Near patches lie in line, and so in few columns of the window.
    image = np.random.default_rng(0).random((1, 35, 35), np.float32)
    image[..., 17:] += 3
    patches = sliding_window_view(image[0], (4, 4))
    distances = np.square(patches - patches[16, 15]).sum(axis=(2, 3))
    (group,) = PatchSearch(image, (4, 4), (32, 32), size).groups(
        np.array([16 * 35 + 15])
    )
    assert len(set(group)) == size
    found, nearest = distances[np.divmod(group, 35)], np.sort(distances, None)[:size]
    np.testing.assert_allclose(np.sort(found), nearest, rtol=2e-3)


def test_the_widest_window_in_use_and_one_too_wide():
    image = np.random.default_rng(0).random((1, 75, 75), np.float32)
    patches = sliding_window_view(image[0], (4, 4))
    distances = np.square(patches - patches[70, 70]).sum(axis=(2, 3))
    search = PatchSearch(image, (4, 4), (72, 72), 88)
    found = distances[np.divmod(search.groups(np.array([70 * 76]))[0], 75)]
    nearest = np.sort(distances, axis=None)[:88]
    np.testing.assert_allclose(np.sort(found), nearest, rtol=2e-3)
    with pytest.raises(ValueError, match="candidates"):
        PatchSearch(np.tile(image, (2, 2)), (4, 4), (96, 96), 88)


@pytest.mark.parametrize("step", [2, 3, 5])
def test_a_lattice_meets_every_row_and_column(step):
    rows, columns = np.divmod(lattice_taps((1, 40, 50), (15, 15), step), 50)
    assert set(rows) == set(columns) == set(range(15))
    assert len(rows) == pytest.approx(15**2 / step, abs=1)


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_values_that_overflow_still_give_distinct_patches_of_the_image(value):
    image = np.random.default_rng(0).random((1, 20, 20), np.float32)
    image[0, ::3, ::3] = value
    corners = grid_corners((20, 20), (4, 4), (4, 4))
    groups = PatchSearch(image, (4, 4), (7, 7), 49).groups(corners)
    assert all(len(set(group)) == 49 for group in groups)
    assert np.max(np.divmod(groups, 20)) == 16


@pytest.mark.parametrize(
    ("shape", "patch"),
    [((1, 90), (7,)), ((2, 17, 23), (4, 5)), ((1, 7, 8, 9), (3, 3, 2))],
)
def test_signals_channels_and_volumes(shape, patch):
    guide = np.random.default_rng(0).normal(size=shape)
    patches = sliding_window_view(guide, (len(guide), *patch))[0]
    grid = np.indices(patches.shape[: len(patch)]).reshape(len(patch), -1)
    corners = np.ravel_multi_index(grid, shape[1:])
    patches = patches.reshape(len(corners), -1)

    groups = PatchSearch(guide.astype(np.float32), patch, shape[1:], 10).groups(corners)
    for patch_values, group in zip(patches, groups, strict=True):
        distances = np.square(patches - patch_values).sum(axis=1)
        found = distances[np.searchsorted(corners, group)]
        assert len(set(group)) == 10
        np.testing.assert_allclose(np.sort(found), np.sort(distances)[:10], rtol=1e-3)
