from dataclasses import replace

import numpy as np
import pytest

from scatd_hw.sim.converter import Converter
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.faults import FAULTS
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Echo, Instrument

RADAR = Instrument(samples=100, datatype="cf64_le", noise_dbsm=-120, loop_dbsm=0)
TARGET = Echo(lambda hz: np.tile([[0.5, 0.1j], [0.1j, 0.3]], (len(hz), 1, 1)), 10.0)
NOISE = 1e-7  # of full scale


def sweeps(*faults, count=1, radar=RADAR, scene=(TARGET,)):
    raw = Exposure(replace(radar, faults=faults), scene).sweeps(count, np.random.default_rng(0))
    return raw.view(complex) if radar.datatype == "cf64_le" else raw


SOUND = sweeps()[0]
LOOSE = np.array([1, 0.1j])[:, None]


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("dead-receiver", {}, SOUND * [[[1]], [[0]]]),
        ("swapped-iq", {}, SOUND.imag + 1j * SOUND.real),
        ("swapped-iq", {"where": "h"}, [SOUND[0], SOUND[1].imag + 1j * SOUND[1].real]),
        ("turned-phase", {"where": "vh", "angle_deg": 180}, SOUND * [[[1], [-1]], [[1], [1]]]),
        ("swapped-ports", {}, SOUND[::-1]),
        ("swapped-ports", {"path": "both"}, SOUND[::-1, ::-1]),
        ("stuck-switch", {}, SOUND[:, [0, 0]]),
        ("loose-cable", {"loss_db": 20, "angle_deg": 90}, SOUND * LOOSE * LOOSE[:, None]),
        ("slipped-channels", {"samples": 7}, np.roll(SOUND, -107)),
        ("zeros", {"share": 1}, 0 * SOUND),
        ("wrong-clock", {}, SOUND),
    ],
)
def test_a_fault_does_what_its_name_says_live_or_to_recorded_sweeps(name, settings, expected):
    live = sweeps(FAULTS[name](**settings), count=3)
    raw = sweeps(count=3).view(float)
    later = Converter(RADAR).spoil(raw, [FAULTS[name](**settings)], np.random.default_rng(1))
    assert abs(live - expected).max() < 10 * NOISE
    assert abs(later.view(complex) - expected).max() < 10 * NOISE


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize(
    "radar",
    [
        Instrument(samples=64, waveform="fmcw", datatype="ri16_be", loop_dbsm=0),
        Instrument(samples=64, waveform="pulsed", pulse_s=1e-8, sample_rate_hz=1.25e9),
    ],
)
def test_each_fault_keeps_the_format(name, radar):
    scene = [TARGET, Ground(2, 30, -10, -10, -20)]
    faulty, sound = (
        sweeps(*it, count=130, radar=radar, scene=scene) for it in ([FAULTS[name]()], [])
    )
    assert (faulty.shape, faulty.dtype) == (sound.shape, sound.dtype)


def test_a_dead_receiver_keeps_its_noise():
    dead = sweeps(FAULTS["dead-receiver"](), count=20)[:, 1]
    assert dead.std() == pytest.approx(NOISE, rel=0.05)


@pytest.mark.parametrize(
    ("name", "share", "samples", "anywhere"),
    [("bursts", 0.05, 20, True), ("narrow-band", 0.2, 2, False), ("carrier", 1, 1, False)],
)
def test_interference_strikes_its_share_of_sweeps_and_samples(name, share, samples, anywhere):
    error = abs(sweeps(FAULTS[name](), count=600) - SOUND) / NOISE
    struck = error.max(axis=(1, 2)) > 10
    assert struck.any(axis=1).mean() == pytest.approx(share, rel=0.4)
    assert set(struck.sum(axis=1)) - {0} == {samples}
    assert (struck.any(axis=0).sum() > samples) == anywhere
    assert (np.moveaxis(error, -1, 1)[struck] ** 2).mean() == pytest.approx(1e4, rel=0.15)


def test_part_of_a_sweep_is_lost_in_one_run():
    for sweep in sweeps(FAULTS["zeros"](share=1, width=0.3), count=5):
        lost = np.flatnonzero(sweep == 0)
        assert len(lost) == np.ptp(lost) + 1 == 120


def test_a_repeated_buffer_outlasts_its_scene_and_holds_the_loop_too():
    radar, rng = replace(RADAR, faults=(FAULTS["repeated-buffer"](4),)), np.random.default_rng(0)
    before, after = Exposure(radar, [TARGET]), Exposure(radar, [])
    first, loop = before.sweeps(6, rng), before.loop(6, rng)
    assert (after.sweeps(4, rng) == first[2:]).all() and (after.loop(4, rng) == loop[2:]).all()
    assert (first[0] != first[1]).all()


def test_gains_drift_apart_and_then_stay():
    gain = sweeps(FAULTS["drifting-gains"](sweeps=10), count=12)[..., 0] / SOUND[..., 0]
    gain_db = 20 * np.log10(abs(gain))
    assert gain_db[[4, 9, 11], 1, 1] == pytest.approx([-3, -6, -6], abs=1e-3)
    assert len(set(gain_db[-1].round(1).flat)) == 4


@pytest.mark.parametrize(("aligned", "rails"), [("low", (-2048, 2047)), ("high", (-32768, 32752))])
def test_a_short_converter_clips_at_its_own_rails(aligned, rails):
    raw = sweeps(FAULTS["short-converter"](aligned=aligned), radar=Instrument())
    assert (raw.min(), raw.max()) == rails


def test_only_the_first_samples_are_unsettled():
    wrong = abs(sweeps(FAULTS["unsettled"](3)) - SOUND).max(axis=(0, 1, 2)) > 10 * NOISE
    assert list(np.flatnonzero(wrong)) == [0, 1, 2]


def test_a_falling_sweep_is_a_rising_one_backwards():
    falling = replace(RADAR, start_hz=RADAR.stop_hz, stop_hz=RADAR.start_hz)
    assert abs(sweeps(radar=falling)[0, ..., ::-1] - SOUND).max() < 10 * NOISE
    assert falling.span_m == RADAR.span_m


def high_pass(corner_hz, order):
    """Like RC sections in a row, as FMCW receivers have to weaken near echoes."""
    return lambda beat_hz: (1j * beat_hz / (corner_hz + 1j * beat_hz)) ** order


def test_the_receivers_filter_acts_at_the_echos_beat():
    plain = replace(RADAR, waveform="fmcw", sweep_s=1e-3)
    beat_hz = 1e12 * 2 * 11.7 / 299_792_458
    filtered = sweeps(radar=replace(plain, if_response=high_pass(beat_hz, order=2)))
    np.testing.assert_allclose(filtered / sweeps(radar=plain), 0.5j, atol=1e-3)


@pytest.mark.parametrize(("switching", "expected"), [(None, 1), ("transmit", 0.8), ("both", 0.8)])
def test_a_scene_that_moves_between_turns_decorrelates_vh_from_hv(switching, expected):
    radar = replace(RADAR, switching=switching, isolation_db=200)
    s = sweeps(count=300, radar=radar, scene=[Ground(5, 50, 0, 0, 0, switch_correlation=0.8)])
    vh, hv = s[:, 0, 1], s[:, 1, 0]
    coherence = (
        abs((vh * hv.conj()).sum(0)) / np.linalg.norm(vh, axis=0) / np.linalg.norm(hv, axis=0)
    )
    assert coherence.mean() == pytest.approx(expected, abs=0.02)
