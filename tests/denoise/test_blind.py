"""Ordinary inputs, with nothing told: noise goes, detail stays, and doubt is voiced."""

import io
import warnings

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, signal
from skimage import data

from benchmarks.trials import scenes
from sklearn_csim import CSIMFIRDenoiser, denoise
from sklearn_csim._denoise.models import inference
from tests.support import blobs, rms, scatter, with_noise

pytestmark = pytest.mark.filterwarnings("error")
FACE = data.camera()[60:188, 160:288].astype(float)


def grain(shape, width, seed=0):
    return scenes.smooth_field(np.random.default_rng(seed), shape, width)


def jpeg(image, quality):
    file = io.BytesIO()
    picture = Image.fromarray(image.clip(0, 255).round().astype(np.uint8))
    picture.save(file, "JPEG", quality=quality)
    return np.array(Image.open(file), float)


@pytest.mark.parametrize("model", ["auto", "correlated"])
def test_grain_in_a_jpeg_file_goes(model):
    truth = ndimage.zoom(data.coffee()[40:104, 200:264] * 0.8 + 20, (3, 3, 1))
    noise = (
        grain(truth.shape, (0.9, 0.9, 0)) + grain(truth.shape[:2], 0.9, 1)[..., None]
    )
    noisy = jpeg(truth + 3 * noise, 70)
    result = denoise(noisy, channel_axis=-1, noise_model=model)
    assert rms(result, truth) < 0.7 * rms(noisy, truth)


def test_speckle_goes_from_bright_parts_and_detail_stays_in_dark_ones():
    bright = blobs((192, 192)) > 0.05
    truth = ndimage.gaussian_filter(np.where(bright, 200.0, 12), 1.5)
    truth += 3 * np.sin(np.arange(192) / 1.5) * (np.arange(192)[:, None] < 90)
    noisy = truth * (1 + 0.12 * grain(truth.shape, 0.7))
    result = denoise(noisy)
    for part in (truth > 190, truth < 20):
        assert rms(result[part], truth[part]) < 0.7 * rms(noisy[part], truth[part])


def test_noise_that_grows_across_the_image_is_followed():
    truth = np.tile(FACE[:, :64], (1, 4))
    levels = np.broadcast_to(np.geomspace(3, 30, 256), truth.shape)
    noisy = with_noise(truth, levels)
    result, told = denoise(noisy), denoise(noisy, noise_std=levels)
    for part in np.s_[:, :48], np.s_[:, -48:]:
        assert rms(result[part], truth[part]) < 1.35 * rms(told[part], truth[part])


