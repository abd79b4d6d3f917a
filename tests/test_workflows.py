"""The row estimators together with scikit-learn's, and inside PatchInpainter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.decomposition import MiniBatchDictionaryLearning, SparseCoder
from sklearn.feature_extraction.image import (
    extract_patches_2d,
    reconstruct_from_patches_2d,
)
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline

from sklearn_csim import CSIMDictionaryLearning, CSIMSparseCoder, PatchInpainter

DIGITS, LABELS = load_digits(return_X_y=True)
DIGITS = DIGITS / 16


def lose(array, share):
    gaps = np.random.default_rng(0).random(array.shape) < share
    return np.where(gaps, np.nan, array)


def psnr(clean, restored):
    return peak_signal_noise_ratio(clean, restored, data_range=1)


@pytest.fixture(scope="module")
def peer():
    learner = MiniBatchDictionaryLearning(
        24, alpha=0.5, fit_algorithm="cd", max_iter=3, random_state=0
    )
    return learner.fit(DIGITS[:1000])


def test_inpainter_learns_a_texture_from_the_damaged_image():
    clean = data.brick()[:160, :160] / 255

    def quality(estimator):
        inpainter = PatchInpainter(estimator, patch_size=8, refine=0)
        return psnr(clean, inpainter.fit_transform(lose(clean, 0.5)))

    learnt = quality(CSIMDictionaryLearning(random_state=0))
    assert learnt > quality(CSIMSparseCoder()) + 1


@pytest.mark.parametrize("wrap", [lambda fitted: fitted, FrozenEstimator])
def test_fitted_dictionary_survives_a_search(peer, wrap):
    search = GridSearchCV(
        CSIMSparseCoder(wrap(peer)), {"alpha": [10, 0.05]}, cv=2, error_score="raise"
    )
    search.fit(lose(DIGITS[1000:1200], 0.3))
    assert search.best_params_ == {"alpha": 0.05}
    assert_array_equal(search.best_estimator_.components_, peer.components_)


def test_dictionaries_in_a_grid_need_freezing(peer):
    X = lose(DIGITS[1000:1200], 0.3)
    frozen = FrozenEstimator(peer)
    grid = {"dictionary": ["dct", frozen]}
    search = GridSearchCV(CSIMSparseCoder(), grid, cv=2, error_score="raise")
    assert search.fit(X).best_params_["dictionary"] is frozen
    with pytest.raises(ValueError, match="FrozenEstimator"):
        search.set_params(param_grid={"dictionary": [peer]}).fit(X)
    with pytest.raises(ValueError, match="Fit it first"):
        CSIMSparseCoder(clone(peer)).fit(X)


def test_our_atoms_serve_scikit_learns_coder():
    learner = CSIMDictionaryLearning(20, alpha=0.2, k1=64 / 63, random_state=0)
    learner.fit(lose(DIGITS, 0.3))
    coder = SparseCoder(
        learner.components_, transform_algorithm="lasso_lars", transform_alpha=0.2
    )
    assert_allclose(
        learner.transform(DIGITS[:30]), coder.transform(DIGITS[:30]), atol=1e-3
    )


@pytest.mark.parametrize(
    "estimator", [CSIMSparseCoder(), CSIMDictionaryLearning(random_state=0, tol=0.01)]
)
@pytest.mark.parametrize("image", [data.camera, data.astronaut])
def test_scikit_learns_patches_go_in_and_come_out(estimator, image):
    clean = image()[100:148, 200:248] / 255
    damaged = lose(clean, 0.5)
    # extract_patches_2d refuses NaN, so the gaps travel as a marker.
    patches = extract_patches_2d(np.nan_to_num(damaged, nan=-1), (6, 6))
    estimator = clone(estimator).set_params(missing_values=-1)
    restored = estimator.inverse_transform(estimator.fit_transform(patches))
    assert restored.shape == patches.shape
    flat = np.nan_to_num(damaged, nan=np.nanmean(damaged))
    blended = reconstruct_from_patches_2d(restored, clean.shape)
    assert psnr(clean, blended) > psnr(clean, flat) + 8


def test_codes_of_incomplete_digits_feed_a_classifier():
    train, test, train_labels, test_labels = train_test_split(
        lose(DIGITS, 0.3), LABELS, random_state=0
    )
    pipeline = make_pipeline(
        CSIMDictionaryLearning(40, alpha=0.3, random_state=0), LogisticRegression()
    )
    assert pipeline.fit(train, train_labels).score(test, test_labels) > 0.88
