"""How soon terrain shows a stale calibration, and whether it ever cries wolf.

Run from the checkout: PYTHONPATH=tests python benchmarks/staleness.py [STEADY_RECORDS]
"""

import sys
from copy import copy, deepcopy
from dataclasses import replace

import numpy as np

from scatd.terrain.staleness import StalenessWatch
from support.ground import SOIL, measure, terrain_bench, verdicts

LOOKS = 100
TRIALS = 5
PATIENCE = 40  # records
CANOPY = replace(SOIL, vv_db=-9, hh_db=-9.5, vh_db=-15, correlation=0.4)
ROWS = replace(SOIL, vv_db=-14, hh_db=-8, vh_db=-25, correlation=0.6 * np.exp(0.7j))
DRIFTS = {"0.5 dB": 10 ** (0.5 / 20), "5 deg": np.exp(1j * np.radians(5))}


def changed(bench, **instrument):
    bench = copy(bench)
    bench.change(**instrument)
    return bench


def with_more_crosstalk(bench, extra):
    before = bench.instrument._drawn_crosstalk
    return changed(bench, crosstalk=lambda hz: tuple(each + extra for each in before(hz)))


def steady(name, bench, grounds, count):
    watch, alarms = StalenessWatch(bench.calibration.calibration), 0
    for ground in grounds:
        records = measure(bench, ground, LOOKS, max(count // len(grounds), 1))
        verdicts(watch, records)
        alarms += sum("calibration_stale" in record["flags"] for record in records)
    last = records[-1]
    over_db = grounds[-1].vh_db - last["nesz_db"]["vh"]
    about = f"vh {over_db:+.0f} dB over the noise, {last['independent_samples']:.0f} samples"
    print(f"{name}: {alarms} alarms in {count} ({about})", flush=True)
    return watch


def delay(watch, bench, ground):
    found = []
    while len(found) < PATIENCE and not any(found):
        found += verdicts(watch, measure(bench, ground, LOOKS, 10))
    return found.index(True) + 1 if any(found) else f">{PATIENCE}"


def caught(name, watch, bench, ground):
    delays = [delay(deepcopy(watch), bench, ground) for _ in range(TRIALS)]
    print(f"    {name}, caught at record:", *delays, flush=True)


def study(count):
    quiet = terrain_bench()
    cases = [("soil", quiet, SOIL), ("canopy", quiet, CANOPY)]
    cases += [
        ("noisy soil", changed(quiet, noise_dbsm=level), SOIL) for level in (-40, -32, -22, -12)
    ]
    for name, bench, ground in cases:
        watch = steady(name, bench, [ground], count)
        for size, drift in DRIFTS.items():
            caught(size, watch, changed(bench, receive_h_drift=drift), ground)
        for extra in (0.03, 0.03j, 0.1, 0.1j) if bench is quiet else ():
            caught(f"cross-talk {extra}", watch, with_more_crosstalk(bench, extra), ground)

    turns_deg = np.random.default_rng(0).uniform(-90, 90, count // 50)
    for name, bench in ("round", quiet), ("6 by 15 deg", terrain_bench(6, 15)):
        for kind, ground in ("soil", SOIL), ("rows", ROWS):
            grounds = [replace(ground, orientation_deg=each) for each in turns_deg]
            steady(f"turned {kind}, {name} beam", bench, grounds, count // 5)
    steady("still soil", quiet, [replace(SOIL, look_correlation=1)], count // 5)
    steady("noisy calibration", terrain_bench(noise_dbsm=-22), [SOIL], count // 5)
    iact = terrain_bench()
    iact.capture_sphere(technique="iact")
    watch = steady("IACT", iact, [SOIL], count // 5)
    caught("0.5 dB", watch, changed(iact, receive_h_drift=DRIFTS["0.5 dB"]), SOIL)


if __name__ == "__main__":
    study(int(sys.argv[1]) if sys.argv[1:] else 1000)
