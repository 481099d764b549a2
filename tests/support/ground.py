"""Terrain on the socket-free bench."""

from dataclasses import replace

import numpy as np

from scatd.processing.context import Context
from scatd.processing.tally import Tally
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench

SOIL = Ground(10, 30, vv_db=-8, hh_db=-10, vh_db=-33, correlation=0.9 * np.exp(0.2j))
GRAINLESS = Ground(10, 0, vv_db=-8, hh_db=-8, vh_db=-21.01, correlation=0.9)  # alike when turned


def terrain_bench(e_plane_deg=8.0, h_plane_deg=None, antenna=None, **instrument):
    """Calibrated, and then with the sky as its background."""
    widths = {"e_plane_deg": e_plane_deg, "h_plane_deg": h_plane_deg or e_plane_deg}
    radar = Instrument(**{"samples": 201, "noise_dbsm": -75} | widths | instrument)
    bench = Bench(radar, antenna=widths | (antenna or {})).calibrate()
    bench.clutter = bench.clutter[:1]
    bench.capture_background()
    return bench


def measure(bench, ground, looks, records=1, echoes=(), **measurement):
    """That many terrain records, with height and incidence set as the ground has them."""
    where = {"height_m": ground.height_m, "incidence_deg": ground.incidence_deg}
    settings = {"mode": "terrain", "sweeps": 1, "looks": looks} | where | measurement
    processor = bench.processor(**settings)
    assert not processor.problems, processor.problems
    exposure = Exposure(bench.instrument, [*bench.clutter, *echoes, ground])
    left, found = records * looks * settings["sweeps"], []
    while left:
        count = min(left, 150)
        block = bench.wrap(exposure.sweeps(count, bench.rng), exposure.loop(count, bench.rng))
        found += [it.fields for it in processor.feed(block, Context()) if it.topic == "terrain"]
        left -= len(block.samples)
    return found


def verdicts(watch, records):
    """Whether the calibration is stale, after each record."""
    return [watch.add(Tally.of(it).bands[0], it["flags"]) or watch.is_stale for it in records]


def errors_db(record, ground):
    truth_db = {"vv": ground.vv_db, "vh": ground.vh_db, "hv": ground.vh_db, "hh": ground.hh_db}
    return np.array([record["sigma0_db"][name] - truth_db[name] for name in truth_db])


def coverage(bench, ground, looks, trials):
    """The share of intervals that hold the truth, for vv, vh and hh."""
    if ground.look_correlation == 1:
        grounds = (replace(ground, seed=seed) for seed in range(trials))
        records = [measure(bench, each, looks)[0] for each in grounds]
    else:
        records = measure(bench, ground, looks, trials)
    truth_db = {"vv": ground.vv_db, "vh": ground.vh_db, "hh": ground.hh_db}
    bounds_db = np.array([[it["sigma0_interval_db"][name] for name in truth_db] for it in records])
    wanted_db = np.array(list(truth_db.values()))
    return ((bounds_db[..., 0] <= wanted_db) & (wanted_db <= bounds_db[..., 1])).mean(axis=0)
