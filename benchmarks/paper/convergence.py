"""Relative error of the codes against iterations, for 10 %-sparse signals.

    python -m benchmarks.paper.convergence [--output DIR] [--atoms N ...]

Each point is a run of its own, since several methods fit their schedule to the number
of iterations. The paper's text has 128 overcomplete atoms, and its caption 100.
"""

from collections.abc import Sequence

import numpy as np

from .command import make_parser, print_table, write_csv
from .figures import save_panels
from .planted import make_problem, relative_errors

RATES = (0.8, 0.6, 0.4)
ITERATIONS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200)
_LEAST_DRAWN = 1e-6


def main(argv: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--atoms", type=int, nargs="+", default=(64, 128))
    parser.add_argument("--signals", type=int, default=100, help="how many to score")
    options = parser.parse_args(argv)

    panels, records = [], []
    for n_atoms in options.atoms:
        panels.append({})
        for rate in RATES:
            planted, solvers = make_problem(n_atoms, rate, options.signals)
            title = f"{n_atoms} atoms, rate {rate}"
            curves = {
                name: [relative_errors(planted, solve(n)).mean() for n in ITERATIONS]
                for name, solve in solvers.items()
            }
            panels[-1][title] = {
                name: np.maximum(curve, _LEAST_DRAWN) for name, curve in curves.items()
            }
            table = [[name, *(f"{e:.1e}" for e in c)] for name, c in curves.items()]
            print_table(title, ["iterations", *ITERATIONS], table)
            records += [
                {"atoms": n_atoms, "rate": rate, "method": name, "iterations": n}
                | {"error": error, "parameters": solvers[name].keywords}
                for name, curve in curves.items()
                for n, error in zip(ITERATIONS, curve, strict=True)
            ]

    write_csv(options.output / "convergence.csv", records)
    save_panels(
        options.output / "convergence.png",
        ITERATIONS,
        panels,
        ["mean relative error"] * len(panels),
        xlabel="iterations",
        xscale="log",
        yscale="log",
    )


if __name__ == "__main__":
    main()
