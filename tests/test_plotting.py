import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_csim import CSIMSparseCoder, PatchInpainter, make_dictionary
from sklearn_csim.plotting import (
    ConvergenceDisplay,
    DictionaryDisplay,
    RestorationDisplay,
)

CLEAN = np.sin(np.arange(64) / 9)[:, None] + np.cos(np.arange(80) / 7)
MAGENTA = (0.9, 0.1, 0.55)


@pytest.fixture(autouse=True)
def figures():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def shown(ax):
    return np.asarray(ax.images[0].get_array())


def marked(ax):
    return np.isclose(shown(ax), MAGENTA).all(axis=-1)


def test_error_and_zoom_find_the_worst_place():
    restored = CLEAN.copy()
    restored[50:53, 10:13] += 0.5
    display = RestorationDisplay.from_images(CLEAN, restored, reference=CLEAN)
    rows, columns = display.zoom_
    assert rows.start <= 50 < 53 <= rows.stop
    assert columns.start <= 10 < 13 <= columns.stop
    assert [ax.get_title() for ax in display.axes_[0]] == [
        "Damaged",
        "Restored",
        "Error",
    ]
    np.testing.assert_allclose(shown(display.axes_[0, 2]), restored - CLEAN)
    for whole, part in zip(*display.axes_, strict=True):
        np.testing.assert_array_equal(shown(part), shown(whole)[display.zoom_])


def test_nan_mask_and_masked_samples_are_all_marked():
    damaged, mask = np.ma.array(CLEAN.copy()), np.zeros(CLEAN.shape)
    damaged[1], damaged[2], mask[3] = np.nan, np.ma.masked, 255
    display = RestorationDisplay.from_images(damaged, CLEAN, mask=mask, zoom=None)
    assert display.axes_.shape == (1, 3)
    assert np.flatnonzero(marked(display.axes_[0, 0]).all(axis=1)).tolist() == [1, 2, 3]
    assert not marked(display.axes_[0, 1]).any()
    assert display.axes_[0, 0].get_title() == "Damaged (4.69% missing)"
    assert display.axes_[0, 2].get_title() == "Filled"


def test_colour_keeps_its_values_and_integers_do_not_wrap():
    image = np.random.default_rng(0).integers(10, 256, (3, 20, 30), np.uint8)
    figure = pyplot.figure()
    display = RestorationDisplay.from_images(
        image, image - 10, channel_axis=0, zoom=np.s_[-5:, :8], figure=figure
    )
    assert display.figure_ is figure
    assert display.axes_[0, 2].get_title() == "Change"
    assert display.zoom_ == np.s_[15:20, 0:8]
    np.testing.assert_allclose(
        shown(display.axes_[0, 0]), np.moveaxis(image, 0, -1) / 255, atol=1e-6
    )
    assert (shown(display.axes_[0, 2]) == 10).all()


def test_one_bad_pixel_of_a_large_image_stays_in_sight():
    clean = np.zeros((1500, 2100), np.uint8)
    damaged = clean.copy()
    damaged[1001, 1777] = 200
    display = RestorationDisplay.from_images(damaged, clean)
    assert max(shown(display.axes_[0, 2]).shape) <= 1024
    assert shown(display.axes_[0, 2]).max() == damaged[display.zoom_].max() == 200


def test_signal():
    damaged = np.where(np.arange(80) % 9 == 0, np.nan, CLEAN[0])
    display = RestorationDisplay.from_images(damaged, CLEAN[0], zoom=slice(20, 40))
    np.testing.assert_array_equal(display.axes_[0, 0].lines[0].get_ydata(), damaged)
    np.testing.assert_array_equal(
        display.axes_[1, 1].lines[0].get_ydata(), CLEAN[0, 20:40]
    )
    assert display.axes_[0, 0].get_ylim() == display.axes_[0, 1].get_ylim()


@pytest.mark.parametrize("layout", ["grey", "colour", "row"])
def test_restoration_from_estimator(layout):
    clean = CLEAN[:24, :24]
    clean = np.stack([clean, -clean, clean]) if layout == "colour" else clean
    damaged = clean.copy()
    damaged[..., 9, :] = -9999
    options = {"colour": {"channel_axis": 0}, "row": {"image_shape": (24, 24)}}
    if layout == "row":
        damaged, clean = damaged.ravel(), clean.ravel()
    inpainter = PatchInpainter(
        quality="fast", missing_values=-9999, **options.get(layout, {})
    )
    pipeline = make_pipeline(inpainter).fit(damaged[None])
    display = RestorationDisplay.from_estimator(pipeline, damaged, clean)
    assert marked(display.axes_[0, 0]).sum() == 24
    assert 0 < shown(display.axes_[0, 2]).max() < 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"restored": CLEAN.T}, "restored has the shape"),
        ({"mask": CLEAN[0]}, "mask has the shape"),
        ({"damaged": np.zeros((9, 9, 3))}, "channel_axis for colour"),
        ({"channel_axis": 2}, "channel_axis must"),
        ({"zoom": np.s_[99:, :]}, "zoom must"),
        ({"zoom": (3, 4)}, "zoom must"),
    ],
)
def test_bad_images_open_no_figure(options, message):
    with pytest.raises(ValueError, match=message):
        RestorationDisplay.from_images(
            **{"damaged": CLEAN, "restored": CLEAN, **options}
        )
    assert not pyplot.get_fignums()


