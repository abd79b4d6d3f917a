import numpy as np
import pytest

from sklearn_csim import CSIMSparseCoder, make_dictionary

DCT = make_dictionary("dct", (8, 8))


def bounds(atoms, **params):
    coder = CSIMSparseCoder(atoms).fit(np.ones((1, atoms.shape[1])))
    return coder.ratio_bounds(**params)


def test_isometry_bound_of_the_dct():
    # With no coherence and 2k = 12, C1 = 11 * 63^2 / 64^2 and C2 = 11 * 63 / 64.
    value, reason = bounds(DCT)["isometry"]
    assert value == pytest.approx(10.658936 / (10.828125 - 0.4))
    assert reason is None


def test_condition_bound_is_where_csim_alone_reaches_the_limit():
    # Mean-free orthonormal atoms add nothing to the condition number of CSIM's matrix.
    k2_over_k1 = bounds(DCT[1:20], max_condition=5)["condition"].value
    matrix = np.full((64, 64), 1 / 64**2) + k2_over_k1 * (np.eye(64) - 1 / 64) / 63
    assert np.linalg.cond(matrix) == pytest.approx(5)


@pytest.mark.parametrize(
    ("atoms", "params", "bound", "why"),
    [
        (DCT, {}, "condition", "zero or negative"),
        (np.vstack([DCT, DCT]), {}, "condition", "more atoms than samples"),
        (DCT[[1, 1]], {}, "condition", "not linearly independent"),
        (DCT[1:], {"max_condition": 1}, "condition", "must exceed 1.02"),
        (np.ones((1, 1)), {}, "condition", "no variance"),
        (2 * DCT, {}, "isometry", "unit norm"),
        (DCT, {"sparsity": 1}, "isometry", "at least 2"),
        (DCT, {"sparsity": 20}, "isometry", "too short"),
        (make_dictionary("dct", 64, n_components=128), {}, "isometry", "coherence"),
    ],
)
def test_a_bound_that_does_not_apply_says_why(atoms, params, bound, why):
    value, reason = bounds(atoms, **params)[bound]
    assert value is None
    assert why in reason


@pytest.mark.parametrize(
    "params", [{"max_condition": 0}, {"isometry_constant": 0.5}, {"sparsity": 0}]
)
def test_bad_parameters(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        bounds(DCT, **params)
