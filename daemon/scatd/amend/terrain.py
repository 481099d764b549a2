"""A terrain record under another geometry, beam or calibration, from what its looks added up to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from scatd.amend.apparatus import Apparatus, Inventory
from scatd.amend.correction import (
    DECORRELATED,
    GATE_CUT,
    GATE_MISSED,
    LEAST_SHARE,
    MAX_CUT_SHARE,
    Corrected,
    Correction,
)
from scatd.config import Measurement
from scatd.processing.parameters import Parameters
from scatd.processing.placing import Windows, place, windows_of
from scatd.processing.reduction import Reduction
from scatd.processing.spare import regated
from scatd.processing.tally import Tally
from scatd.terrain.placement import Placement
from scatd.terrain.window import Span
from scatd_protocol.errors import Refused

_SETTINGS = (
    "height_m",
    "incidence_deg",
    "roll_deg",
    "slope_deg",
    "uphill_deg",
    "above_m",
    "below_m",
)
Settings = tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False)
class _Truth:
    """What the daemon would have worked with."""

    parameters: Parameters
    placement: Placement
    windows: Windows

    def share_held(self, gate_m: Span) -> float:
        """Of the echo in the right gate, in the layer that fares worst."""
        lit, due_m = self.placement.footprint, np.array(self.windows[0][1])
        held, due = (
            np.array([np.diff(lit.within(edges_m / it)) for it in self.placement.stretch])
            for edges_m in (np.clip(gate_m, *due_m), due_m)
        )
        return float((held / np.maximum(due, np.finfo(float).tiny)).min())


class TerrainAmender:
    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._truth = lru_cache(48)(self._make_truth)
        self._reduction = lru_cache(48)(_reduction)

    def __call__(self, record: Mapping[str, Any], correction: Correction) -> Corrected:
        recalibration, tally = correction.recalibration, Tally.of(record)
        if tally is None:
            raise Refused("a newer scatd made some of those records", "Upgrade scatd.")
        if correction.right.beam == correction.was.beam:
            self._inventory.require_same_antenna(record, correction.was)
        settings = {key: record[key] for key in _SETTINGS} | correction.geometry
        settings["subbands"] = max(len(record["subbands"]), 1)
        truth = self._truth(correction.right, tuple(settings.items()))
        shift_m = recalibration.shift_m if recalibration else 0.0
        if correction.moves_echo and record.get("spare_cells"):
            windows = tuple(
                (span, (near - shift_m, far - shift_m)) for span, (near, far) in truth.windows
            )
            tally = regated(tally, record, truth.parameters.waveform, windows)
        tally = tally.shifted(shift_m)
        reduction, share = self._reduction(truth, tally.windows)
        if reduction is None:
            return Corrected(shortfall=GATE_MISSED)
        shortfall = GATE_CUT if share < 1 - MAX_CUT_SHARE else None
        if recalibration:
            maps = [recalibration.covariance_map(span, record["t_ns"]) for span, _ in tally.windows]
            tally = tally.through([linear for linear, _ in maps])
            shortfall = shortfall if all(is_coherent for _, is_coherent in maps) else DECORRELATED
        reduced = reduction(tally)
        flags = {flag: flag in reduced.flags for flag in Reduction.FLAGS}
        return Corrected(reduced.fields, flags, shortfall)

    def _make_truth(self, apparatus: Apparatus, settings: Settings) -> _Truth:
        measurement = Measurement.model_validate({"mode": "terrain", **dict(settings)})
        parameters = replace(self._inventory.parameters(apparatus), measurement=measurement)
        placement = place(parameters.waveform, measurement, parameters.beam)
        return _Truth(parameters, placement, windows_of(parameters))


def _reduction(truth: _Truth, windows: Windows) -> tuple[Reduction | None, float]:
    """With the share of the echo that the windows hold."""
    share = truth.share_held(windows[0][1])
    return Reduction(truth.parameters, windows) if share >= LEAST_SHARE else None, share
