"""A truck as its users start it: `scatd simulate` and `scatd run`, with a mount and a GNSS."""

from contextlib import ExitStack, contextmanager

from scatd.simulation import processes
from scatd.simulation.processes import PATIENCE_S, loopback
from scatd_protocol import Controller

RANGE_M, HEIGHT_M = 10.0, 8.0
# What stands before the antenna: a scene of the simulator, and its true sizes.
SCENES = {
    "support": ("empty", {}),
    "sphere": ("sphere", {"diameter_m": 0.3048}),
    "rod": ("cylinder", {"diameter_m": 0.008, "length_m": 0.272, "tilt_deg": 45.0}),
    "second sphere": ("sphere", {"diameter_m": 0.2032}),
    "field": ("site", {"height_m": HEIGHT_M}),
}


class Truck:
    """`put_up` does the work that needs hands. `daemon` is for a test to look, not to act."""

    def __init__(self, folder, simulator, daemon):
        self.folder, self._simulator, self.daemon = folder, simulator, daemon

    def put_up(self, what, **more):
        name, sizes = SCENES[what]
        change = self._simulator.request("scene", name=name, **sizes, **more)
        processes.wait_for_sweeps(self.daemon, change["delivered"])

    def status(self):
        return self.daemon.request("status")


@contextmanager
def practice_truck(folder, **positioner):
    iq, records, control, scenes, mount = processes.free_ports(5)
    quick = {"rotctld": f"127.0.0.1:{mount}", "speed_deg_s": 200, "settle_s": 0.02}
    sections = {
        "digitizer": {"endpoint": loopback(iq), "socket": "pull"},
        "radar": {"start_hz": 9e9, "stop_hz": 10e9, "samples": 401, "range_offset_m": 1.7},
        "antenna": {"beamwidth_deg": 8.0},
        "calibration": {"sweeps": 128},
        "publish": {"endpoint": loopback(records)},
        "control": {"endpoint": loopback(control)},
        "positioner": quick | positioner,
        "gnss": {"port": str(folder / "gnss")},
    }
    commands = {scenes: ["simulate", f"--port={scenes}", "--rate-hz=300"], control: ["run"]}
    with ExitStack() as resources:
        processes.start_all(commands, folder, sections, resources)
        ends = [Controller(loopback(port), PATIENCE_S) for port in (scenes, control)]
        yield Truck(folder, *map(resources.enter_context, ends))
