"""Bias and interval coverage of σ⁰, against the simulator's discrete scatterers.

Run from the checkout: PYTHONPATH=tests python benchmarks/terrain.py [bias] [coverage]
"""

import sys
from dataclasses import replace

from support.ground import SOIL, coverage, errors_db, measure, terrain_bench

BEAMS_DEG = [(2, 2), (8, 8), (25, 25), (6, 15)]
INCIDENCES_DEG = [0, 10, 30, 50, 70]
SAMPLES = 40_000  # independent ones, which leave 0.02 dB of speckle
TRIALS = 400


def bias():
    print("Worst error of the four σ⁰, dB, at incidences of", INCIDENCES_DEG)
    for widths_deg in BEAMS_DEG:
        bench, worst_db = terrain_bench(*widths_deg, samples=401, noise_dbsm=-85), []
        for incidence_deg in INCIDENCES_DEG:
            ground = replace(SOIL, height_m=4, incidence_deg=incidence_deg)
            looks = int(SAMPLES / measure(bench, ground, 100)[0]["independent_samples"] * 100)
            worst_db.append(abs(errors_db(measure(bench, ground, looks)[0], ground)).max())
        print(f"beam {widths_deg!s:9}", *(f"{each:6.3f}" for each in worst_db), flush=True)


def intervals():
    print(f"Share of {TRIALS} intervals that hold the truth: vv, vh, hh")
    quiet, noisy = terrain_bench(), terrain_bench(noise_dbsm=-22)
    for label, bench, incidence_deg, looks, step in [
        ("100 independent looks", quiet, 40, 100, 0),
        ("10 independent looks", quiet, 40, 10, 0),
        ("100 independent looks, at nadir", quiet, 0, 100, 0),
        ("100 independent looks, vh at the noise", noisy, 40, 100, 0),
        ("200 looks, correlation 0.9", quiet, 40, 200, 0.9),
        ("200 looks, correlation 0.98", quiet, 40, 200, 0.98),
        ("200 looks, correlation 0.98, at nadir", quiet, 0, 200, 0.98),
        ("100 looks, correlation 0.999", quiet, 40, 100, 0.999),
    ]:
        ground = replace(SOIL, incidence_deg=incidence_deg, look_correlation=step)
        shares = coverage(bench, ground, looks, TRIALS)
        print(f"{label:42}", *(f"{share:4.0%}" for share in shares), flush=True)


if __name__ == "__main__":
    for name, study in {"bias": bias, "coverage": intervals}.items():
        if name in sys.argv[1:] or len(sys.argv) == 1:
            study()
