import json
from dataclasses import replace

import numpy as np
import pytest

from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.rig import SPHERE, Rig, target
from support.trials import unequal

DIHEDRAL = {"length_m": 0.06, "width_m": 0.05}


@pytest.mark.long
def test_solve_verify_and_clutter_from_the_command_line(tmp_path):
    radar = Instrument(samples=201, noise_dbsm=-60, crosstalk=unequal)
    with Rig(tmp_path, radar, rate_hz=4000, antenna={"beamwidth_deg": 8}) as rig:
        rig.controller.capture("background")
        for tilt_deg in 0, 22.5:
            rig.show([target("dihedral", **DIHEDRAL, tilt_deg=tilt_deg)])
            rig.controller.capture("known", shape="dihedral", **DIHEDRAL, tilt_deg=tilt_deg)
        with pytest.raises(Refused, match="there are 2"):
            rig.controller.request("calibration_solve")
        rig.show([target("sphere", **SPHERE)])
        done = rig.cli("capture", "known", "sphere", "--diameter-m=0.3048", "--range-m=10")
        assert done.stdout.startswith("0003-")
        assert "GENERAL, sign resolved" in rig.cli("calibration", "solve").stdout

        rig.show([target("sphere", diameter_m=0.2)])
        assert rig.controller.capture("verify", shape="sphere", diameter_m=0.2)["passed"]
        rig.show([target("sphere", diameter_m=0.2)], replace(radar, receive_h_drift=1.07))
        failed = rig.cli("verify", "sphere", "--diameter-m=0.2")
        assert (failed.returncode, "FAILED: 0.6" in failed.stdout) == (1, True)
        rig.restart()
        assert "verification_failed" in rig.matrix().flags
        assert "verify" in rig.status()["health"]["readings"]["calibration"]["advice"]
        checks = json.loads(rig.cli("calibration", "show", "--json").stdout)["checks"]
        assert [check["passed"] for check in checks] == [True, False]

        rig.drive_off()
        rig.show([Ground(10, 45, -10, -12, -30, 0.5)], radar)
        rig.controller.set(mode="terrain", height_m=10, incidence_deg=45, sweeps=1)
        assert "CLUTTER" in rig.cli("capture", "clutter", "--looks=1000").stdout
        found = rig.controller.request("calibration_show")
        truth = np.mean(unequal(found["frequency_hz"]), axis=0)
        assert abs(found["crosstalk"] - truth).max() < 5 * found["crosstalk_error"].max() < 0.02
