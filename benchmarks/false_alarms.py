"""Counts false alarms on sound simulated radars. The figures are in docs/validation.md.

python benchmarks/false_alarms.py [RECORDS]
"""

import os
import sys
from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

from scatd.processing.context import Context
from scatd_hw.sim.exposure import Exposure
from scatd_protocol.flags import Flag
from support.bench import Bench
from support.faulty import RADARS, TARGET
from support.ground import SOIL
from support.rig import SPHERE, target

ALARMS = {
    Flag.CLIPPED,
    Flag.SAMPLES_MISSING,
    Flag.INTERFERENCE,
    Flag.SWEEPS_REPEATED,
    Flag.REFLECTION_CHANGED,
    Flag.PHASE_DRIFTED,
    Flag.SKY_MISSING,
    Flag.BACKGROUND_STRONG,
}
NOISE_DBSM = (-75, -55, -35)
STEPS = 5  # of the drift
# A scene, and its settings. Looks are short, since that is where noise is worst.
SCENES = {
    "cylinder": ([TARGET], {"sweeps": 1}),
    "empty site": ([], {"sweeps": 2}),
    "swaying sphere": ([replace(target("sphere", **SPHERE), sway_m=0.002)], {"sweeps": 1}),
    "soil": ([replace(SOIL, incidence_deg=45)], {"sweeps": 1, "looks": 4}),
    "nadir": ([replace(SOIL, height_m=4, incidence_deg=0)], {"sweeps": 1, "looks": 4}),
}


def count(bench, echoes, settings, records):
    """While the gain drifts by 0.3 dB and 10°, and the h receiver by 0.2 dB and 4° more."""
    if "looks" in settings:
        (ground,) = echoes
        settings = settings | {"mode": "terrain", "height_m": ground.height_m}
        settings["incidence_deg"] = ground.incidence_deg
    processor, found = bench.processor(**settings), Counter()
    sweeps = -(-records // STEPS) * settings["sweeps"] * settings.get("looks", 1)
    for step, share in enumerate(np.linspace(0, 1, STEPS)):
        drifts = np.exp(share * np.array([0.035 + 0.175j, 0.023 + 0.07j]))
        radar = replace(bench.instrument, drift=drifts[0], receive_h_drift=drifts[1])
        samples = Exposure(radar, [*bench.clutter, *echoes]).sweeps(sweeps, bench.rng)
        frame = (1, 4, 16, 64, 16)[step]
        for first in range(0, sweeps, frame):
            for record in processor.feed(bench.wrap(samples[first : first + frame]), Context()):
                if record.topic != "profile":
                    found.update(["records", *map(str, ALARMS.intersection(record.flags))])
    return found + Counter(sweeps=processor.tally["all"], dropped=processor.tally["dropped"])


def main(records):
    cases, total = list(product(RADARS, NOISE_DBSM)), Counter()
    for seed, (name, noise_dbsm) in enumerate(cases):
        radar = replace(RADARS[name], noise_dbsm=noise_dbsm, seed=seed)
        bench = Bench(radar, seed, 1024, antenna={"beamwidth_deg": 8}).calibrate()
        for scene, (echoes, settings) in SCENES.items():
            each = -(-records // len(cases) // len(SCENES))
            if "looks" in settings:
                with bench.in_the_field():
                    found = count(bench, echoes, settings, each)
            else:
                found = count(bench, echoes, settings, each)
            print(f"{name}, noise {noise_dbsm} dBsm, {scene}: {dict(found)}", flush=True)
            total += found
    print(f"In all: {dict(total)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
