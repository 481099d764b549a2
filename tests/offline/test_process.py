import shutil
from contextlib import ExitStack
from pathlib import Path
from threading import Timer

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from scatd.cli.main import main
from scatd.files.recording import MAX_TIME_ERROR_NS
from scatd.offline.recorded import open_recording
from scatd.offline.source import Options
from scatd.simulation.processes import wait_for_sweeps
from scatd.simulation.scenes import surroundings
from scatd_hw.emulators.nmea import NmeaEmulator
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from support.rig import ROD, SPHERE, Rig, run_scatd, target

CHECK = target("cylinder", **ROD | {"tilt_deg": -25}, range_m=8.7)


def science(source):
    return [record for record in source.records() if record.topic != "profile"]


def recorded(rig, count, **settings):
    """With settings, from their very first look: a point target's gate is designed on that."""
    with ExitStack() as hold:
        if settings:
            hold.enter_context(rig.digitizer.held())
            wait_for_sweeps(rig.controller, rig.digitizer.delivered - 1)
            rig.controller.set(**settings)
        done = rig.controller.request("record", sweeps=count, on_progress=lambda *_: hold.close())
    return Path(done["path"])


def live_and_recorded(rig, topic, count, **settings):
    with rig.subscriber(topic) as subscriber:
        subscriber.receive(10)
        path = recorded(rig, count, **settings)
        live, end = [subscriber.receive(10)], rig.status()["next_serial"]
        while live[-1].fields["serial"] < end - 1:
            live.append(subscriber.receive(10))
    again = science(open_recording(path, Options()))[:-1]
    # A digitizer that stalls gives times that bunch up and overlap, so match the run as a whole.
    runs = sliding_window_view([it.t_ns for it in live], len(again))
    apart_ns = abs(runs - [it.t_ns for it in again]).max(axis=1)
    assert apart_ns.min() <= MAX_TIME_ERROR_NS
    return path, list(zip(live[apart_ns.argmin() :], again, strict=False))


def test_a_recording_gives_the_live_result_and_can_be_redone(tmp_path):
    radar = Instrument(samples=201, loop_dbsm=15)
    with Rig(tmp_path, radar, antenna={"beamwidth_deg": 8}) as rig:
        rig.controller.capture("background", sky=True)
        rig.calibrate()
        rig.show([CHECK])
        path, pairs = live_and_recorded(rig, "matrix", 400, range_m=8.7, sweeps=47)
        assert len(pairs) > 5
        for live, again in pairs:  # the loop's noise is averaged over other looks
            assert np.mean(abs(live.s - again.s) / live.s_error) < 0.2
        rig.show([Ground(10, 30, -8, -10, -25)])
        rig.controller.set(mode="terrain", height_m=10, incidence_deg=30, sweeps=1, looks=73)
        _, pairs = live_and_recorded(rig, "terrain", 400)
        for live, again in pairs:
            assert again.sigma0_db == pytest.approx(live.sigma0_db, abs=1e-3)

    copy = shutil.copytree(tmp_path / "state", tmp_path / "laptop") / "recordings" / path.name
    shutil.rmtree(tmp_path / "state")
    options = Options({"range_m": 9.0, "gate_m": 3}, calibration_id="1")
    redone = science(open_recording(copy, options))[0]
    assert (redone.gate_m, redone.flags) == (3, ["sign_unresolved"])
    as_terrain = Options({"mode": "terrain", "height_m": 7, "incidence_deg": 35, "sweeps": 1})
    assert "sky_missing" not in science(open_recording(copy, as_terrain))[0].flags
    level = abs(redone.s[:, 0, 0] / CHECK.scattering(redone.frequency_hz)[:, 0, 0])
    assert level == pytest.approx((9 / 8.7) ** 2, rel=0.02)


