"""The power fails at every write of real processes. Nothing acknowledged is lost; scatd starts."""

import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from scatd.simulation.processes import free_ports
from scatd.simulation.scenes import antenna_reflection
from scatd.simulation.truck import bare_soil_db
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_hw.sim.instrument import Instrument
from scatd_hw.sim.site import Site
from support import scanning
from support.archiving import Feeder, stored
from support.disk import restore
from support.power_cut import Day, cuts_of
from support.rig import RANGE_M, ROD, SPHERE, target


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card").mkdir()
    return tmp_path / "card"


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


@pytest.mark.long
def test_at_every_write_of_a_calibration(card):
    with ExitStack() as resources:
        day = Day(card, Instrument(samples=201, noise_dbsm=-65))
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


@pytest.mark.long
def test_at_every_write_of_a_beam_pattern(card):
    mast, clutter = (20.0, 105.0), [antenna_reflection(RANGE_M)]
    (port,) = free_ports(1)
    positioner = {"rotctld": f"127.0.0.1:{port}", "max_elevation_deg": 160, "settle_s": 0}
    positioner |= {"tolerance_deg": 0.05, "speed_deg_s": 200}
    sections = {"antenna": {"beamwidth_deg": 8}, "positioner": positioner}
    with ExitStack() as resources:
        mount = resources.enter_context(RotctldEmulator(port, speed_deg_s=900))
        day = Day(card, scanning.RADAR, clutter=clutter, **sections)
        day.start(resources)
        day.ask("capture", target="background")
        day.rig.show([scanning.sphere_echo()])
        day.ask("capture", target="sphere", range_m=RANGE_M, **SPHERE)
        day.rig.show([target("cylinder", **ROD)])
        day.ask("capture", target="sign", range_m=RANGE_M, **ROD)
        sphere = scanning.sphere_echo(), mast
        site = Site(scanning.RADAR, lambda: mount.angles, 8, bare_soil_db, clutter, *sphere)
        day.rig.digitizer.show(site)
        day.ask("aim", azimuth_deg=mast[0], incidence_deg=mast[1])
        day.ask("pattern_scan", range_m=RANGE_M, sweeps=16, **SPHERE)
        assert day.states[-1]["pattern"]
        day.ask("pattern_drop")
        day.check_every_cut()
