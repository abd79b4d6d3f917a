import numpy as np
import pytest

from sklearn_csim._images.patches import flat_offsets
from sklearn_csim._inpaint import group_forms as kernels


@pytest.mark.parametrize(
    ("shape", "patch", "n_members"),
    [
        ((1, 200), (1, 37), 12),
        ((2, 20, 24), (2, 6, 5), 16),
        ((1, 30, 30), (1, 7, 7), 28),
    ],
)
def test_forms_and_gradients_follow_the_dense_formulas(shape, patch, n_members):
    random = np.random.default_rng(0)
    image = np.r_[random.normal(3, 1, np.prod(shape)), np.zeros(8)].astype(np.float32)
    samples = flat_offsets(patch, shape)
    corners = flat_offsets(np.subtract(shape, patch) + 1, shape)
    groups = np.stack([random.choice(corners, n_members, False) for _ in range(19)])
    window, weights = random.random(len(samples)), random.uniform(0.5, 2, len(groups))
    runs = kernels.cut_into_runs(samples[:: patch[-1]], window)
    forms = kernels.learn_forms(image, samples, groups, weights, 0.01, 4.0)

    n_read, n_written = random.integers(n_members + 1, size=(2, len(groups)))
    gradient, diagonal = np.zeros((2, len(image)), np.float32)
    room = kernels.gradient_room(runs, n_members)
    kernels.add_gradients(
        image, runs, groups, forms, n_read, n_written, gradient, runs.offsets, room
    )
    kernels.add_diagonals(
        groups, forms, n_written, diagonal, runs.offsets, runs.windows
    )

    expected = np.zeros((2, len(image)))
    eye = np.eye(n_members)
    centring = eye - 1 / n_members
    for g, places in enumerate(groups[..., None] + samples):
        members = image[places].astype(float)
        covariance = centring @ members @ members.T @ centring / members.size
        variance = np.trace(covariance)
        inverse = (
            centring @ np.linalg.inv(covariance / variance + 0.01 * eye) @ centring
        )
        form = weights[g] / variance**0.5 * (inverse + 0.04 * inverse @ inverse)
        np.testing.assert_allclose(
            forms[g].reshape(form.shape),
            form,
            atol=1e-4 * form.max(),
        )
        read, written = slice(n_read[g]), slice(n_written[g])
        np.add.at(
            expected[0], places[written], window * (form[written, read] @ members[read])
        )
        np.add.at(expected[1], places[written], window * np.diag(form)[written, None])
    np.testing.assert_allclose(
        [gradient, diagonal], expected, atol=1e-4 * expected.max()
    )


def test_damaged_members_come_first():
    groups = np.array([[0, 1, 2, 3, 4], [0, 2, 5, 6, 7]])
    counts = np.empty((2, 2), np.int64)
    n_missing = np.array([0, 3, 0, 0, 1, 0, 0, 0], np.int32)
    kernels.put_damaged_first(groups, n_missing, *counts)
    assert counts.tolist() == [[2, 0], [4, 0]]
    assert [set(groups[0, :2]), set(groups[0, 2:])] == [{1, 4}, {0, 2, 3}]
