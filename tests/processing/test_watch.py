"""The antenna's reflection shows what has happened to the radar since its calibration."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

from scatd.service.health.faults import reflection_reading
from scatd_hw.sim import faults
from scatd_protocol import Refused
from support.bench import Bench
from support.faulty import RADARS, TARGET, Run, calibrated

FAULTS = [
    (faults.DeadReceiver("h"), "gone from hv, hh (the h receiver): check its power"),
    (faults.SwappedIq("v"), "gone from vv, vh (the v receiver): I and Q are swapped"),
    (faults.TurnedPhase("h", 90), "turned by +90 deg in hv, hh (the h receiver)"),
    (faults.TurnedPhase("v", -15), "turned by -15 deg in vv, vh (the v receiver)"),
    (faults.TurnedPhase("vh", 180), "deg in vh:"),
    (faults.SwappedPorts("receive"), "the receivers' cables are swapped"),
    (faults.SwappedPorts("both"), "the antenna's cables are swapped"),
    (faults.StuckSwitch("v", "transmit"), "the transmit switch is stuck at v"),
    (faults.LooseCable("h", loss_db=1.5, angle_deg=0), "-3.0 dB in vh, hv, hh (the h port)"),
    (faults.SlippedChannels(1), "the channels have slipped"),
    (faults.SlippedChannels(1, samples=43), "has changed"),
    (faults.DriftingGains(sweeps=1), "-6.0 dB in all channels"),
]


def reading(run):
    (found,) = reflection_reading(run.processor)
    return found


@pytest.mark.parametrize(("fault", "words"), FAULTS, ids=[words for _, words in FAULTS])
def test_a_fault_is_flagged_at_once_and_named_and_ends_with_itself(fault, words):
    run = Run(calibrated("stepped"))
    assert run.flags(run.looks(32)) == set()
    assert all("reflection_changed" in it.flags for it in run.looks(64, replace(fault)))
    assert reading(run).status == "fault"
    assert words in reading(run).advice
    assert run.flags(run.looks(64)[1:]) == set()
    assert reading(run).status == "ok"


@pytest.mark.parametrize("radar", ["real", "pulsed"])
def test_every_waveform_is_watched(radar):
    run = Run(calibrated(radar))
    assert run.flags(run.looks(32, drift=1.05 * np.exp(0.2j))) == set()
    assert run.flags(run.looks(32, receive_h_drift=0.8)) == {"reflection_changed"}


def test_a_turn_of_all_channels_is_told_apart_and_idling_is_watched_too():
    run = Run(calibrated("stepped"))
    assert run.flags(run.looks(32, drift=1j)) == {"phase_drifted"}
    run = Run(calibrated("stepped"), mode="idle")
    assert run.looks(16, faults.DeadReceiver("v")) == []
    assert "the v receiver" in reading(run).advice


def test_without_the_echo_the_status_says_so():
    bench = Bench(RADARS["stepped"])
    bench.clutter = bench.clutter[1:]
    run = Run(bench.calibrate())
    assert run.flags(run.looks(32)) == set()
    assert (reading(run).value, reading(run).status) == ("not watched", "ok")
    assert "no echo stands out" in reading(run).advice


def test_a_sign_capture_is_refused_on_a_radar_that_has_changed():
    bench = copy(calibrated("stepped"))
    bench.change(receive_h_drift=1j)
    with pytest.raises(Refused, match="changed since its calibration"):
        bench.capture_sign()


@pytest.mark.parametrize("radar", RADARS)
def test_the_echo_corrects_unrelated_gains_in_every_channel(radar):
    bench = copy(calibrated(radar))
    bench.sections = {"calibration": {"drift_range_m": 0.3}}
    run = Run(bench)
    for electronics in (1, 2):
        records = run.looks(48, electronics=electronics)
        assert run.error(records) < 0.02
        assert run.flags(records) <= {"drift_large"}
        assert records[-1].drift_db
    bench.change(electronics=3)
    bench.capture_sign()
    assert bench.error(TARGET) < 0.02


@pytest.mark.parametrize(
    "fault", [faults.DeadReceiver(), faults.SwappedPorts(), faults.SwappedPorts("both")]
)
def test_a_fault_is_not_corrected_as_if_it_were_drift(fault):
    bench = copy(calibrated("stepped"))
    bench.sections = {"calibration": {"drift_range_m": 0.3}}
    run = Run(bench)
    assert all("reflection_changed" in it.flags for it in run.looks(32, fault))
