"""A real `scatd run` process, fed by a simulated digitizer that runs in this process.

with Rig(tmp_path, measurement={"sweeps": 32}) as rig:    # or the `rig` fixture
    rig.calibrate()
    rig.show([target("sphere", diameter_m=0.1524)])
    s = rig.matrix().s
"""

import subprocess
from contextlib import ExitStack

from scatd.simulation import processes
from scatd.simulation.processes import Child, loopback, next_record
from scatd.simulation.scenes import scene, surroundings
from scatd.simulation.simulator import max_range_m
from scatd_hw.sim.digitizer import SimulatedDigitizer
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Controller, Matrix, Profile, Subscriber

RANGE_M = 10.0
SPHERE = {"diameter_m": 0.3048}
ROD = {"diameter_m": 0.008, "length_m": 0.272, "tilt_deg": 45.0}
TIMEOUT_S = 30.0
_RADAR_KEYS = ("waveform", "start_hz", "stop_hz", "samples", "range_offset_m", "sweep_s")
_RADAR_KEYS += ("pulse_s", "sample_rate_hz")


def radar_section(instrument):
    """The simulator's chirp is analogue, which is worth saying once its skirts no longer fold."""
    radar = {key: getattr(instrument, key) for key in _RADAR_KEYS}
    band_hz = instrument.stop_hz - instrument.start_hz
    is_clean = instrument.waveform == "pulsed" and instrument.sample_rate_hz >= 1.5 * band_hz
    return radar | ({"chirp": "analogue"} if is_clean else {})


def target(name, **arguments):
    """The Echo of a scene by name; at RANGE_M, unless `range_m` is given."""
    (echo,) = scene(name, **arguments).echoes(RANGE_M)
    return echo


def run_scatd(*arguments, **options):
    """Run a command to its end, and return the CompletedProcess with its output as text."""
    command = [*processes.COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


class Rig:
    """Further keywords are sections of the configuration, merged over the rig's own.

    `clutter` is in every scene: by default the antenna's reflection, a pedestal and a wall.
    With `simulate=False` nothing binds digitizer.endpoint, so a test can be the digitizer.
    """

    def __init__(
        self, folder, instrument=None, *, clutter=None, rate_hz=2000, simulate=True, **sections
    ):
        self.folder, self.config_path = folder, folder / "scatd.toml"
        self.instrument = instrument or Instrument()
        self.clutter = clutter
        if clutter is None:
            self.clutter = surroundings(RANGE_M, max_range_m(self.instrument))
        iq, records, self._control_port = processes.free_ports(3)
        self.sections = {
            "digitizer": {"endpoint": loopback(iq), "socket": "pull"},
            "radar": radar_section(self.instrument),
            "measurement": {"range_m": RANGE_M, "sweeps": 32},
            "publish": {"endpoint": loopback(records)},
            "control": {"endpoint": loopback(self._control_port)},
        }
        self.configure(**sections)
        self.daemon = self.digitizer = None
        self._rate_hz, self._simulate = rate_hz, simulate
        self._since_ns = self._delivered_before = 0

    def __enter__(self):
        with ExitStack() as resources:
            if self._simulate:
                settings = self.sections["digitizer"]
                self.digitizer = SimulatedDigitizer(
                    Exposure(self.instrument, self.clutter),
                    settings["endpoint"],
                    settings["socket"],
                    rate_hz=self._rate_hz,
                )
                resources.enter_context(self.digitizer)
            self.controller = Controller(loopback(self._control_port), TIMEOUT_S)
            resources.enter_context(self.controller)
            resources.callback(lambda: self.daemon and self.kill())
            self.start()
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_):
        self._resources.close()
        print(self.daemon.log)  # pytest shows it if the test failed

    def configure(self, **sections):
        """Rewrite the configuration file. A key set to None is left out."""
        for name, keys in sections.items():
            self.sections[name] = self.sections.get(name, {}) | keys
        processes.write_config(self.config_path, self.sections)

    def start(self, env=None):
        """Start the daemon; returns once it answers, and has heard the simulated digitizer."""
        sending = self.digitizer and self.digitizer.running
        self._delivered_before = self.digitizer.delivered if sending else 0
        log = self.folder / "daemon.log"
        self.daemon = Child("run", "--config", str(self.config_path), log=log, env=env)
        self.daemon.wait_until_listening(self._control_port)

        def heard():
            status = self.status()
            return not sending or status["sweeps_received"] or status["frames_rejected"]

        processes.wait_for(heard, "the first frame", TIMEOUT_S)

    def stop(self):
        """SIGTERM; returns the exit code."""
        return self.daemon.stop()

    def kill(self):
        self.daemon.process.kill()
        self.daemon.process.wait()

    def restart(self, **sections):
        """kill -9, and start again with these changes to the configuration."""
        self.kill()
        self.configure(**sections)
        self.start()

    def show(self, echoes=(), instrument=None):
        """Change the targets or the instrument; returns once the old scene has drained."""
        self.instrument = instrument or self.instrument
        exposure = Exposure(self.instrument, [*self.clutter, *echoes])
        delivered, self._since_ns = self.digitizer.show(exposure)
        if self.daemon.process.poll() is None:
            processes.wait_for_sweeps(self.controller, delivered - self._delivered_before)

    def calibrate(self, sign=True):
        """Background, sphere and sign. Returns the last capture's result."""
        self.show([])
        self.controller.capture("background")
        self.show([target("sphere", **SPHERE)])
        result = self.controller.capture("sphere", range_m=RANGE_M, **SPHERE)
        if sign:
            self.show([target("cylinder", **ROD)])
            result = self.controller.capture("sign", range_m=RANGE_M, **ROD)
        return result

    def drive_off(self):
        """Leave the site's echoes behind, and capture the sky."""
        self.clutter = self.clutter[:1]
        self.show([])
        self.controller.capture("background")

    def status(self):
        return self.controller.request("status")

    def subscriber(self, topics=None):
        """A new Subscriber, for a `with` block."""
        return Subscriber(self.sections["publish"]["endpoint"], topics)

    def matrix(self):
        """A matrix of the present scene, published after this call."""
        return self._next(Matrix)

    def profile(self):
        return self._next(Profile)

    def cli(self, *arguments, **options):
        """Run `scatd ARGUMENTS --config FILE`."""
        return run_scatd(*arguments, "--config", self.config_path, **options)

    def _next(self, kind):
        with self.subscriber(kind.__name__.lower()) as records:
            return next_record(records, kind, lambda it: it.t_ns >= self._since_ns, TIMEOUT_S)
