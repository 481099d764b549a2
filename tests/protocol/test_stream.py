import json
import signal
from itertools import pairwise

import pytest

from scatd.simulation.processes import wait_for
from scatd.store.archive import read_records, read_runs
from scatd_protocol import Stream
from support.archiving import numbered, stored
from support.proxy import Proxy
from support.rig import Rig


def name(record):
    return record.run_id, record.fields["serial"]


def next_name(rig):
    status = rig.status()
    return status["run_id"], status["next_serial"]


def publish(rig, count):
    wanted = next_name(rig)[1] + count
    wait_for(lambda: next_name(rig)[1] >= wanted, "records")


def read_through(stream, last):
    names = []

    def arrived():
        while (stream.cursor or ("", 0))[0] != last[0] or stream.cursor[1] < last[1]:
            if not (record := stream.receive(0)):
                return False
            names.append(name(record))
        return True

    wait_for(arrived, f"the stream to reach {last}", 30)
    return names


@pytest.mark.long
def test_one_stream_through_cuts_restarts_and_a_kill(tmp_path, caplog):
    state = tmp_path / "state"
    with Rig(tmp_path, rate_hz=400, measurement={"sweeps": 8}, archive={"commit_s": 600}) as rig:
        endpoints = [rig.sections[each]["endpoint"] for each in ("publish", "control")]
        rig.calibrate(sign=False)
        with (
            Proxy(endpoints[0]) as live,
            Proxy(endpoints[1]) as control,
            Stream(live.endpoint, control.endpoint) as stream,
        ):
            got = [name(stream.receive(30))]

            # A cut, mended from records that are not yet committed.
            live.up = control.up = False
            publish(rig, 10)
            live.up = control.up = True
            got += read_through(stream, next_name(rig))
            assert stored(state) == []

            # A restart during a cut, and then no record to show the gap.
            live.up = control.up = False
            publish(rig, 5)
            assert rig.stop() == 0
            rig.start()
            publish(rig, 5)
            rig.controller.set(sweeps=50_000)
            run_id, end = next_name(rig)
            live.up = control.up = True
            got += read_through(stream, (run_id, end - 1))
            rig.daemon.process.send_signal(signal.SIGHUP)  # a reload commits
            wait_for(lambda: stored(state)[-1] == got[-1], "the commit")
            archived = stored(state)
            assert got == archived[archived.index(got[0]) :]
            assert (stream.records_lost, stream.breaks) == (0, 0)
            assert [len(run.configurations) for run in read_runs(state)] == [1, 2]
            assert all(
                each.fields["calibration_id"] and each.fields["settings_id"]
                for each in read_records(state)
            )

        saved = json.loads(json.dumps(got[3]))
        with Stream(*endpoints, "matrix", after=saved) as stream:
            assert read_through(stream, got[-1]) == got[4:]
        with Stream(*endpoints, "terrain", after=saved) as stream:
            assert read_through(stream, got[-1]) == []

        # Killed before a commit: a gap that the stream has seen, and cannot fill.
        rig.controller.set(sweeps=8)
        publish(rig, 5)
        with Proxy(endpoints[1]) as control:
            control.up = False
            with Stream(endpoints[0], control.endpoint, after=got[-1]) as stream:
                wait_for(lambda: stream.receive(0.01) or stream._goal, "the gap to be seen")
                rig.restart()
                control.up = True
                publish(rig, 2)
                last = next_name(rig)
                after_kill = read_through(stream, last)
                assert after_kill[-last[1] - 1 :] == numbered(last[0], last[1] + 1)
                assert after_kill[0] == (run_id, end + stream.records_lost)
                assert all(one != other for one, other in pairwise(after_kill))
                assert stream.records_lost >= 5 and stream.breaks == 1
        assert "gone for good" in caplog.text and "cut short" in caplog.text


@pytest.mark.parametrize("options", [{"after": "ab"}, {"after": ("a", -2)}, {"topics": "status"}])
def test_what_cannot_be_streamed_is_refused_at_once(tmp_path, options):
    with pytest.raises(ValueError, match=r"cursor|not archived"):
        Stream(f"ipc://{tmp_path}/a", f"ipc://{tmp_path}/b", **options)
