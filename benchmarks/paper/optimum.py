"""Whether the solvers reach the optimum, and what CSIM's weights do for recovery.

    python -m benchmarks.paper.optimum [--images DIR] [--output DIR]

On 8 x 8 patches in [0, 1] with half their pixels, in the 2-D DCT, at a fixed alpha.
The excess is over the objective of the exact active-set solution. The paper's bounds
on k2 / k1 follow, for its four dictionaries.
"""

import warnings
from collections.abc import Sequence
from itertools import product

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_csim import CSIMSparseCoder, make_dictionary

from .command import make_parser, print_table, read_photographs, write_csv
from .recovery import DICTIONARIES, measure
from .sampling import N_FEATURES, PATCH_SHAPE, draw_patches, sample

ALPHA = 0.02


def objective(coder: CSIMSparseCoder, rows: np.ndarray, codes: np.ndarray) -> float:
    """Return the sum over the rows of what the coder is meant to minimise."""
    errors = np.nan_to_num(codes @ coder.components_ - rows)
    index = coder.k1 * errors.mean(axis=1) ** 2 + coder.k2 * errors.var(axis=1, ddof=1)
    fidelity = (N_FEATURES - 1) * index.sum() + coder.gamma * np.sum(errors**2)
    return fidelity / (2 * (coder.k2 + coder.gamma)) + coder.alpha * np.abs(codes).sum()


def main(argv: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__, images=True)
    parser.add_argument("--patches", type=int, default=100, help="how many to solve")
    options = parser.parse_args(argv)

    rng = np.random.default_rng(0)
    clean = draw_patches(
        read_photographs(options.images).values(), options.patches, rng
    )
    damaged = sample(clean, 0.5, rng)
    rows, atoms = damaged / 255, make_dictionary("dct", PATCH_SHAPE)
    records = []
    for solver, k1 in product(("paper", "admm", "auto"), (0.25, 1.0)):
        exact = CSIMSparseCoder(
            atoms, alpha=ALPHA, k1=k1, solver="active_set", tol=1e-9
        )
        coder = CSIMSparseCoder(atoms, alpha=ALPHA, k1=k1, solver=solver)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # The excess tells.
            codes = coder.fit_transform(rows)
        least = objective(exact, rows, exact.fit_transform(rows))
        excess = objective(coder, rows, codes) / least - 1
        scores = measure(atoms, clean, damaged, 255 * codes)
        records.append({"solver": solver, "k1": k1, "excess": excess, **scores})
    formats = ("", "", ".1e", ".2f", ".4f")
    table = [list(map(format, record.values(), formats)) for record in records]
    print_table(f"alpha = {ALPHA}", list(records[0]), table)
    write_csv(options.output / "optimum.csv", records)

    print("\nBounds on k2 / k1")
    for title, (kind, n_atoms) in DICTIONARIES.items():
        bounds = CSIMSparseCoder(kind, n_components=n_atoms).fit(rows).ratio_bounds()
        for name, (value, reason) in bounds.items():
            print(f"{title}, {name}: {reason or format(value, '.3f')}")


if __name__ == "__main__":
    main()
