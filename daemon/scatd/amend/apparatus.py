"""The radar, antenna and calibration behind a record, from the configuration kept with its run."""

import tempfile
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from scatd.amend.calibrations import Calibrations
from scatd.amend.changes import ANTENNA_WIDTHS
from scatd.config import Config, ConfigError, parse
from scatd.processing.loading import with_config, with_pattern
from scatd.processing.parameters import Parameters
from scatd.store.archive import read_runs
from scatd.store.history import read_pattern
from scatd_protocol.errors import Refused

Loaded = tuple[str, int]  # a configuration: its run_id, and the count of reloads
BeamChoice = tuple[tuple[str, Any], ...]  # the keys of `Changes` for a beam; none for the run's own
_SECTIONS = "digitizer", "radar", "antenna", "calibration"
_FILES = ("antenna", "pattern"), ("radar", "if_response")


@dataclass(frozen=True)
class Apparatus:
    """It names them, and is cheap to compare."""

    configuration: Loaded
    calibration_id: str
    beam: BeamChoice = ()
    reference_range_m: float | None = None  # if not the calibration's own


class Inventory:
    """Loads what an `Apparatus` names. Today's configuration says where files have moved to."""

    def __init__(self, present: Config) -> None:
        self._present, directory = present, present.storage.directory
        self.calibrations = Calibrations(directory)
        self._runs = {run.run_id: run.configurations for run in read_runs(directory)}
        self._firsts = {run: [it.first_serial for it in each] for run, each in self._runs.items()}
        self.parameters = lru_cache(16)(self._calibrated)
        self.uncalibrated = lru_cache(8)(self._with_beam)

    def apparatus_of(self, record: Mapping[str, Any]) -> Apparatus:
        run_id, scanned = record["run_id"], record.get("pattern_id")
        reload = max(bisect_right(self._firsts.get(run_id, ()), record["serial"]) - 1, 0)
        beam = (("pattern_id", scanned),) if scanned else ()
        return Apparatus((run_id, reload), record["calibration_id"], beam)

    def radar(self, apparatus: Apparatus) -> Parameters:
        """Without the antenna, so that it needs no pattern file."""
        sections = self._sections(apparatus.configuration)
        del sections["antenna"]
        datatype = self.calibrations.entry(apparatus.calibration_id).setup.get("datatype")
        return replace(self._loaded(sections), datatype=datatype)

    def require_same_antenna(self, record: Mapping[str, Any], apparatus: Apparatus) -> None:
        beam, name = self.parameters(apparatus).beam, record.get("antenna_model")
        if name and name != (beam and beam.name):
            raise Refused(
                f"the pattern file is no longer the one that made the records of {name}",
                "Put the old file back, or name the right one with --pattern.",
            )

    def _calibrated(self, apparatus: Apparatus) -> Parameters:
        entry = self.calibrations.entry(apparatus.calibration_id)
        range_m = apparatus.reference_range_m or entry.reference_range_m
        echo_m = entry.echo_range_m or entry.reference_range_m
        return replace(
            self.uncalibrated(apparatus.configuration, apparatus.beam),
            stored_calibration=replace(entry, reference_range_m=range_m, echo_range_m=echo_m),
            datatype=entry.setup.get("datatype"),
        )

    def _with_beam(self, configuration: Loaded, choice: BeamChoice) -> Parameters:
        """The rest of [antenna] stays as it was."""
        sections, beam = self._sections(configuration), dict(choice)
        if beam:
            sections["antenna"] |= {key: beam.get(key) for key in (*ANTENNA_WIDTHS, "pattern")}
        if "pattern_id" in beam:
            return self._scanned(self._loaded(sections), beam["pattern_id"])
        if "pattern" not in beam:
            return self._loaded(sections)
        with tempfile.TemporaryDirectory() as folder:
            sections["antenna"]["pattern"] = path = Path(folder, Path(beam["pattern"]).name)
            path.write_bytes(beam["pattern_content"])
            return self._loaded(sections)

    def _scanned(self, parameters: Parameters, pattern_id: str) -> Parameters:
        entry = read_pattern(self._present.storage.directory, pattern_id)
        if misfit := entry.misfit(parameters.config):
            raise Refused(f"pattern {entry.id} does not suit those records, as {misfit}")
        return with_pattern(parameters, entry)

    def _sections(self, configuration: Loaded) -> dict[str, dict[str, Any]]:
        run_id, reload = configuration
        if not self._runs.get(run_id):
            raise Refused(f"the archive lacks the configuration of run {run_id}", "Try again.")
        stored = self._runs[run_id][reload].configuration
        sections = {name: dict(stored[name]) for name in _SECTIONS}
        for section, key in _FILES:
            then, now = sections[section].get(key), getattr(getattr(self._present, section), key)
            if then and now and not Path(then).exists() and Path(then).name == now.name:
                sections[section][key] = now
        return sections

    def _loaded(self, sections: Mapping[str, Any]) -> Parameters:
        try:
            config = parse(Config, sections)
            return with_config(Parameters(config, config.measurement), config)
        except ConfigError as error:
            raise Refused(
                f"the records' radar or antenna cannot be made out: {error}",
                "If a file has moved, keep its name, and give its new place in the configuration.",
            ) from error
