"""Time against iterations, for 10 %-sparse signals in the DCT at sampling rate 0.6.

    python -m benchmarks.paper.timing [--output DIR]

Times are for all signals together on one thread, set-up included, and the best of
several runs. They compare these implementations, and not the paper's MATLAB programs.
"""

from collections.abc import Sequence
from functools import partial
from timeit import repeat

from threadpoolctl import threadpool_limits

from .command import make_parser, print_table, write_csv
from .figures import save_panels
from .planted import make_problem
from .sampling import N_FEATURES

RATE = 0.6
ITERATIONS = (1, 10, 20, 30, 40, 50)


def main(argv: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--signals", type=int, default=100, help="how many to solve")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each")
    options = parser.parse_args(argv)

    best_of = partial(repeat, number=1, repeat=options.repeats)
    with threadpool_limits(1):
        _, solvers = make_problem(N_FEATURES, RATE, options.signals)
        curves = {
            name: [1e3 * min(best_of(partial(solve, n))) for n in ITERATIONS]
            for name, solve in solvers.items()
        }

    title = f"{options.signals} signals"
    table = [[name, *(f"{t:.1f}" for t in curve)] for name, curve in curves.items()]
    print_table(f"{title}: milliseconds", ["iterations", *ITERATIONS], table)
    records = [
        {"method": name, "iterations": n, "milliseconds": time}
        for name, curve in curves.items()
        for n, time in zip(ITERATIONS, curve, strict=True)
    ]
    write_csv(options.output / "timing.csv", records)
    save_panels(
        options.output / "timing.png",
        ITERATIONS,
        [{title: curves}],
        ["milliseconds"],
        xlabel="iterations",
        yscale="log",
    )


if __name__ == "__main__":
    main()
