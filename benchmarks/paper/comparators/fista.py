"""FISTA (Beck and Teboulle, 2009), from SPAMS."""

import numpy as np


def fista(
    atoms: np.ndarray,
    rows: np.ndarray,
    n_iter: int,
    *,
    alpha: float = 1e-3,
    n_stages: int = 1,
) -> np.ndarray:
    """Solve each row's lasso at ``alpha`` times its largest correlation.

    Several stages share the iterations and come down to ``alpha`` by warm starts.
    """
    import spams  # Only this method needs the "bench" extra.

    n_stages = min(n_stages, n_iter)
    shares = np.geomspace(0.5, alpha, n_stages + 1)[1:]
    lengths = [len(part) for part in np.array_split(range(n_iter), n_stages)]
    curvature = float(np.linalg.norm(atoms, 2)) ** 2
    codes = np.zeros((len(rows), len(atoms)))
    for index, row in enumerate(rows):
        observed = ~np.isnan(row)
        matrix = np.asfortranarray(atoms.T[observed])
        peak = np.abs(row[observed] @ matrix).max()
        for share, length in zip(shares, lengths, strict=True):
            codes[index] = spams.fistaFlat(
                np.asfortranarray(row[observed, None]),
                matrix,
                np.asfortranarray(codes[index, :, None]),
                loss="square",
                regul="l1",
                lambda1=float(share * peak),
                L0=curvature,
                fixed_step=True,
                max_it=length,
                tol=0.0,
                numThreads=1,
            )[:, 0]
    return codes
