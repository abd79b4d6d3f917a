"""Each command of the paper's experiments runs, on a very small problem."""

import csv

import pytest
from skimage import data, io

from benchmarks.paper import (
    convergence,
    denoising,
    optimum,
    planted,
    readings,
    recovery,
    timing,
)


@pytest.fixture(autouse=True)
def few_comparators(monkeypatch):
    few = {"SSIM-MP": recovery.COMPARATORS["SSIM-MP"]}
    monkeypatch.setattr(recovery, "COMPARATORS", few)
    ours = {name: planted.METHODS[name] for name in ("default", "paper")}
    monkeypatch.setattr(planted, "METHODS", ours | few)


@pytest.fixture
def run(tmp_path):
    io.imsave(tmp_path / "face.png", data.astronaut()[80:128, 180:240])

    def run(command, *arguments, images=False):
        folder = ["--images", str(tmp_path)] if images else []
        command.main([*arguments, *folder, "--output", str(tmp_path / "out")])
        (table,) = (tmp_path / "out").glob("*.csv")
        return list(csv.DictReader(table.read_text().splitlines()))

    return run


def test_denoising(run):
    psnr = {r["filter"]: float(r["PSNR"]) for r in run(denoising, images=True)}
    assert psnr["default"] > psnr["MSE"] > psnr["SSIM"]


def test_readings(run):
    records = run(readings, images=True)
    assert {r["reading"] for r in records} == set(readings.READINGS)
    assert (
        len({r["PSNR"] for r in records if r["filter"] == "CSIM"}) == len(records) / 2
    )


def test_recovery(run):
    records = run(recovery, "--patches", "5", "--rates", "0.2", "0.9", images=True)
    for sparse, dense in zip(records[::2], records[1::2], strict=True):
        assert float(dense["PSNR"]) > float(sparse["PSNR"])


def test_convergence(run):
    records = run(convergence, "--signals", "3", "--atoms", "64")
    final = [r for r in records if (r["rate"], r["iterations"]) == ("0.8", "200")]
    assert len(final) == 3
    assert max(float(r["error"]) for r in final) < 0.01


def test_optimum(run):
    records = run(optimum, "--patches", "3", images=True)
    excess = {r["solver"]: float(r["excess"]) for r in records}
    assert abs(excess["admm"]) < 2e-4 < excess["paper"]


def test_timing(run, tmp_path):
    records = run(timing, "--signals", "2", "--repeats", "1")
    assert len(records) == 3 * len(timing.ITERATIONS)
    assert io.imread(tmp_path / "out" / "timing.png").std() > 0
