"""What users pickled with a release opens, whole, in this one."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from tests.support import with_gaps

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning"
)


@pytest.fixture(params=["0.1.0"])
def stored(request):
    """Estimators fitted on the ramp below, and the default scorer."""
    path = Path(__file__).parent / "stored" / f"{request.param}.pkl"
    return pickle.loads(path.read_bytes())


RAMP = np.add.outer(np.arange(40.0), np.arange(16.0))


@pytest.mark.parametrize("name", ["coder", "learner", "inpainter", "pipeline"])
def test_estimators_still_restore(stored, name):
    estimator, damaged = stored[name], with_gaps(RAMP, 0.2)
    restored = estimator.transform(damaged)
    if name in ("coder", "learner"):
        restored = estimator.inverse_transform(restored)
    assert np.abs(restored - RAMP).mean() < 0.5
    assert clone(estimator).get_params().keys() == estimator.get_params().keys()
    assert -5 < stored["scorer"](estimator, damaged) < 0


def test_learning_goes_on(stored):
    learner = stored["learner"]
    before = learner.components_.copy()
    learner.partial_fit(np.random.default_rng(0).random((50, 16)))
    assert not np.allclose(learner.components_, before)
