"""The command and its log, on an archive that the first release wrote.

Its user typed a 0.254 m sphere, a 9° beam and wrong heights. `right.json` has what that release
made of the same sweeps with the right ones.
"""

import json
import os
import pty
import select
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from scatd.simulation import processes
from scatd.store.archive import ledger, read_amendments, read_records
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused, codec
from support.archiving import Feeder
from support.season import SINCE, Season

SAMPLES = Path(__file__).parent / "samples"
SPHERE = "--sphere-diameter-m", 0.3048
REASON = "--reason", "a test"


@pytest.fixture
def season(tmp_path):
    season = Season(tmp_path, Instrument(samples=101, stop_hz=9.5e9))
    shutil.copytree(SAMPLES / "first-release", season.state)
    return season


def levels_db(record):
    if record.topic == "matrix":
        return record.rcs_dbsm.ravel()
    return np.array(
        [list(it["sigma0_db"].values()) for it in (record.fields, *record.subbands)]
    ).ravel()


def bodies(season, **options):
    return [codec.pack(each.fields) for each in season.stored(**options)]


def assert_right(records):
    right = json.loads((SAMPLES / "first-release/right.json").read_text())
    for record, wanted in zip(records[:4], right, strict=False):
        np.testing.assert_allclose(levels_db(record), wanted["levels_db"], atol=0.05)
        assert record.flags == wanted["flags"] == []
    cut, missed = records[4:]
    assert cut.flags == ["amendment_incomplete"]
    np.testing.assert_allclose(levels_db(cut), right[4]["levels_db"], atol=0.2)
    assert "amendment_incomplete" in missed.flags and missed.height_m == 6


def test_first_release_records_are_amended_or_flagged(season):
    archive = (season.state / "archive/records.sqlite").read_bytes()
    assert_right(season.amend(*SPHERE, "--height-m", 10, "--beamwidth-deg", 8))
    assert (season.state / "archive/records.sqlite").read_bytes() == archive


def test_stored_amendments_of_version_1_open(season):
    shutil.copytree(SAMPLES / "amendments-v1", season.state / "archive/amendments")
    log = read_amendments(season.state)
    assert [(each.id, each.undoes) for each in log] == [
        ("1", None),
        ("2", None),
        ("3", None),
        ("4", "2"),
    ]
    assert log[0].reason == "a 12-inch sphere, typed as 10"
    assert_right(season.stored())
    assert season.cli("amend", "--redo") == 0
    assert_right(season.stored())


def test_any_one_is_undone_and_the_rest_stand(season, capsys):
    published = bodies(season)
    season.amend(*SPHERE)
    marked = season.amend("--bad", "--until", "2026-05-01T02:30")
    assert [each.amendments for each in marked[:3]] == [["1", "2"], ["1", "2"], ["1"]]
    assert marked[1].flags == ["marked_bad"]
    assert season.cli("amend", "--undo", 1) == 0
    assert season.stored()[1].flags == ["marked_bad"]
    assert season.stored()[1].sigma0_db == season.stored(original=True)[1].sigma0_db
    assert bodies(season)[2:] == published[2:]
    assert season.cli("amend", "--undo", 2) == 0
    assert bodies(season) == published
    assert season.cli("amend", "--undo", 2) == 1
    capsys.readouterr()
    assert season.cli("amend", "--list") == 0
    assert "undone by 3: sphere_diameter_m=0.3048; 6 records changed" in capsys.readouterr().out
    with closing(sqlite3.connect(season.state / "archive/amendments/patches.sqlite")) as db:
        assert db.execute("SELECT count(*), sum(length(body)) FROM patches").fetchone() == (6, 0)


@pytest.mark.long
def test_a_preview_or_a_refusal_changes_nothing(season, capsys):
    assert season.cli("amend", *SINCE, *SPHERE, *REASON, "--dry-run") == 0
    assert "0.254 m at 10.00 m becomes 0.3048 m at 10.00 m: +1.60 dB" in capsys.readouterr().out
    assert not (season.state / "archive/amendments").exists()
    for words, cause in {
        (*SPHERE, *REASON): "--since",
        (*SINCE, *SPHERE): "--reason",
        (*SINCE, *REASON): "nothing is said to be wrong",
        (*SINCE, *REASON, "--height-m", -1): "height_m",
        (*SINCE, *REASON, "--incidence-deg", 30): "several incidences",
        (*SINCE, *REASON, "--incidence-offset-deg", -30): "within 0 to 85",
        (*SINCE, *REASON, "--e-plane-deg", 7): "both planes",
        (*SINCE, *REASON, "--spread-drift"): "no sphere was captured after",
        (*SINCE, *REASON, "--calibration", 9): "no calibration '9'",
        (*SINCE, *REASON, "--pattern", "none.csv"): "none.csv",
        (*SINCE, *REASON, "--pattern-id", 1): "pattern",
        (*SINCE, *REASON, "--bad", "--site", "north"): "no label and no scan",
        ("--since", "2027-01-01", *REASON, "--bad"): "no such records",
        (*SINCE, *REASON, "--kind", "matrix", "--height-m", 9): "terrain",
        ("--undo", 1, "--bad"): "no changes",
    }.items():
        assert season.cli("amend", *words) == 1
        assert cause in capsys.readouterr().err
    with ledger.opened(season.state):
        assert season.cli("amend", *SINCE, *REASON, "--bad") == 1
    assert "another `scatd amend`" in capsys.readouterr().err
    assert read_amendments(season.state) == [] and bodies(season) == bodies(season, original=True)


