"""The stored state and the processor that follows from it, changed together."""

import logging
from typing import Any

from scatd.config import Config, Measurement, parse
from scatd.files.antenna import beam_of
from scatd.processing.processor import Processor
from scatd.processing.record import Draft
from scatd.store.state import Store
from scatd.terrain.staleness import StalenessWatch
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)


class Pipeline:
    def __init__(self, config: Config, store: Store) -> None:
        self.store = store
        self._datatype: str | None = None
        self._steered: dict[str, Any] = {}
        self._logged: list[str] = []
        self.staleness: StalenessWatch | None = None  # from the calibration's first terrain record
        self._watched_id: str | None = None
        self.configure(config)

    @property
    def calibration_is_stale(self) -> bool:
        """Whether the terrain has shown that the calibration in use no longer holds."""
        return bool(self.processor.calibration and self.staleness and self.staleness.is_stale)

    def configure(self, config: Config, strict: bool = False) -> None:
        """Take a configuration, with what was set since the file last changed.

        If `strict`, one under which nothing could be measured is refused, and nothing changes.
        """
        beam, state = beam_of(config.antenna), self.store.state
        from_file = config.measurement.model_dump()
        settings = state.settings_with(from_file)
        measurement = parse(Measurement, settings)
        if strict:
            Processor(config, measurement, None, None, self._datatype, beam).require_possible(
                measurement
            )
        self._beam = beam
        self._rebuild(config, measurement)
        if from_file != state.file_settings:
            try:
                what = "settings read"
                self.store.change("the file", what, settings=settings, file_settings=from_file)
            except Refused as refusal:
                log.error("%s", refusal.reason)

    def sweeps_a_turn(self) -> int:
        return self.processor.sweeps_a_turn()

    def feed(self, block: Block, now_s: float, allowed: int | None = None) -> list[Draft]:
        if block.datatype != self._datatype:
            self._datatype = block.datatype
            self.restart()
        return self._labelled(self.processor.feed(block, now_s, allowed))

    def finish(self) -> list[Draft]:
        return self._labelled(self.processor.finish())

    def set(self, who: str, changes: dict[str, Any]) -> Measurement:
        measurement = parse(Measurement, self.measurement.model_dump() | changes)
        angled = any(changes.get(key) is not None for key in ("incidence_deg", "azimuth_deg"))
        if angled and self.processor.config.positioner.rotctld:
            raise Refused("the positioner tells the angles", "Move it with `scatd aim`.")
        self.processor.require_possible(measurement)
        what = "set " + ", ".join(f"{key} = {getattr(measurement, key)}" for key in changes)
        from_file = self.processor.config.measurement.model_dump()
        self.store.change(who, what, settings=measurement.model_dump(), file_settings=from_file)
        self._steered = {}
        self._rebuild(self.processor.config, measurement)
        return measurement

    def steer(self, settings: dict[str, Any]) -> None:
        """Measure with these in place of the user's settings, which stay stored."""
        self._steered = settings
        self.restart()

    def restart(self) -> None:
        """Start measuring anew, from what is now in force. A record that was begun is dropped."""
        self._rebuild(self.processor.config, self.measurement)

    def change(self, who: str, what: str, **entries: Any) -> None:
        """Replace the calibration or the background."""
        self.store.change(who, what, **entries)
        self.restart()

    def _labelled(self, drafts: list[Draft]) -> list[Draft]:
        for draft in drafts:
            draft.fields["settings_id"] = self.store.journal_id
            if draft.topic == "terrain":
                self._watch(draft.fields)
            if self.store.doubts and draft.topic != "profile":
                draft.fields["flags"] = sorted([*draft.fields["flags"], *self.store.doubts])
        return drafts

    def _watch(self, record: dict[str, Any]) -> None:
        if self.staleness is None:
            assert self.processor.calibration is not None
            self.staleness = StalenessWatch(self.processor.calibration.calibration)
            self._watched_id = self.processor.calibration.id
        self.staleness.add(record)
        if self.staleness.is_stale:
            record["flags"] = sorted({*record["flags"], "calibration_stale"})

    def _rebuild(self, config: Config, measurement: Measurement) -> None:
        state = self.store.state
        if not state.calibration or state.calibration.id != self._watched_id:
            self.staleness = None
        self.measurement = measurement
        measurement = measurement.model_copy(update=self._steered)
        self.processor = Processor(
            config, measurement, state.calibration, state.background, self._datatype, self._beam
        )
        for problem in self.processor.problems.values():
            if problem not in self._logged:
                log.warning("%s", problem)
        self._logged = list(self.processor.problems.values())
