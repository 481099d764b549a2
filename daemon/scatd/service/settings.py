"""What is in force. A change is stored first, and then given to the processor as new parameters."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from scatd.config import Config, Measurement, parse
from scatd.processing.loading import with_config, with_pattern
from scatd.processing.parameters import Parameters
from scatd.processing.processor import Processor, require_possible
from scatd.service.changes import Changes, Job, Result
from scatd.store.documents import Document
from scatd.store.state import Store
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)


class Settings:
    """`measurement` is the user's; a scan or the mount may override it in `parameters`.

    Each job here is for `changes`. What the store says is copied, as its thread may be ahead.
    """

    def __init__(
        self, config: Config, store: Store, processor: Processor, changes: Changes
    ) -> None:
        self.store, self._processor, self.changes = store, processor, changes
        self._copy_store()
        self._overrides: dict[str, Any] = {}
        self.paused = False
        stored = replace(self.parameters, stored_pattern=store.state.pattern)
        configured = changes.submit(self.configure(with_config(stored, config)))
        changes.finish()
        configured.result()

    @property
    def parameters(self) -> Parameters:
        return self._processor.parameters

    def configure(self, loaded: Parameters, strict: bool = False) -> Job[None]:
        """Take their configuration, with what was set since the file last changed.

        If `strict`, one under which nothing could be measured is refused, and nothing changes.
        """
        state, config = self.state, loaded.config
        from_file = config.measurement.model_dump()
        settings = state.settings_with(from_file)
        measurement = parse(Measurement, settings)
        parameters = replace(loaded, measurement=measurement, datatype=self.parameters.datatype)
        if parameters.stored_pattern is not state.pattern:  # it changed while they were loaded
            parameters = with_pattern(parameters, state.pattern)
        if strict:
            require_possible(parameters)
        if from_file != state.file_settings:
            try:
                stored = {"settings": settings, "file_settings": from_file}
                yield from self._write(self.store.change, "the file", "settings read", **stored)
            except Refused as refusal:
                log.error("%s", refusal.reason)
        self.config, self.measurement = config, measurement
        self._apply(parameters)

    def set(self, who: str, changes: dict[str, Any]) -> Job[Measurement]:
        measurement = parse(Measurement, self.measurement.model_dump() | changes)
        angled = any(changes.get(key) is not None for key in ("incidence_deg", "azimuth_deg"))
        if angled and self.config.positioner.rotctld:
            raise Refused("the mount tells the angles", "Move it with `scatd aim`.")
        require_possible(replace(self.parameters, measurement=measurement))
        what = "set " + ", ".join(f"{key} = {getattr(measurement, key)}" for key in changes)
        from_file = self.config.measurement.model_dump()
        stored = {"settings": measurement.model_dump(), "file_settings": from_file}
        yield from self._write(self.store.change, who, what, **stored)
        self.measurement = measurement
        self.override({})
        return measurement

    def override(self, changes: dict[str, Any]) -> None:
        """Measure with these in place of the user's settings, which stay stored."""
        self._overrides = changes
        self._apply(self.parameters)

    def pause(self, paused: bool) -> None:
        """Idle meanwhile, whatever the user's mode."""
        self.paused = paused
        self._apply(self.parameters)

    def change(self, who: str, what: str, **entries: Any) -> Job[None]:
        """Replace the calibration or the background."""
        yield from self._write(self.store.change, who, what, **entries)
        self._apply(self.parameters)

    def change_pattern(self, who: str, what: str, ready: Parameters) -> Job[None]:
        """Take the pattern of these parameters, whose beam was worked out off the loop."""
        yield from self._write(self.store.change, who, what, pattern=ready.stored_pattern)
        self._apply(ready)

    def note(self, who: str, what: str, folder: str, document: Document) -> Job[str]:
        return self._write(self.store.note, who, what, folder, document)

    def review(self) -> Job[None]:
        """Amendments are made without the daemon, and may say that its calibration is wrong."""
        return self._write(self.store.review)

    def _write(self, work: Callable[..., Result], *arguments: Any, **named: Any) -> Job[Result]:
        result = yield from self.changes.write(partial(work, *arguments, **named))
        self._copy_store()
        return result

    def _copy_store(self) -> None:
        store = self.store
        self.state, self.journal_id = store.state, store.journal_id
        self.doubts, self.problems = frozenset(store.doubts), store.problems

    def _apply(self, parameters: Parameters) -> None:
        overrides = self._overrides | ({"mode": "idle"} if self.paused else {})
        self._processor.use(
            replace(
                parameters,
                measurement=self.measurement.model_copy(update=overrides),
                datatype=self.parameters.datatype,
                stored_calibration=self.state.calibration,
                stored_background=self.state.background,
                stored_sky=self.state.sky,
            )
        )
