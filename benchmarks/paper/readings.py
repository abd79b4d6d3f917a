"""What the CSIM filter gains over the MSE filter, under readings of the paper.

    python -m benchmarks.paper.readings [--images DIR] [--output DIR]

The paper leaves parts of its denoising experiment open. Each reading changes one or
two of them, and is averaged over the images and both orders.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from .command import make_parser, print_table, write_csv
from .filters import PatchFilters
from .noisy_images import (
    ORDERS,
    SCORES,
    add_noise,
    format_scores,
    read_test_images,
    score,
)
from .published import PUBLISHED


@dataclass(frozen=True)
class Reading:
    """One way to run the experiment; the defaults are the package's filter."""

    ratio: float = 0.25
    side: int = 8
    stride: int = 2
    unbiased: bool = False
    floored: bool = True
    count_mean: bool = False
    subtract_image_mean: bool = False
    mse_from_autocorrelation: bool = False

    def run(self, clean: np.ndarray, order: int, seed: int) -> list[np.ndarray]:
        """Return the scores of the MSE filter and of the CSIM filter."""
        noisy, noise_std = add_noise(clean, seed, count_mean=self.count_mean)
        offset = noisy.mean() if self.subtract_image_mean else 0
        layout = (order, self.side, self.stride, self.unbiased, self.floored)
        filters = PatchFilters(noisy - offset, noise_std, *layout)
        if self.mse_from_autocorrelation:
            mse = filters.autocorrelation_taps()
        else:
            mse = filters.csim_taps(1)
        both = mse, filters.csim_taps(self.ratio)
        return [score(clean, filters.apply(taps) + offset) for taps in both]


READINGS = {
    "the package's": Reading(),
    "unbiased covariance, no floor": Reading(unbiased=True, floored=False),
    "16 x 16 patches": Reading(side=16, stride=4),
    "no overlap": Reading(stride=8),
    "SNR counts the image's mean": Reading(count_mean=True),
    "image's mean removed": Reading(subtract_image_mean=True),
    "k1 / k2 = 4": Reading(ratio=4),
    "MSE from raw autocorrelation": Reading(
        unbiased=True, mse_from_autocorrelation=True
    ),
    "raw autocorrelation, k1 = k2": Reading(
        ratio=1, unbiased=True, mse_from_autocorrelation=True
    ),
}


def main(argv: Sequence[str] | None = None) -> None:
    options = make_parser(__doc__, images=True).parse_args(argv)
    images = read_test_images(options.images)
    cases = list(product(images, ORDERS))
    seeds = {image: seed for seed, image in enumerate(images)}

    results = {}
    if all((*case, "MSE") in PUBLISHED for case in cases):
        results["published"] = [
            [PUBLISHED[(*case, name)] for name in ("MSE", "CSIM")] for case in cases
        ]
    for name, reading in READINGS.items():
        results[name] = [
            reading.run(images[image], order, seeds[image]) for image, order in cases
        ]

    rows, records = [], []
    for name, pairs in results.items():
        mse, csim = np.transpose(pairs, (1, 0, 2))
        gain = format_scores(np.mean(csim - mse, axis=0), "+")
        wins = " ".join(f"{count:2}" for count in np.sum(csim > mse, axis=0))
        rows.append([name, format_scores(mse.mean(axis=0)), gain, wins])
        for (image, order), pair in zip(cases, pairs, strict=True):
            records += [
                {"reading": name, "image": image, "order": order, "filter": label}
                | dict(zip(SCORES, scores, strict=True))
                for label, scores in zip(("MSE", "CSIM"), pair, strict=True)
            ]
    header = ["reading", "MSE filter", "CSIM's gain", f"wins of {len(cases)}"]
    print_table(", ".join(SCORES), header, rows)
    write_csv(options.output / "readings.csv", records)


if __name__ == "__main__":
    main()
