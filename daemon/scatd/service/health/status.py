"""The status record: what every part of the daemon has to say, gathered."""

import time
from dataclasses import dataclass, field
from typing import Any

from scatd import __version__
from scatd.processing.numbering import Envelope
from scatd.processing.processor import Processor
from scatd.service.captures import Captures
from scatd.service.health.clock import Clocks
from scatd.service.pause import Pause
from scatd.service.receiver import Receiver
from scatd.service.scans.scheduler import Scans
from scatd.service.settings import Settings
from scatd.service.tracker import Tracker
from scatd.store.entries import BackgroundEntry
from scatd_protocol import Status
from scatd_protocol.readings import Reading, as_fields


@dataclass(frozen=True)
class StatusReport:
    settings: Settings
    processor: Processor
    receiver: Receiver
    tracker: Tracker
    captures: Captures
    scans: Scans
    pause: Pause
    clocks: Clocks
    started_s: float = field(default_factory=time.monotonic)

    def __call__(self, envelope: Envelope, readings: list[Reading], now_s: float) -> Status:
        parameters, digitizer = self.settings.parameters, self.receiver.digitizer
        calibration, background = parameters.calibration, parameters.site
        now_ns = self.receiver.time_ns(now_s)
        return Status(
            **envelope,
            **self.tracker.pose_now().whereabouts,
            version=__version__,
            uptime_s=now_s - self.started_s,
            health=as_fields(readings),
            clock_synced=self.clocks.synced,
            advice=self._advice(readings),
            calibration=calibration.summary() | _age(calibration.reference_t_ns, now_ns)
            if calibration
            else None,
            calibration_problem=parameters.problems.get("calibration"),
            background=_summary(background, now_ns) if background else None,
            sky=_summary(parameters.sky, now_ns) if parameters.sky else None,
            measurement=parameters.measurement.model_dump(),
            datatype=parameters.datatype,
            receiving=self.receiver.receiving(now_s),
            sweep_rate_hz=self.receiver.rate_hz,
            sweeps_received=digitizer.sweeps_received,
            sweeps_lost=digitizer.sweeps_lost,
            frames_rejected=digitizer.frames_rejected,
            last_rejection=digitizer.last_rejection,
            capture=self.captures.progress,
            scans=self.scans.status(),
            pause=self.pause.status(now_s),
            next_serial=self.processor.numbering.next_serial,
        )

    def _advice(self, readings: list[Reading]) -> list[str]:
        parameters = self.settings.parameters
        advice = [each.advice for each in readings if each.name == "input" and each.advice]
        advice += [*self.settings.problems, *self.processor.problems.values()]
        if parameters.calibration:
            return advice + parameters.calibration.advice
        if not parameters.site:
            advice.append("With the scene empty, run `scatd capture background`.")
        return [*advice, "With the sphere in the beam, run `scatd capture sphere --diameter-m D`."]


def _summary(background: BackgroundEntry, now_ns: int) -> dict[str, Any]:
    fields = {"id": background.id, "t_ns": background.t_ns, "sweeps": background.sweeps}
    return fields | _age(background.t_ns, now_ns)


def _age(t_ns: int, now_ns: int) -> dict[str, Any]:
    return {"age_s": (now_ns - t_ns) / 1e9}
