from dataclasses import replace

import pytest

from scatd.simulation.processes import next_record
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Terrain
from support.ground import SOIL
from support.rig import SPHERE, TIMEOUT_S, Rig, target


def test_a_drift_warns_and_flags_until_the_next_calibration(tmp_path):
    radar = Instrument(samples=201, noise_dbsm=-65)
    with Rig(tmp_path, radar, clutter=[], antenna={"beamwidth_deg": 8}) as rig:

        def record(wanted=lambda it: True):
            with rig.subscriber("terrain") as records:
                return next_record(records, Terrain, wanted, TIMEOUT_S)

        def reading():
            return rig.status()["health"]["readings"].get("staleness")

        rig.calibrate()
        rig.show([SOIL])
        rig.controller.set(mode="terrain", height_m=10, incidence_deg=30, sweeps=1, looks=50)
        assert "calibration_stale" not in record().flags
        rig.show([SOIL], replace(radar, receive_h_drift=10 ** (0.5 / 20)))
        record(lambda it: "calibration_stale" in it.flags)

        rig.controller.set(mode="point", sweeps=32)  # no terrain record can raise it anew
        assert reading()["status"] == "warning"
        assert reading()["value"] == pytest.approx(0.5, abs=0.1)
        assert "sphere" in reading()["advice"]

        rig.show([target("sphere", **SPHERE)])
        rig.controller.capture("sphere", range_m=10, **SPHERE)
        assert reading() is None
        rig.show([SOIL])
        rig.controller.set(mode="terrain", sweeps=1)
        assert "calibration_stale" not in record(lambda it: reading()["value"] is not None).flags
        assert reading()["status"] == "ok"
