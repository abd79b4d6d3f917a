from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from benchmarks.damage import make_mask
from sklearn_csim import inpaint
from sklearn_csim._images import tiles
from sklearn_csim._images.patches import grid_corners
from sklearn_csim._inpaint import biharmonic_blend, refine
from sklearn_csim._inpaint.conjugate_gradient import conjugate_gradients
from sklearn_csim._inpaint.filling import Filler
from tests.support import blobs, psnr, scatter


@pytest.mark.parametrize("n_steps", [1, 3])
def test_conjugate_gradients_go_beyond_the_best_point_of_their_steps(n_steps):
    random = np.random.default_rng(0)
    factor, target = random.normal(size=(60, 30)), random.normal(size=30)
    matrix = factor.T @ factor
    inverse = 1 / np.diag(matrix)

    def energy(x):
        return x @ matrix @ x / 2 - x @ target

    def least_energy(size):
        """The minimum over the Krylov space of this dimension."""
        powers = [np.linalg.matrix_power(matrix * inverse, k) for k in range(size)]
        basis = np.transpose([inverse * (power @ target) for power in powers])
        codes = np.linalg.solve(basis.T @ matrix @ basis, basis.T @ target)
        return energy(basis @ codes)

    found = conjugate_gradients(matrix.dot, inverse.__mul__, target, n_steps)
    before, after = least_energy(n_steps), least_energy(n_steps + 1)
    assert after <= energy(found) < (before + after) / 2


@pytest.mark.parametrize("space", [(30,), (9, 12), (5, 6, 7)])
def test_the_blur_is_a_step_of_diffusion(space):
    image = np.random.default_rng(0).random((2, *space))
    laplacian = np.array([ndimage.laplace(channel) for channel in image])
    expected = image + 0.4 / (2 * len(space)) * laplacian
    np.testing.assert_allclose(refine._blurred(image, 0.4), expected)


def test_references_are_thinned_out_where_little_changes():
    space, patch, stride = (104, 312), (8, 8), (4, 4)
    activity = np.repeat([3, 0.75, 0.01], 104) * np.ones((1, *space), np.float32)
    references = grid_corners(space, patch, stride)
    thirds, places = np.divmod(references % space[1], 104)
    settings = SimpleNamespace(patch=patch, stride=stride, thinning=0.8)
    kept = [
        refine._thinned(references, activity, settings, [0, 0], turn)
        for turn in range(2)
    ]
    shares = [kept[0][(thirds == third) & (places < 96)].mean() for third in range(3)]
    np.testing.assert_allclose(shares, [1, 1 / 2, 1 / 4], atol=0.02)
    assert not (kept[0] & kept[1])[thirds == 2].any()


def test_colour_gains_from_refinement_as_well_as_brightness():
    photo = data.astronaut()[300:428, 100:228].astype(float)
    mask = make_mask("text", photo.shape)
    first, refined = (
        np.diff(inpaint(photo, mask, refine=rounds, channel_axis=-1) - photo).std()
        for rounds in (0, "auto")
    )
    assert refined < 0.9 * first


def test_narrow_gaps_take_a_narrow_halo_and_leave_no_seam(monkeypatch):
    image = data.camera()[60:380, 100:420].astype(float)
    mask = scatter(image.shape)
    whole = inpaint(image, mask)
    sides, restore = [], Filler.restore

    def record(self, window, *args):
        sides.extend(window.shape[1:])
        return restore(self, window, *args)

    monkeypatch.setattr(Filler, "restore", record)
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 160**2)
    tiled = inpaint(image, mask)
    assert max(sides) < 160 + 32
    seam = np.zeros(image.shape, bool)
    seam[152:168] = seam[:, 152:168] = True
    assert psnr(tiled[seam], image[seam]) > psnr(whole[seam], image[seam]) - 0.1


def test_tiles_leave_no_seam_in_a_wide_hole(monkeypatch):
    image = data.camera()[40:330, 120:421].astype(float)
    mask = make_mask("text", image.shape)
    mask[120:170, 125:175] = True
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 160**2)
    steps = np.abs(np.diff(inpaint(image, mask)[:, 125:175], axis=0)).mean(axis=1)
    assert steps[144] < 1.25 * max(steps[143], steps[145])


def test_a_smooth_image_gains_from_its_lower_ridge(monkeypatch):
    image = 255 * blobs((96, 96))
    mask = scatter(image.shape)
    monkeypatch.setattr(biharmonic_blend, "biharmonic_weight", lambda *_: 0.0)
    as_smooth = psnr(inpaint(image, mask), image)
    monkeypatch.setattr(biharmonic_blend, "is_smooth", lambda _: False)
    assert as_smooth > psnr(inpaint(image, mask), image)