@pytest.mark.long
def test_a_recording_keeps_the_trucks_roll_and_its_doubts(tmp_path):
    def processed(**options):
        path = Path(rig.controller.request("record", sweeps=600)["path"])
        return science(open_recording(path, Options(**options)))[0]

    sections = {"antenna": {"e_plane_deg": 8, "h_plane_deg": 8}, "inclinometer": {"port": "tty"}}
    with NmeaEmulator(tmp_path / "tty") as sensor:
        sensor.pitch_deg, sensor.roll_deg = 0, 6
        with Rig(tmp_path, Instrument(samples=201, noise_dbsm=-70), **sections) as rig:
            rig.calibrate()
            rig.controller.set(mode="terrain", height_m=10, incidence_deg=40, sweeps=1, looks=300)
            rig.show([Ground(10, 40.37, -8, -14, -30, correlation=0.8, roll_deg=9.27)])
            assert "sky_missing" in processed().flags
            rig.drive_off()
            rig.show([Ground(10, 40.37, -8, -14, -30, correlation=0.8, roll_deg=9.27)])
            record = processed()
            assert (record.sigma0_db["vh"], record.flags) == (pytest.approx(-30, abs=0.7), [])
            assert processed(beamwidth_deg=4).beamwidth_deg == pytest.approx(4, abs=0.01)
            Timer(0.3, setattr, (sensor, "roll_deg", 0)).start()
            path = Path(rig.controller.request("record", sweeps=4000)["path"])
    assert "polarization_turned" in science(open_recording(path, Options()))[0].flags


def write_s2p(path, echoes, radar, rng):
    response = radar.response([*surroundings(10, 25), *echoes])
    response = response + 2e-8 * rng.normal(size=(2, 2, 2 * radar.samples)).view(complex)
    columns = np.ascontiguousarray(response.transpose(2, 1, 0)).reshape(-1, 4).view(float)
    np.savetxt(path, np.c_[radar.frequency_hz, columns], header="HZ S RI R 50")
    return path


def test_a_folder_of_touchstone_sweeps_in_one_command(tmp_path):
    radar, rng = Instrument(samples=201), np.random.default_rng(0)
    scenes = {
        "empty": [],
        "sphere": [target("sphere", **SPHERE)],
        "rod": [target("cylinder", **ROD)],
        "a": [CHECK],
        "z": [CHECK],
    }
    files = {
        name: write_s2p(tmp_path / f"{name}.s2p", it, radar, rng) for name, it in scenes.items()
    }
    write_s2p(tmp_path / "other.s2p", [CHECK], Instrument(stop_hz=10.1e9, samples=201), rng)
    (tmp_path / "cut.s2p").write_text(files["a"].read_text()[:9000])
    done = run_scatd(
        *("process", tmp_path, "--output", tmp_path / "out", "--format=touchstone", "--jobs=2"),
        *("--background", files["empty"], "--sphere", files["sphere"], "--diameter-m=0.3048"),
        *("--sign", files["rod"], "--sign-tilt-deg=45", "--sign-diameter-m=0.008"),
        *("--sign-length-m=0.272", "--sphere-range-m=10", "--range-offset-m=1.7", "--range-m=8.7"),
    )
    assert done.returncode == 1
    assert "2 of 4 failed" in done.stderr
    assert "frequencies" in next(it for it in done.stderr.splitlines() if "other.s2p" in it)
    assert sorted(it.name for it in (tmp_path / "out").iterdir()) == ["a", "z"]
    from skrf.io import Touchstone

    frequency_hz, s = Touchstone(next((tmp_path / "out/z").glob("*.s2p"))).get_sparameter_arrays()
    truth = CHECK.scattering(frequency_hz)
    np.testing.assert_allclose(s, truth, atol=2e-3 * abs(truth).max())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.dat --output a.dat --force", "named like a measurement"),
        ("a.dat --output b.nc --sphere s.s2p --sphere-diameter-m 0.3", "not used for a.dat"),
    ],
)
def test_no_measurement_is_replaced_or_passed_over(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["process", *words.split()]) == 1
    assert cause in capsys.readouterr().err
