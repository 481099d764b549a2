import json
from pathlib import Path

import numpy as np
import pytest
import sigmf

from scatd.files.sigmf import Recording
from scatd_protocol.errors import Refused
from support.recordings import MS, T_NS, each_sweep, live_blocks, record

SAMPLE = Path(__file__).parent / "samples" / "recording-v1.sigmf-meta"
Z = (np.random.default_rng(0).normal(size=(6, 4, 8, 2)) @ [1, 1j]).astype("<c8")


def plain(folder, data=None, captures=({"core:sample_start": 0},), **fields):
    fields = {"core:version": "1.2.0", "core:datatype": "cf32_le"} | {
        f"core:{key}": value for key, value in fields.items()
    }
    (folder / "a.sigmf-data").write_bytes(Z.tobytes() if data is None else data)
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    return folder / "a.sigmf-meta"


def values(path):
    blocks = Recording(path).blocks(8, 600)
    return np.concatenate([it.samples for it in blocks]).view("c8").reshape(-1, 4, 8)


@pytest.mark.parametrize("most_bytes", [1, 250, 2**20])
def test_the_version_1_sample_reads_as_it_was_live(most_bytes):
    recording = Recording(SAMPLE.with_suffix(".sigmf-data"))
    blocks = list(recording.blocks(4, most_bytes))
    assert each_sweep(blocks) == each_sweep(live_blocks(doubt=True))
    assert (recording.samples, recording.sweeps, recording.notes) == (4, 20, [])
    about = {"measurement": {"sweeps": 5}, "calibration_id": "c1", "background_id": None}
    assert recording.about == about
    for block in blocks:
        assert block.period_ns == MS
        assert block.samples.nbytes + block.loop.nbytes <= max(most_bytes, 80)


def test_data_cut_anywhere_reads_to_its_last_whole_sweep(tmp_path):
    path = record(tmp_path / "a", live_blocks())
    data, live = path.with_suffix(".sigmf-data").read_bytes(), each_sweep(live_blocks())
    for size in [*range(81, 1600, 61), 800, 1200]:
        path.with_suffix(".sigmf-data").write_bytes(data[:size])
        recording = Recording(path)
        assert f"cut short; the {size // 80} whole" in recording.notes[0]
        assert each_sweep(recording.blocks(4)) == live[: size // 80]


def test_a_recording_by_the_sigmf_library(tmp_path):
    Z.swapaxes(1, 2).tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:num_channels": 4, "core:sample_rate": 8000}
    other = sigmf.SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info=fields)
    other.add_capture(0, {"core:datetime": "2023-11-14T22:13:20.123456789Z"})
    other.add_capture(32, {"core:global_index": 56})
    other.tofile(path := tmp_path / "a.sigmf-meta")
    recording = Recording(path)
    marks = [(it.seq, it.t_ns, it.period_ns, it.lost_before) for it in recording.blocks(8)]
    assert marks == [(0, T_NS, MS, 0), (7, T_NS + 7 * MS, MS, 3)]
    assert (recording.samples, recording.sweeps, recording.about) == (None, 6, {})
    np.testing.assert_array_equal(values(path), Z)


def test_headers_trailers_byte_order_and_another_data_file(tmp_path):
    swapped = Z.astype(">c8")
    data = b"abc" + swapped[:2].tobytes() + b"d" + swapped[2:].tobytes() + bytes(300)
    (tmp_path / "raw.bin").write_bytes(data)
    captures = [{"core:sample_start": at, "core:header_bytes": n} for at, n in [(0, 3), (64, 1)]]
    path = plain(tmp_path, b"", captures, dataset="raw.bin", trailing_bytes=300, datatype="cf32_be")
    np.testing.assert_array_equal(values(path), Z)


REFUSALS = {
    "core:offset": {"offset": 32},
    "same folder": {"dataset": "../a.sigmf-data"},
    "num_channels is 2": {"num_channels": 2},
    "cu8": {"datatype": "cu8"},
    "sample_rate": {"sample_rate": 0},
    "version '2.0.0'": {"extensions": [{"name": "scatd", "version": "2.0.0", "optional": True}]},
    "without the extension": {"extensions": [{"name": "x", "version": "1", "optional": False}]},
    "inside a sweep": {"captures": [{"core:sample_start": 0}, {"core:sample_start": 33}]},
    "order": {"captures": [{"core:sample_start": 32}, {"core:sample_start": 0}]},
    "datetime": {"captures": [{"core:datetime": "2024-01-01T00:00:00"}]},
    "sweep 5 holds NaN": {"data": Z.tobytes()[:-4] + np.float32("nan").tobytes()},
    "no whole sweep": {"data": bytes(255)},
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(Refused, match=rf"a\.sigmf-meta: .*{cause}"):
        values(plain(tmp_path, **REFUSALS[cause]))


def test_wrong_files_are_refused(tmp_path):
    with pytest.raises(Refused, match=r"4 samples a sweep, but radar\.samples is 8"):
        Recording(SAMPLE).blocks(8)
    with pytest.raises(Refused, match="tar xf"):
        Recording(tmp_path / "a.sigmf")
    plain(tmp_path).with_suffix(".sigmf-data").unlink()
    with pytest.raises(Refused, match="sigmf-data: No such file"):
        Recording(tmp_path / "a.sigmf-meta")


def test_a_wrong_value_anywhere_in_the_metadata_never_crashes(tmp_path):
    path = record(tmp_path / "a", live_blocks(), measurement={})
    meta, refusals = json.loads(path.read_text()), 0
    for fields in [meta, meta["global"], meta["captures"][1]]:
        for key, original in list(fields.items()):
            for fields[key] in [None, -1, 0, 1.5, 2**63 - 1, 10**40, "x", [], [1], {}, original]:
                path.write_text(json.dumps(meta))
                try:
                    list(Recording(path).blocks(4))
                except Refused:
                    refusals += 1
    assert refusals > 80
