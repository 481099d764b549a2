"""A real daemon, with the test as its digitizer, its link and its clock."""

import os
import select
import signal
import socket
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
import zmq

from scatd.simulation.processes import free_ports, loopback, wait_for
from scatd_hw.sim.digitizer import SimulatedDigitizer
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Subscriber, encode_frame
from support.rig import SPHERE, Rig, target

STEPPABLE_CLOCK = """
import pathlib, time
true_ns = time.time_ns
time.time_ns = lambda: true_ns() + int(pathlib.Path("step_s").read_text() or 0) * 10**9
time.time = lambda: time.time_ns() / 1e9
"""


def reading(rig, name, status):
    def probe():
        found = rig.status()["health"]["readings"].get(name)
        return found if found and found["status"] == status else None

    return wait_for(probe, f"{name} to be {status}", 40)


def resident_mb(rig):
    pages = Path(f"/proc/{rig.daemon.process.pid}/statm").read_text().split()[1]
    return int(pages) * 4096 / 2**20


@contextmanager
def sender(rig, kind=zmq.PUSH):
    with zmq.Context() as context, context.socket(kind) as out:
        out.linger, out.sndhwm, out.sndtimeo = 0, 4, 20_000
        out.bind(rig.sections["digitizer"]["endpoint"])
        yield out


@contextmanager
def silent_link(port, to_port):
    """Yields a function that makes the open connections go dead, without closing them."""
    pairs, done = {}, threading.Event()

    def carry():
        while not done.is_set():
            for ready in select.select([server, *pairs], [], [], 0.05)[0]:
                try:
                    if ready is server:
                        near = kept.enter_context(server.accept()[0])
                        far = kept.enter_context(socket.create_connection(("127.0.0.1", to_port)))
                        pairs.update({near: far, far: near})
                    elif data := ready.recv(1 << 16):
                        pairs[ready].sendall(data)
                    else:
                        pairs.pop(pairs.pop(ready)).close()
                except (KeyError, OSError):
                    pairs.pop(ready, None)

    with socket.create_server(("127.0.0.1", port)) as server, ExitStack() as kept:
        thread = threading.Thread(target=carry)
        thread.start()
        try:
            yield pairs.clear
        finally:
            done.set()
            thread.join()


@pytest.mark.long
def test_all_start_in_any_order_and_outlive_links_that_die_without_closing(tmp_path):
    rig, (radar_port, far_port) = Rig(tmp_path, simulate=False), free_ports(2)
    rig.configure(digitizer={"socket": "sub"})
    iq_port, publish_port = (
        int(rig.sections[name]["endpoint"].rpartition(":")[2]) for name in ("digitizer", "publish")
    )
    with Subscriber(loopback(far_port), "profile") as records, rig:
        assert "No sweeps arrive" in reading(rig, "input", "fault")["advice"]
        with (
            SimulatedDigitizer(Exposure(Instrument(), []), loopback(radar_port), rate_hz=20),
            silent_link(iq_port, radar_port) as cut_input,
            silent_link(far_port, publish_port) as cut_output,
        ):
            assert records.receive(30)
            cut_input()
            cut_output()
            cut_ns = time.time_ns()
            wait_for(lambda: (it := records.receive(1)) and it.t_ns > cut_ns + 2e9, "a new link")
            assert reading(rig, "loss", "warning")["value"] > 50
            reading(rig, "input", "ok")


@pytest.mark.long
def test_a_flood_an_oversize_frame_and_a_stalled_subscriber_cost_no_memory(tmp_path):
    radar = Instrument(samples=16384)
    sweeps = np.zeros((4, 2, 2, 2 * radar.samples), "<i2")
    settings = {"socket": "sub", "max_frame_mb": 2}
    with (
        Rig(tmp_path, radar, simulate=False, digitizer=settings) as rig,
        sender(rig, zmq.PUB) as out,
        rig.subscriber(),
    ):
        seq = 0

        def flood(count):
            nonlocal seq
            before = rig.status()["sweeps_received"]
            while rig.status()["sweeps_received"] < before + count:
                for _ in range(30):
                    out.send_multipart(encode_frame(seq, time.time_ns(), "ci16_le", sweeps))
                    seq += len(sweeps)

        flood(300)
        before_mb = resident_mb(rig)
        while not rig.status()["frames_rejected"]:
            out.send_multipart([b"iq", b"", bytes(40 * 2**20)], copy=False)
            time.sleep(0.1)
        flood(2000)
        assert resident_mb(rig) < before_mb + 20
        status = rig.status()
        assert "larger than" in status["last_rejection"]
        assert 0 < status["sweeps_lost"] <= seq - status["sweeps_received"]


