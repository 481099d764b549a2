import shutil
import socket
import subprocess
from contextlib import ExitStack, closing

import pytest

from scatd.simulation.processes import free_ports, wait_for
from scatd_hw.devices import hamlib, link, rotctld
from scatd_hw.devices.rotctld import Rotator
from scatd_hw.devices.travel import Angles, Travel
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_protocol import Refused

TRAVEL = Travel((-180, 180), (-10, 90), [(40, 60, -10, 30)])
FAR = Angles(-170, 0)


def connected(address, speed_deg_s, tolerance_deg=0.5):
    rotator = Rotator(address, TRAVEL, tolerance_deg, speed_deg_s)
    wait_for(lambda: rotator.angles and not rotator.problem, "the mount")
    return closing(rotator)


def finish(rotator):
    wait_for(lambda: not rotator.moving, "rest")
    return rotator.fault


@pytest.fixture
def pair(monkeypatch):
    monkeypatch.setattr(link, "RETRY_S", 0.05)
    with ExitStack() as stack:

        def make(speed_deg_s, claimed_deg_s=None):
            mount = stack.enter_context(RotctldEmulator(*free_ports(1), speed_deg_s))
            rotator = stack.enter_context(connected(mount.address, claimed_deg_s or speed_deg_s))
            return mount, rotator

        yield make


def under_way(mount, rotator):
    rotator.move_to(FAR)
    wait_for(lambda: rotator.angles.azimuth_deg < -1, "motion")


def test_it_goes_round_a_sector_and_out_of_one(pair):
    mount, rotator = pair(1000)
    with pytest.raises(Refused, match="keep-out"):
        rotator.move_to(Angles(50, 0))
    assert not rotator.moving
    rotator.move_to(Angles(90, 10))
    assert rotator.moving
    assert finish(rotator) is None
    assert mount.goals == [(0, 32), (90, 32), (90, 10)]
    assert rotator.angles == mount.angles == (90, 10)

    mount.angles = Angles(57, 10)
    wait_for(lambda: rotator.moving, "the push to be noticed")
    rotator.move_to(Angles(90, 50))
    assert finish(rotator) is None
    assert mount.goals[3:] == [(62, 10), (90, 50)]


def test_stop_a_new_goal_and_close_each_stop_it(pair):
    mount, rotator = pair(20)
    under_way(mount, rotator)
    rotator.stop()
    assert finish(rotator) is None
    assert mount.stops == 1 and rotator.angles == pytest.approx(mount.angles, abs=0.01)
    rotator.move_to(FAR)
    wait_for(lambda: len(mount.goals) == 2, "the second move")
    rotator.move_to(Angles(-170, 5))
    wait_for(lambda: len(mount.goals) == 3, "the third move")
    assert mount.stops == 2
    rotator.close()
    assert mount.stops > 2 and mount.angles == mount.angles != (-170, 5)


def test_a_stuck_mount_is_stopped_and_the_next_move_clears_the_fault(pair):
    mount, rotator = pair(1000)
    mount.stuck = True
    rotator.move_to(FAR)
    assert "no progress" in finish(rotator)
    mount.stuck = False
    assert mount.stops == 1 and mount.angles == (0, 0)
    rotator.move_to(FAR)
    assert finish(rotator) is None and mount.angles == FAR


def test_a_slow_mount_is_stopped(pair, monkeypatch):
    monkeypatch.setattr(rotctld, "_STALL_S", 0.4)
    mount, rotator = pair(10, claimed_deg_s=1000)
    rotator.move_to(FAR)
    assert "too slow" in finish(rotator) and mount.stops == 1


def test_a_refusal_by_rotctld_is_a_fault(pair):
    mount, rotator = pair(1000)
    mount.limits = Angles(-180, 0), Angles(180, 90)
    rotator.move_to(Angles(0, -5))
    assert "RPRT -1" in finish(rotator) and mount.stops == 1


@pytest.mark.parametrize("astray", [(50, 0), (-5, -60), (20, 0), (-5, 3)])
def test_a_mount_that_strays_is_stopped(pair, astray):
    mount, rotator = pair(10)
    under_way(mount, rotator)
    mount.angles = Angles(*astray)
    assert "strayed" in finish(rotator) and mount.stops == 1


@pytest.mark.parametrize(
    ("trouble", "words"), [("unplugged", "rotctld"), ("silent", "silent"), ("babbling", "nonsense")]
)
def test_a_lost_link_ends_the_move_for_good(pair, trouble, words, monkeypatch):
    monkeypatch.setattr(hamlib, "REPLY_S", 1.5)
    mount, rotator = pair(10)
    under_way(mount, rotator)
    mount.unplug() if trouble == "unplugged" else setattr(mount, "mode", trouble)
    assert words in wait_for(lambda: rotator.problem, "the problem")
    assert "link was lost" in rotator.fault and rotator.angles is None and rotator.moving
    with pytest.raises(Refused, match="not connected"):
        rotator.move_to(Angles(0, 0))
    mount.mode = "normal"
    mount.plug()
    assert "link was lost" in finish(rotator)
    assert rotator.problem is None and mount.stops and mount.goals == [FAR]
    assert rotator.angles == pytest.approx(mount.angles, abs=0.01)


@pytest.fixture
def real_port():
    if not shutil.which("rotctld"):
        pytest.skip("Hamlib's rotctld is not installed")
    (port,) = free_ports(1)
    with subprocess.Popen(["rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port)]) as real:
        yield port
        real.kill()


def replies(port):
    commands = ["p", "+p", "P 0 0", "+P 0.0 0", "+P 10 -30", "P 451 0", "+P a b", "S", "+S"]
    with socket.create_connection(("127.0.0.1", port), 10) as client, client.makefile() as text:
        client.sendall("".join(f"{command}\n" for command in commands).encode())
        return [text.readline() for _ in range(17)]


def test_the_real_rotctld_obeys_and_answers_like_the_emulator(real_port):
    with connected(f"127.0.0.1:{real_port}", 6) as rotator:
        with RotctldEmulator(0) as emulator:
            emulator.limits = Angles(-180, 0), Angles(450, 90)
            assert replies(emulator.port) == replies(real_port)
        rotator.move_to(Angles(-2, 1.5))
        assert finish(rotator) is None
        assert rotator.angles == pytest.approx((-2, 1.5), abs=0.01)
        with pytest.raises(Refused, match="controller's range of 0° to 90°"):
            rotator.move_to(Angles(0, -5))
        rotator.move_to(FAR)
        wait_for(lambda: rotator.angles.azimuth_deg < -3, "motion")
        rotator.stop()
        assert finish(rotator) is None and rotator.angles.azimuth_deg > -170
