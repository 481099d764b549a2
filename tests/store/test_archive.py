import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from scatd import __version__
from scatd.simulation.processes import wait_for
from scatd.store.archive import count_records, read_records, read_runs
from scatd_protocol import Refused
from support.archiving import Feeder, config_for, numbered, stored

SAMPLE = Path(__file__).parent / "samples" / "archive-v1"


def test_the_version_1_sample_is_read_and_added_to(tmp_path):
    shutil.copytree(SAMPLE, tmp_path / "archive")
    with Feeder(tmp_path, "new") as feeder:
        feeder.feed()
    assert stored(SAMPLE) == numbered("sample", 3)
    assert [(each.topic, each.t_ns) for each in read_records(tmp_path)] == [
        *[("note", 30), ("note", 30), ("other", 10), ("note", 0)]
    ]
    old, _ = read_runs(tmp_path)
    assert (old.run_id, old.next_serial, old.ended) == ("sample", 3, True)
    assert old.configurations[0].configuration["radar"]["samples"] == 201


def test_readers_and_fetch_agree_with_a_list_whatever_the_clock_does(tmp_path):
    chance, truth = random.Random(4), []

    def feed(feeder, count):
        for _ in range(count):
            topic, t_ns = chance.choice(["x", "y", "it's"]), chance.randrange(100)
            truth.append(((feeder.run_id, feeder.serial), topic, t_ns))
            feeder.feed(topic=topic, t_ns=t_ns)

    for run_id, count in ("z", 700), ("empty", 0), ("m", 30):
        with Feeder(tmp_path, run_id) as feeder:
            feed(feeder, count)
    on_disk = len(truth)
    with Feeder(tmp_path, "a", commit_s=600) as feeder:
        wait_for(lambda: len(read_runs(tmp_path)) == 4, "the run to be noted")
        feed(feeder, 30)
        for _ in range(12):
            topics = chance.choice([None, ["x"], ["y", "it's"]])
            since, until = chance.choice([None, 20, 98]), chance.choice([None, 60])
            chosen = [each for each in truth if not topics or each[1] in topics]
            recent = [(name, t_ns) for name, _, t_ns in chosen if t_ns >= (since or 0)]
            written = [name for name, t_ns in recent if t_ns < (until or 100) and name[0] != "a"]
            assert stored(tmp_path, topics, since, until) == written
            assert count_records(tmp_path, topics, since, until) == len(written)

            page = {"topics": topics, "max_bytes": chance.choice([1500, 2**20])}
            assert feeder.pages(since_ns=since, **page) == ([name for name, _ in recent], 0)
            newest, place = chance.choice([1, 45, 9000]), chance.randrange(len(truth))
            assert feeder.pages(newest=newest, **page)[0] == [it[0] for it in chosen[-newest:]]
            later = [name for name, topic, _ in truth[place + 1 :] if not topics or topic in topics]
            assert feeder.pages(after=truth[place][0], **page) == (later, 0)
        assert count_records(tmp_path) == on_disk
    assert count_records(tmp_path) == len(truth)


def test_each_reload_keeps_its_configuration(tmp_path):
    with Feeder(tmp_path) as feeder:
        feeder.feed(3)
        feeder.configure(config_for(tmp_path, max_mb=77))
    (run,) = read_runs(tmp_path)
    assert [
        (each.first_serial, each.version, each.configuration["archive"]["max_mb"])
        for each in run.configurations
    ] == [(0, __version__, 8000), (3, __version__, 77)]


def test_a_newer_format_is_left_alone(tmp_path):
    path = shutil.copytree(SAMPLE, tmp_path / "archive") / "records.sqlite"
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with Feeder(tmp_path) as feeder:
        feeder.feed(2)
        assert "Upgrade scatd" in feeder.reading("fault").advice
        assert feeder.pages() == (numbered("a", 2), 0)
    assert path.read_bytes() == before
    with pytest.raises(Refused, match="format 2"):
        count_records(tmp_path)


def test_a_spoilt_record_is_left_out_and_logged(tmp_path, caplog):
    with Feeder(tmp_path) as feeder:
        feeder.feed(), feeder.feed(size=50), feeder.feed()
    path = tmp_path / "archive" / "records.sqlite"
    path.write_bytes(path.read_bytes().replace(b"p" * 50, b"q" * 50))
    assert stored(tmp_path) == [("a", 0), ("a", 2)]
    assert "damaged record" in caplog.text


def test_reading_needs_no_right_to_write(tmp_path):
    as_plain_user = ["unshare", "--user"]  # even root then obeys the permissions
    if not shutil.which("unshare") or subprocess.run([*as_plain_user, "true"]).returncode:
        pytest.skip("user namespaces are not permitted")
    with Feeder(tmp_path) as feeder:
        feeder.feed(5)
        wait_for(lambda: count_records(tmp_path) == 5, "the commit")
        shutil.copytree(tmp_path / "archive", tmp_path / "killed")
    for folder in tmp_path / "archive", tmp_path / "killed":
        for path in [*folder.iterdir(), folder]:
            path.chmod(0o555)
    script = (
        "import os; from scatd.store.archive import count_records as count;"
        "print(os.access('archive', os.W_OK), count('archive'), count('killed'))"
    )
    command = [*as_plain_user, sys.executable, "-c", script]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "False 5 5\n"
