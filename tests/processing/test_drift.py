from dataclasses import replace

import numpy as np
import pytest

from scatd.dsp.loop import LoopMeter
from scatd.dsp.waveform import Fmcw, Waveform
from scatd.simulation.scenes import flat
from scatd_hw.sim.instrument import Echo, Instrument
from support.bench import Bench
from support.ground import SOIL, errors_db, measure, terrain_bench
from support.rig import ROD, target

DRIFT = 10 ** (3 / 20) * np.exp(1j * np.radians(40))
RADAR = Instrument(samples=201, noise_dbsm=-65, loop_dbsm=0)
CHECK = target("cylinder", **ROD | {"tilt_deg": -25})


def cluttered(instrument):
    """With a pedestal as bright as the target, so that the background must cancel."""
    bench = Bench(instrument)
    bench.clutter.append(Echo(flat(-12, [[1, 0.3], [0.3, 1j]]), 10.2))
    return bench


@pytest.mark.parametrize(
    "instrument", [RADAR, replace(RADAR, waveform="fmcw", datatype="ri16_le", samples=400)]
)
def test_drift_between_all_captures_and_the_look_is_removed(instrument):
    bench = cluttered(instrument)
    for capture, drift in [
        (bench.capture_background, 0.9j),
        (bench.capture_sphere, 1),
        (bench.capture_sign, 1.2 - 0.4j),
    ]:
        bench.change(drift=drift)
        capture()
    bench.change(drift=DRIFT)
    record = bench.matrix(CHECK)
    ratio = record["s"] / CHECK.scattering(record["frequency_hz"])
    assert abs(20 * np.log10(abs(ratio))).max() < 0.05
    assert abs(np.angle(ratio, deg=True)).max() < 0.5
    assert (record["drift_db"], record["drift_deg"]) == pytest.approx((3, 40), abs=0.02)
    assert record["flags"] == []


def test_terrain_is_corrected_too():
    bench = terrain_bench(loop_dbsm=0)
    bench.change(drift=DRIFT)
    (record,) = measure(bench, SOIL, 1500)
    assert abs(errors_db(record, SOIL)).max() < 0.2
    assert record["drift_db"] == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize("loop_dbsm", [None, -200, 30], ids=["missing", "dead", "clipped"])
def test_a_failed_loop_is_flagged_and_not_used(loop_dbsm):
    bench = Bench(RADAR).calibrate()
    bench.change(loop_dbsm=loop_dbsm)
    record = bench.matrix(CHECK)
    assert (record["flags"], record["drift_db"]) == (["drift_uncorrected"], None)
    assert bench.error(CHECK) < 0.004


def test_a_delay_and_a_tilt_are_followed_across_the_band():
    waveform = Waveform(9e9, 10e9, 401)
    loop = np.exp(-2j * np.pi * waveform.band.frequency_hz * 9e-9)
    truth = DRIFT * np.exp((0.05 - 0.3j) * np.linspace(-1, 1, 401))
    np.testing.assert_allclose(LoopMeter(waveform, loop).drift(loop * truth).factor, truth, 2e-3)


def test_a_mixer_offset_is_not_taken_for_the_loop():
    waveform = Fmcw(12e9, 18e9, 1250, is_complex=False)
    beat = np.cos(2 * np.pi * waveform.band.frequency_hz * 8e-9)
    meter = LoopMeter(waveform, waveform.response(10 + beat))
    assert meter.drift(waveform.response(12 + beat / 2)).gain_db == pytest.approx(-6.02, abs=0.01)


def test_a_loop_that_jumps_is_flagged():
    bench = Bench(RADAR).calibrate()
    bench.change(loop_dbsm=-10)
    assert bench.matrix(CHECK)["flags"] == ["drift_large", "reflection_changed"]
