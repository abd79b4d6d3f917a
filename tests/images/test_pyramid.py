import numpy as np
import pytest

from sklearn_csim._images.pyramid import fill_from_pyramid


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