def test_a_look_states_the_sweeps_that_it_averaged(rig):
    rig.calibrate(sign=False)
    rig.controller.set(sweeps=10)
    rig.digitizer.close()
    sphere = target("sphere", **SPHERE)
    exposure, rng = Exposure(rig.instrument, [*rig.clutter, sphere]), np.random.default_rng(0)
    with rig.subscriber(["matrix", "status"]) as records, sender(rig) as out:
        while records.receive(10).topic != "status":
            pass
        for seq in 0, 7, 17, 24, 31:  # three are lost
            out.send_multipart(encode_frame(seq, seq, "ci16_le", exposure.sweeps(7, rng)))
        ours = (look for look in records.matrices() if look.t_ns < 100)
        looks = [next(ours) for _ in range(3)]
    assert [(it.sweeps, "sweeps_lost" in it.flags) for it in looks] == [
        (10, False),
        (10, True),
        (10, False),
    ]
    for look in looks:
        truth = sphere.scattering(look.frequency_hz)
        np.testing.assert_allclose(look.s[:, 0, 0], truth[:, 0, 0], 0.02)


@pytest.mark.long
def test_the_clock_may_step_either_way(rig, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(STEPPABLE_CLOCK)
    (tmp_path / "step_s").write_text("0")
    rig.kill()
    rig.start(env={"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])})
    ids = []
    for step_s in 10**7, -(10**7):
        (tmp_path / "step_s").write_text(str(step_s))
        wanted = f"stepped by {'+' if step_s > 0 else '-'}"
        wait_for(lambda: wanted in reading(rig, "clock", "warning")["advice"], wanted)  # noqa: B023
        ids.append(rig.calibrate(sign=False)["calibration"]["id"])
        assert 0 <= rig.matrix().calibration_age_s < 60
        assert 0 <= rig.status()["calibration"]["age_s"] < 60
    rig.restart()
    assert rig.status()["calibration"]["id"] == ids[1] > ids[0]


def test_sighup_reloads_and_a_bad_file_leaves_the_old_one_running(rig):
    def reload(**sections):
        rig.configure(**sections)
        rig.daemon.process.send_signal(signal.SIGHUP)

    rig.calibrate(sign=False)
    run_id = rig.status()["run_id"]
    for wrong, right, cause in [
        ({"measurement": {"sweps": 8}}, {"measurement": {"sweps": None}}, "sweeps"),
        ({"measurement": {"range_m": 900}}, {"measurement": {"range_m": 10}}, "unambiguous"),
        ({"antenna": {"pattern": "gone.csv"}}, {"antenna": {"pattern": None}}, "gone.csv"),
        ({"storage": {"directory": "other"}}, {"storage": {"directory": None}}, "restart"),
    ]:
        reload(**wrong)
        wait_for(lambda: cause in reading(rig, "configuration", "warning")["advice"], cause)  # noqa: B023
        rig.configure(**right)
    assert rig.matrix().range_m == 10

    reload(measurement={"sweeps": 8}, publish={"frequencies": 31}, digitizer={"max_frame_mb": 8})
    wait_for(lambda: "configuration" not in rig.status()["health"]["readings"], "the reload")
    look = rig.matrix()
    assert (look.sweeps, len(look.s), look.run_id) == (8, 31, run_id)


@pytest.mark.parametrize(("scale", "status"), [(1, "fault"), (0.95, "warning"), (0.3, "ok")])
def test_the_adc_level_is_judged(shared_quiet_rig, scale, status):
    rig, out = shared_quiet_rig
    sweeps = np.full((1, 2, 2, 802), round(32767 * scale), "<i2")

    def judged():
        out.send_multipart(encode_frame(0, time.time_ns(), "ci16_le", sweeps))
        time.sleep(0.05)
        level = rig.status()["health"]["readings"].get("adc_level", {})
        return level.get("value") == pytest.approx(20 * np.log10(scale), abs=0.01) and level

    assert wait_for(judged, "the level")["status"] == status


@pytest.fixture(scope="module")
def shared_quiet_rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("quiet"), simulate=False) as rig, sender(rig) as out:
        yield rig, out