def test_mosaic_holds_each_atom_in_its_cell():
    coder = CSIMSparseCoder(patch_shape=(4, 6)).fit(np.zeros((1, 24)))
    display = DictionaryDisplay.from_estimator(make_pipeline(coder), max_atoms=9)
    atom = coder.components_[5].reshape(4, 6)
    cell = shown(display.ax_)[6:10, 15:21, 0]
    np.testing.assert_allclose(2 * cell - 1, atom / np.abs(atom).max(), atol=1e-12)
    assert display.ax_.get_title() == "9 of 24 atoms of 4 x 6"


def test_atoms_of_an_inpainter():
    inpainter = PatchInpainter(CSIMSparseCoder(), patch_size=4, quality="fast")
    display = DictionaryDisplay.from_estimator(inpainter.fit(CLEAN))
    assert display.ax_.get_title() == "16 atoms of 4 x 4"


def test_curves_colour_atoms_and_other_estimators():
    display = DictionaryDisplay(make_dictionary("dct", 16), (16,)).plot()
    assert len(display.artist_.get_segments()) == 16
    pca = PCA(4).fit(np.random.default_rng(0).random((9, 12)))
    display = DictionaryDisplay.from_estimator(pca, patch_shape=(2, 2, 3))
    assert shown(display.ax_).shape == (7, 7, 3)


def test_bad_dictionaries():
    with pytest.raises(NotFittedError):
        DictionaryDisplay.from_estimator(CSIMSparseCoder())
    with pytest.raises(ValueError, match="no components_"):
        DictionaryDisplay.from_estimator(StandardScaler().fit(CLEAN))
    with pytest.raises(ValueError, match="rows of 9 values"):
        DictionaryDisplay(np.eye(8), (3, 3)).plot()
    with pytest.raises(ValueError, match="cannot be drawn"):
        DictionaryDisplay(np.eye(8), (2, 2, 2)).plot()


def test_convergence_is_the_error_of_real_runs():
    y = CLEAN[:4, :32]
    X = np.where(np.random.default_rng(0).random(y.shape) < 0.3, np.nan, y)
    first = ConvergenceDisplay.from_estimator(
        CSIMSparseCoder(), X, y, iterations=[20, 2]
    )
    coder = CSIMSparseCoder(max_iter=20)
    error = np.linalg.norm(coder.inverse_transform(coder.fit_transform(X)) - y)
    assert first.line_.get_xdata().tolist() == [2, 20]
    assert first.line_.get_ydata()[1] == pytest.approx(error / np.linalg.norm(y))

    admm = CSIMSparseCoder(alpha=0.05, solver="admm")
    second = ConvergenceDisplay.from_estimator(admm, X, ax=first.ax_, color="red")
    assert second.errors[-1] < second.errors[0] / 10
    assert second.line_.get_color() == "red"
    labels = [text.get_text() for text in first.ax_.get_legend().get_texts()]
    assert labels == ["solver='auto'", "solver='admm'"]


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        (PCA(), {}, "must have max_iter"),
        (CSIMSparseCoder(), {"iterations": []}, "list of counts"),
        (CSIMSparseCoder(), {"iterations": [0]}, ">= 1"),
        (CSIMSparseCoder(), {"y": CLEAN[:1]}, "y has the shape"),
        (CSIMSparseCoder(), {"y": CLEAN * np.nan}, "must be complete"),
    ],
)
def test_bad_convergence_arguments(estimator, options, message):
    with pytest.raises(ValueError, match=message):
        ConvergenceDisplay.from_estimator(estimator, CLEAN, **options)


def test_module_imports_without_matplotlib_and_names_the_extra():
    script = (
        "import sys; sys.modules['matplotlib'] = None;"
        "from sklearn_csim.plotting import ConvergenceDisplay;"
        "ConvergenceDisplay([1], [1]).plot()"
    )
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    )
    assert "sklearn-csim[plot]" in ended.stderr.splitlines()[-1]
