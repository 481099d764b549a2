"""Each kind of spoilt sweep, from the simulator. A record is right, flagged or withheld."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

from scatd.processing.context import Context
from scatd_hw.sim import faults
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.bench import Bench
from support.faulty import RADARS, TARGET, Run, calibrated
from support.ground import SOIL, errors_db, measure, terrain_bench
from support.rig import SPHERE, target

PASSING = {
    "whole sweeps of zeros": lambda: faults.Zeros(share=0.25),
    "short holes": lambda: faults.Zeros(share=0.3, width=0.02),
    "bursts": lambda: faults.Bursts(level_db=50, share=0.1),
    "whole-sweep bursts": lambda: faults.Bursts(level_db=30, width=1, share=0.2),
    "Wi-Fi": lambda: faults.NarrowBand(level_db=50, share=0.4),
    "Wi-Fi at the band's edge": lambda: faults.NarrowBand(level_db=40, position=0),
}
STEADY = {
    "zeros": (lambda: faults.Zeros(share=1), "samples_missing"),
    "a hole in each": (lambda: faults.Zeros(share=1, width=0.05), "samples_missing"),
    "a carrier": (lambda: faults.Carrier(level_db=45), "interference"),
    "a locked carrier": (lambda: faults.Carrier(level_db=45, locked=True), "interference"),
    "one old sweep": (lambda: faults.RepeatedBuffer(sweeps=1), "sweeps_repeated"),
    "a ring of old buffers": (lambda: faults.RepeatedBuffer(sweeps=50), "sweeps_repeated"),
}


@pytest.mark.parametrize("frame", [1, 16])
@pytest.mark.parametrize(
    ("radar", "fault"),
    [*(("stepped", it) for it in PASSING), ("real", "Wi-Fi"), ("pulsed", "bursts")],
)
def test_a_spoilt_sweep_costs_only_itself(radar, fault, frame):
    run = Run(calibrated(radar), frame)
    run.looks(16)
    records = run.looks(128, PASSING[fault]())
    assert len(records) >= 4
    assert sum(it.sweeps_screened for it in records) > 0
    assert run.flags(records) == set()
    assert run.error(records) < 0.01


@pytest.mark.parametrize("fault", STEADY)
def test_a_steady_fault_is_flagged_while_it_lasts(fault):
    run, (make, flag) = Run(calibrated("stepped")), STEADY[fault]
    run.looks(32)
    assert all(flag in it.flags for it in run.looks(160, make())[-4:])
    after = run.looks(96)[-3:]
    assert run.flags(after) == set()
    assert run.error(after) < 0.01


def test_a_change_of_scene_costs_no_sweep():
    run = Run(calibrated("stepped"))
    for echo in (TARGET, target("sphere", **SPHERE), target("trihedral", edge_m=0.1), TARGET):
        assert [it.sweeps_screened for it in run.looks(32, echo=echo)] == [0, 0]


def test_terrain_with_no_steady_echo_shows_its_holes_and_bursts():
    bench = terrain_bench()
    bench.clutter = []
    bench.capture_background()
    bench.calibration = replace(bench.calibration, sweep=None)
    bench.change(faults=(faults.Zeros(share=0.2, width=0.3), faults.Bursts(level_db=70)))
    ground = replace(SOIL, incidence_deg=50, vh_db=-18)
    (record,) = measure(bench, ground, 1000, records=2)
    assert 250 < record["sweeps_screened"] < 400
    assert abs(errors_db(record, ground)).max() < 0.25


@pytest.mark.parametrize(("bits", "aligned"), [(12, "low"), (12, "high"), (8, "low"), (14, "low")])
@pytest.mark.parametrize("datatype", ["ci16_le", "cf32_le"])
def test_any_converters_rails_are_found(bits, aligned, datatype):
    # The antenna's reflection, of 0 dBsm, takes about half of the converter's range.
    radar = Instrument(samples=201, datatype=datatype, full_scale_dbsm=9 + 6 * (16 - bits))
    radar = replace(radar, noise_dbsm=radar.full_scale_dbsm - 88)
    bench = Bench(replace(radar, faults=(faults.ShortConverter(bits, aligned),)))
    bench.clutter = bench.clutter[:1]
    (sound,) = bench.records("profile", bench.block([], 16))
    (loud,) = bench.records("profile", bench.block([target("trihedral", edge_m=0.3)], 16))
    assert (sound["flags"], loud["flags"]) == ([], ["clipped"])


def test_a_capture_leaves_out_struck_sweeps_refuses_a_carrier_and_remembers_repeats():
    bench = copy(calibrated("stepped"))
    bench.change(faults=(faults.Carrier(),))
    with pytest.raises(Refused, match="interference"):
        bench.capture_sphere()
    bench.change(faults=(faults.NarrowBand(level_db=60),))
    bench.capture_sphere()
    bench.change(faults=())
    assert bench.error(TARGET) < 0.01
    bench.change(faults=(faults.RepeatedBuffer(sweeps=32),))
    assert "sweeps_repeated" in bench.capture_sphere().doubts(None)


def test_a_reference_divides_out_and_its_clipping_shows():
    bench = Bench(RADARS["stepped"], digitizer={"divide_by_reference": True})
    sound = bench.block

    def retuned(echoes, sweeps, level=20_000):
        """The oscillator's phase is new at each sample."""
        turn = np.exp(2j * np.pi * bench.rng.random((sweeps, 201)))
        samples = sound(echoes, sweeps).samples.astype(float).view(complex) * turn[:, None, None]
        raw = (np.rint(it.view(float)).clip(-32768, 32767) for it in (samples, level * turn))
        return bench.wrap(*(it.astype("<i2") for it in raw))

    bench.block = retuned
    assert bench.calibrate().error(TARGET) < 0.01
    records = bench.processor().feed(retuned([TARGET], 16, level=40_000), Context())
    assert all("clipped" in it.flags for it in records)


