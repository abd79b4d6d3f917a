"""Recovery of random 8 x 8 patches against the sampling rate, in four dictionaries.

    python -m benchmarks.paper.recovery [--images DIR] [--output DIR] [--separable]

Atoms run along the flattened patch, as in the paper, or with --separable along both
axes. Each comparator is tuned for PSNR at each rate and dictionary, on other patches
of the same images. Every method gets 50 iterations and its known pixels back.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from sklearn_csim import make_dictionary

from .command import make_parser, print_table, read_photographs, write_csv
from .figures import save_panels
from .methods import COMPARATORS, N_ITER, PAPER, Method, csim_alm
from .sampling import N_FEATURES, PATCH_SHAPE, draw_patches, sample
from .ssim import row_ssim

DICTIONARIES = {
    "DCT 64": ("dct", 64),
    "DCT 128": ("dct", 128),
    "Haar 64": ("haar", 64),
    "Haar 128": ("haar", 128),
}
RATES = (0.1, 0.3, 0.5, 0.7, 0.9)
# The error of rounding to 8 bits: it keeps a flat patch from scoring infinity.
_LEAST_ERROR = 1 / 12


def make_methods(shape: tuple[int, ...]) -> dict[str, Method]:
    """Return the package's coder in four forms, then the comparators."""
    weighted = partial(csim_alm, atom_weights="frequency", patch_shape=shape)
    return {
        "default": Method(weighted),
        "default, unweighted": Method(partial(csim_alm, atom_weights=None)),
        "paper": PAPER,
        "paper, centred": Method(PAPER.solve, {"centre": [True]}),
        **COMPARATORS,
    }


def measure(
    atoms: np.ndarray, clean: np.ndarray, rows: np.ndarray, codes: np.ndarray
) -> dict[str, float]:
    """Return the mean PSNR and SSIM of the patches that ``codes`` fill in."""
    restored = np.where(np.isnan(rows), codes @ atoms, rows).clip(0, 255)
    errors = np.maximum(np.mean((restored - clean) ** 2, axis=1), _LEAST_ERROR)
    return {
        "PSNR": np.mean(10 * np.log10(255**2 / errors)),
        "SSIM": np.mean(row_ssim(clean, restored)),
    }


def tune_and_measure(
    method: Method, atoms: np.ndarray, clean: np.ndarray, rows: np.ndarray
) -> dict:
    """Tune on the first of two sets of patches, and score on the second."""
    parameters = method.tune(
        atoms, rows[0], lambda codes: measure(atoms, clean[0], rows[0], codes)["PSNR"]
    )
    codes = method.encode(atoms, rows[1], N_ITER, **parameters)
    return {**measure(atoms, clean[1], rows[1], codes), "parameters": parameters}


def main(argv: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__, images=True)
    parser.add_argument("--separable", action="store_true", help="use 2-D atoms")
    parser.add_argument("--patches", type=int, default=100, help="how many to score")
    parser.add_argument("--rates", type=float, nargs="+", default=RATES)
    options = parser.parse_args(argv)

    rng = np.random.default_rng(0)
    images = read_photographs(options.images).values()
    patches = draw_patches(images, 2 * options.patches, rng)
    clean = patches.reshape(2, options.patches, -1)
    rates = options.rates
    rows = {rate: sample(patches, rate, rng).reshape(clean.shape) for rate in rates}
    shape = PATCH_SHAPE if options.separable else (N_FEATURES,)
    methods = make_methods(shape)

    results = {}
    for title, (kind, n_atoms) in DICTIONARIES.items():
        atoms = make_dictionary(kind, shape, n_components=n_atoms)
        for (name, method), rate in product(methods.items(), rates):
            results[title, name, rate] = tune_and_measure(
                method, atoms, clean, rows[rate]
            )

    panels = []
    for score, digits in (("PSNR", 2), ("SSIM", 3)):
        panels.append({})
        for title in DICTIONARIES:
            curves = panels[-1][title] = {
                name: [results[title, name, rate][score] for rate in rates]
                for name in methods
            }
            table = [
                [name, *(f"{value:.{digits}f}" for value in (*curve, np.mean(curve)))]
                for name, curve in curves.items()
            ]
            print_table(f"{title}: {score}", ["sampling rate", *rates, "mean"], table)

    stem = options.output / ("recovery_separable" if options.separable else "recovery")
    records = [
        {"dictionary": title, "method": name, "rate": rate, **result}
        for (title, name, rate), result in results.items()
    ]
    write_csv(stem.with_suffix(".csv"), records)
    y_labels = ["PSNR (dB)", "SSIM"]
    save_panels(
        stem.with_suffix(".png"), rates, panels, y_labels, xlabel="sampling rate"
    )


if __name__ == "__main__":
    main()
