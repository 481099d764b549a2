import time

import pytest

from scatd_hw.devices import link
from scatd_hw.devices.sensors import Fix, Sensor
from scatd_hw.emulators.nmea import NmeaEmulator
from support.gpsd import GpsdEmulator


def wait_for(condition):
    deadline_s = time.monotonic() + 15
    while not (result := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
    return result


@pytest.fixture(params=["serial", "gpsd"])
def pair(request, tmp_path, monkeypatch):
    """A sensor, and its device, which is not plugged in yet."""
    monkeypatch.setattr(link, "RETRY_S", 0.05)
    serial = request.param == "serial"
    with NmeaEmulator(tmp_path / "gnss", 30) if serial else GpsdEmulator(0, 30) as device:
        device.unplug()
        if serial:
            sensor = Sensor.serial(str(device.path), 9600, silence_s=0.3)
        else:
            sensor = Sensor.gpsd(device.address, silence_s=0.3)
        yield sensor, device
        sensor.close()


def everything(sensor, max_age_s):
    readers = sensor.fix, sensor.heading_deg, sensor.tilt_deg, sensor.clock_offset_s
    return [read(max_age_s) for read in readers]


def test_readings(pair):
    sensor, device = pair
    device.latitude_deg, device.longitude_deg, device.altitude_m = -33.5, 7.25, 12.5
    device.heading_deg, device.pitch_deg, device.roll_deg = 90, 1.5, -2.5
    device.clock_offset_s = 3600
    device.plug()
    wait_for(lambda: None not in everything(sensor, 60))
    assert everything(sensor, 60) == [
        Fix(-33.5, 7.25, 12.5, 0),
        90,
        (1.5, -2.5),
        pytest.approx(3600, abs=15),
    ]
    device.speed_m_s = 20
    wait_for(lambda: sensor.fix(60).longitude_deg > 7.25001)
    wait_for(lambda: sensor.fix(60).speed_m_s == pytest.approx(20, abs=0.01))
    assert sensor.fix(60).latitude_deg == pytest.approx(-33.5)
    device.has_fix, device.heading_deg, device.roll_deg = False, None, None
    wait_for(lambda: sensor.fix(60) is None and sensor.clock_offset_s(60) is None)
    wait_for(lambda: everything(sensor, 0.1) == [None] * 4 and sensor.problem is None)


def test_it_comes_back_from_each_fault(pair):
    sensor, device = pair

    def fails(words):
        wait_for(lambda: words in (sensor.problem or ""))
        wait_for(lambda: everything(sensor, 0.1) == [None] * 4)

    def recovers():
        device.latitude_deg += 1
        device.mode = "normal"
        device.plug()
        wait_for(lambda: (fix := sensor.fix(60)) and fix.latitude_deg == device.latitude_deg)
        wait_for(lambda: sensor.problem is None)

    absent = "No such file" if isinstance(device, NmeaEmulator) else "refused"
    fails(absent)
    recovers()
    device.unplug()
    fails(absent)
    recovers()
    for device.mode, words in ("silent", "silent"), ("babbling", "nonsense"):
        fails(words)
        recovers()
