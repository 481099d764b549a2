import pytest

from scatd.simulation.processes import next_record
from scatd_hw.emulators.nmea import NmeaEmulator
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Matrix, Terrain
from support.gpsd import GpsdEmulator
from support.rig import Rig


def test_the_trucks_tilt_corrects_the_angle_set_by_hand(tmp_path):
    with GpsdEmulator(0) as gpsd, NmeaEmulator(tmp_path / "tty") as inclinometer:
        inclinometer.pitch_deg = 6
        sections = {
            "antenna": {"beamwidth_deg": 8},
            "gnss": {"gpsd": gpsd.address},
            "inclinometer": {"port": "tty"},
        }
        with Rig(tmp_path, Instrument(samples=201), **sections) as rig:
            rig.calibrate()
            with rig.subscriber() as records:
                located = next_record(records, Matrix, lambda it: it.position)
                assert located.position["latitude_deg"] == pytest.approx(gpsd.latitude_deg)
                gpsd.has_fix = False
                next_record(records, Matrix, lambda it: it.position is None)
                rig.drive_off()
                rig.show([Ground(6, 46, -10, -12, -22)])
                rig.controller.set(
                    mode="terrain", height_m=6, incidence_deg=40, sweeps=1, looks=600
                )
                record = next_record(records, Terrain, lambda it: not it.flags)
    assert record.incidence_deg == pytest.approx(46, abs=0.01)
    assert record.sigma0_db["vv"] == pytest.approx(-10, abs=0.5)
