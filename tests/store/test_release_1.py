"""A whole storage directory, as the first release left it: a day of every kind of work."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

from scatd.cli.main import main
from scatd.offline.recorded import open_recording
from scatd.offline.source import Options
from scatd.store.archive import read_records, read_runs
from scatd_hw.sim.instrument import Instrument
from support.rig import SPHERE, Rig, target

SAMPLE = Path(__file__).parent / "samples/release-1"
RADAR = Instrument(samples=101, stop_hz=9.4e9, noise_dbsm=-65, loop_dbsm=0)


@pytest.fixture
def state(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "state")


def test_the_daemon_measures_on_with_it(state, tmp_path):
    before = list(read_records(state))
    with Rig(tmp_path, RADAR, antenna={"beamwidth_deg": 8}) as rig:
        status = rig.status()
        assert status["calibration"]["id"] == before[0].calibration_id
        assert status["calibration"]["sign_resolved"]
        assert status["background"] is not None
        assert status["measurement"]["height_m"] == 6  # which `scatd set` had stored
        assert status["scans"]["scan"]["state"] == "complete"
        assert rig.controller.request("calibration_show")["checks"][0]["passed"]
        rig.controller.set(mode="point", sweeps=32)
        rig.show([sphere := target("sphere", **SPHERE)])
        look = rig.matrix()
        truth = sphere.scattering(look.frequency_hz)
        assert look.flags == []
        np.testing.assert_allclose(look.s, truth, atol=0.01 * abs(truth).max())
        assert rig.stop() == 0
    assert [run.configurations[0].version for run in read_runs(state)][:1] == ["0.1.0"]
    after = list(read_records(state))
    assert len(after) > len(before)
    assert [it.t_ns for it in after[: len(before)]] == [it.t_ns for it in before]


def test_its_archive_exports_and_its_recording_is_processed(state, tmp_path):
    records = list(read_records(state))
    assert {it.topic for it in records} == {"matrix", "terrain", "scan"}
    config = Rig(tmp_path, RADAR).config_path
    assert main(["export", "--output", str(tmp_path / "all.nc"), "--config", str(config)]) == 0
    terrain = [it for it in records if it.topic == "terrain"]
    with xarray.open_dataset(tmp_path / "all.nc") as dataset:
        exported_db = dataset.sigma0_vv_db.dropna("time").values
    assert exported_db == pytest.approx([it.sigma0_db["vv"] for it in terrain], abs=1e-4)

    source = open_recording(next(state.glob("recordings/*.sigmf-meta")), Options())
    look = next(it for it in source.records() if it.topic == "matrix")
    truth = target("sphere", diameter_m=0.2).scattering(look.frequency_hz)
    np.testing.assert_allclose(look.s, truth, atol=0.02 * abs(truth).max())
