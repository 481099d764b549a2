"""The power fails at every write of real processes. Nothing acknowledged is lost; scatd starts."""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from scatd.service.daemon import Daemon
from scatd.simulation import processes
from scatd.store import history
from scatd.store.archive import read_runs
from scatd.store.state import Store
from scatd_hw.sim.instrument import Instrument
from support.archiving import Feeder, stored
from support.disk import Disk, image_of, restore
from support.rig import ROD, SPHERE, Rig, target
from support.strace import Tracer


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card").mkdir()
    return tmp_path / "card"


def cuts_of(script, card):
    """Each line that the script prints is an acknowledgement. Returns those, and the cuts."""
    tracer, disk = Tracer(card.parent), Disk(card)
    command = [*tracer.prefix(), sys.executable, "-c", script, card]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    lines = subprocess.check_output(command, env=env, text=True, timeout=100).splitlines()
    calls = tracer.calls()
    printed = [it for it in calls if it.name == "write" and it.arguments[0].startswith("1<")]
    return lines, disk.cuts(calls, [it.began_s for it in printed if b"\n" in it.arguments[1]])


SAVE = """
import os, sys
def sync(path): os.fsync(os.open(sys.argv[1] + path, os.O_RDONLY))
os.mkdir(sys.argv[1] + "/new")
with open(sys.argv[1] + "/new/draft", "wb") as file: file.write(b"x" * 2000)
{file}
os.rename(sys.argv[1] + "/new/draft", sys.argv[1] + "/new/saved")
{name}
{folder}
print(flush=True)
"""
SYNCS = {"file": "sync('/new/draft')", "name": "sync('/new')", "folder": "sync('')"}


@pytest.mark.parametrize("left_out", [None, *SYNCS])
def test_the_simulated_cut_finds_each_missing_sync(card, left_out):
    _, cuts = cuts_of(SAVE.format_map(SYNCS | {left_out: ""}), card)
    kept = [image.get(Path("new/saved")) == b"x" * 2000 for count, image in cuts if count]
    assert any(kept)
    assert all(kept) == (left_out is None)


ARCHIVE = """
import os, pathlib, sys, zlib
from scatd.config.serving import Archive
from scatd.store.archive.writer import Row, Setup, Writer
from scatd_protocol import codec
from support.archiving import stored

card = pathlib.Path(sys.argv[1])
for run_id in "killed", "stopped", "last":
    if os.fork():
        assert not os.wait()[1]
        continue
    writer = Writer(card, run_id)
    for first in 0, 2:
        writer.note_run([Setup(0, 0, "1", "{}")], first + 2, ended=False)
        record = {"v": 1, "run_id": run_id, "seq": 0, "t_ns": 0, "padding": os.urandom(5000)}
        bodies = {n: codec.pack(record | {"serial": n}) for n in (first, first + 1)}
        rows = [Row(n, "note", 0, zlib.crc32(body), body) for n, body in bodies.items()]
        writer.add(rows, Archive(max_mb=1, when_full="delete_oldest"))
        print(run_id, first + 1, flush=True)
    if run_id != "killed":
        writer.close()
    os._exit(0)
"""


@pytest.mark.long
@pytest.mark.parametrize("old_records", [0, 32], ids=["new", "over its cap"])
def test_at_every_write_of_the_archive(card, tmp_path, old_records):
    if old_records:
        with Feeder(card, "old") as feeder:
            feeder.feed(old_records, size=30_000)
    order = stored(card) + [(run, n) for run in ("killed", "stopped", "last") for n in range(4)]
    lines, cuts = cuts_of(ARCHIVE, card)
    committed = [old_records] + [order.index((it.split()[0], int(it[-1]))) + 1 for it in lines]
    deleted = order.index(stored(card)[0])
    assert (len(lines), bool(deleted)) == (6, bool(old_records))

    for count, image in cuts:
        left = restore(image, tmp_path / "left")
        found = stored(left)  # as a reader does, with no daemon
        first = order.index(found[0]) if found else 0
        assert found == order[first : first + len(found)]
        assert first <= deleted
        assert first + len(found) >= committed[count]
        with Feeder(left, "next", commit_s=60) as feeder:
            feeder.feed()
        assert feeder.readings()[0].status == "ok"
        with closing(sqlite3.connect(left / "archive/records.sqlite")) as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            assert db.execute("SELECT count(*) FROM records").fetchone() == (len(found) + 1,)


def in_force(directory):
    state = history.read_state(directory)
    return {name: getattr(it, "id", it) for name, it in vars(state).items()}


class Day:
    """A traced daemon, and what its store held each time that it said a command was done."""

    def __init__(self, card, **sections):
        self.card, self.directory = card, card / "lib/scatd/state"
        self.tracer, self.disk = Tracer(card.parent), Disk(card)
        radar = Instrument(samples=201, noise_dbsm=-65)
        self.rig = Rig(
            card.parent,
            radar,
            rate_hz=500,
            storage={"directory": str(self.directory)},
            archive={"commit_s": 600},
            **sections,
        )
        self.heard_s, self.states, self.files = [], [in_force(self.directory)], [{}]

    def start(self, resources):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(processes, "COMMAND", (*self.tracer.prefix(), *processes.COMMAND))
            resources.enter_context(self.rig)
        self.done()

    def ask(self, command, **arguments):
        result = self.rig.controller.request(command, **arguments)
        self.done()
        return result

    def done(self):
        self.heard_s.append(time.time())
        self.states.append(in_force(self.directory))
        kept = image_of(self.card).items()
        self.files.append({path: it for path, it in kept if "archive" not in path.parts})

    def cuts(self):
        """A command counts as done from the moment that its answer was sent."""
        assert self.rig.stop() == 0
        calls = self.tracer.calls()
        control = self.rig.sections["control"]["endpoint"].removeprefix("tcp://") + "->"
        sent_s = [it.began_s for it in calls if it.name == "sendto" and control in it.arguments[0]]
        return self.disk.cuts(calls, [max(s for s in sent_s if s < it) for it in self.heard_s])

    def check_every_cut(self):
        left = self.card.with_name("left")
        directory = left / self.directory.relative_to(self.card)
        self.rig.configure(storage={"directory": str(directory)})
        for count, image in self.cuts():
            assert not [path for path, it in self.files[count].items() if image.get(path, 0) != it]
            restore(image, left)
            assert in_force(directory) in self.states[count : count + 2]
            with closing(Store(directory)) as store:
                assert not [it for it in store.problems if "set aside" in it]
            runs = len(read_runs(directory))
            with ExitStack() as resources:
                Daemon(self.rig.config_path, resources)
            assert len(read_runs(directory)) == runs + 1
            assert not list(directory.rglob("*damaged*"))


@pytest.mark.long
def test_at_every_write_of_a_calibration(card):
    with ExitStack() as resources:
        day = Day(card)
        day.start(resources)
        day.ask("capture", target="background")
        day.rig.show([target("sphere", **SPHERE)])
        day.ask("capture", target="sphere", **SPHERE)
        day.rig.show([target("cylinder", **ROD)])
        day.ask("capture", target="sign", **ROD)
        day.ask("capture", target="verify", shape="cylinder", **ROD)
        day.ask("set", sweeps=16)
        day.ask("record", sweeps=2)
        day.ask("calibration_use", id="1")
        day.check_every_cut()
