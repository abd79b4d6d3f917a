import numpy as np
import pytest
from skimage.measure import block_reduce

from sklearn_csim._images.pyramid import block_sums, fill_from_pyramid


@pytest.mark.parametrize("space", [(64,), (40, 52), (16, 20, 24)])
def test_lone_gaps_in_a_ramp_are_filled_nearly_on_it(space):
    ramp = np.indices(space).sum(axis=0)[None].astype(float)
    gaps = np.zeros(ramp.shape, bool)
    gaps[(0, *[slice(5, -5, 7)] * len(space))] = True
    filled = fill_from_pyramid(np.where(gaps, np.nan, ramp))
    np.testing.assert_array_equal(filled[~gaps], ramp[~gaps])
    # A cell's mean is off its centre by at most half a step, and counts 3/4.
    np.testing.assert_allclose(filled, ramp, atol=0.376)


def test_a_wide_hole_takes_its_surroundings_and_an_empty_channel_zero():
    image = np.full((2, 33, 90), np.nan)
    image[0, :, :45], image[0, :, 45:] = -3, 5
    image[0, 8:24, 8:24] = image[0, 8:24, 68:84] = np.nan
    filled = fill_from_pyramid(image)
    np.testing.assert_allclose(filled[0, 8:24, 8:24], -3)
    np.testing.assert_allclose(filled[0, 8:24, 68:84], 5)
    assert not filled[1].any()


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float32])
@pytest.mark.parametrize("sides", [(2, 2), (3, 7), (1, 40)])
def test_block_sums_agree_with_scikit_image(dtype, sides):
    values = np.random.default_rng(0).integers(256, size=(2, 11, 30)).astype(dtype)
    expected = block_reduce(values.astype(int), (1, *sides))
    np.testing.assert_array_equal(block_sums(values, sides), expected)
