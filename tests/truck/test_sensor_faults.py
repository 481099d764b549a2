"""Sentences down a pseudo-terminal, direct or through the real gpsd, to the pose and the health."""

import os
import shutil
import subprocess
import threading
import time
import tty
from contextlib import ExitStack, closing, suppress
from functools import reduce
from operator import xor

import pytest

from scatd.config import Config, Measurement, parse
from scatd.simulation.processes import free_ports, wait_for
from scatd.truck.devices import Devices
from scatd_protocol.flags import Flag

RADAR = {"waveform": "stepped", "start_hz": 5e9, "stop_hz": 5.5e9, "samples": 201}
GGA = "GPGGA,%H%M%S.00,4530.0000,N,07315.0000,W,1,12,0.8,25.0,M,-30.0,M,,"
RMC = "GPRMC,%H%M%S.00,A,4530.0000,N,07315.0000,W,0.0,0.0,%d%m%y,,,A"


class Receiver:
    def __init__(self, stack):
        self.forms, self.clock, self._stopping = [GGA, RMC], time.time, threading.Event()
        self._near, far = os.openpty()
        for end in self._near, far:
            stack.callback(os.close, end)
        tty.setraw(far)
        os.set_blocking(self._near, False)
        os.fchmod(far, 0o666)  # gpsd gives up its privileges
        self.path = os.ttyname(far)
        (thread := threading.Thread(target=self._talk)).start()
        stack.callback(thread.join)
        stack.callback(self._stopping.set)

    def _talk(self):
        while not self._stopping.wait(0.1):
            now = time.gmtime(self.clock())
            for body in [time.strftime(form, now).encode() for form in self.forms]:
                with suppress(BlockingIOError):
                    os.write(self._near, b"$%s*%02X\r\n" % (body, reduce(xor, body)))


@pytest.fixture(params=["serial", pytest.param("gpsd", marks=pytest.mark.long)])
def pair(request, tmp_path):
    with ExitStack() as stack:
        receiver = Receiver(stack)
        sensor = {"port": receiver.path}
        if request.param == "gpsd":
            if not (gpsd := shutil.which("gpsd") or shutil.which("gpsd", path="/usr/sbin")):
                pytest.skip("gpsd is not installed")
            (port,) = free_ports(1)
            # It would also tell this computer's other programs of its fixes.
            apart = {
                "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none",
                "GPSD_SHM_KEY": "0x5ca7d",
            }
            command = [gpsd, "-N", "-n", "-b", f"-S{port}", receiver.path]
            stack.callback(stack.enter_context(subprocess.Popen(command, env=apart)).terminate)
            sensor = {"gpsd": f"127.0.0.1:{port}"}
        sections = {"radar": RADAR, "digitizer": {"endpoint": "tcp://127.0.0.1:5550"}}
        config = parse(Config, sections | {"gnss": sensor, "inclinometer": sensor})
        devices = stack.enter_context(closing(Devices(config)))
        wait_for(lambda: pose(devices).fix, "a fix")
        yield receiver, devices


def pose(devices):
    return devices.pose(Measurement(mode="terrain", height_m=5, incidence_deg=40))


def warned(devices, name, words):
    def said():
        readings = devices.readings()
        return any(
            (it.name, it.status) == (name, "warning") and words in it.advice for it in readings
        )

    wait_for(said, f"a warning of {words}")
    return pose(devices)


def test_a_simulated_fix_is_none(pair):
    receiver, devices = pair
    for receiver.forms in [GGA, RMC[:-1] + "S"], [GGA.replace("W,1", "W,8"), RMC]:
        assert warned(devices, "gnss", "simulated").fix is None
        time.sleep(0.3)
        assert pose(devices).fix is devices.clock_offset_s is None
        receiver.forms = [GGA, RMC]
        wait_for(lambda: pose(devices).fix, "the fix to return")


def test_a_frozen_receiver_gives_no_fix_heading_or_tilt(pair):
    receiver, devices = pair
    receiver.forms = [GGA, RMC, "GNTHS,77.25,A", "IIXDR,A,2,D,PITCH,A,-1,D,ROLL"]
    wait_for(lambda: devices.tilt == (2, -1) and pose(devices).heading_deg == 77.25, "the angles")
    stuck_s = time.time()
    receiver.clock = lambda: stuck_s
    now = warned(devices, "gnss", "repeats")
    assert now.fix is now.heading_deg is now.tilt is devices.clock_offset_s is None
    receiver.clock = time.time
    wait_for(lambda: pose(devices).fix and devices.tilt, "all to return")


def test_a_tilt_that_is_not_in_degrees_is_not_used(pair):
    receiver, devices = pair
    receiver.forms = [GGA, RMC, "HCXDR,A,125,D,PITCH,A,-20,D,ROLL"]
    now = warned(devices, "inclinometer", "max_tilt_deg")
    assert (now.tilt, now.direction.incidence_deg, now.flags) == (None, 40, {Flag.TILT_UNKNOWN})
