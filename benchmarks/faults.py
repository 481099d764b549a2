"""Kills, a long season and a crowd. The method and figures are in docs/validation.md.

python benchmarks/faults.py [kills million subscribers]
"""

import contextlib
import io
import os
import random
import sqlite3
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import zmq

from scatd.config import load_config
from scatd.simulation.processes import wait_for
from scatd.store import archive, history
from scatd.store.archive import database
from scatd.store.archive.archiver import Archiver
from scatd_protocol import Controller, NoAnswer, codec
from support.rig import RANGE_M, SPHERE, Rig, target

KILLS, RECORDS, SUBSCRIBERS, CROWD_S = 200, 1_000_000, 50, 30


def resident_mb(pid="self"):
    return (
        int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20
    )


def kills(folder):
    chance, state = random.Random(1), folder / "state"
    acknowledged, stored, interrupted = [], 0, 0
    with Rig(folder, rate_hz=500, measurement={"sweeps": 8}, archive={"commit_s": 0.05}) as rig:
        rig.calibrate(sign=False)
        began_s = time.monotonic()
        rig.controller.capture("sphere", range_m=RANGE_M, **SPHERE)
        capture_s = time.monotonic() - began_s
        for _ in range(KILLS):
            killer = threading.Timer(chance.uniform(0, 2 * capture_s), rig.kill)
            with Controller(rig.sections["control"]["endpoint"], 0.3) as controller:
                killer.start()
                while killer.is_alive():
                    try:
                        result = controller.capture("sphere", range_m=RANGE_M, **SPHERE)
                        acknowledged.append(result["calibration"]["id"])
                    except NoAnswer:
                        interrupted += 1
            # Read-only, so that the daemon has to recover the log by itself.
            path = state / database.FOLDER / database.FILE
            verdict = database.look(path, lambda db: db.execute("PRAGMA quick_check").fetchall())
            assert verdict == [("ok",)], verdict
            before, stored = stored, archive.count_records(state)
            assert stored >= before
            rig.start()
            status = rig.status()
            assert status["health"]["readings"]["archive"]["status"] == "ok", status
            assert status["calibration"]["id"] >= max(acknowledged, default="")
        rig.stop()
    for name in acknowledged:
        history.read_calibration(state, name)
    assert sum(1 for _ in archive.read_records(state)) == archive.count_records(state)
    with contextlib.closing(sqlite3.connect(path)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return (
        f"{KILLS} kills, {interrupted} captures unanswered, {len(acknowledged)} acknowledged and "
        f"none lost; {stored} records, readable each time"
    )


def million(folder):
    def query_ms(query):
        times_s = []
        for _ in range(15):
            began_s = time.perf_counter()
            assert query()
            times_s.append(time.perf_counter() - began_s)
        return f"{1000 * median(times_s):.1f}"

    def feed(archiver, serials, padding):
        for serial in serials:
            record = {"v": 1, "run_id": "a", "seq": serial, "serial": serial, "t_ns": serial}
            archiver.add("note", record, codec.pack(record | {"padding": padding}))

    config = load_config(Rig(folder, archive={"commit_s": 0.05}).config_path)
    state = config.storage.directory
    state.mkdir()
    lines = ["records, MB resident, descriptors, ms for 100 records: by cursor, newest, by time"]
    with contextlib.closing(Archiver(config, "a")) as archiver:
        for end in range(20_000, RECORDS + 1, 20_000):
            feed(archiver, range(end - 20_000, end), bytes(100))
            wait_for(lambda end=end: archive.count_records(state, since_ns=end - 1), "the writer")
            if end % 100_000 == 0:
                middle = end // 2
                span = {"after": ["a", middle], "through": ["a", middle + 100]}
                times = [
                    query_ms(lambda span=span: archiver.fetch(span).result()["records"]),
                    query_ms(lambda: archiver.fetch({"newest": 100}).result()["records"]),
                    query_ms(lambda t=middle: list(archive.read_records(state, None, t, t + 100))),
                ]
                descriptors = len(list(Path("/proc/self/fd").iterdir()))
                lines.append(f"{end}, {resident_mb():.0f}, {descriptors}, {', '.join(times)}")
    assert archive.count_records(state) == RECORDS
    began_s = time.perf_counter()
    config = load_config(Rig(folder).config_path)
    with contextlib.closing(Archiver(config, "b")) as archiver:
        wait_for(lambda: len(archive.read_runs(state)) == 2, "the new run")
        lines.append(f"opened again in {1000 * (time.perf_counter() - began_s):.0f} ms")
        cpu_s = time.process_time()
        for start in range(0, 10_000, 100):
            feed(archiver, range(start, start + 100), bytes(4096))
            time.sleep(0.1)
    lines.append(f"1000 records/s of 4 kB: {10 * (time.process_time() - cpu_s):.1f} % of a core")
    return "\n".join(lines)


def subscribers(folder):
    with Rig(folder, rate_hz=800, measurement={"sweeps": 8}) as rig, zmq.Context() as context:
        rig.calibrate(sign=False)
        rig.show([target("sphere", **SPHERE)])
        poller, serials = zmq.Poller(), {}
        for _ in range(SUBSCRIBERS):
            socket = context.socket(zmq.SUB)
            socket.linger, socket.rcvhwm = 0, 8
            socket.subscribe(b"matrix")
            socket.connect(rig.sections["publish"]["endpoint"])
            serials[socket] = []
        stalled, *readers = serials
        for socket in readers:
            poller.register(socket, zmq.POLLIN)
        memory_mb = []
        for _ in range(3):
            end_s = time.monotonic() + CROWD_S / 3
            while time.monotonic() < end_s:
                for socket, _ in poller.poll(100):
                    serials[socket].append(codec.unpack_map(socket.recv_multipart()[1])["serial"])
            memory_mb.append(f"{resident_mb(rig.daemon.process.pid):.0f}")
        last = max(serials[socket][-1] for socket in readers)
        for socket in serials:
            while not serials[socket] or serials[socket][-1] < last:
                serials[socket].append(codec.unpack_map(socket.recv_multipart()[1])["serial"])
            socket.close()
    missed = {socket: got[-1] - got[0] + 1 - len(got) for socket, got in serials.items()}
    assert missed[stalled], "the stall was too short to fill the queues"
    assert not any(missed[socket] for socket in readers), missed.values()
    return (
        f"{len(readers)} readers got {min(len(serials[each]) for each in readers)} or more records "
        f"each and missed none; the stalled one missed {missed[stalled]}; "
        f"daemon at {', '.join(memory_mb)} MB"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kills, million, subscribers)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"no part {', '.join(unknown)}: choose from {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            report = parts[name](Path(folder))
        print(f"{name}: {report}", flush=True)
