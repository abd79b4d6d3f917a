import numpy as np
import pytest
from scipy import ndimage

from sklearn_csim import inpaint
from sklearn_csim._inpaint.bounds import saturation_bounds

TIMES = np.arange(1500)
GAPS = TIMES % 75 > 68


def weather(seed=0):
    drift = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=1500), 4)
    return drift / drift.std() + np.sin(TIMES / 3.8)


@pytest.mark.parametrize("method", ["smooth", "texture", "discrete"])
@pytest.mark.parametrize(
    ("signal", "low", "high"),
    [
        (9 * weather().clip(0), 0, np.inf),
        ((85 + 9 * weather()).round().clip(max=100), -np.inf, 100),
        (weather().clip(-1.3, 0.7), -1.3, 0.7),
        (1.0 * (weather() > 0.5), 0, 1),
    ],
    ids=["rain", "humidity", "both", "two states"],
)
def test_a_fill_keeps_to_the_values_that_a_signal_rests_on(signal, low, high, method):
    filled = inpaint(signal, GAPS, method=method)
    assert low <= filled.min() and filled.max() <= high


def test_each_channel_has_its_own_bounds():
    tone = np.sin(TIMES / 9.1)
    signals = np.stack([weather().clip(0), tone])
    filled = inpaint(signals, np.stack([GAPS, abs(tone) > 0.8]), channel_axis=0)
    assert filled[0].min() == 0
    np.testing.assert_allclose(filled[1], tone, atol=1e-3)


@pytest.mark.parametrize("levels", [100, 3000, 30_000])
def test_the_clip_level_of_a_quantised_sound_is_no_bound(levels):
    for seed in range(10):
        sound = np.round(levels * weather(seed) / 1.5)
        sound[abs(sound) >= levels] = np.nan
        assert np.isinf(saturation_bounds([sound[None]])).all()
