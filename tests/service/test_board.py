"""The whole job at a rate that an emulated processor can follow; see `make test-board`."""

import numpy as np
import pytest

from scatd.store.archive import read_records
from scatd_hw.sim.instrument import Instrument
from support.rig import ROD, Rig, target


@pytest.mark.long
def test_a_calibration_through_the_real_daemon(tmp_path):
    rod = target("cylinder", **ROD | {"tilt_deg": -20})
    with Rig(tmp_path, Instrument(samples=201, noise_dbsm=-65), rate_hz=200) as rig:
        calibration_id = rig.calibrate()["calibration"]["id"]
        rig.show([rod])
        look = rig.matrix()
        assert rig.stop() == 0
    truth = rod.scattering(look.frequency_hz)
    np.testing.assert_allclose(look.s, truth, atol=0.01 * abs(truth).max())
    assert (look.calibration_id, list(look.flags)) == (calibration_id, [])
    (kept,) = [it for it in read_records(tmp_path / "state", "matrix") if it.seq == look.seq]
    np.testing.assert_array_equal(kept.s, look.s)
