import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from scatd.simulation.processes import wait_for
from scatd.store.archive import count_records
from scatd.store.archive.archiver import MAX_FETCHES
from scatd_protocol import Refused
from support.archiving import Feeder, config_for, numbered, stored

MB = 2**20


def size_of(folder):
    return sum(path.stat().st_size for path in (folder / "archive").iterdir())


def wait_for_commit(folder, feeder):
    last = (feeder.run_id, feeder.serial - 1)
    wait_for(lambda: last in stored(folder, since_ns=last[1]), "the commit", 20)


def test_at_the_cap_it_stops_and_goes_on_when_the_cap_is_raised(tmp_path):
    with Feeder(tmp_path, max_mb=1) as feeder:
        feeder.feed(400, size=4000)
        assert "archive.max_mb = 1" in feeder.reading("fault").advice
        assert 0.7 * MB < size_of(tmp_path) <= MB
        assert stored(tmp_path)[0] == ("a", 0)
        feeder.configure(config_for(tmp_path, max_mb=5))
        feeder.reading("ok")
    assert stored(tmp_path) == numbered("a", 400)


def test_the_oldest_go_if_chosen_and_a_lower_cap_shrinks_the_file(tmp_path):
    with Feeder(tmp_path, max_mb=2, when_full="delete_oldest") as feeder:
        for max_mb in 2, 1:
            feeder.configure(config_for(tmp_path, max_mb=max_mb, when_full="delete_oldest"))
            feeder.feed(600, size=4000)
            wait_for_commit(tmp_path, feeder)
            assert 0.7 * max_mb * MB < size_of(tmp_path) <= max_mb * MB
        kept, lost = feeder.pages(after=["a", -1])
        assert lost > 900 and kept == numbered("a", lost, 1200)


@pytest.mark.parametrize("harm", ["header", "truncated", "emptied", "gone"])
def test_damage_at_start_is_set_aside_untouched_with_its_log(tmp_path, harm):
    with Feeder(tmp_path) as feeder:
        feeder.feed(50, size=4000)
    path = tmp_path / "archive" / "records.sqlite"
    whole = path.read_bytes()
    path.write_bytes({"header": b"x" * 99 + whole, "truncated": whole[:65536]}.get(harm, b""))
    path.with_name("records.sqlite-wal").write_bytes(b"a log" * 99)
    if harm == "gone":
        path.unlink()
    before = {each.name: each.read_bytes() for each in path.parent.iterdir()}
    (tmp_path / "archive.damaged-1").mkdir()
    with Feeder(tmp_path, "b") as feeder:
        feeder.feed(2)
        assert "archive.damaged-2" in feeder.reading("warning").advice
    assert {name: (tmp_path / "archive.damaged-2" / name).read_bytes() for name in before} == before
    assert stored(tmp_path) == numbered("b", 2)


def test_damage_found_by_a_fetch_is_set_aside_and_reported(tmp_path):
    with Feeder(tmp_path) as feeder:
        feeder.feed(200, size=4000)
    with (tmp_path / "archive" / "records.sqlite").open("r+b") as file:
        file.seek(100 * 4096)
        file.write(bytes(8192))
    with Feeder(tmp_path, "b") as feeder:
        feeder.feed(2)
        wait_for(lambda: count_records(tmp_path, "note") == 202, "the commit")
        assert feeder.fetch({"after": ["a", 0], "max_bytes": MB}).result()["uncounted"]
        assert "set aside" in feeder.reading("warning").advice
        feeder.feed()
    assert stored(tmp_path) == [("b", 2)]
    assert (tmp_path / "archive.damaged-1" / "records.sqlite-wal").stat().st_size
    assert count_records(tmp_path / "archive.damaged-1", "note") == 202


def test_an_archive_moved_away_is_begun_again(tmp_path):
    with Feeder(tmp_path) as feeder:
        feeder.feed()
        wait_for_commit(tmp_path, feeder)
        (tmp_path / "archive").rename(tmp_path / "june")
        feeder.feed()
    assert (stored(tmp_path / "june"), stored(tmp_path)) == ([("a", 0)], [("a", 1)])


