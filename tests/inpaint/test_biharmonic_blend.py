import numpy as np
import pytest
from matplotlib.cbook import get_sample_data
from scipy import ndimage
from skimage import data
from skimage.restoration import inpaint_biharmonic

from sklearn_csim import inpaint
from sklearn_csim._images import tiles
from sklearn_csim._inpaint.biharmonic_blend import has_edges, is_smooth
from tests.support import scatter, with_gaps


def voids(shape, count, radius, seed=0):
    random, (y, x) = np.random.default_rng(seed), np.indices(shape)
    mask = np.zeros(shape, bool)
    for row, column in random.integers(20, np.subtract(shape, 20), (count, 2)):
        mask |= np.hypot(y - row, x - column) <= radius
    return mask


def random_surface(power, side=160):
    """A Gaussian field whose spectrum falls by this power of the frequency."""
    frequencies = np.hypot(*np.meshgrid(*[np.fft.fftfreq(2 * side)] * 2))
    frequencies[0, 0] = 1
    noise = np.fft.fft2(np.random.default_rng(1).normal(size=frequencies.shape))
    return np.fft.ifft2(noise * frequencies ** (-power / 2)).real[:side, :side]


def errors(image, mask):
    fills = inpaint(image, mask), inpaint_biharmonic(np.where(mask, 0, image), mask)
    return np.array([np.mean((fill - image)[mask] ** 2) ** 0.5 for fill in fills])


def test_voids_in_real_terrain():
    with get_sample_data("jacksboro_fault_dem.npz") as file:
        terrain = file["elevation"][:320, :320].astype(float)
    masks = [voids(terrain.shape, 14, 10, seed) for seed in range(2)]
    ours, biharmonic = sum(errors(terrain, mask) for mask in masks)
    assert ours < 1.03 * biharmonic


@pytest.mark.parametrize("power", [4, 5])
@pytest.mark.parametrize(("count", "radius"), [(6, 10), (30, 4)])
def test_level_with_biharmonic_on_its_own_ground(power, count, radius):
    ours, biharmonic = errors(random_surface(power), voids((160, 160), count, radius))
    assert ours < 1.05 * biharmonic


def test_patches_keep_their_lead_on_smooth_data_that_repeats():
    y, x = np.indices((128, 128))
    ours, biharmonic = errors(np.sin(x / 3) * np.cos(y / 4), voids(x.shape, 6, 7))
    assert ours < biharmonic / 4


def test_tiles_agree_on_the_surface(monkeypatch):
    surface, mask = random_surface(4, 340), voids((340, 340), 10, 6)
    mask[163:177, 163:177] = True  # Where four tiles meet.
    whole = inpaint(surface, mask)
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 170**2)
    difference = inpaint(surface, mask, n_jobs=2) - whole
    assert np.abs(difference).max() < 0.1 * np.abs(whole - surface).max()


@pytest.mark.parametrize("share", [0, 0.5, 0.8])
def test_photographs_are_spared_the_trial(share):
    assert is_smooth([with_gaps(random_surface(4), share)[None]])
    for image in (data.camera(), data.coins(), data.grass()):
        assert not is_smooth(
            [np.where(scatter(image.shape, share), np.nan, image)[None]]
        )


@pytest.mark.parametrize("share", [0, 0.5])
def test_soft_photographs_have_edges_and_surfaces_have_none(share):
    def windows(image):
        return [with_gaps(image, share)[None]]

    for photo in (data.camera(), data.coins()):
        soft = ndimage.gaussian_filter(photo.astype(float), 1.5)
        assert is_smooth(windows(soft))
        assert has_edges(windows(soft))
    # One is rough but Gaussian, and the other heavy-tailed but smooth at all lags.
    rough, smooth = random_surface(3.5), random_surface(5)
    assert not has_edges(windows(rough))
    assert not has_edges(windows(np.exp(smooth / smooth.std())))
