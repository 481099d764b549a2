"""The real rotctld, with its GS-232 and SPID back ends, before controllers on pseudo-terminals."""

import shutil
import subprocess
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from scatd.config import Config, parse
from scatd.simulation.processes import free_ports, wait_for
from scatd.truck.devices import Devices
from scatd.truck.mount import LEVEL
from scatd.truck.pointing import Direction
from scatd_hw.devices.hamlib import Backend
from scatd_hw.devices.travel import Angles
from scatd_protocol import Refused
from support.controllers import Gs232Emulator, SpidEmulator

RADAR = {"waveform": "stepped", "start_hz": 5e9, "stop_hz": 5.5e9, "samples": 201}


@pytest.fixture
def connect():
    if not shutil.which("rotctld"):
        pytest.skip("Hamlib's rotctld is not installed")
    with ExitStack() as stack:

        def connect(controller, at, *options, **positioner):
            stack.enter_context(controller).angles = at
            (port,) = free_ports(1)
            command = f"rotctld -m {controller.hamlib_model} -r {controller.path} -T 127.0.0.1"
            real = stack.enter_context(subprocess.Popen([*command.split(), f"-t{port}", *options]))
            stack.callback(real.kill)
            sections = {"radar": RADAR, "digitizer": {"endpoint": "tcp://127.0.0.1:5550"}}
            sections["positioner"] = positioner | {"rotctld": f"127.0.0.1:{port}"}
            devices = stack.enter_context(closing(Devices(parse(Config, sections))))
            wait_for(lambda: devices.rotator.angles and not devices.rotator.problem, "the mount")
            return devices, real

        yield connect


def move(devices, goal):
    devices.rotator.move_to(Angles(*goal))
    wait_for(lambda: not devices.rotator.moving, "rest")
    return devices.rotator.fault


def test_a_gs232_is_never_sent_a_negative_angle(connect):
    limits = {"keep_out": [[20, 40, 0, 50]], "min_elevation_deg": -10, "speed_deg_s": 200}
    devices, _ = connect(gs232 := Gs232Emulator(200), (10, 0), "-C", "min_el=-10", **limits)
    for goal in (-10, 0), (10, -5):
        with pytest.raises(Refused, match="outside its controller's range of 0° to"):
            move(devices, goal)
    assert not gs232.goals
    assert move(devices, (4.7, 10.2)) is None and gs232.angles == (5, 10)


@pytest.mark.long
def test_a_gs232_gets_to_the_left_by_its_own_turn_and_round_the_right_side(connect):
    limits = {"max_azimuth_deg": 360, "keep_out": [[100, 120, 0, 30]], "speed_deg_s": 300}
    devices, _ = connect(gs232 := Gs232Emulator(300), (10, 0), **limits)
    assert move(devices, devices.mount.angles(Direction(-10, 20), LEVEL)) is None
    assert gs232.goals == [(10, 32), (350, 32), (350, 20)]


@pytest.mark.long
def test_the_halves_of_a_south_zero_range_are_not_crossed(connect):
    devices, _ = connect(Gs232Emulator(), (350, 0), "-C", "south_zero=1", max_azimuth_deg=360)
    with pytest.raises(Refused, match="controller's range of 0° to 179°"):
        move(devices, (190, 0))


@pytest.mark.long
def test_the_first_motion_away_from_the_goal_is_stopped(connect):
    """rotctld's own offset hides where the range ends: 10° goes out as -10°, and so as 350°."""
    devices, _ = connect(gs232 := Gs232Emulator(), (10, 0), "-o", "-20")
    assert "away from its goal" in move(devices, (10, 0))
    assert gs232.goals == [(350, 0)] and gs232.stops
    print(f"it ran {gs232.angles.azimuth_deg - 10:.1f}° the wrong way")
    assert gs232.angles == gs232.angles < (20, 0)


@pytest.mark.long
@pytest.mark.parametrize(("pulses_per_deg", "tolerance_deg"), [(1, 0.5), (2, 0.25), (10, 0.05)])
def test_a_spid_arrives_at_its_nearest_step(connect, pulses_per_deg, tolerance_deg):
    spid = SpidEmulator(30, pulses_per_deg)
    devices, _ = connect(spid, (0, 0), tolerance_deg=tolerance_deg, speed_deg_s=30)
    for goal in (35.7, 10.9), (-0.3, 20.4):
        assert move(devices, goal) is None
        assert spid.angles == pytest.approx(
            [round(it * pulses_per_deg) / pulses_per_deg for it in goal]
        )


def test_a_spid_goal_survives_rounding_down_at_every_step_that_meets_the_tolerance():
    for goal_deg in np.random.default_rng(0).uniform(-180, 540, 500):
        for tolerance_deg, pulses in (0.5, (1, 2, 4, 10)), (0.25, (2, 4, 10)), (0.05, (10,)):
            sent_deg = np.float32(Backend(901).to_send(Angles(goal_deg, 0), tolerance_deg)[0])
            reached_deg = np.floor(np.multiply(pulses, 360.0 + sent_deg)) / pulses - 360
            assert abs(reached_deg - goal_deg).max() <= tolerance_deg


@pytest.mark.long
@pytest.mark.parametrize("kind", [Gs232Emulator, SpidEmulator])
def test_a_controller_that_is_off_piles_up_no_threads_and_is_stopped_on_its_return(connect, kind):
    devices, real = connect(controller := kind(2), (0, 0), speed_deg_s=2)
    rotator, tasks = devices.rotator, Path(f"/proc/{real.pid}/task")
    threads = set(tasks.iterdir())
    rotator.move_to(Angles(170, 0))
    wait_for(lambda: controller.goals, "the move")
    controller.connected = False
    wait_for(lambda: "does not answer" in (rotator.problem or ""), "the problem")
    assert "link was lost" in rotator.fault and rotator.angles is None
    time.sleep(3)  # through another of Hamlib's time-outs
    assert set(tasks.iterdir()) == threads
    controller.connected = True
    wait_for(lambda: not rotator.moving and not rotator.problem, "rest")
    assert controller.stops and controller.angles == controller.angles < (170, 0)


@pytest.mark.long
@pytest.mark.parametrize("kind", [Gs232Emulator, SpidEmulator])
def test_a_moving_mount_has_had_its_stop_when_close_returns(connect, kind):
    devices, real = connect(controller := kind(), (0, 0))
    devices.rotator.move_to(Angles(170, 0))
    wait_for(lambda: controller.goals, "the move")
    devices.close()
    real.kill()  # as at shutdown
    wait_for(lambda: controller.stops, "the stop")
