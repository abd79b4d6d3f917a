"""Every recovery method behind one call, with the grid that it is tuned on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import ParameterGrid

from sklearn_csim import CSIMSparseCoder

from . import comparators

N_ITER = 50


@dataclass(frozen=True)
class Method:
    """A function ``(atoms, rows, n_iter, **parameters) -> codes``, and its grid."""

    solve: Callable[..., np.ndarray]
    grid: dict[str, Sequence[Any]] = field(default_factory=dict)

    def encode(
        self,
        atoms: np.ndarray,
        rows: np.ndarray,
        n_iter: int,
        *,
        centre: bool = False,
        **parameters: Any,
    ) -> np.ndarray:
        """Return codes; ``centre`` gives each observed mean to the first atom."""
        if not centre:
            return self.solve(atoms, rows, n_iter, **parameters)
        means = np.nanmean(rows, axis=1)
        codes = self.solve(atoms, rows - means[:, None], n_iter, **parameters)
        codes[:, 0] += means / atoms[0, 0]
        return codes

    def tune(
        self, atoms: np.ndarray, rows: np.ndarray, merit: Callable[[np.ndarray], float]
    ) -> dict[str, Any]:
        """Return the parameters whose codes have most merit after ``N_ITER`` steps."""
        return max(
            ParameterGrid(self.grid),
            key=lambda choice: merit(self.encode(atoms, rows, N_ITER, **choice)),
        )


def csim_alm(
    atoms: np.ndarray, rows: np.ndarray, n_iter: int, **parameters: Any
) -> np.ndarray:
    """Return the codes of the package's coder."""
    return CSIMSparseCoder(atoms, max_iter=n_iter, **parameters).fit_transform(rows)


PAPER = Method(partial(csim_alm, solver="paper", atom_weights=None, center=False))

_EITHER = {"centre": (False, True)}
COMPARATORS = {
    "IMATCS": Method(
        comparators.imatcs,
        {"floor": (0.1, 0.03, 0.01, 1e-3, 1e-4), "step": (1, 1.4, 1.8, 2.4), **_EITHER},
    ),
    "L1-LS": Method(
        comparators.l1_ls, {"alpha": (0.3, 0.1, 0.01, 1e-3, 1e-5), **_EITHER}
    ),
    "DALM": Method(
        comparators.dalm, {"penalty": (3, 1, 0.3, 0.1, 0.03, 0.01, 0.003), **_EITHER}
    ),
    "TV": Method(comparators.tv, {"threshold": (0.03, 0.3, 3, 10, 30, 100)}),
    "FISTA": Method(
        comparators.fista,
        {"alpha": (0.3, 0.1, 0.01, 1e-3, 1e-4), "n_stages": (1, 5), **_EITHER},
    ),
    "SL0": Method(comparators.sl0, {"floor": (1, 0.3, 0.1, 0.01, 1e-4), **_EITHER}),
    "GOMP": Method(
        comparators.gomp,
        {"share": (0.1, 0.2, 0.35, 0.5, 0.7), "per_step": (1, 2, 4), **_EITHER},
    ),
    "SSIM-MP": Method(comparators.ssim_mp, {"share": (0.05, 0.1, 0.2, 0.35, 0.5)}),
}
