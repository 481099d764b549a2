"""The paper's experiment and then a field, on the simulator and the real daemon, as processes."""

import signal
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from scatd.calibration.accuracy import rcs_dbsm
from scatd.simulation import field, processes
from scatd.simulation.comparison import PAPER, Comparison, worst_of
from scatd.simulation.processes import PATIENCE_S, loopback, next_record
from scatd.simulation.radar import write_pattern
from scatd.simulation.report import report
from scatd.simulation.scenes import scene
from scatd_hw.sim.aperture import Horn
from scatd_hw.sim.ground import soil_correlation
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Controller, Matrix, Profile, Refused, Subscriber, Terrain

RANGE_M = 10.0
LOOK_SWEEPS = 64
LOOK_NOISE_DBSM = -65.0  # the paper's noise floor, here at each frequency and before the gate
HORN_M = 0.2
RADAR: dict[str, Any] = {"start_hz": 9e9, "stop_hz": 10e9, "samples": 401, "range_offset_m": 1.7}

REFERENCE = {"diameter_m": 0.3048}
ROD = {"diameter_m": 0.008, "length_m": 0.272}
TILTED_ROD = ROD | {"tilt_deg": 45.0}
TARGETS = {
    "6-inch sphere": ("sphere", {"diameter_m": 0.1524}),
    "8-inch sphere": ("sphere", {"diameter_m": 0.2032}),
    "cylinder at 0 deg": ("cylinder", ROD | {"tilt_deg": 0.0}),
    "cylinder at 45 deg": ("cylinder", TILTED_ROD),
    "cylinder at 90 deg": ("cylinder", ROD | {"tilt_deg": 90.0}),
}

Say = Callable[[str], object]


class Bench:
    """The two processes, and a client of each. `resources` ends them."""

    def __init__(self, resources: ExitStack) -> None:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="scatd-demo-")))
        iq, records, control, scenes = processes.free_ports(4)
        sections: dict[str, dict[str, Any]] = {
            "digitizer": {"endpoint": loopback(iq), "socket": "pull"},
            "radar": RADAR,
            "antenna": {"pattern": "horn.csv", "diameter_m": HORN_M},
            "measurement": {"range_m": RANGE_M, "sweeps": LOOK_SWEEPS},
            "publish": {"endpoint": loopback(records)},
            "control": {"endpoint": loopback(control)},
        }
        noise = f"--noise-dbsm={LOOK_NOISE_DBSM + 10 * np.log10(LOOK_SWEEPS)}"
        simulate = ["simulate", f"--port={scenes}", f"--horn-m={HORN_M}", noise]
        write_pattern(Instrument(**RADAR, antenna=Horn(HORN_M)), folder / "horn.csv")
        commands = {scenes: simulate, control: ["run"]}
        self._process = processes.start_all(commands, folder, sections, resources)[control].process
        self._folder, self._sections = folder, sections
        self._shown_ns = 0
        # A socket that an interrupt leaves half made can never be closed, and would hang the exit.
        with processes.uninterrupted():
            self._simulator = resources.enter_context(Controller(loopback(scenes), PATIENCE_S))
            self._daemon = resources.enter_context(Controller(loopback(control), PATIENCE_S))
            self._records = resources.enter_context(Subscriber(loopback(records)))
            self.show("empty", {})  # a Controller makes its socket at its first request

    def show(self, name: str, size: dict[str, Any]) -> None:
        change = self._simulator.request("scene", name=name, **size)
        self._shown_ns = change["t_ns"]
        processes.wait_for_sweeps(self._daemon, change["delivered"])

    def capture(self, target: str, arguments: dict[str, Any]) -> dict[str, Any]:
        where: dict[str, Any] = {} if target == "background" else {"range_m": RANGE_M}
        return self._daemon.capture(target, **arguments, **where)

    def matrix(self, calibration_id: str) -> Matrix:
        self._daemon.request("calibration_use", id=calibration_id)
        return next_record(
            self._records,
            Matrix,
            lambda look: look.t_ns >= self._shown_ns and look.calibration_id == calibration_id,
        )

    def terrain(self, incidence_deg: float, truth_db: dict[str, float]) -> tuple[Terrain, Terrain]:
        """Without the correction for the antenna's mixing of v and h, and with it."""
        where: dict[str, Any] = {"height_m": field.HEIGHT_M, "incidence_deg": incidence_deg}
        soil = {f"{name}_db": db for name, db in truth_db.items()}
        self.show("terrain", where | soil | {"correlation": soil_correlation(**soil)})
        self._daemon.set(mode="terrain", sweeps=1, looks=field.LOOKS, **where)
        return self._sigma0(incidence_deg, False), self._sigma0(incidence_deg, True)

    def _sigma0(self, incidence_deg: float, corrected: bool) -> Terrain:
        self._sections["antenna"]["polarization_correction"] = corrected
        processes.write_config(self._folder / "scatd.toml", self._sections)
        self._process.send_signal(signal.SIGHUP)
        wanted = incidence_deg, "antenna_matrix" if corrected else "antenna_gain"
        return next_record(
            self._records, Terrain, lambda it: (it.incidence_deg, it.method) == wanted
        )

    def raw_db(self) -> np.ndarray:
        """The uncalibrated power at the target's range, [2, 2]."""
        profile = next_record(self._records, Profile, lambda it: it.t_ns >= self._shown_ns)
        near = abs(profile.range_m - RANGE_M) < 0.5
        return 10 * np.log10((10 ** (profile.power_db[near] / 10)).sum(axis=0))


