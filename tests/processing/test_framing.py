"""What happens in the middle of a long block is corrected or flagged, look by look."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from scatd.processing.context import Context
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.faults import NarrowBand
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench
from support.faulty import TARGET
from support.ground import SOIL, terrain_bench
from support.rig import target

RADAR = Instrument(samples=201, noise_dbsm=-65)
LOOPED = replace(RADAR, loop_dbsm=0)
BEFORE, DURING, AFTER = 21, 2, 9  # looks
TERRAIN = {"mode": "terrain", "height_m": 10, "incidence_deg": 30, "sweeps": 1, "looks": 256}


def part(bench, sweeps, echoes=(TARGET,), **radar):
    exposure = Exposure(replace(bench.instrument, **radar), [*bench.clutter, *echoes])
    return exposure.sweeps(sweeps, bench.rng), exposure.loop(sweeps, bench.rng)


def joined(bench, *parts):
    samples, loops = zip(*parts, strict=True)
    return bench.wrap(np.concatenate(samples), None if loops[0] is None else np.concatenate(loops))


def episode(bench, sweeps, **what):
    middle = part(bench, DURING * sweeps, **what)
    return joined(bench, part(bench, BEFORE * sweeps), middle, part(bench, AFTER * sweeps))


def errors_and_flags(bench, block, sweeps):
    records = bench.records("matrix", block, sweeps=sweeps)
    truth = TARGET.scattering(records[0]["frequency_hz"])
    errors = np.array([abs(it["s"] - truth).max() / abs(truth).max() for it in records])
    return errors, [it["flags"] for it in records]


def only_during(flag):
    return [[]] * BEFORE + [[flag]] * DURING + [[]] * AFTER


@pytest.mark.parametrize("drift", [1.06, np.exp(0.7j)])
@pytest.mark.parametrize("by, sweeps", [("loop", 1), ("loop", 16), ("echo", 16)])
def test_a_step_of_gain_is_corrected_on_both_sides(by, sweeps, drift):
    bench = Bench(LOOPED) if by == "loop" else Bench(RADAR, calibration={"drift_range_m": 0.3})
    errors, flags = errors_and_flags(bench.calibrate(), episode(bench, sweeps, drift=drift), sweeps)
    assert errors.max() < 0.005 and not any(flags)


@pytest.mark.parametrize(
    "what, flag",
    [
        ({"receive_h_drift": 0.5}, "reflection_changed"),
        ({"drift": 1j}, "phase_drifted"),
        ({"echoes": [replace(TARGET, sway_m=0.004)]}, "scene_moving"),
    ],
)
def test_a_brief_fault_is_flagged_on_its_own_looks(what, flag):
    bench = Bench(RADAR).calibrate()
    assert errors_and_flags(bench, episode(bench, 16, **what), 16)[1] == only_during(flag)


@pytest.mark.parametrize("sweeps", [1, 16])
@pytest.mark.parametrize(
    "where, values",
    [
        (slice(None), 0),
        (slice(100, 250), 0),
        (7, 32767),
        (slice(100, 120), np.random.default_rng(0).choice([-30000, 30000], 20)),
    ],
    ids=["lost", "holed", "clipped", "struck"],
)
def test_a_spoilt_loop_is_not_taken_for_drift(where, values, sweeps):
    bench = Bench(LOOPED).calibrate()
    block = episode(bench, sweeps)
    block.loop[BEFORE * sweeps : (BEFORE + DURING) * sweeps : sweeps, where] = values
    errors, flags = errors_and_flags(bench, block, sweeps)
    assert errors.max() < 0.005 and flags == only_during("drift_uncorrected")


@contextmanager
def holed_loops(bench, every):
    def holed(*arguments):
        block = Bench.block(bench, *arguments)
        block.loop[::every, 40:80] = 0
        return block

    bench.block = holed
    yield
    del bench.block


def test_captures_do_without_the_loops_that_had_holes():
    bench = Bench(LOOPED)
    bench.clutter.append(replace(TARGET, range_m=10.2))
    with holed_loops(bench, 16):
        bench.calibrate().change(drift=1.1j)
        bench.capture_background()
    assert bench.matrix(TARGET)["flags"] == [] and bench.error(TARGET) < 0.004


def test_a_loop_that_a_capture_lacked_is_flagged():
    bench = Bench(LOOPED)
    with holed_loops(bench, 1):
        assert bench.calibrate().matrix(TARGET)["flags"] == ["drift_uncorrected"]
    bench.calibration = None
    bench.calibrate()
    with holed_loops(bench, 1):
        bench.capture_background()
    assert bench.matrix(TARGET)["flags"] == ["drift_uncorrected"]


def test_terrain_is_unmoved_by_a_phase_that_jumps_from_sweep_to_sweep():
    bench = terrain_bench(loop_dbsm=0, datatype="cf32_le")
    steady = bench.block([SOIL], 256)
    turns = np.exp(0.5j * bench.rng.normal(size=256)).astype(np.complex64)
    turned = [(it.view(np.complex64).T * turns).T for it in (steady.samples, steady.loop)]
    jumping = bench.wrap(*(np.ascontiguousarray(it).view(np.float32) for it in turned))
    (right,), (found,) = (bench.records("terrain", it, **TERRAIN) for it in (steady, jumping))
    assert found["sigma0_db"] == pytest.approx(right["sigma0_db"], abs=0.02)
    assert found["flags"] == []


@pytest.mark.parametrize("drift", [1.09, 1.4, 1j, -1])
def test_terrain_follows_a_step_of_the_echo_that_corrects_it(drift):
    bench = terrain_bench(datatype="cf32_le")
    bench.sections |= {"calibration": {"drift_range_m": 0.3}}
    steady = bench.block([SOIL], 256)
    stepped = bench.wrap(steady.samples.copy())
    stepped.samples.view(np.complex64)[100:] *= drift
    (right,), (found,) = (bench.records("terrain", it, **TERRAIN) for it in (steady, stepped))
    assert found["sigma0_db"] == pytest.approx(right["sigma0_db"], abs=0.05)
    assert found["flags"] == []


def test_a_loop_too_weak_for_one_sweep_serves_a_whole_block():
    bench = terrain_bench(loop_dbsm=-56)
    (alone,) = bench.records("terrain", bench.block([SOIL], 2), **TERRAIN | {"looks": 2})
    assert "drift_uncorrected" in alone["flags"]
    records = bench.records("terrain", bench.block([SOIL], 1024), **TERRAIN | {"looks": 127})
    assert not any("drift_uncorrected" in it["flags"] for it in records) and len(records) == 8


def test_a_change_of_scene_hides_no_interference_after_it():
    bench = Bench(RADAR).calibrate()
    scene = [TARGET, target("trihedral", edge_m=0.05, range_m=6.0)]
    wifi = NarrowBand(level_db=30, share=1)
    struck = part(bench, 8, scene, faults=(wifi,))
    processor = bench.processor()
    processor.feed(bench.block([TARGET], 16), Context())
    parts = part(bench, 6), part(bench, 20, scene), struck, part(bench, 94, scene)
    processor.feed(joined(bench, *parts), Context())
    assert processor.tally == {"all": 144, "dropped": 8, "dropped for interference": 8}
