import json
import socket
import time

import numpy as np
import pytest
import zmq

from scatd_protocol import Refused, codec
from support.rig import ROD, SPHERE, Rig, target


def test_calibration_settings_and_history_survive_a_kill(rig):
    signed = rig.calibrate()["calibration"]
    rod = target("cylinder", **ROD | {"tilt_deg": -20}, range_m=11.5)
    assert rig.cli("set", "--range-m", 11.5, "--sweeps", 48).returncode == 0
    rig.restart(measurement={"sweeps": 40})
    rig.show([rod])
    record = rig.matrix()
    assert (record.calibration_id, record.range_m, record.sweeps) == (signed["id"], 11.5, 40)
    truth = rod.scattering(record.frequency_hz)
    np.testing.assert_allclose(record.s, truth, atol=0.01 * abs(truth).max())

    refused = rig.cli("capture", "sphere", "--diameter-m", 0.3048, "--range-m", 11.5)
    assert refused.returncode
    assert "not a sphere" in refused.stderr
    assert rig.cli("calibration", "use", "1").returncode == 0
    assert "sign_unresolved" in rig.matrix().flags
    listing = json.loads(rig.cli("calibration", "list", "--json").stdout)
    assert listing["current"] == signed["parent_id"]
    assert [each["step"] for each in listing["calibrations"]] == ["sphere", "sign"]

    rig.restart(radar={"range_offset_m": 1.9})
    assert rig.status()["calibration"] is None
    assert "range_offset_m was 1.7 and is 1.9" in rig.status()["calibration_problem"]
    with pytest.raises(Refused, match="other radar settings"):
        rig.controller.request("calibration_use", id="2")


def test_bad_requests_are_refused_and_systemd_is_kept_informed(tmp_path):
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        Rig(tmp_path, simulate=False) as rig,
    ):
        systemd.bind(f"\0scatd-test-{time.monotonic_ns()}")
        systemd.settimeout(10)
        rig.kill()
        address = "@" + systemd.getsockname()[1:].decode()
        rig.start(env={"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"})
        for word in (b"READY=1", b"WATCHDOG=1"):
            assert any(word in systemd.recv(4096) for _ in range(10))

        for command, arguments, reason in [
            ("dance", {}, "no command"),
            ("set", {"range_m": 500}, "unambiguous range"),
            ("set", {"rang_m": 5}, "range_m"),
            ("set", {"gate_m": float("nan")}, "gate_m"),
            ("capture", {"target": "sphere"}, "diameter_m"),
            ("capture", {"target": "sign", **ROD}, "sphere first"),
            ("calibration_use", {"id": "../1"}, "no calibration"),
            ("capture", {"target": "sphere", **SPHERE}, "no sweeps"),
        ]:
            with pytest.raises(Refused, match=reason):
                rig.controller.request(command, **arguments)
        with zmq.Context() as context, context.socket(zmq.REQ) as plain:
            plain.rcvtimeo = 10_000
            plain.connect(rig.sections["control"]["endpoint"])
            plain.send(b"\xc1")
            assert "malformed" in codec.unpack(plain.recv())["reason"]
        assert rig.stop() == 0
