"""A real daemon under all the sweeps that it will take, for measuring its speed."""

import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zmq

from scatd.calibration.ratio import CrossRatio
from scatd.calibration.state import GRID_POINTS, solved
from scatd.config import Config
from scatd.dsp.echo import Echo
from scatd.processing.frontend import Frontend
from scatd.simulation import processes
from scatd.simulation.processes import PATIENCE_S, Child, loopback
from scatd.simulation.scenes import antenna_reflection, scene
from scatd.simulation.simulator import instrument_for, max_range_m
from scatd.store.entries import CalibrationEntry
from scatd.store.state import Store
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Controller, Refused, codec
from scatd_protocol.frames import DATATYPES, encode_frame

FRAME_BYTES = 2**20
_DISTINCT_FRAMES = 4
_CALIBRATION_SWEEPS = 16
_QUEUE_FRAMES = 8
_WARM_UP_S = 1.0  # fills the queues, which would otherwise count as speed


class Flood:
    """Pushes the same few frames round and round, as fast as they are taken."""

    def __init__(self, frames: list[np.ndarray], datatype: str, resources: ExitStack) -> None:
        self.frames, self.sweeps_sent = frames, 0
        self._header = codec.unpack(encode_frame(0, 0, datatype, frames[0])[1])
        context: zmq.Context[zmq.Socket[bytes]] = resources.enter_context(zmq.Context())
        self.socket = resources.enter_context(context.socket(zmq.PUSH))
        self.socket.linger, self.socket.sndhwm = 0, _QUEUE_FRAMES
        self.endpoint = loopback(processes.free_ports(1)[0])
        self.socket.bind(self.endpoint)

    def send(self) -> None:
        if not self.socket.poll(round(1000 * PATIENCE_S), zmq.POLLOUT):
            raise Refused("the receiver has stopped taking sweeps", "Please report this.")
        frame = self.frames[self.sweeps_sent // len(self.frames[0]) % len(self.frames)]
        self.socket.send_multipart(self.parts(frame), copy=False)
        self.sweeps_sent += len(frame)

    def parts(self, frame: np.ndarray) -> list[Any]:
        header = self._header | {"seq": self.sweeps_sent, "t_ns": time.time_ns()}
        return [b"iq", codec.pack(header), frame]

    def rate_hz(self, seconds: float) -> float:
        """Sweeps taken a second."""
        self.send()  # waits for the receiver to start
        for span_s in _WARM_UP_S, seconds:
            first, start_s = self.sweeps_sent, time.monotonic()
            while time.monotonic() - start_s < span_s:
                self.send()
        return (self.sweeps_sent - first) / (time.monotonic() - start_s)


class LoadedDaemon:
    """This configuration, calibrated, on ports and in a folder of its own. `resources` ends it."""

    def __init__(
        self, config: Config, datatype: str, resources: ExitStack, frame_bytes: int = FRAME_BYTES
    ) -> None:
        instrument = instrument_for(config, datatype=datatype)
        self.flood = Flood(frames_of(config, instrument, frame_bytes), datatype, resources)
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="scatd-bench-")))
        records, control = processes.free_ports(2)
        self.publish_endpoint, self.control_endpoint = loopback(records), loopback(control)
        sections = config.model_dump(mode="json", include={"radar", "antenna", "measurement"})
        sections |= {
            "digitizer": {"endpoint": self.flood.endpoint, "socket": "pull"},
            "publish": {"endpoint": loopback(records), "frequencies": config.publish.frequencies},
            "control": {"endpoint": loopback(control)},
            "archive": config.archive.model_dump(),
        }
        processes.write_config(folder / "scatd.toml", sections)
        with closing(Store(folder / "state")) as store:
            store.change("bench", "calibrated", calibration=_true_calibration(config, instrument))
        started_s = time.monotonic()
        self.child = Child("run", "--config=scatd.toml", log=folder / "daemon.log")
        resources.callback(self.child.stop)
        self.child.wait_until_listening(control)
        self.controller = resources.enter_context(Controller(loopback(control), PATIENCE_S))
        readings = self.controller.request("status")["health"]["readings"]
        self.start_s = time.monotonic() - started_s
        if readings["measurement"]["status"] == "fault":
            raise Refused(readings["measurement"]["advice"])

    @property
    def peak_memory_mb(self) -> float:
        status = Path(f"/proc/{self.child.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def frames_of(config: Config, instrument: Instrument, frame_bytes: int) -> list[np.ndarray]:
    measurement = config.measurement
    if measurement.mode == "terrain":
        where = measurement.model_dump(include={"height_m", "incidence_deg"})
        shown = scene("terrain", **where)
    else:
        shown = scene("sphere", diameter_m=0.3)
    exposure = Exposure(instrument, shown.whole(measurement.range_m, max_range_m(instrument)))
    sweep_bytes = 4 * instrument.samples * DATATYPES[instrument.datatype].sample_bytes
    rng = np.random.default_rng(0)
    count = max(frame_bytes // sweep_bytes, 1)
    return [exposure.sweeps(count, rng) for _ in range(_DISTINCT_FRAMES)]


def _true_calibration(config: Config, instrument: Instrument) -> CalibrationEntry:
    """True but for its level. It needs no capture, which some configurations would refuse."""
    frontend = Frontend(config.radar, instrument.datatype)
    frequency_hz = frontend.waveform.calibrated_hz(GRID_POINTS)
    receive, transmit = instrument.distortion(frequency_hz)
    sphere = Echo(frequency_hz, receive @ transmit, np.full(receive.shape, 1e-10))
    calibration = solved(sphere, CrossRatio.of_echo(sphere), "stct", has_crosstalk=True)
    now_ns = time.time_ns()
    entry = CalibrationEntry(
        "", None, now_ns, now_ns, "sphere", "simulated", [], frontend.setup, None, calibration
    )
    empty = Exposure(instrument, [antenna_reflection(config.measurement.range_m)])
    mean = empty.sweeps(_CALIBRATION_SWEEPS, np.random.default_rng(1)).mean(axis=0)
    return replace(entry, sweep=frontend.responses(mean))  # so that the reflection is watched
