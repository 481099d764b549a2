import time

import pytest

from scatd.simulation.processes import wait_for
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_protocol import Refused
from support.rig import Rig

PLAN = {"name": "wheat", "height_m": 8.0, "incidences_deg": [30], "azimuths_deg": [0]}


@pytest.mark.long
def test_a_pause_holds_records_and_the_schedule_and_a_stopped_plan_can_be_resumed(tmp_path):
    with RotctldEmulator(0, 100.0) as mount:
        positioner = {"rotctld": mount.address, "settle_s": 0}
        with Rig(tmp_path, positioner=positioner, antenna={"beamwidth_deg": 8.0}) as rig:
            ask = rig.controller.request
            assert ask("pause", duration_s=600)["pause"]["mode"] == "point"
            rig.calibrate(sign=False)
            rig.controller.set(sweeps=16)
            rig.profile()
            assert rig.status()["next_serial"] == 0
            with pytest.raises(Refused, match="paused"):
                ask("scan_run", **PLAN)
            ask("pause", duration_s=0.1)
            assert rig.matrix().sweeps == 16

            with pytest.raises(Refused, match="no schedule has been stopped"):
                ask("scan_resume")
            ask("scan_run", schedule={"every_s": 1, "start": "2100-01-01T00:00:00Z"}, **PLAN)
            ask("scan_abort")
            ask("scan_abort")
            ask("pause", duration_s=600)
            rig.restart()
            assert rig.status()["measurement"]["mode"] == "point"
            assert "scatd scan resume" in rig.cli("scan", "status").stdout
            assert "'wheat' is scheduled" in rig.cli("scan", "resume").stdout

            start_s = int(time.time()) + 3
            start = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(start_s))
            ask("scan_run", schedule={"every_s": 3600, "start": start}, **PLAN)
            ask("pause", duration_s=600)
            wait_for(lambda: time.time() > start_s + 0.5, "the plan's first period")
            assert ask("scan_status")["scan"] is None
            ask("pause", duration_s=0)
            wait_for(lambda: ask("scan_status")["scan"], "the scan that was held")
