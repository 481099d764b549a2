"""A point target's matrix under another calibration or antenna."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from scatd.amend.apparatus import Apparatus, Inventory
from scatd.amend.correction import Corrected, Correction
from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.profile import decibels, squared
from scatd_protocol.flags import Flag

_OF_RANGES = Flag.NEAR_FIELD, Flag.REFERENCE_NEAR_FIELD, Flag.FILTER_UNKNOWN


class MatrixAmender:
    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._axis = lru_cache(32)(self._on_axis)

    def __call__(self, record: Mapping[str, Any], correction: Correction) -> Corrected:
        frequency_hz, recalibration = record["frequency_hz"], correction.recalibration
        change = recalibration.map(frequency_hz, record["t_ns"]) if recalibration else None
        fields, flags = dict[str, Any](), dict[Flag, bool]()
        if correction.right != correction.was:
            place = record["range_m"], frequency_hz.tobytes()
            right, flags, name = self._axis(correction.right, *place)
            # The first release's records lack the key, and stay within its model.
            if "antenna_model" in record and (right != 1).any():
                self._inventory.require_same_antenna(record, correction.was)
                was, _, _ = self._axis(correction.was, *place)
                change = (np.eye(4) if change is None else change) * was.mT / right
                fields["antenna_model"] = name
            elif "antenna_model" not in record:
                flags = {flag: True for flag, holds in flags.items() if holds}
        if change is None:
            return Corrected()
        errors = recalibration.uncertainties(frequency_hz) if recalibration else None
        return Corrected(fields | _through(record, change, errors), flags)

    def _on_axis(
        self, apparatus: Apparatus, range_m: float, grid: bytes
    ) -> tuple[np.ndarray, dict[Flag, bool], str | None]:
        """The antenna's gain [F, 4, 1] at this range, the flags that go with that, and its name."""
        parameters = self._inventory.parameters(apparatus)
        raised = parameters.flags(range_m)
        return (
            parameters.axial_gain(range_m, np.frombuffer(grid)).reshape(-1, 4, 1),
            {flag: flag in raised for flag in _OF_RANGES},
            parameters.beam.name if parameters.beam else None,
        )


def _through(
    record: Mapping[str, Any], change: np.ndarray, errors: tuple[Uncertainty, Uncertainty] | None
) -> dict[str, Any]:
    """`change` [F, 4, 4] acts on (vv, vh, hv, hh). One calibration's `errors` replace another's."""
    before = record["s"]
    s = (change @ before.reshape(-1, 4, 1)).reshape(before.shape).astype(np.complex64)
    power, spread = squared(s).mean(axis=0), squared(change)
    fields = {"s": s, "rcs_dbsm": decibels(4 * np.pi * power)}
    if (error := record.get("s_error")) is not None:
        variance = np.maximum(error**2 - (errors[0].variance(before) if errors else 0), 0)
        variance = (spread @ variance.reshape(-1, 4, 1)).reshape(error.shape)
        variance += errors[1].variance(s) if errors else 0
        fields["s_error"] = np.sqrt(variance).astype(error.dtype)
    if (snr_db := record.get("snr_db")) is not None:
        noise = squared(before).mean(axis=0) / 10 ** (snr_db.astype(float) / 10)
        noise = (spread.mean(axis=0) @ noise.ravel()).reshape(2, 2)
        fields["snr_db"] = (decibels(power) - decibels(noise)).astype(snr_db.dtype)
    return fields
