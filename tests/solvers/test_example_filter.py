"""The kernels of example patches, against dense formulas."""

import numpy as np
import pytest

from sklearn_csim._solvers.example_filter import filter_patches, find_candidates


def test_candidates_are_the_nearest_allowed_in_the_cells():
    random = np.random.default_rng(0)
    features = random.integers(-900, 900, (60, 5)).astype(np.int16)
    query = random.normal(0, 500, (1, 5)).astype(np.float32)
    is_allowed, found = np.arange(60) % 3 > 0, np.empty((1, 30), np.int64)
    cells, edges = np.array([[2, 0]]), np.array([0, 20, 40, 60])
    find_candidates(query, cells, edges, features, is_allowed, found)
    pool = np.array([i for i in [*range(20), *range(40, 60)] if is_allowed[i]])
    expected = pool[np.argsort(np.linalg.norm(features[pool] - query, axis=1))]
    assert found[0].tolist() == [*expected, *[-1] * (30 - len(pool))]


@pytest.mark.parametrize("spread", [1, 900])
def test_few_candidates_among_many_with_and_without_ties(spread):
    random = np.random.default_rng(1)
    features = random.integers(-spread, spread + 1, (601, 4)).astype(np.int16)
    queries = features[:9].astype(np.float32)
    cells, edges = np.tile([0, 1, 2], (9, 1)), np.arange(4) * 601 // 3
    found = np.empty((9, 32), np.int64)
    find_candidates(queries, cells, edges, features, np.ones(601, bool), found)
    distances = np.square(features - queries[:, None]).sum(axis=2)
    np.testing.assert_array_equal(found, np.argsort(distances, kind="stable")[:, :32])


@pytest.mark.parametrize("variance", [3.0, 1e-4])
def test_the_filter_is_the_conditional_mean_of_the_weighted_neighbours(variance):
    random = np.random.default_rng(0)
    patch, examples = random.normal(size=(2, 12)), random.normal(size=(24, 2, 12))
    weight = np.where(random.random(patch.shape) < 0.3, 0.01, 1)
    offsets = ((patch - examples) * weight).sum(axis=2) / weight.sum(axis=1)
    aligned = (examples + offsets[..., None]).reshape(24, -1)
    y, w = patch.ravel(), weight.ravel()
    distances = np.square(aligned - y) @ w / w.sum()
    nearest = np.argsort(distances)[:16]
    excess = distances[nearest] - distances.min()
    amounts = np.exp(-2 * excess / excess.mean())
    mean = np.average(aligned[nearest], axis=0, weights=amounts)
    covariance = np.cov(aligned[nearest].T, aweights=amounts, ddof=0)
    noise = np.diag(max(variance, 0.3 * distances.min()) / w)
    expected = mean + covariance @ np.linalg.solve(covariance + noise, y - mean)

    rows, mismatches = np.float32([y]), np.empty(1, np.float32)
    candidates = np.float32(examples.reshape(1, 24, -1))
    filter_patches(
        rows, np.float32([w]), np.float32([variance]), candidates, 2, mismatches
    )
    np.testing.assert_allclose(rows[0], expected, atol=1e-4)
    assert mismatches[0] == pytest.approx(distances.min(), rel=1e-4)