def test_fetch_and_a_moved_archive_give_amended_values(season):
    season.amend("--bad")
    amended = bodies(season)

    def fetched(**options):
        return [body for _, body in daemon.fetch({"newest": 9} | options).result()["records"]]

    with Feeder(season.state) as daemon:
        assert (fetched(), fetched(original=True)) == (amended, bodies(season, original=True))
        season.amend("--height-m", 10.5)
        assert fetched() == bodies(season) != amended
    moved = (season.state / "archive").rename(season.folder / "2026")
    assert all("marked_bad" in each.flags for each in read_records(moved))


@pytest.mark.parametrize("harm", ["lost", "flipped", "entry"])
def test_damage_is_never_taken_for_no_amendment(season, harm):
    season.amend("--bad", "--kind", "terrain")
    wanted, folder = bodies(season), season.state / "archive/amendments"
    season.amend("--bad", "--kind", "matrix")
    if harm == "lost":
        (folder / "patches.sqlite").unlink()
    else:
        path = max(folder.glob("*.scatd")) if harm == "entry" else folder / "patches.sqlite"
        path.write_bytes(path.read_bytes().replace(b"bad", b"bed"))
    with pytest.raises(Refused, match="--redo"):
        season.stored()
    assert len(season.stored(original=True)) == 6
    assert season.cli("amend", "--redo") == 0
    assert bodies(season)[1:] == wanted[1:]
    assert ("marked_bad" in season.stored()[0].flags) == (harm != "entry")


def test_a_reader_is_not_given_a_mixture(season, monkeypatch):
    monkeypatch.setattr("scatd.store.archive.database._PAGE_BYTES", 1)
    season.amend("--bad")
    next(reading := read_records(season.state))
    season.cli("amend", "--undo", 1)
    with pytest.raises(Refused, match="while it was being read"):
        next(reading)


KILLED = """
import os, signal, sys
from scatd.cli.main import main
from scatd.store.documents import Shelf
add = Shelf.add
def killed(*arguments):
    if sys.argv[1] == "after":
        add(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)
Shelf.add = killed
main(sys.argv[2:])
"""


@pytest.mark.long
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_kill_leaves_all_or_nothing(season, when):
    before = season.amend(*SPHERE)
    words = "amend", *SINCE, "--bad", *REASON, "--config", season.config_path
    assert (
        subprocess.run([sys.executable, "-c", KILLED, when, *words]).returncode == -signal.SIGKILL
    )
    assert {"marked_bad" in each.flags for each in season.stored()} == {when == "after"}
    after = season.amend("--height-m", 10, "--until", "2026-05-01T02:30")
    assert {"marked_bad" in each.flags for each in after} == {when == "after"}
    assert after[2].sigma0_db == before[2].sigma0_db


@pytest.mark.long
@pytest.mark.parametrize(("answer", "stored"), [(b"\n", 0), (b"y\n", 1)])
def test_on_a_terminal_it_asks(season, answer, stored):
    screen, terminal = pty.openpty()
    words = "amend", *SINCE, "--bad", *REASON, "--config", season.config_path
    child = subprocess.Popen([*processes.COMMAND, *words], stdin=terminal, stdout=terminal)
    try:
        os.close(terminal)
        shown = b""
        while b"[y/N]" not in shown:
            assert select.select([screen], [], [], 60)[0], shown
            shown += os.read(screen, 4096)
        assert b"6 gain the flag marked_bad" in shown and not read_amendments(season.state)
        os.write(screen, answer)
        child.wait(60)
    finally:
        child.kill()
        os.close(screen)
    assert (child.returncode, len(read_amendments(season.state))) == (1 - stored, stored)
