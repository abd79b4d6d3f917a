import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ortho_group

from sklearn_csim._solvers.frames import Frame

RNG = np.random.default_rng(0)
BASIS = np.kron(
    ortho_group.rvs(6, random_state=RNG), ortho_group.rvs(12, random_state=RNG)
)
NUDGED = BASIS.copy()
NUDGED[30, 7] += 1e-3


@pytest.mark.parametrize(
    ("atoms", "n_factors", "is_tight"),
    [
        (BASIS, 2, True),
        (BASIS * 3, 2, True),
        (np.kron(RNG.normal(size=(13, 7)), RNG.normal(size=(8, 10))), 2, False),
        (np.vstack([BASIS, ortho_group.rvs(72, random_state=RNG)]), 1, True),
        (NUDGED, 1, False),
        (RNG.normal(size=(5, 9)), 1, False),
        (np.zeros((64, 64)), 1, False),
    ],
)
def test_structure_is_found_and_changes_no_product(atoms, n_factors, is_tight):
    frame = Frame(atoms, atoms.dtype, 1e-10)
    assert (len(frame.factors), frame.is_tight) == (n_factors, is_tight)

    unit = atoms / frame.norms[:, None]
    signals, codes = (RNG.normal(size=(size, 3)) for size in atoms.shape[::-1])
    assert_allclose(frame.analyse(signals), unit @ signals, atol=1e-10)
    assert_allclose(frame.synthesise(codes), unit.T @ codes, atol=1e-10)
    shifted = unit.T @ unit + 0.3 * np.eye(len(signals))
    assert_allclose(
        frame.solve_shifted(signals, 0.3), np.linalg.solve(shifted, signals)
    )
