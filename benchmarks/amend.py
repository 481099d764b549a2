"""Time and memory of `scatd amend`, or of `scatd export`, on a large archive.

    PYTHONPATH=tests python benchmarks/amend.py FOLDER --matrices 1000000

One simulated record of each kind is archived that many times, a second apart, between two spheres.
"""

import argparse
import os
import re
import subprocess
import time
from dataclasses import replace
from pathlib import Path

from scatd.simulation.processes import COMMAND
from scatd.store.archive import count_records, read_records
from scatd_hw.sim.ground import Ground
from support.rig import SPHERE, target
from support.season import RADAR, SINCE, Season

_AHEAD = 4000  # records, by which the feeding may lead the archive


def filled(folder: Path, counts: dict[str, int]) -> Season:
    season = Season(folder, RADAR, publish={"frequencies": 21}, archive={"commit_s": 0.05})
    with season:
        season.calibrate(diameter_m=0.254)
        season.look(target("sphere", diameter_m=0.2))
        season.terrain(Ground(10, 40, -8, -10, -22), height_m=9.8)
    with season:
        done = 0
        for record in list(read_records(season.state)):
            for _ in range(counts[record.topic]):
                done += 1
                season.archive(record.topic, {**record.fields, "t_ns": record.t_ns + done * 10**9})
                newest_ns = record.t_ns + done * 10**9
                while done % _AHEAD == 0 and not count_records(season.state, since_ns=newest_ns):
                    time.sleep(0.01)
        season.hour += 1 + done / 3600
        season.instrument = replace(RADAR, drift=1.05)
        season.capture_background()
        season.capture("sphere", [target("sphere", **SPHERE)], diameter_m=0.254)
    return season


def timed(season: Season, *words: str) -> None:
    started_s = time.monotonic()
    child = subprocess.Popen(
        [*COMMAND, *words, "--config", season.config_path], stdin=subprocess.DEVNULL
    )
    most_kb = 0  # getrusage would count this process's memory too
    while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
        peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{child.pid}/status").read_text())
        most_kb = int(peak[1]) if peak else most_kb
        time.sleep(0.1)
    _, status, usage = ended
    size_mb = sum(each.stat().st_size for each in season.state.rglob("*.sqlite")) / 2**20
    print(
        f"{' '.join(words)}: exit {status}, {time.monotonic() - started_s:.0f} s, "
        f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, {most_kb / 1024:.0f} MB at most; "
        f"the archive then has {size_mb:.0f} MB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a new one, with room")
    parser.add_argument("--matrices", type=int, default=1_000_000)
    parser.add_argument("--terrain", type=int, default=0)
    parser.add_argument("--export", action="store_true", help="in place of amending")
    args = parser.parse_args()
    season = filled(args.folder, {"matrix": args.matrices, "terrain": args.terrain})
    print(f"{count_records(season.state)} records", flush=True)
    if args.export:
        for name in "all.nc", "all.csv":
            timed(season, "export", "--output", str(args.folder / name))
        return
    changes = "--sphere-diameter-m", "0.3048", "--height-m", "10", "--spread-drift"
    timed(season, "amend", *SINCE, *changes, "--reason", "a benchmark")


if __name__ == "__main__":
    main()