@pytest.mark.parametrize(
    ("side", "ground", "std"),
    [(220, 128, 0), (220, 240, 1), (1500, np.nan, 0), (1500, 0, 0)],
    ids=["canvas", "paper", "no data", "large canvas"],
)
def test_a_margin_does_not_hide_the_noise(side, ground, std):
    noisy = with_noise(FACE[:80, :80], 12)
    sheet = with_noise(np.full((side, side), ground, float), std)
    inside = np.s_[side // 11 + 4 : side // 11 + 84, side // 11 + 4 : side // 11 + 84]
    if side > 1000:  # No window of the regular survey falls here.
        inside = np.s_[145:225, 145:225]
    sheet[inside] = noisy
    assert CSIMFIRDenoiser().fit(sheet).noise_std_ > 3
    if side < 1000 or np.isnan(ground):
        alone = rms(denoise(noisy, noise_std=12, quality="fast"), FACE[:80, :80])
        assert rms(denoise(sheet)[inside], FACE[:80, :80]) < 1.2 * alone


@pytest.mark.parametrize(("width", "in_air"), [(0.8, 4), (0.3, 0)])
def test_a_scan_is_measured_in_the_body_and_not_in_the_air(width, in_air):
    body = np.hypot(*np.mgrid[-100:100, -100:100]) < 65
    truth = ndimage.gaussian_filter(np.where(body, 200 * blobs(body.shape), -1000), 1)
    noisy = truth + grain(body.shape, width) * np.where(body, 25, in_air)
    core = ndimage.binary_erosion(body, iterations=4)
    assert rms(denoise(noisy)[core], truth[core]) < 0.5 * 25


@pytest.mark.parametrize("seed", range(3))
def test_clean_print_is_left_alone(seed):
    page = scenes.page(np.random.default_rng(seed), 160)
    assert rms(denoise(page), page) < 1


@pytest.mark.parametrize("hum", [0, 1])
def test_a_fan_behind_speech_goes(hum):
    random = np.random.default_rng(0)
    truth = scenes.speech(random, 16_000)
    fan = signal.lfilter(*signal.butter(2, 0.15), random.normal(size=truth.size))
    mains = np.sin(2 * np.pi * 50 / 16_000 * np.arange(truth.size))
    noisy = truth + 8 * (fan / fan.std() + hum * mains)
    assert rms(denoise(noisy), truth) < 0.55 * rms(noisy, truth)
    assert rms(denoise(truth), truth) < 0.5


@pytest.mark.parametrize("width", [(0, 0.8, 0.8), 0.8], ids=["in slices", "throughout"])
def test_correlated_noise_in_a_volume_goes(width):
    truth = 200 * blobs((20, 48, 48))
    assert rms(denoise(truth + 15 * grain(truth.shape, width)), truth) < 0.5 * 15


def test_impulses_get_a_pointer_to_find_defects():
    salted = np.where(
        scatter(FACE.shape, 0.05), 255 * scatter(FACE.shape, seed=1), FACE
    )
    with pytest.warns(UserWarning, match="find_defects"):
        denoise(salted, quality="fast")


def test_weak_evidence_is_told_unless_the_model_is_named(monkeypatch):
    chances = np.array(
        [0.5 * (k in ("none", "correlated")) for k in inference.FINDINGS]
    )
    monkeypatch.setattr(inference, "findings", lambda *_: chances)
    with pytest.warns(UserWarning, match="noise_model='correlated'"):
        denoise(FACE, quality="fast")
    denoise(FACE, quality="fast", noise_model="correlated")


@pytest.mark.parametrize(
    "texture",
    [
        pytest.param(data.grass()[:200, :200, None], id="grass"),
        pytest.param(
            data.chelsea()[:200, 100:300],
            id="fur",
            marks=pytest.mark.xfail(reason="It removes only 0.2 grey levels."),
        ),
    ],
)
def test_a_named_model_removes_more_of_what_might_be_texture(texture):
    image = texture.astype(float)
    auto, named = (
        rms(denoise(image, noise_model=model, quality="fast", channel_axis=-1), image)
        for model in ("auto", "correlated")
    )
    assert named > 0.5 + 1.5 * auto


@pytest.mark.parametrize("blank", [np.nan, np.inf])
def test_a_map_need_not_be_finite_in_the_gaps(blank):
    gaps = scatter(FACE.shape, 0.05)
    noisy, stds = np.where(gaps, np.nan, with_noise(FACE, 9)), np.where(gaps, blank, 9)
    expected = denoise(noisy, noise_std=9, quality="fast")
    result = denoise(noisy, noise_std=stds, quality="fast")
    np.testing.assert_allclose(result, expected, atol=0.01)
    with pytest.warns(UserWarning, match="where the image is not missing"):
        denoise(FACE, noise_std=stds, quality="fast")
    with pytest.raises(ValueError, match="finite"):
        denoise(np.dstack([FACE] * 2), noise_std=[9, blank], channel_axis=-1)


@pytest.mark.parametrize(
    ("noise_model", "side"),
    [
        ("correlated", 128),
        ("auto", 256),
        pytest.param("auto", 128, marks=pytest.mark.xfail(reason="It is left in.")),
    ],
)
def test_the_real_noise_of_a_telescope_frame_goes(noise_model, side):
    frame = data.hubble_deep_field()[300:, 420:][:side, :side].astype(float)
    with warnings.catch_warnings():  # Its sharpest stars are taken for impulses.
        warnings.filterwarnings("ignore", "The image seems to hold impulses")
        result = denoise(
            frame, channel_axis=-1, noise_model=noise_model, quality="fast"
        )
    # Most of the frame is empty sky, where neighbours differ by noise alone.
    before, after = (np.median(np.abs(np.diff(x, axis=0))) for x in (frame, result))
    assert after < before / 3
    assert result.max() > 0.95 * frame.max()
