"""The simulator as a process: a digitizer, and a control socket that changes its scene."""

import math
import signal
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import zmq

from scatd.config import Config, ConfigError
from scatd.service.network.access import Access
from scatd.service.network.control import ControlServer, Request
from scatd.simulation.scenes import FieldSite, Scene, Terrain, antenna_reflection, scene
from scatd.simulation.truck import EmulatedTruck, bare_soil_db
from scatd_hw.sim.digitizer import SimulatedDigitizer, View
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import LEVEL_RANGE_M, LIGHT_M_S, Instrument
from scatd_hw.sim.site import Site
from scatd_protocol.errors import Refused
from scatd_protocol.frames import DATATYPES


def instrument_for(config: Config, **faults: Any) -> Instrument:
    """The configured radar, its noise and full scale moved out to the measurement's range."""
    try:
        radar = config.radar.model_dump(include=set(Instrument.__dataclass_fields__))
        for plane in ("e_plane_deg", "h_plane_deg"):
            if width_deg := getattr(config.antenna, plane) or config.antenna.beamwidth_deg:
                radar[plane] = width_deg
        instrument = Instrument(**radar | faults)
    except ValueError as error:
        raise Refused(f"this radar cannot be simulated: {error}") from error
    loss_db = 40 * math.log10(config.measurement.range_m / LEVEL_RANGE_M)
    return replace(
        instrument,
        noise_dbsm=instrument.noise_dbsm - loss_db,
        full_scale_dbsm=instrument.full_scale_dbsm - loss_db,
    )


def max_range_m(radar: Instrument) -> float:
    if radar.waveform == "pulsed" and radar.pulse_s:
        return radar.span_m - LIGHT_M_S * radar.pulse_s / 2 - radar.range_offset_m
    mirrored = 1 if DATATYPES[radar.datatype].is_complex else 2
    return radar.span_m / mirrored - radar.range_offset_m


class Simulator:
    def __init__(self, config: Config, instrument: Instrument) -> None:
        if config.digitizer.format != "scatd":
            raise Refused(
                f"the simulator sends scatd's own frames, not {config.digitizer.format}'s",
                'Rehearse with a copy of the configuration that has format = "scatd".',
            )
        self._settings, self._instrument = config.digitizer, instrument
        self._pedestal_m = config.measurement.range_m
        self.truck = EmulatedTruck(config)
        antenna = config.antenna
        self._has_beam = not antenna.pattern and bool(antenna.beamwidth_deg or antenna.e_plane_deg)

    def run(self, scene_endpoint: str, rate_hz: float, on_ready: Callable[[], object]) -> None:
        """Serve until SIGTERM or SIGINT."""
        stopping = threading.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stopping.set())
        endpoint, socket = self._settings.endpoint, self._settings.socket
        empty = self._exposure(Scene())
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
            wanted = scene(str(arguments.pop("name", "")), **arguments)
            if isinstance(wanted, FieldSite) and not self.truck.mount:
                raise Refused(
                    "the site follows the emulated mount, and there is none",
                    "Under [positioner], give rotctld a free port on 127.0.0.1. Then restart it.",
                )
            if isinstance(wanted, Terrain | FieldSite) and not self._has_beam:
                raise Refused(
                    "the simulator needs a Gaussian beam to show terrain",
                    "Under [antenna], give beamwidth_deg and no pattern. Then restart it.",
                )
        except Refused as refusal:
            request.refuse(refusal)
        except ConfigError as error:
            request.refuse(Refused(str(error)))
        else:
            if wanted.electronics is not None:
                self._instrument = replace(self._instrument, electronics=wanted.electronics)
            delivered, t_ns = digitizer.show(self._exposure(wanted))
            range_m = wanted.range_m or self._pedestal_m
            request.done({"range_m": range_m, "delivered": delivered, "t_ns": t_ns})

    def _exposure(self, shown: Scene) -> View:
        radar = self._instrument
        if isinstance(shown, FieldSite):
            return Site(
                radar,
                self.truck.look,
                shown.height_m,
                bare_soil_db,
                [antenna_reflection(self._pedestal_m)],
                next(iter(shown.echoes(self._pedestal_m)), None),
                (shown.sphere_azimuth_deg, shown.sphere_incidence_deg),
            )
        return Exposure(radar, shown.whole(self._pedestal_m, max_range_m(radar)))


def _listen(context: zmq.Context[zmq.Socket[bytes]], endpoint: str) -> ControlServer:
    try:
        return ControlServer(Access(context), endpoint)
    except Refused as refusal:
        raise Refused(
            f"the simulator cannot listen for scenes at {endpoint}",
            "Stop the program that uses it, or give both simulate and scene another --port.",
        ) from refusal
