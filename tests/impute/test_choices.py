"""What the imputer chooses by trial, on tables whose best choice is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from sklearn_csim import CSIMImputer
from sklearn_csim._impute.columns import ColumnScaling
from sklearn_csim._impute.forest import grow_forest
from sklearn_csim._impute.labels import UNSEEN, Encoding
from sklearn_csim._impute.selection import (
    rough_gaussian,
    select_filter,
    select_gaussian,
)
from sklearn_csim._impute.skew import propose_logarithms, select_logarithms
from sklearn_csim._impute.trials import make_trials, robust_loss
from sklearn_csim._impute.wide import WideModel
from tests.support import rms, with_gaps


def draws(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def standardised(table):
    return (table - np.nanmean(table, axis=0)) / np.nanstd(table, axis=0)


def trials_of(table):
    rows, columns = map(np.arange, table.shape)
    return make_trials(table, rows, columns, np.random.default_rng(0))


def test_the_loss_is_the_pseudo_huber_loss():
    errors = np.array([-30, -1, 0.1, 2])
    assert_allclose(robust_loss(errors), special.pseudo_huber(1, errors))


def test_a_small_table_gets_more_trials():
    hidden = sum(trial.hidden for trial in trials_of(draws(50, 4)))
    assert hidden.max() == 1 and hidden.mean() == 0.5


def test_chance_correlations_are_shrunk_and_exact_ones_kept():
    unrelated = standardised(draws(40, 20))
    related = standardised(draws(40, 3) @ draws(3, 20, seed=1))
    least = [
        np.linalg.eigvalsh(select_gaussian(t, trials_of(t), None)[0].covariance)[0]
        for t in (unrelated, related)
    ]
    assert least[0] > 0.8 and least[1] < 1e-3  # The sample's is 0.1 for the first.


def test_the_ridge_does_not_build_up_in_a_column_full_of_gaps():
    table = draws(200, 10)
    table[30:, 0] = np.nan
    table = standardised(table)
    variances = np.diag(select_gaussian(table, trials_of(table), None)[0].covariance)
    assert variances[0] == pytest.approx(variances[1:].mean(), rel=0.2)


def test_the_rough_covariance_is_positive_definite_whatever_the_gaps():
    table = standardised(with_gaps(draws(150, 2) @ draws(2, 100, seed=1), 0.8))
    assert np.linalg.eigvalsh(rough_gaussian(table, None).covariance)[0] > 0


@pytest.mark.parametrize("is_curved", [False, True])
def test_a_curve_gets_a_local_filter_and_noise_a_wide_one(is_curved):
    x = 2 * draws(300, 1)
    curve = np.hstack([x, np.sin(2 * x), np.cos(2 * x), np.abs(x)])
    table = standardised(curve if is_curved else draws(300, 4))
    trials = trials_of(table)
    gaussians = select_gaussian(table, trials, None)[1]
    chosen, fills = select_filter(table, trials, gaussians, None, 1.0, None)
    assert (chosen.shrinkage < 0.2) if is_curved else (chosen.shrinkage > 1)
    if not is_curved:  # Nothing can predict these, unless hidden values leak.
        assert np.nanmean(np.square(fills - table)) > 0.95


def test_logarithms_need_a_clear_gain_and_spare_a_column_that_they_harm():
    table = np.exp(draws(400, 4))
    units = ColumnScaling.of(table)
    scores = units.standardise(table)
    proposed = propose_logarithms(scores, units.zeros)
    trials = trials_of(scores)

    def kept(plain, logged, has_labels=False):
        """Select, given fills whose errors have these sizes on each scale."""

        def predict(shown):
            is_plain = np.allclose(shown[shown == shown], scores[shown == shown])
            errors = draws(400, 4, seed=1 + is_plain) * (plain if is_plain else logged)
            fills = np.maximum(scores + errors, scores.min(axis=0))
            return (fills if is_plain else proposed.apply(fills)), 0 * scores

        chosen = select_logarithms(proposed, trials, predict, False, has_labels)
        return chosen.columns.tolist()

    assert kept(0.5, np.array([0.1, 0.1, 0.1, 1])) == [0, 1, 2]
    assert kept(0.5, 0.48) == []
    assert kept(0.5, 0.48, has_labels=True) == [0, 1, 2, 3]


def test_a_new_row_of_a_wide_table_is_a_ridge_regression_on_the_others():
    rows, new = draws(6, 40), with_gaps(draws(1, 40, seed=1))
    model = WideModel(rows, np.zeros(rows.shape, bool), rows @ rows.T, 0.3)
    known = ~np.isnan(new[0])
    design = np.vstack([rows[:, known].T, np.sqrt(6 * 0.3) * np.eye(6)])
    weights = np.linalg.lstsq(design, np.r_[new[0, known], np.zeros(6)], rcond=None)[0]
    assert_allclose(model.fill(new, None)[0, ~known], weights @ rows[:, ~known])


def test_a_lone_gap_of_a_wide_table_is_not_pulled_to_the_mean():
    truth = draws(20, 3) @ draws(3, 600, seed=1) + 0.05 * draws(20, 600, seed=2)
    lost = np.zeros(truth.shape, bool)
    np.fill_diagonal(lost, True)
    given = np.where(lost, np.nan, truth)
    truth = (truth - np.nanmean(given, axis=0)) / np.nanstd(given, axis=0)
    model = WideModel.fit(standardised(given), np.random.default_rng(0), None)
    assert rms(model.rows[lost], truth[lost]) < 0.065


def test_a_row_of_a_wide_table_that_was_fitted_keeps_its_fills():
    rows, gaps = draws(6, 40), draws(6, 40, seed=1) > 0
    model = WideModel(rows, gaps, rows @ rows.T, 0.3)
    assert_allclose(model.fill(np.where(gaps, np.nan, rows), None), rows)


def test_the_fills_of_a_wide_skewed_table_are_means_and_not_medians():
    logs = 0.7 * draws(40, 2) @ draws(2, 400, seed=1)
    truth = np.exp(logs + 0.4 * draws(40, 400, seed=2))
    given = with_gaps(truth, 0.2)
    lost = np.isnan(given)
    fills = CSIMImputer(random_state=0).fit_transform(given)[lost]
    # Medians would be 15% too low.
    assert fills.mean() == pytest.approx(truth[lost].mean(), rel=0.1)


def test_standardised_values_can_be_squared():
    scores = ColumnScaling.of(draws(9, 1)).standardise(np.array([[1e300]]))
    assert 1e3 < scores.item() < 1e100


def test_trees_do_not_take_the_numbers_of_categories_for_an_order():
    # Categories 0 and 2 have the mean of category 1, so only indicators part them.
    rows = draws(2000, 4)
    labels = np.where(rows[:, 0] > 0, 1, 2 * (draws(2000, seed=1) > 0))
    forest = grow_forest(rows, 1.0 * labels, 3, 0)[0]
    assert np.mean(forest.features[forest.roots] == 0) > 0.4


def test_a_label_has_probabilities_and_an_unseen_one_is_a_gap():
    encoding = Encoding([np.eye(3)])
    found = encoding.probabilities(0, np.array([[0.2, 0.2, 0.1]]))
    assert_allclose(found, [[0.4, 0.4, 0.2]])
    assert_allclose(
        encoding.encode(np.array([[1], [UNSEEN]])), [[0, 1, 0], [np.nan] * 3]
    )
