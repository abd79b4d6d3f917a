"""The synthetic experiment: signals made of a tenth of the DCT's atoms."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sklearn_csim import make_dictionary

from .methods import COMPARATORS, PAPER, Method, csim_alm
from .sampling import N_FEATURES, draw_codes, sample

# TV is left out: it has no use for a dictionary, so it cannot find planted codes.
METHODS = {
    "default": Method(csim_alm),
    "default, uncentred": Method(partial(csim_alm, center=False)),
    "paper": PAPER,
    **{name: method for name, method in COMPARATORS.items() if name != "TV"},
}


def relative_errors(planted: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return each row's distance from its planted code, over that code's norm."""
    return np.linalg.norm(codes - planted, axis=1) / np.linalg.norm(planted, axis=1)


def make_problem(
    n_atoms: int, rate: float, count: int
) -> tuple[np.ndarray, dict[str, Callable[[int], np.ndarray]]]:
    """Return planted codes, and for each method a function from iterations to codes.

    The comparators are tuned for the mean relative error, on other signals.
    """
    rng = np.random.default_rng(0)
    atoms = make_dictionary("dct", N_FEATURES, n_components=n_atoms)
    practice, planted = (draw_codes(n_atoms, count, rng) for _ in range(2))
    practice_rows, rows = (sample(c @ atoms, rate, rng) for c in (practice, planted))
    solvers = {}
    for name, method in METHODS.items():
        parameters = method.tune(
            atoms, practice_rows, lambda codes: -relative_errors(practice, codes).mean()
        )
        solvers[name] = partial(method.encode, atoms, rows, **parameters)
    return planted, solvers