@pytest.mark.parametrize("chunks", [1, 8])
@pytest.mark.parametrize("fault", PASSING)
def test_one_spoilt_sweep_amid_long_sound_blocks_is_found(fault, chunks):
    run = Run(calibrated("stepped"), 64, chunks, sweeps=319)
    run.looks(256)
    spoilt = replace(run.bench.instrument, faults=(replace(PASSING[fault](), share=1),))
    rows = Exposure(run.bench.instrument, [*run.bench.clutter, TARGET]).sweeps(64, run.rng)
    rows[42] = Exposure(spoilt, [*run.bench.clutter, TARGET]).sweeps(1, run.rng)[0]
    block = replace(run.bench.wrap(rows), chunks=np.split(rows, chunks))
    (record,) = run.processor.feed(block, Context())
    assert (record.sweeps_screened, record.flags) == (1, [])
    assert run.error([record]) < 0.003


@pytest.mark.parametrize("chunks", [1, 8])
def test_one_clipped_sample_in_a_long_block_is_flagged_and_is_the_peak(chunks):
    run = Run(calibrated("stepped"), 64, chunks, sweeps=128)
    run.looks(192)
    rows = Exposure(run.bench.instrument, [*run.bench.clutter, TARGET]).sweeps(64, run.rng)
    rows[42, 0, 0, 7] = -32768
    run.processor.feed(replace(run.bench.wrap(rows), chunks=np.split(rows, chunks)), Context())
    assert run.processor.tally["clipped"] + run.processor.tally["dropped"] == 1
    assert (run.processor.take_peak(), run.processor.take_peak()) == (32768, None)


@pytest.mark.parametrize("sweeps", [1, 24, 200])
def test_how_sweeps_lie_in_chunks_changes_no_result(sweeps):
    whole, cut = (Run(calibrated("stepped"), 80, it, sweeps=sweeps).looks(400) for it in (1, 5))
    assert [it.t_ns for it in cut] == [it.t_ns for it in whole] and len(cut) == 400 // sweeps
    noise = np.median(whole[-1].s_error)
    assert max(abs(a.s - b.s).max() for a, b in zip(whole, cut, strict=True)) < noise / 10
