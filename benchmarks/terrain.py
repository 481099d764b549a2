"""Bias, interval coverage and cost of σ⁰, against the simulator's ground and antennas.

From the checkout: PYTHONPATH=tests python benchmarks/terrain.py [bias] [turns] [coverage] [cost]
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from scatd.processing.processor import Processor
from scatd_hw.sim.aperture import Dish, Horn
from support.expectation import bias, expected, grainless, with_antenna, with_cuts
from support.ground import SOIL, coverage, terrain_bench

INCIDENCES_DEG = [0, 5, 10, 20, 30, 50, 70]
TRIALS = 400


def antennas(folder):
    """Each one's name, its bench, and a height for it."""
    bench = terrain_bench(samples=401)
    for e_deg, h_deg in (2, 2), (8, 8), (25, 25), (6, 15):
        widths = {"e_plane_deg": e_deg, "h_plane_deg": h_deg}
        yield f"Gaussian {e_deg} by {h_deg}", with_antenna(bench, widths, **widths), 4
    yield "0.2 m horn", with_cuts(bench, folder, Horn(0.2, length_m=1.0)), 4
    yield "0.6 m dish", with_cuts(bench, folder, Dish(0.6)), 3
    yield "two horns", with_cuts(bench, folder, Horn(0.1), separation_m=0.3), 1.6


def shown(errors):
    return "{:.2f}/{:.2f}/{:.3f}".format(*errors)


def biases(folder):
    print("Co-pol dB/cross-pol dB/correlation, without speckle, at", INCIDENCES_DEG, "degrees")
    for name, bench, height_m in antennas(folder):
        found = []
        for incidence_deg in INCIDENCES_DEG:
            ground = replace(SOIL, height_m=height_m, incidence_deg=incidence_deg)
            if incidence_deg < bench.parameters().beam.width_deg:
                ground = grainless(ground)
            found.append(bias(expected(bench, ground), ground))
        print(f"{name:18}", *map(shown, found), flush=True)


def turns(folder):
    print("The same at 30 degrees: a stated roll of 15, a slope of 10, measured rolls of 2, 5, 10")
    for name, bench, height_m in antennas(folder):
        level = replace(SOIL, height_m=height_m)
        stated = replace(level, roll_deg=15), replace(level, slope_deg=10, uphill_deg=60)
        found = [bias(expected(bench, ground), ground) for ground in stated]
        for roll_deg in 2, 5, 10:
            found.append(bias(expected(bench, replace(level, roll_deg=roll_deg), roll_deg), level))
        print(f"{name:18}", *map(shown, found), flush=True)


def intervals(folder):
    print(f"Share of {TRIALS} intervals that hold the truth: vv, vh, hh")
    quiet, noisy = terrain_bench(), terrain_bench(noise_dbsm=-22)
    horn = with_cuts(quiet, folder, Horn(0.2, length_m=1.0))
    switched = terrain_bench(switching="transmit")
    switched.sections["radar"] = {"switching": "transmit"}
    for bench in horn.calibrate(), switched:
        bench.capture_background()
    soil, nadir = replace(SOIL, incidence_deg=40), grainless(replace(SOIL, incidence_deg=0))
    for label, bench, ground, looks in [
        ("100 independent looks", quiet, soil, 100),
        ("10 independent looks", quiet, soil, 10),
        ("100 looks at 12 degrees", quiet, replace(soil, incidence_deg=12), 100),
        ("100 looks at nadir", quiet, nadir, 100),
        ("100 looks, vh at the noise", noisy, soil, 100),
        ("100 looks, a horn adds 5 times vh", horn, soil, 100),
        ("10 looks, a horn adds 5 times vh", horn, soil, 10),
        ("100 looks, switched at 0.8", switched, replace(soil, switch_correlation=0.8), 100),
        ("200 looks, correlation 0.9", quiet, replace(soil, look_correlation=0.9), 200),
        ("200 looks, correlation 0.98", quiet, replace(soil, look_correlation=0.98), 200),
        ("200 looks, correlation 0.98, nadir", quiet, replace(nadir, look_correlation=0.98), 200),
        ("100 looks, correlation 0.999", quiet, replace(soil, look_correlation=0.999), 100),
    ]:
        shares = coverage(bench, ground, looks, TRIALS)
        print(f"{label:38}", *(f"{share:4.0%}" for share in shares), flush=True)


def cost(folder):
    print("Processor time of a new geometry in ms, on the loop and in all; 1, 4 and 8 sub-bands")
    for name, bench, height_m in antennas(folder):
        block, found = bench.block([], 1), []
        for subbands in 1, 4, 8:
            where = {"height_m": height_m, "incidence_deg": 40, "subbands": subbands}
            parameters = bench.parameters(mode="terrain", **where)
            began_s = np.array([time.thread_time(), time.process_time()])
            Processor(parameters).is_ready_for(block, 60)
            found.append([time.thread_time(), time.process_time()] - began_s)
        print(f"{name:18}", *(f"{1e3 * on:4.0f} {1e3 * whole:4.0f};" for on, whole in found))


if __name__ == "__main__":
    studies = {"bias": biases, "turns": turns, "coverage": intervals, "cost": cost}
    with tempfile.TemporaryDirectory() as scratch:
        for name, study in studies.items():
            if name in sys.argv[1:] or len(sys.argv) == 1:
                study(Path(scratch))