def run(say: Say) -> None:
    """Raises Refused if the single-target technique misses the paper's limits."""
    introduce(say)
    with ExitStack() as resources:
        bench = Bench(resources)
        _judge(experiment(bench, say), say)
        _survey(bench, say)


def introduce(say: Say) -> None:
    say("SIMULATION of Sarabandi and Ulaby (1990): 9-10 GHz, 25 dB of antenna isolation,")
    say(f"targets at {RANGE_M:g} m, noise of {LOOK_NOISE_DBSM:g} dBsm in a look before the gate.")


def _judge(comparisons: list[Comparison], say: Say) -> None:
    for line in ["", *report(comparisons), ""]:
        say(line)
    if not worst_of(comparisons, "STCT").meets(PAPER):
        raise Refused("the STCT missed the paper's limits", "Please report this, with the table.")
    say("In this simulation, the STCT is within the paper's limits.")


def experiment(bench: Bench, say: Say) -> list[Comparison]:
    def capture(label: str, target: str, arguments: dict[str, Any]) -> dict[str, Any]:
        result = bench.capture(target, arguments)
        say(f"  {label:20}{result['summary']}")
        return result["calibration"]

    say("\nThe single-target technique (STCT)")
    capture("empty range", "background", {})
    bench.show("sphere", REFERENCE)
    capture("12-inch sphere", "sphere", REFERENCE | {"technique": "stct"})
    reference_db = bench.raw_db()[0, 0]
    bench.show("cylinder", TILTED_ROD)
    stct = capture("cylinder at 45 deg", "sign", TILTED_ROD)["id"]

    say("For comparison, the isolated-antenna technique (IACT), which ignores cross-talk")
    bench.show("sphere", REFERENCE)
    capture("12-inch sphere", "sphere", REFERENCE | {"technique": "iact", "afresh": True})
    bench.show("depolarizer", {})
    capture("depolarizer", "depolarizer", {})
    bench.show("cylinder", TILTED_ROD)
    iact = capture("cylinder at 45 deg", "sign", TILTED_ROD)["id"]

    say("Measuring the paper's test targets with each")
    comparisons = []
    for label, (name, size) in TARGETS.items():
        bench.show(name, size)
        raw_db = bench.raw_db()
        looks = {"IACT": bench.matrix(iact), "STCT": bench.matrix(stct)}
        frequency_hz = looks["STCT"].frequency_hz
        scale_db = rcs_dbsm(_theory("sphere", REFERENCE, frequency_hz))[0, 0] - reference_db
        s = {technique: look.s for technique, look in looks.items()}
        theory = _theory(name, size, frequency_hz)
        comparisons.append(Comparison(label, frequency_hz, theory, raw_db + scale_db, s))
    return comparisons


def _survey(bench: Bench, say: Say) -> None:
    """With the calibration that the experiment used last, which is the STCT."""
    say(f"\nBare soil from {field.HEIGHT_M:g} m, through a plain conical horn of {HORN_M:g} m")
    bench.show("sky", {})
    say(f"  {'sky':20}{bench.capture('background', {})['summary']}")
    say(f"Measuring {field.LOOKS} looks at each angle\n")
    for line in field.table([bench.terrain(*each) for each in field.TRUTH_DB.items()]):
        say(line)


def _theory(name: str, size: dict[str, float], frequency_hz: np.ndarray) -> np.ndarray:
    (echo,) = scene(name, **size).echoes(RANGE_M)
    return echo.scattering(frequency_hz)
