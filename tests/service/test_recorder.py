import json

import numpy as np
import pytest
import sigmf

from scatd.files.recording import RecordingWriter
from scatd.files.sigmf import Recording
from scatd.store.documents import Shelf
from scatd_hw.digitizer.block import Block
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.rig import Rig, target


@pytest.mark.long
def test_raw_sweeps_and_captures_are_kept(tmp_path):
    with Rig(tmp_path, Instrument(loop_dbsm=0, datatype="cf32_le")) as rig:
        rig.controller.capture("background")
        rig.show([target("trihedral", edge_m=0.1)])
        stored = rig.controller.capture("trihedral", edge_m=0.1)["calibration"]
        with pytest.raises(Refused):
            rig.controller.capture("sphere", diameter_m=1.5, range_m=10)
        assert rig.matrix().fields["drift_db"] == pytest.approx(0, abs=0.01)
        done = rig.cli("record", "--sweeps", 333)
        assert rig.cli("capture", "background", "--clear").returncode == 0
        assert rig.matrix().background_id is None

    recording = sigmf.fromfile(done.stdout.strip())
    recording.validate()
    assert recording.get_global_field("scatd:calibration_id") == stored["id"]
    rows = recording.read_samples().reshape(333, 5, 401).mean(axis=0)
    shelf = Shelf(tmp_path / "state/captures")
    captures = [shelf.read(name) for name in shelf.ids()]
    assert [it["order"]["target"] for it in captures] == ["background", "trihedral", "sphere"]
    np.testing.assert_allclose(rows[:4], captures[1]["samples"].reshape(4, -1), atol=2e-4)
    np.testing.assert_allclose(rows[4], captures[1]["loop"], atol=2e-4)


def test_a_gap_starts_a_new_capture(tmp_path):
    def block(seq, **fields):
        samples = np.full((2, 2, 2, 6), seq, "<i2")
        return Block(seq, 10**18 + seq * 10**7, 10**7, "ri16_be", [samples], None, **fields)

    writer = RecordingWriter(tmp_path / "r", block(5), {})
    for each in block(5), block(7), block(12, lost_before=3):
        writer.add(each)
    writer.close()
    captures = json.loads(writer.meta_path.read_text())["captures"]
    assert [(it["core:sample_start"], it["core:global_index"]) for it in captures] == [
        (0, 120),
        (96, 288),
    ]
    assert list(np.fromfile(tmp_path / "r.sigmf-data", ">i2")[::48]) == [5, 7, 12]


def test_sweeps_that_came_unevenly_keep_their_times(tmp_path):
    steps_ns = np.repeat([10**6, 40 * 10**6, 10**4, 10**6], 20)
    times_ns = (10**18 + np.cumsum(steps_ns)).tolist()
    samples = np.zeros((80, 2, 2, 6), "<i2")
    joined = Block(0, times_ns[0], int(steps_ns.mean()), "ri16_le", [samples], None)
    joined.times_ns = times_ns
    writer = RecordingWriter(tmp_path / "r", joined, {})
    for part in joined.pieces(lambda: 50):
        writer.add(part)
    writer.close()
    blocks = Recording(writer.meta_path).blocks(6)
    again_ns = [it.time_of(sweep) for it in blocks for sweep in range(len(it.samples))]
    assert abs(np.subtract(again_ns, times_ns)).max() <= 10**6
    assert len(writer.captures) <= 5


def test_a_disk_that_is_nearly_full_is_reported_and_spared(tmp_path):
    with Rig(tmp_path, health={"min_free_mb": 10**12}) as rig:
        with pytest.raises(Refused, match=r"nothing was recorded.*min_free_mb"):
            rig.controller.request("record", sweeps=1000)
        assert rig.status()["health"]["readings"]["disk"]["status"] == "warning"
