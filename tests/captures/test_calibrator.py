from dataclasses import replace

import numpy as np
import pytest

from scatd.captures.collector import Collector
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.bench import Bench
from support.rig import ROD, SPHERE, target

CHECK = target("cylinder", **ROD | {"tilt_deg": -25}, range_m=8.7)


@pytest.fixture
def bench():
    return Bench().calibrate()


@pytest.mark.parametrize(
    "instrument",
    [
        Instrument(seed=1, electronics=1, samples=201, datatype="cf32_le", isolation_db=18),
        Instrument(5.0e9, 5.5e9, 128, seed=2, electronics=2, isolation_db=35),
        Instrument(12e9, 18e9, 2500, "fmcw", "ri16_le", 2.4, sweep_s=1e-4, seed=3),
    ],
)
def test_other_bands_and_waveforms_calibrate(instrument):
    assert Bench(replace(instrument, noise_dbsm=-70)).calibrate().error(CHECK) < 0.004


def test_a_trihedral_calibrates_too():
    bench = Bench()
    bench.capture_background()
    bench.capture("trihedral", [target("trihedral", edge_m=0.1)], edge_m=0.1)
    bench.capture_sign()
    assert bench.error(CHECK) < 0.004


def test_the_sign_outlives_any_drift(bench):
    for electronics in range(1, 7):
        bench.change(electronics=electronics)
        bench.capture_background()
        assert bench.capture_sphere().calibration.sign_resolved
        assert bench.error(CHECK) < 0.004


@pytest.mark.parametrize(
    ("echoes", "reason"),
    [
        ([], "no echo"),
        ([target("cylinder", **ROD)], "not a sphere"),
        ([target("cylinder", **ROD | {"tilt_deg": 0})], "not a sphere"),
        ([target("cylinder", **ROD | {"tilt_deg": 90})], "not a sphere"),
        ([target("sphere", diameter_m=0.1524)], "from what the stored calibration expects"),
        ([target("trihedral", edge_m=1.0)], "clipping"),
        ([replace(target("sphere", **SPHERE), sway_m=0.0005)], "moving"),
        ([target("sphere", **SPHERE, range_m=11.1)], "edge of the gate"),
        ([target("sphere", **SPHERE), target("sphere", diameter_m=0.2, range_m=10.6)], "second"),
    ],
)
def test_a_wrong_sphere_capture_is_refused_with_a_remedy(bench, echoes, reason):
    with pytest.raises(Refused, match=reason) as refusal:
        bench.capture("sphere", echoes, **SPHERE)
    assert refusal.value.remedy


def test_a_new_antenna_needs_a_fresh_start(bench):
    bench.change(seed=5)
    bench.capture_background()
    with pytest.raises(Refused, match=r"(?s)antenna has changed.*--afresh"):
        bench.capture_sphere()
    assert bench.capture_sphere(afresh=True).calibration.flags == {"sign_unresolved"}


def test_a_wrong_sign_capture_is_refused(bench):
    with pytest.raises(Refused, match="Tilt it"):
        bench.capture_sign(tilt_deg=2)
    with pytest.raises(Refused, match="opposite of the stored sign"):
        bench.capture_sign(tilt_deg=-45)
    with pytest.raises(Refused, match="does not single out a sign"):
        bench.capture("sign", [target("sphere", **SPHERE)], **ROD)
    bench.change(electronics=3)
    with pytest.raises(Refused, match="drifted"):
        bench.capture_sign()


def test_the_echo_is_found_without_a_range():
    bench = Bench()
    bench.capture_background()
    entry = bench.capture(
        "sphere", [target("sphere", **SPHERE, range_m=13.3)], **SPHERE, range_m=None
    )
    assert float(entry.reference.split()[-2]) == pytest.approx(13.3, abs=0.03)
    twins = [target("sphere", **SPHERE, range_m=range_m) for range_m in (7.0, 13.3)]
    with pytest.raises(Refused, match="could each be the target"):
        bench.capture("sphere", twins, **SPHERE, range_m=None, afresh=True)


