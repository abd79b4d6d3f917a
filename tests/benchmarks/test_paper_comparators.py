"""Each comparator solves the problem that its name promises."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from benchmarks.paper import comparators
from benchmarks.paper.methods import COMPARATORS
from benchmarks.paper.planted import relative_errors
from benchmarks.paper.sampling import draw_codes, sample
from benchmarks.paper.ssim import row_ssim
from sklearn_csim import make_dictionary

ATOMS = make_dictionary("dct", 64)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def get_comparator(name):
    if name == "FISTA":
        pytest.importorskip("spams")
    return COMPARATORS[name]


@pytest.mark.parametrize("centre", [False, True])
@pytest.mark.parametrize("name", [name for name in COMPARATORS if name != "TV"])
def test_recovers_planted_codes(name, centre, rng):
    planted = draw_codes(64, 6, rng)
    # Two rates, so that some rows' systems are padded.
    rows = np.vstack([sample(planted @ ATOMS, rate, rng) for rate in (0.75, 0.9)])
    codes = get_comparator(name).encode(ATOMS, rows, 100, centre=centre)
    assert relative_errors(np.vstack([planted] * 2), codes).max() < 0.01


def test_tv_recovers_a_planted_edge():
    patch = np.tile(np.repeat([50.0, 200.0], 4), 8)
    rows = patch[None].copy()
    rows[0, [0, 9, 19, 22, 36, 49, 62]] = np.nan
    assert_allclose(comparators.tv(ATOMS, rows, 200) @ ATOMS, [patch], atol=0.5)


@pytest.mark.parametrize("name", ["L1-LS", "FISTA", "DALM"])
def test_convex_methods_reach_the_optimum(name, rng):
    atoms = make_dictionary("dct", 16, n_components=32)
    rows = sample(rng.normal(size=(1, 16)), 0.6, rng)
    matrix, data = atoms.T[~np.isnan(rows[0])], rows[~np.isnan(rows)]
    codes = cp.Variable(32)
    if name == "DALM":
        parameters, cost, constraints = {}, cp.norm1(codes), [matrix @ codes == data]
    else:
        parameters, constraints = {"alpha": 0.1}, []
        weight = 0.1 * np.abs(data @ matrix).max()
        cost = cp.sum_squares(matrix @ codes - data) / 2 + weight * cp.norm1(codes)
    optimum = cp.Problem(cp.Minimize(cost), constraints).solve()
    codes.value = get_comparator(name).encode(atoms, rows, 1000, **parameters)[0]
    assert cost.value == pytest.approx(optimum, rel=2e-3)


def test_ssim_mp_has_the_best_ssim_on_its_support(rng):
    row = rng.normal(120, 20, (1, 64))
    codes = comparators.ssim_mp(ATOMS, row, 4)[0]
    support = np.flatnonzero(codes)

    def loss(values):
        return -1e3 * row_ssim(row, values[None] @ ATOMS[support])[0]

    assert len(support) == 5
    best = minimize(loss, ATOMS[support] @ row[0])
    assert loss(codes[support]) == pytest.approx(best.fun, rel=1e-6)


def test_tuning_picks_the_parameters_of_most_merit(rng):
    planted = draw_codes(64, 5, rng)
    choice = COMPARATORS["L1-LS"].tune(
        ATOMS,
        sample(planted @ ATOMS, 0.8, rng),
        lambda codes: -relative_errors(planted, codes).mean(),
    )
    assert choice["alpha"] == min(COMPARATORS["L1-LS"].grid["alpha"])
