"""An emulated analyser, the real `scatd acquire` and the real daemon."""

import socket
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from scatd.cli.checks.examine import examine
from scatd.simulation.processes import Child, next_record, wait_for
from scatd.simulation.scenes import surroundings
from scatd_protocol import Matrix
from support.analysers import RADAR, WIRING, emulated
from support.rig import RANGE_M, SPHERE, Rig, target

# Long and thick enough to stand out at 2 GHz.
ROD = {"diameter_m": 0.03, "length_m": 1.0, "tilt_deg": 45.0}


@contextmanager
def acquiring(rig, **options):
    log = rig.folder / "acquire.log"
    acquire = Child("acquire", "--config", str(rig.config_path), log=log, **options)
    try:
        yield acquire
    finally:
        acquire.stop()
        print(acquire.log)


def rig_for(front_end, folder, **sections):
    rig = Rig(folder, RADAR, simulate=False, measurement={"sweeps": 2}, **front_end.sections)
    rig.configure(**sections)
    return rig


def show(rig, front_end, *echoes, radar=None):
    """Returns the time from which sweeps hold the new scene, once those before have arrived."""
    front_end.show([*surroundings(RANGE_M, 25), *echoes], radar)
    since_ns, received = time.time_ns(), rig.status()["sweeps_received"]
    wait_for(lambda: rig.status()["sweeps_received"] > received + 8, "sweeps")
    return since_ns


@pytest.mark.long
@pytest.mark.parametrize("model", WIRING)
def test_a_sphere_calibration_reads_a_cylinder(model, tmp_path):
    with (
        emulated(model, tmp_path, pace=0.01, noise_db=-130) as front_end,
        rig_for(front_end, tmp_path) as rig,
        acquiring(rig) as acquire,
    ):
        show(rig, front_end)
        rig.controller.capture("background", sweeps=16)
        for name, shape, keys in ("sphere", "sphere", SPHERE), ("sign", "cylinder", ROD):
            show(rig, front_end, target(shape, **keys))
            rig.controller.capture(name, range_m=RANGE_M, sweeps=16, **keys)
        rod = target("cylinder", **ROD | {"tilt_deg": -30})
        drift = 1.1 * np.exp(0.3j) if "loop" in WIRING[model][0] else 1
        since_ns = show(rig, front_end, rod, radar=replace(RADAR, drift=drift))
        with rig.subscriber("matrix") as records:
            record = next_record(records, Matrix, lambda it: it.t_ns > since_ns)
        assert rig.status()["frames_rejected"] == 0
        assert acquire.stop() == 0
    error = np.log(record.s / rod.scattering(record.frequency_hz))
    error_db, error_deg = 8.686 * abs(error.real).max(), np.degrees(abs(error.imag).max())
    print(f"{model}: {error_db:.4f} dB, {error_deg:.3f}°, flags {record.flags}")
    assert error_db < 0.05
    assert error_deg < 0.5


def findings(rig):
    return {each.subject: (each.status, each.text) for each in examine(rig.config_path)}


@pytest.mark.long
def test_it_tells_systemd_and_the_doctor_what_it_sees(tmp_path):
    with (
        emulated("ena", tmp_path, pace=0.1) as front_end,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(30)
        front_end.show([target("sphere", **SPHERE)])
        rig = rig_for(front_end, tmp_path)
        with acquiring(rig, env={"NOTIFY_SOCKET": systemd.getsockname()}):
            assert systemd.recv(999) == b"READY=1"
            while b"Sweeping with Agilent" not in systemd.recv(999):
                pass
            found = findings(rig)
            assert found["Digitizer"][0] == "ok"
            assert "E5071C" in found["Analyser"][1]
            assert "cannot bind" in rig.cli("acquire").stderr
            front_end.analyser.unplug()
            assert b"No sweeps" in systemd.recv(999)
            assert findings(rig)["Analyser"][0] == "fault"


def test_a_clamped_setting_ends_it_with_the_reason(tmp_path):
    with emulated("ena", tmp_path) as front_end:
        done = rig_for(front_end, tmp_path, radar={"samples": 2001}).cli("acquire")
    assert done.returncode == 1
    assert "1601 in place of 2001 for [radar] samples" in done.stderr


def test_the_doctor_shows_four_echoes_and_finds_a_stuck_relay(tmp_path):
    with emulated("nanovna-h", tmp_path, noise_db=-110) as front_end:
        rig = rig_for(front_end, tmp_path)
        assert findings(rig)["Echo vv"][0] == "warning"
        front_end.show([target("cylinder", **ROD | {"tilt_deg": 20}, range_m=7.5)])
        found = findings(rig)
        assert "NanoVNA-H" in found["Analyser"][1]
        assert "Switch" not in found
        truth = front_end.responses(RADAR.start_hz, RADAR.stop_hz, RADAR.samples)
        for name in "vv", "vh", "hv", "hh":
            level_db, _, _, range_m, *_ = found[f"Echo {name}"][1].split()
            assert float(range_m) == pytest.approx(7.5, abs=0.1)
            assert float(level_db) == pytest.approx(20 * np.log10(abs(truth[name][100])), abs=1)
        front_end.switch.stuck.add(1)
        assert "is the same echo" in findings(rig)["Switch"][1]


def test_the_doctor_doubts_crossed_parameters(tmp_path):
    with emulated("pna", tmp_path) as front_end:
        rig = rig_for(front_end, tmp_path, analyser={"vh": "S41", "hv": "S32"})
        assert "vh is S32 and hv is S41" in findings(rig)["Analyser"][1]
