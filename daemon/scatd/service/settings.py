"""What is in force. A change is stored first, and then given to the processor as new parameters."""

import logging
from dataclasses import replace
from typing import Any

from scatd.config import Config, Measurement, parse
from scatd.processing.loading import with_config, with_pattern
from scatd.processing.parameters import Parameters
from scatd.processing.processor import Processor, require_possible
from scatd.store.state import Store
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)


class Settings:
    """`measurement` is the user's; a scan or the mount may override it in `parameters`."""

    def __init__(self, config: Config, store: Store, processor: Processor) -> None:
        self.store, self._processor = store, processor
        self._overrides: dict[str, Any] = {}
        self.paused = False
        stored = replace(self.parameters, stored_pattern=store.state.pattern)
        self.configure(with_config(stored, config))

    @property
    def parameters(self) -> Parameters:
        return self._processor.parameters

    def configure(self, loaded: Parameters, strict: bool = False) -> None:
        """Take their configuration, with what was set since the file last changed.

        If `strict`, one under which nothing could be measured is refused, and nothing changes.
        """
        state, config = self.store.state, loaded.config
        from_file = config.measurement.model_dump()
        settings = state.settings_with(from_file)
        measurement = parse(Measurement, settings)
        parameters = replace(loaded, measurement=measurement, datatype=self.parameters.datatype)
        if parameters.stored_pattern is not state.pattern:  # it changed while they were loaded
            parameters = with_pattern(parameters, state.pattern)
        if strict:
            require_possible(parameters)
        self.config, self.measurement = config, measurement
        self._apply(parameters)
        if from_file != state.file_settings:
            try:
                what = "settings read"
                self.store.change("the file", what, settings=settings, file_settings=from_file)
            except Refused as refusal:
                log.error("%s", refusal.reason)

    def set(self, who: str, changes: dict[str, Any]) -> Measurement:
        measurement = parse(Measurement, self.measurement.model_dump() | changes)
        angled = any(changes.get(key) is not None for key in ("incidence_deg", "azimuth_deg"))
        if angled and self.config.positioner.rotctld:
            raise Refused("the positioner tells the angles", "Move it with `scatd aim`.")
        require_possible(replace(self.parameters, measurement=measurement))
        what = "set " + ", ".join(f"{key} = {getattr(measurement, key)}" for key in changes)
        from_file = self.config.measurement.model_dump()
        self.store.change(who, what, settings=measurement.model_dump(), file_settings=from_file)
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

    def change(self, who: str, what: str, **entries: Any) -> None:
        """Replace the calibration or the background."""
        self.store.change(who, what, **entries)
        self._apply(self.parameters)

    def change_pattern(self, who: str, what: str, ready: Parameters) -> None:
        """Take the pattern of these parameters, whose beam was worked out off the loop."""
        self.store.change(who, what, pattern=ready.stored_pattern)
        self._apply(replace(ready, datatype=self.parameters.datatype))

    def _apply(self, parameters: Parameters) -> None:
        overrides = self._overrides | ({"mode": "idle"} if self.paused else {})
        self._processor.use(
            replace(
                parameters,
                measurement=self.measurement.model_copy(update=overrides),
                stored_calibration=self.store.state.calibration,
                stored_background=self.store.state.background,
                stored_sky=self.store.state.sky,
            )
        )
