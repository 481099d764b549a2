"""Files of the background and of known targets, captured as the daemon would capture them."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from scatd.captures import known
from scatd.captures.calibrator import Calibrator
from scatd.captures.collector import Collector
from scatd.captures.requests import TargetRequest, parse_request
from scatd.config import Config
from scatd.offline.source import parameters_for
from scatd.processing.context import Context
from scatd.processing.parameters import Parameters
from scatd.store.documents import Document
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd_protocol.errors import Refused


class Step(NamedTuple):
    """A file, and the capture that it stands for."""

    path: Path
    request: dict[str, Any]


class Reader(Protocol):
    """A kind of file, from one radar."""

    @property
    def config(self) -> Config: ...

    @property
    def datatype(self) -> str: ...

    def collect(self, path: Path, parameters: Parameters) -> Collector: ...


@dataclass(frozen=True)
class References:
    """What the files have given so far."""

    reader: Reader
    config: Config
    gate: dict[str, Any]  # where to expect an echo whose range is not given
    background: BackgroundEntry | None = None
    sky: BackgroundEntry | None = None
    calibration: CalibrationEntry | None = None
    observations: dict[str, Document] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def context(self) -> Context:
        assert self.calibration is not None
        return Context(doubts=frozenset(self.calibration.doubts(None)))

    def parameters(self, settings: dict[str, Any]) -> Parameters:
        entries = self.calibration, self.background
        return parameters_for(self.config, settings, *entries, self.reader.datatype, self.sky)

    def after(self, steps: Iterable[Step]) -> "References":
        references = self
        for step in steps:
            references = references._captured(step)
        return references

    def solved(self) -> "References":
        """From the known targets."""
        entry = known.calibration_from(self.observations, self._capturing.frontend.setup)
        return self._with(entry, [each["echo"]["matrix"] for each in self.observations.values()])

    def with_measured_offset(self, step: Step) -> "References":
        """The background is captured under the old offset, so it is left behind."""
        finding, _ = self._judged(step)
        assert isinstance(finding, known.Finding)
        offset = {"range_offset_m": finding.document["range_offset_m"]}
        config = self.config.model_copy(
            update={"radar": self.config.radar.model_copy(update=offset)}
        )
        return replace(self, config=config, background=None, sky=None, notes=(finding.summary,))

    @property
    def _capturing(self) -> Parameters:
        return self.parameters(self.config.measurement.model_dump() | self.gate | {"mode": "point"})

    def _captured(self, step: Step) -> "References":
        verdict, collector = self._judged(step)
        samples = [collector.raw()["samples"]]
        if isinstance(verdict, BackgroundEntry):
            entry = replace(verdict, id=_name(samples))
            return replace(self, background=entry, sky=entry if entry.is_sky else self.sky)
        if isinstance(verdict, known.Finding):
            observations = self.observations | {str(step.path): verdict.document}
            notes = (f"{step.path.name}: {it}" for it in verdict.notes if "`scatd" not in it)
            return replace(self, observations=observations, notes=(*self.notes, *notes))
        return self._with(verdict, samples)

    def _judged(
        self, step: Step
    ) -> tuple[BackgroundEntry | CalibrationEntry | known.Finding, Collector]:
        parameters = self._capturing
        request = parse_request({key: it for key, it in step.request.items() if it is not None})
        collector = self.reader.collect(step.path, parameters)
        with _naming(step.path):
            if not isinstance(request, TargetRequest):
                return collector.background(step.request.get("sky", False)), collector
            calibrator = Calibrator(request, parameters)
            calibrator.require_possible()
            return calibrator(collector), collector

    def _with(self, entry: CalibrationEntry, evidence: list[Any]) -> "References":
        notes = tuple(dict.fromkeys([*self.notes, *entry.notes]))
        entry = replace(entry, id=_name(evidence), notes=list(notes))
        return replace(self, calibration=entry, notes=notes)


def _name(arrays: list[Any]) -> str:
    return f"file-{hashlib.sha256(b''.join(each.tobytes() for each in arrays)).hexdigest()[:8]}"


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise Refused(f"{path}: {refusal.reason}", refusal.remedy) from None
