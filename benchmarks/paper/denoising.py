"""The paper's denoising table: three causal filters at an input SNR of 1 dB.

    python -m benchmarks.paper.denoising [--images DIR] [--output DIR]

The MSE and CSIM filters are the package's method="causal". "default" is
CSIMFIRDenoiser as it comes, which has no order. All are told the noise level. With
Set12, the paper's six images are used and its published values are shown too.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sklearn_csim import denoise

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


def restorations(
    noisy: np.ndarray, noise_std: float, stride: int
) -> Iterator[tuple[int | None, str, np.ndarray]]:
    """Yield the order, the name and the result of each filter."""
    causal = {"method": "causal", "patch_size": 8, "stride": stride}
    for order in ORDERS:
        for name, k1 in (("MSE", 1.0), ("CSIM", 0.25)):
            restored = denoise(noisy, noise_std=noise_std, k1=k1, order=order, **causal)
            yield order, name, restored
        filters = PatchFilters(noisy, noise_std, order, stride=stride)
        yield order, "SSIM", filters.apply(filters.ssim_taps())
        restored = filters.apply(filters.centred_ssim_taps(), centred=True)
        yield order, "SSIM, centred", restored
    yield None, "default", denoise(noisy, noise_std=noise_std)


def main(argv: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__, images=True)
    parser.add_argument("--stride", type=int, default=1, help="between patches")
    options = parser.parse_args(argv)

    images = read_test_images(options.images)
    ours = {}
    for seed, (image, clean) in enumerate(images.items()):
        for order, name, result in restorations(
            *add_noise(clean, seed), options.stride
        ):
            ours[image, order, name] = score(clean, result)

    filters = list(dict.fromkeys(key[1:] for key in ours))
    for title, shown in [*((image, [image]) for image in images), ("Mean", images)]:
        rows = []
        for order, name in filters:
            keys = [(image, order, name) for image in shown]
            cells = [
                format_scores(np.mean([table[key] for key in keys], axis=0))
                if keys[0] in table
                else "-"
                for table in (ours, PUBLISHED)
            ]
            rows.append([name, order or "-", *cells])
        header = ["filter", "order", "ours", "published"]
        print_table(f"{title}: {', '.join(SCORES)}", header, rows)

    columns = ("image", "order", "filter", *SCORES, *(f"published {s}" for s in SCORES))
    records = [
        dict(zip(columns, (*key, *scores, *PUBLISHED.get(key, [""] * 3)), strict=True))
        for key, scores in ours.items()
    ]
    write_csv(options.output / "denoising.csv", records)


if __name__ == "__main__":
    main()