def test_an_isolated_antenna_keeps_its_cross_gains_only_while_nothing_drifts():
    bench = Bench(Instrument(samples=201, noise_dbsm=-65, isolation_db=110))
    bench.capture_background()
    with pytest.raises(Refused, match="cannot be measured"):
        bench.capture_sphere(technique="stct")
    entry = bench.capture_sphere()
    assert entry.calibration.flags == {"sign_unresolved", "crosspol_uncalibrated"}
    assert entry.notes[0].startswith("IACT")
    with pytest.raises(Refused, match="too weak"):
        bench.capture("depolarizer", [target("sphere", **SPHERE)])
    bench.capture_sign()
    assert not bench.capture_sphere().calibration.flags
    assert bench.error(CHECK) < 0.004
    bench.change(electronics=4)
    with pytest.raises(Refused, match="renew the background"):  # the pedestal no longer cancels
        bench.capture_sphere()
    bench.capture_background()
    assert "crosspol_uncalibrated" in bench.capture_sphere().calibration.flags


def test_choosing_the_iact_leaves_the_crosstalk_in_but_keeps_the_sign(bench):
    bench.capture_sphere(technique="iact")
    assert 0.03 < bench.error(CHECK) < 0.3
    assert bench.capture_sphere().calibration.sign_resolved
    assert bench.error(CHECK) < 0.004


@pytest.mark.parametrize("change", [{"samples": 256}, {"datatype": "cf32_le"}])
def test_other_radar_settings_suspend_the_calibration_but_not_the_sign(bench, change):
    bench.change(**change)
    parameters = bench.parameters()
    assert parameters.calibration is None
    assert parameters.background is None
    assert next(iter(change)) in parameters.problems["calibration"]
    assert bench.records("matrix", bench.block([], 16)) == []
    bench.capture_background()
    assert bench.capture_sphere().calibration.sign_resolved
    assert bench.error(CHECK) < 0.004


def test_records_give_cross_section_and_flag_what_misleads(bench):
    sphere = target("sphere", diameter_m=0.2)
    record = bench.matrix(sphere)
    assert record["flags"] == []
    assert record["rcs_dbsm"][0, 0] == pytest.approx(10 * np.log10(np.pi * 0.1**2), abs=0.1)
    assert bench.records("matrix", bench.block([], 16))[0]["flags"] == ["weak_echo"]
    assert "clipped" in bench.matrix(target("trihedral", edge_m=1.0))["flags"]
    looks = bench.records("matrix", bench.block([sphere], 40, lost_before=3))
    assert [(look["sweeps"], look["flags"]) for look in looks] == [(16, ["sweeps_lost"]), (16, [])]


def test_doubts_about_a_capture_stay_on_the_records(bench):
    collector = Collector(bench.parameters().frontend, 64)
    collector.feed(bench.block([], 64, alignment_unknown=True))
    bench.background = collector.background()
    assert bench.matrix(CHECK)["flags"] == ["alignment_unknown"]
    bench.background = replace(bench.background, setup=bench.background.setup | {"samples": 99})
    assert bench.matrix(CHECK)["flags"] == ["background_not_applied"]


def test_a_swaying_or_misplaced_target_is_flagged(bench):
    assert bench.matrix(replace(CHECK, sway_m=0.004))["flags"] == ["scene_moving"]
    block = bench.block([target("sphere", **SPHERE, range_m=12)], 16)
    assert bench.records("matrix", block, gate_m=6)[0]["flags"] == ["echo_off_centre"]
    for noise_dbsm in -40, -15:
        bench.change(noise_dbsm=noise_dbsm)
        looks = [bench.matrix(CHECK) for _ in range(15)]
        assert not any("scene_moving" in look["flags"] for look in looks)


def test_a_refresh_on_the_wrong_sphere_stays_in_doubt_until_verified(bench):
    entry = bench.capture("sphere", [target("sphere", diameter_m=0.2032)], **SPHERE)
    assert "-3.5 dB" in entry.doubts(last_check_passed=None)["gain_unconfirmed"]
    assert entry.doubts(last_check_passed=True) == {}
    assert bench.capture_sphere(accept_gain_change=True).doubts(None) == {}
