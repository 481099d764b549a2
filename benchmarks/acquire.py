"""What `scatd acquire` adds to an analyser's own sweep time.

Each emulator sweeps in real time, in this process. The real command drives it over loopback or a
pseudo-terminal, and its frames are timed as they arrive. The emulator's own work outside the sweep,
such as printing numbers, counts against scatd. A real link's delays are not in it.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import zmq

from scatd.simulation.processes import Child, free_ports, loopback, write_config
from scatd_hw.sim.instrument import Instrument

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.analysers import WIRING, emulated

RADAR = Instrument(1.5e9, 2.5e9, 401)
SETTLE_S = 0.03


def own_s(model: str) -> tuple[float, float]:
    """The instrument's dwelling, and the switch's settling, in one sweep of all channels."""
    parameters, switch = WIRING[model]
    passes = len(parameters) if switch else len({name[2] for name in parameters.values()})
    points_hz = 400 if model in ("nanovna-v2", "litevna") else 1000
    return passes * RADAR.samples / points_hz, (passes - 1) * SETTLE_S if switch else 0.0


def period_s(model: str, folder: Path, sweeps: int) -> float:
    endpoint = loopback(free_ports(1)[0])
    with (
        emulated(model, folder, RADAR, pace=1.0) as front_end,
        zmq.Context() as context,
        context.socket(zmq.PULL) as frames,
    ):
        sections = front_end.sections | {"digitizer": {"endpoint": endpoint, "socket": "pull"}}
        sections.get("switch", {})["settle_s"] = SETTLE_S
        write_config(folder / "scatd.toml", sections)
        frames.rcvtimeo = 60_000
        frames.connect(endpoint)
        acquire = Child("acquire", "--config=scatd.toml", log=folder / "acquire.log")
        try:
            arrivals_s = [frames.recv_multipart() and time.monotonic() for _ in range(sweeps + 1)]
        finally:
            acquire.stop()
    return float(np.mean(np.diff(arrivals_s)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(WIRING), help="default: all")
    parser.add_argument("--sweeps", type=int, default=10)
    args = parser.parse_args()
    print("model            sweeping  settling  measured  added")
    for model in args.models:
        with tempfile.TemporaryDirectory() as folder:
            measured_s = period_s(model, Path(folder), args.sweeps)
        sweeping_s, settling_s = own_s(model)
        added = (measured_s - sweeping_s - settling_s) / sweeping_s
        times = f"{sweeping_s:7.3f} s {settling_s:7.3f} s {measured_s:7.3f} s"
        print(f"{model:15} {times} {100 * added:4.1f} %", flush=True)


if __name__ == "__main__":
    main()