def test_switched_off_it_writes_nothing_and_fetch_says_so(tmp_path):
    with Feeder(tmp_path, enabled=False) as feeder:
        feeder.feed(5)
        assert feeder.pages(after=["a", 1]) == ([], 3)
    assert not list(tmp_path.iterdir())


def test_bad_and_excess_fetches_are_refused(tmp_path):
    with Feeder(tmp_path) as feeder:
        for arguments in [
            *({"after": it} for it in ("ab", ["a"], ["a", -2], ["a", 2**63], [1, 1], ["a", True])),
            *({"topics": it} for it in ("matrix", [1], ["x"] * 33)),
            *({"newest": it} for it in (0, "1", 1.5, 10**6)),
            *[{"since_ns": 2**64 - 1}, {"max_bytes": 2**21}, {"latest": 1}, {7: 1}],
            *[{"newest": 1, "after": ["a", 0]}, {"through": ["a", 0]}],
        ]:
            with pytest.raises(Refused, match="fetch's"):
                feeder.fetch(arguments)
        slow_disk = threading.Event()
        feeder._fetcher.submit(slow_disk.wait, 20)
        pending = [feeder.fetch({}) for _ in range(MAX_FETCHES)]
        with pytest.raises(Refused, match="waiting for the disk"):
            feeder.fetch({})
        slow_disk.set()
        assert not pending[-1].result()["more"]


def test_a_full_disk_is_reported_and_recovered_from(tmp_path):
    mount = 'mount -t tmpfs -o size=110m tmpfs "$0"'
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*private, mount, tmp_path]).returncode:
        pytest.skip("mount namespaces are not permitted")
    subprocess.run(
        [*private, f'{mount} && exec "$@"', tmp_path, sys.executable, __file__, tmp_path],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        check=True,
        timeout=100,
    )


def on_a_small_disk(folder):
    def fill(leave_mb):
        with (folder / "ballast").open("ab") as file:
            size = file.tell() + shutil.disk_usage(folder).free - leave_mb * MB
            os.posix_fallocate(file.fileno(), 0, size)

    def remount(mode):
        subprocess.run(["mount", "-o", f"remount,bind,{mode}", folder], check=True)

    remount("ro")
    with Feeder(folder) as feeder:
        feeder.feed(5)
        assert "Read-only" in feeder.reading("fault").advice
        remount("rw")
        feeder.reading("ok")

        fill(leave_mb=0)
        feeder.feed(5, size=4000)
        assert "Make room" in feeder.reading("fault").advice
        (folder / "ballast").unlink()
        feeder.reading("ok")
        assert count_records(folder) == 10

        fill(leave_mb=60)
        feeder.feed()
        assert "kept for calibrations" in feeder.reading("fault").advice
        feeder.feed(39, size=MB)  # 31 fit in the queue
        assert "9 records of this run were dropped" in feeder.reading("fault").advice
        assert feeder.pages(after=["a", 9]) == (numbered("a", 19, 50), 9)
        (folder / "ballast").unlink()
        feeder.reading("warning")
    assert stored(folder) == numbered("a", 10) + numbered("a", 19, 50)


if __name__ == "__main__":
    on_a_small_disk(Path(sys.argv[1]))


def test_one_spoilt_record_and_a_run_that_kept_nothing_are_counted_as_lost(tmp_path):
    with Feeder(tmp_path) as feeder:
        feeder.feed(500)  # so that the spoilt one is not at an end, which a start checks
    with closing(sqlite3.connect(tmp_path / "archive/records.sqlite")) as db, db:
        db.execute("UPDATE records SET crc32 = crc32 + 1 WHERE key % 1024 = 250")
    with Feeder(tmp_path, "b", enabled=False) as feeder:
        feeder.feed(3)
    with Feeder(tmp_path, "c") as feeder:
        records, lost = feeder.pages(after=["a", -1])
    assert (len(records), lost) == (499, 1 + 3)
