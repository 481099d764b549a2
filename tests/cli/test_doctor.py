import os
import socket
from pathlib import Path

import pytest
import zmq

from scatd.cli.checks import access, network, unit
from scatd.cli.checks.examine import examine
from scatd.config import load_config
from support.rig import Rig


def faults(path):
    return {each.subject: each.text for each in examine(path) if each.status == "fault"}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_site_from_sound_to_damaged(tmp_path):
    with Rig(tmp_path) as rig:
        rig.calibrate(sign=False)
        assert faults(rig.config_path) == {}
        assert ("Daemon", "ok") in [each[:2] for each in examine(rig.config_path)]
        rig.stop()
        assert faults(rig.config_path) == {}
    rig.configure(radar={"stop_hz": rig.instrument.stop_hz + 1e8})
    assert "other radar settings" in faults(rig.config_path)["Calibration"]
    (calibration,) = (tmp_path / "state/calibrations").iterdir()
    calibration.write_bytes(calibration.read_bytes()[:-1])
    before = contents(tmp_path)
    assert calibration.name in faults(rig.config_path)["Storage"]
    assert contents(tmp_path) == before


def test_a_new_site_is_told_what_it_lacks_and_left_alone(command, site):
    code, output, _ = command("doctor")
    assert code == 1
    assert "scatd capture background" in " ".join(output.split())
    assert faults(site).keys() == {"Calibration", "Digitizer"}
    assert list(site.parent.iterdir()) == [site]


@pytest.mark.parametrize(
    ("lines", "subject"),
    [
        ("oops", "Configuration"),
        ('[antenna]\npattern = "absent.csv"', "Antenna"),
        ('[storage]\ndirectory = "scatd.toml/state"', "Storage"),
        ('[keys]\ndirectory = "absent"', "Keys"),
    ],
)
def test_a_mistake_is_found(site, lines, subject):
    site.write_text(site.read_text() + lines)
    assert subject in faults(site)


def test_open_control_and_a_taken_port_are_faults(site, stand_in, status):
    stand_in.answer(status)
    assert "anyone who reaches" in faults(site)["Keys"]
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = f"tcp://127.0.0.1:{other.getsockname()[1]}"
        site.write_text(site.read_text().replace(f"ipc://{site.parent}/publish", taken))
        publish, _ = network.check_ports(load_config(site), daemon_answers=False)
    assert publish.status == "fault"


def test_probing_a_push_socket_takes_no_frame(site):
    config = load_config(site)
    with zmq.Context() as context, context.socket(zmq.PUSH) as push:
        push.bind(config.digitizer.endpoint)
        for _ in range(20):
            assert network.check_digitizer(config).status == "ok"
            assert not push.poll(5, zmq.POLLOUT)


def test_the_service_is_judged_by_its_own_user_and_sandbox(site):
    service = {
        "LoadState": "loaded",
        "UnitFileState": "enabled",
        "ActiveState": "active",
        "SubState": "running",
        "ExecStart": f"{{ argv[]=scatd run --config {site} ; }}",
        "ProtectSystem": "strict",
        "StateDirectory": "scatd",
    }
    assert unit.check(service, site).status == "ok"
    for change in ({"UnitFileState": "disabled"}, {"ActiveState": "activating"}):
        assert unit.check(service | change, site).status == "fault"
    config = load_config(site)
    assert "ReadWritePaths=" in next(unit.check_sandbox(service, config)).text
    assert not list(unit.check_sandbox(service | {"ReadWritePaths": f"-{site.parent}"}, config))
    assert access.may(None, site.parent, os.W_OK)
    assert not access.may("nobody", site.parent, os.W_OK)


def test_a_further_band_is_an_instance():
    assert unit.name_for(Path("/etc/scatd/ku.toml"), "scatd-acquire") == "scatd-acquire@ku"
    assert unit.name_for(Path("/etc/scatd/scatd.toml")) == unit.name_for(Path("ku.toml")) == "scatd"


def test_a_kernel_without_the_memory_cgroup_is_noticed(tmp_path):
    (tmp_path / "cgroup.controllers").write_text("cpuset cpu io pids\n")
    assert "MemoryMax" in next(unit.check_memory_limits(tmp_path)).text
    (tmp_path / "cgroup.controllers").write_text("cpuset cpu io memory pids\n")
    assert not list(unit.check_memory_limits(tmp_path))
