"""The simulator as a process: a digitizer, and a control socket that changes its scene."""

import signal
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

import zmq

from scatd.config import Config, ConfigError
from scatd.service.network.access import Access
from scatd.service.network.control import ControlServer, Request
from scatd.simulation import faults
from scatd.simulation.radar import instrument_for as instrument_for
from scatd.simulation.radar import max_range_m as max_range_m
from scatd.simulation.scenes import FieldSite, Scene, Terrain, antenna_reflection, scene
from scatd.simulation.truck import EmulatedTruck, bare_soil_db
from scatd_hw.sim.digitizer import SimulatedDigitizer, View
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Echo, Instrument
from scatd_hw.sim.site import Site
from scatd_protocol.errors import Refused


class Simulator:
    """`reflection` puts the antenna's own echo in every scene."""

    def __init__(
        self,
        config: Config,
        instrument: Instrument,
        first_faults: Sequence[str] = (),
        reflection: bool = True,
    ) -> None:
        if config.digitizer.format != "scatd":
            raise Refused(
                f"the simulator sends scatd's own frames, not {config.digitizer.format}'s",
                'Rehearse with a copy of the configuration that has format = "scatd".',
            )
        self._settings, self._instrument = config.digitizer, instrument
        self._pedestal_m = config.measurement.range_m
        self.truck = EmulatedTruck(config)
        antenna = config.antenna
        is_gaussian = not antenna.pattern and (antenna.beamwidth_deg or antenna.e_plane_deg)
        self._has_beam = bool(is_gaussian or (instrument.antenna and instrument.antenna.dispersive))
        self._scene, self._reflection = Scene(), reflection
        self._faults = faults.changed({}, first_faults)

    def run(self, scene_endpoint: str, rate_hz: float, on_ready: Callable[[], object]) -> None:
        """Serve until SIGTERM or SIGINT."""
        stopping = threading.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stopping.set())
        endpoint, socket = self._settings.endpoint, self._settings.socket
        empty = self._exposure()
        with (
            SimulatedDigitizer(empty, endpoint, socket, rate_hz=rate_hz) as digitizer,
            zmq.Context() as context,
            ExitStack() as devices,
        ):
            self.truck.serve(devices)
            control = _listen(context, scene_endpoint)
            on_ready()
            with control.socket:
                while not stopping.is_set():
                    if not digitizer.running:
                        raise Refused("the simulated digitizer failed", "Please report this.")
                    control.socket.poll(100)
                    for request in control.requests():
                        self._answer(request, digitizer)

    def _answer(self, request: Request, digitizer: SimulatedDigitizer) -> None:
        try:
            if request.command != "scene":
                raise Refused("this is the simulator, whose only command is scene")
            arguments = dict(request.args)
            begin, mend = (_names(arguments.pop(key, [])) for key in ("faults", "mend"))
            present = faults.changed(self._faults, begin, mend)
            if arguments or not (begin or mend):
                self._scene = self._possible(scene(str(arguments.pop("name", "")), **arguments))
        except Refused as refusal:
            request.refuse(refusal)
        except ConfigError as error:
            request.refuse(Refused(str(error)))
        else:
            self._faults = present
            if self._scene.electronics is not None:
                self._instrument = replace(self._instrument, electronics=self._scene.electronics)
            delivered, t_ns = digitizer.show(self._exposure())
            range_m = self._scene.range_m or self._pedestal_m
            request.done(
                {"range_m": range_m, "delivered": delivered, "t_ns": t_ns, "faults": list(present)}
            )

    def _possible(self, wanted: Scene) -> Scene:
        if isinstance(wanted, FieldSite) and not self.truck.mount:
            raise Refused(
                "the site follows the emulated mount, and there is none",
                "Under [positioner], give rotctld a free port on 127.0.0.1. Then restart it.",
            )
        if isinstance(wanted, Terrain | FieldSite) and not self._has_beam:
            raise Refused(
                "the simulator needs a beam of its own to show terrain",
                "Restart it with --horn-m or --dish-m, or under [antenna] give beamwidth_deg "
                "and no pattern.",
            )
        return wanted

    def _exposure(self) -> View:
        radar, shown = replace(self._instrument, faults=(*self._faults.values(),)), self._scene
        if isinstance(shown, FieldSite):
            return Site(
                radar,
                self.truck.look,
                shown.height_m,
                bare_soil_db,
                [antenna_reflection(self._pedestal_m)] if self._reflection else [],
                next(iter(shown.echoes(self._pedestal_m)), None),
                (shown.sphere_azimuth_deg, shown.sphere_incidence_deg),
            )
        echoes = shown.whole(self._pedestal_m, max_range_m(radar))
        return Exposure(radar, [it for it in echoes if self._reflection or not _is_inside(it)])


def _is_inside(echo: Echo | Ground) -> bool:
    return isinstance(echo, Echo) and echo.inside


def _names(value: object) -> list[str]:
    if isinstance(value, list) and all(isinstance(it, str) for it in value):
        return value
    raise Refused("faults and mend must be lists of names")


def _listen(context: zmq.Context[zmq.Socket[bytes]], endpoint: str) -> ControlServer:
    try:
        return ControlServer(Access(context), endpoint)
    except Refused as refusal:
        raise Refused(
            f"the simulator cannot listen for scenes at {endpoint}",
            "Stop the program that uses it, or give both simulate and scene another --port.",
        ) from refusal
