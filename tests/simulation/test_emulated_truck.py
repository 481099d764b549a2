import socket
from contextlib import ExitStack, closing

import numpy as np
import pytest
import zmq

from scatd.cli.main import main
from scatd.config import Config, parse
from scatd.simulation.processes import Child, free_ports, loopback, wait_for, write_config
from scatd.simulation.truck import EmulatedTruck
from scatd_hw.devices.rotctld import Rotator
from scatd_hw.devices.travel import Angles, Travel
from scatd_protocol import Refused


def test_the_simulators_site_follows_its_mount(tmp_path):
    sweeps, scenes, mount = free_ports(3)
    address, config, gnss = f"127.0.0.1:{mount}", tmp_path / "scatd.toml", tmp_path / "gnss"
    signs = {"azimuth_sign": -1, "elevation_sign": -1, "elevation_offset_deg": 120}
    sections = {
        "radar": {"start_hz": 9e9, "stop_hz": 10e9, "samples": 401},
        "digitizer": {"endpoint": loopback(sweeps)},
        "antenna": {"beamwidth_deg": 8},
        "positioner": {"rotctld": address, "speed_deg_s": 1000, **signs},
        "gnss": {"port": str(gnss)},
    }
    write_config(config, sections)
    options = [f"--port={scenes}", f"--config={config}"]
    simulator = Child("simulate", "--rate-hz=100", *options, log=tmp_path / "log")

    def level_at(angles):
        """Of all that is beyond the antenna's own reflection."""
        rotator.move_to(angles)
        wait_for(lambda: not rotator.moving, "arrival")
        with zmq.Context() as context, context.socket(zmq.SUB) as receiver:
            receiver.rcvtimeo = 10_000
            receiver.subscribe(b"")
            receiver.connect(loopback(sweeps))
            *_, frame = (receiver.recv_multipart() for _ in range(3))  # the first is of the move
            vv = np.frombuffer(frame[-1], "<i2")[:802].astype(float)
        return abs(np.fft.ifft(vv.view(complex) * np.hanning(401)))[30:200].max()

    try:
        simulator.wait_until_listening(scenes)
        assert gnss.is_char_device()
        sphere = "--diameter-m 0.3 --range-m 9 --sphere-azimuth-deg 30 --sphere-incidence-deg 100"
        assert main(["scene", "site", "--height-m=6", *sphere.split(), *options]) == 0
        with closing(Rotator(address, Travel((-90, 90), (0, 90)), 0.5, 1000)) as rotator:
            wait_for(lambda: rotator.angles, "the mount")
            sky = level_at(Angles(30, 20))
            assert level_at(Angles(-30, 20)) > 30 * sky
            assert level_at(Angles(30, 80)) > 30 * sky
    finally:
        code = simulator.stop()
    assert code == 0 and not gnss.is_symlink()


def served(**sections):
    radar = {"start_hz": 9e9, "stop_hz": 10e9, "samples": 401}
    truck = EmulatedTruck(parse(Config, {"radar": radar, **sections}))
    with ExitStack() as stack:
        truck.serve(stack)
    return truck.served


def test_it_takes_no_real_devices_place(tmp_path):
    (real := tmp_path / "real").touch()
    assert served(gnss={"port": str(real)}) == []
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(Refused, match="real mount"),
    ):
        served(positioner={"rotctld": f"127.0.0.1:{taken.getsockname()[1]}"})
