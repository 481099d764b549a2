"""Throughput, latency and footprint of the real daemon, through loopback sockets.

Run on an idle computer: `make bench`, or python benchmarks/speed.py [rates latency scaling idle]
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from scatd.config import Config, parse
from scatd.simulation.load import Flood, LoadedDaemon
from scatd_protocol import Subscriber

HERE = Path(__file__).parent
SYSTEM_PYTHON = "/usr/bin/python3"
ROUNDS, ROUND_S = 7, 1.0
POINT = {"sweeps": 8192}
TERRAIN = {"mode": "terrain", "height_m": 10, "incidence_deg": 40, "sweeps": 1, "looks": 4096}
DEEP = TERRAIN | {"below_m": 18, "subbands": 4}
EACH = {"sweeps": 1}


class RawFlood(Flood):
    def parts(self, frame):
        return [frame]


def pattern_file(resources):
    """Cuts of a beam 8° wide, as a range would measure them."""
    path = Path(resources.enter_context(tempfile.TemporaryDirectory())) / "pattern.csv"
    angle_deg = np.arange(0, 24.1, 0.5)
    planes_db = [20 * np.log10(abs(np.sinc(angle_deg / null)) + 1e-3) for null in (8.6, 9.4)]
    header = "angle_deg,e_plane_db,h_plane_db"
    np.savetxt(path, np.transpose([angle_deg, *planes_db]), "%.3f", ",", header=header, comments="")
    return str(path)


def daemon_for(resources, measurement, samples=1024, **options):
    antenna = {"pattern": pattern_file(resources)}
    radar = {"start_hz": 9e9, "stop_hz": 10e9, "samples": samples, "range_offset_m": 1.7}
    sections = {"radar": radar, "antenna": antenna, "measurement": measurement}
    return LoadedDaemon(parse(Config, sections), "ci16_le", resources, **options)


def rival(resources, work, frames):
    if work == "terrain":
        return daemon_for(resources, TERRAIN).flood
    if work in ("average", "fft"):
        if subprocess.run([SYSTEM_PYTHON, "-c", "import gnuradio"], capture_output=True).returncode:
            return None
        flood, command = (
            RawFlood(frames, "ci16_le", resources),
            [SYSTEM_PYTHON, HERE / "flowgraph.py"],
        )
    else:
        flood, command = (
            Flood(frames, "ci16_le", resources),
            [sys.executable, HERE / "receivers.py"],
        )
    process = resources.enter_context(subprocess.Popen([*command, work, flood.endpoint, "1024"]))
    resources.callback(process.kill)
    return flood


def drained_rate_hz(flood):
    rate_hz = flood.rate_hz(ROUND_S)
    time.sleep(0.7)  # so that its queue does not take the processor from the next
    return rate_hz


def rates():
    for label, measurement, frame_bytes, rivals in [
        ("point", POINT, 2**20, ["bare", "average"]),
        ("terrain", TERRAIN, 2**20, ["bare", "fft"]),
        ("terrain, deep", DEEP, 2**20, ["bare", "terrain"]),
        ("point, a sweep a frame", POINT, 1, ["bare"]),
        ("terrain, a sweep a frame", TERRAIN, 1, ["bare"]),
        ("a matrix a sweep", EACH, 2**19, ["skrf"]),
    ]:
        with ExitStack() as resources:
            daemon = daemon_for(resources, measurement, frame_bytes=frame_bytes)
            floods = {work: rival(resources, work, daemon.flood.frames) for work in rivals}
            floods = {"scatd": daemon.flood} | {work: it for work, it in floods.items() if it}
            rounds = [[drained_rate_hz(it) for it in floods.values()] for _ in range(ROUNDS)]
            ours_hz = median(each[0] for each in rounds)
            print(f"{label}: {ours_hz:,.0f} sweeps/s, {daemon.peak_memory_mb:.0f} MB", end="")
            for index, work in enumerate(list(floods)[1:], 1):
                print(f"; {median(each[0] / each[index] for each in rounds):.2f} × {work}", end="")
            print(f"; slowest command {slowest_command_ms(daemon):.0f} ms", flush=True)


def slowest_command_ms(daemon):
    flooding = threading.Thread(target=daemon.flood.rate_hz, args=[4])
    flooding.start()
    waits_s = []
    while flooding.is_alive():
        start_s = time.monotonic()
        daemon.controller.request("status")
        waits_s.append(time.monotonic() - start_s)
        time.sleep(0.02)
    return 1000 * max(waits_s)


def latency():
    for label, measurement, frame_bytes, record_sweeps in [
        ("point", {"sweeps": 1024}, 2**20, 1024),
        ("terrain", TERRAIN | {"looks": 1024}, 2**20, 1024),
        ("a matrix a sweep", EACH, 1, 1),
    ]:
        with ExitStack() as resources:
            daemon = daemon_for(resources, measurement, frame_bytes=frame_bytes)
            lost = LostTime(daemon.child.process.pid, resources)
            at_s, waits_ms = np.transpose(half_load_waits_ms(daemon, record_sweeps))
        middle_ms, late_ms = np.percentile(waits_ms, [50, 99])
        print(f"{label}, half load: median {middle_ms:.1f} ms, 99th percentile {late_ms:.1f} ms")
        # What the loop went without, from a little before each record's last sweep to the record.
        lost_ms = lost.until(at_s + 0.01) - lost.until(at_s - waits_ms / 1000 - 0.03)
        is_late, is_calm = waits_ms > 20, lost_ms < 10
        print(
            f"  {is_late.sum()} of {len(at_s)} over 20 ms; the loop was kept from its core for "
            f"10 ms before {(is_late & ~is_calm).sum()} of them; 99th percentile of the "
            f"{is_calm.sum()} undisturbed: {np.percentile(waits_ms[is_calm], 99):.1f} ms"
        )


class LostTime:
    """Follows how long the loop has waited for a core, or a hypervisor has taken the cores."""

    def __init__(self, pid, resources):
        self._pid, self._readings, self._done = pid, [], threading.Event()
        threading.Thread(target=self._follow).start()
        resources.callback(time.sleep, 0.1)
        resources.callback(self._done.set)

    def _follow(self):
        while not self._done.wait(0.02):
            queued_ns = int(Path(f"/proc/{self._pid}/schedstat").read_text().split()[1])
            stolen_s = int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
            self._readings.append((time.monotonic(), queued_ns / 1e6 + 1000 * stolen_s))

    def until(self, times_s):
        return np.interp(times_s, *np.transpose(self._readings))


def half_load_waits_ms(daemon, record_sweeps, seconds=30):
    """When each record came, and how long after its last sweep."""
    flood, sent_s, waits_ms = daemon.flood, {}, []
    period_s = 2 * len(flood.frames[0]) / flood.rate_hz(ROUND_S)
    while daemon.controller.request("status")["sweeps_received"] < flood.sweeps_sent:
        time.sleep(0.1)

    def listen():
        while record := records.receive(1):
            if record.seq in sent_s:
                now_s = time.monotonic()
                waits_ms.append((now_s, 1000 * (now_s - sent_s[record.seq])))

    with Subscriber(daemon.publish_endpoint, ["matrix", "terrain"]) as records:
        listener = threading.Thread(target=listen)
        listener.start()
        start_s = time.monotonic() + 0.3
        for index in range(round(seconds / period_s)):
            time.sleep(max(start_s + index * period_s - time.monotonic(), 0))
            done, left = divmod(flood.sweeps_sent + len(flood.frames[0]), record_sweeps)
            if not left:
                sent_s[done - 1] = time.monotonic()
            flood.send()
        listener.join()
    return waits_ms


def scaling():
    for label, measurement in ("point", {"sweeps": 64}), ("terrain", TERRAIN), ("each", EACH):
        for samples in 1638, 16384:
            with ExitStack() as resources:
                daemon = daemon_for(resources, measurement, samples)
                sweep_us = 1e6 / daemon.flood.rate_hz(ROUND_S)
                figures = f"{sweep_us:.0f} µs a sweep, {daemon.peak_memory_mb:.0f} MB"
                print(f"{label}, {samples} samples: {figures}")


def idle(seconds=20):
    def used_s():
        fields = Path(f"/proc/{daemon.child.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    with ExitStack() as resources:
        daemon = daemon_for(resources, TERRAIN)
        before_s = used_s()
        time.sleep(seconds)
        share = (used_s() - before_s) / seconds
        print(f"idle: {share:.2%} of a core; start to ready: {daemon.start_s:.2f} s")


if __name__ == "__main__":
    for study in rates, latency, scaling, idle:
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            study()
