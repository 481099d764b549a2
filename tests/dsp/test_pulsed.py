import numpy as np
import pytest
import zmq

from scatd.config import Config, ConfigError, parse
from scatd.dsp.band import LIGHT_M_S, round_trip
from scatd.dsp.waveform import Pulsed
from scatd.service.digitizer import open_digitizer
from scatd.simulation.comparison import PAPER
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench
from support.ground import terrain_bench
from support.rig import target

RADAR = {"start_hz": 9e9, "stop_hz": 10e9, "samples": 400}
RADAR |= {"pulse_s": 1e-7, "sample_rate_hz": 1.25e9}


@pytest.fixture(scope="module")
def bench():
    radar = Instrument(waveform="pulsed", noise_dbsm=-65, **RADAR)
    return Bench(radar, antenna={"beamwidth_deg": 8.0}).calibrate()


def echo_of(range_m):
    delay_s = 2 * range_m / LIGHT_M_S
    time_s = np.arange(400) / 1.25e9 - delay_s - 0.5e-7
    return (abs(time_s) < 0.5e-7) * np.exp(1j * np.pi * (1e16 * time_s**2 - 19e9 * delay_s))


@pytest.mark.parametrize("range_m", [3.0, 10.04, 32.9])
def test_an_echo_becomes_its_round_trip(range_m):
    pulsed = Pulsed(**RADAR)
    response = pulsed.response(np.tile(echo_of(range_m), (3, 2, 1)).astype(np.complex64))
    assert (response.dtype, response.shape) == (np.complex64, (3, 2, pulsed.band.count))
    ratio = response / round_trip(pulsed.band.frequency_hz, range_m)
    assert ratio.mean() == pytest.approx(1, abs=0.02)
    assert pulsed.max_range_m == pytest.approx(32.98, abs=0.01)


def test_the_simulator_sends_the_delayed_chirp():
    radar = Instrument(waveform="pulsed", **RADAR)
    samples = radar.receiver.record(round_trip(radar.frequency_hz, 10.04))
    assert np.vdot(echo_of(10.04), samples) / 125 == pytest.approx(1, abs=0.02)


def test_no_bin_is_amplified_without_bound():
    for length in range(2, 60):
        pulsed = Pulsed(9e9, 10e9, 256, pulse_s=length * 1e-9, sample_rate_hz=1e9)
        gain = abs(pulsed.response(np.eye(256, dtype=complex)[0]))
        assert gain.max() < 4.01 * np.median(gain)


@pytest.mark.parametrize("range_m", [10.0, 10.03, 10.06, 13.09])
def test_point_mode_at_any_fraction_of_a_sample(bench, range_m):
    error = bench.error(target("trihedral", edge_m=0.2, range_m=range_m))
    assert 20 * np.log10(1 + error) < PAPER.magnitude_db / 2  # the skirts leave about 0.17 dB


def test_terrain_mode():
    bench = terrain_bench(waveform="pulsed", noise_dbsm=-65, **RADAR)
    bench.capture_background(sky=True)  # a short pulse's ghosts could be a site's echoes
    block = bench.block([Ground(8, 40, -10, -13, -25)], 400)
    where = {"height_m": 8, "incidence_deg": 40}
    (record,) = bench.records("terrain", block, mode="terrain", sweeps=1, looks=400, **where)
    truth_db = {"vv": -10, "vh": -25, "hv": -25, "hh": -13}
    assert record["sigma0_db"] == pytest.approx(truth_db, abs=0.25)
    assert record["flags"] == []


def test_a_real_gnuradio_stream_is_refused():
    digitizer = {"format": "gnuradio", "datatype": "rf32_le"}
    config = parse(Config, {"radar": RADAR | {"waveform": "pulsed"}, "digitizer": digitizer})
    with zmq.Context() as context, pytest.raises(ConfigError, match="complex"):
        open_digitizer(context, config)
