"""Terrain records that hold only their results, as the first release made them.

They stay within that release's scalar model, so that they still compare with their neighbours.
"""

from collections.abc import Mapping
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
from scatd.amend.scalar import H_PASSES, ScalarFootprint, ScalarGate
from scatd.dsp.band import LIGHT_M_S
from scatd.dsp.profile import decibels
from scatd.processing.reduction import MAX_AMBIGUOUS_SHARE, by_channel, polarimetry_of
from scatd.terrain import polarimetry
from scatd.terrain.placement import centre_of
from scatd.terrain.ports import COPOL, mapped, powers
from scatd_protocol.errors import Refused
from scatd_protocol.fields import CHANNELS
from scatd_protocol.flags import UNDER_NOISE, Flag, words
from scatd_protocol.records import NOTHING_DB

Values = Mapping[str, Any]


class FirstReleaseAmender:
    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._footprint = lru_cache(128)(self._make_footprint)
        self._gates = lru_cache(128)(self._make_gates)

    def __call__(self, record: Values, correction: Correction) -> Corrected:
        recalibration, bands = correction.recalibration, [record, *record["subbands"]]
        shift_m = recalibration.shift_m if recalibration else 0.0
        typed = {key: record[key] for key in ("height_m", "incidence_deg")}
        was, right, gains = self._gates(
            (correction.was, *typed.values()),
            (correction.right, *(typed | correction.geometry).values()),
            tuple(record["gate_edges_m"]),
            tuple(band["bandwidth_hz"] for band in bands),
            shift_m,
        )
        if right.share_held < LEAST_SHARE:
            return Corrected(shortfall=GATE_MISSED)
        shortfall = GATE_CUT if right.share_held < 1 - MAX_CUT_SHARE else None
        maps = [np.diag((old / new).ravel()) for old, new in gains]
        if recalibration:
            for index, (band, (old, new)) in enumerate(zip(bands, gains, strict=True)):
                span_hz = band["frequency_hz"] + band["bandwidth_hz"] * np.array([-0.5, 0.5])
                linear, is_coherent = recalibration.covariance_map(span_hz, record["t_ns"])
                maps[index] = linear * old.ravel() / new.reshape(16, 1)
                shortfall = shortfall if is_coherent else DECORRELATED
        results = [_band(band, linear) for band, linear in zip(bands, maps, strict=True)]
        (fields, under), *subbands = results
        range_m = record["range_m"] + np.float32(shift_m)
        by_range = _by_range(record["backscatter"], maps[0], powers(fields["covariance"]))
        copol = by_range.reshape(-1, 4)[:, COPOL].sum(axis=1)
        has_echo = record["echo_range_m"] is not None and copol.sum() > 0
        has_phase = Flag.PHASE_UNCALIBRATED not in record["flags"]
        fields |= polarimetry_of(fields["covariance"].astype(complex), has_phase) | {
            **correction.geometry,
            "subbands": [band | {"flags": words(flags)} for band, flags in subbands],
            "range_m": range_m,
            "backscatter": by_range,
            "gate_edges_m": list(right.edges_m),
            "echo_range_m": centre_of(range_m, copol) if has_echo else None,
            "effective_incidence_deg": right.mean_incidence_deg,
        }
        flags = {flag: flag in under for flag in UNDER_NOISE.values()}
        if correction.moves_echo:
            flags |= self._placing_flags(
                record, fields["echo_range_m"], correction.right, was, right
            )
        return Corrected(fields, flags, shortfall)

    def _placing_flags(
        self,
        record: Values,
        echo_m: float | None,
        apparatus: Apparatus,
        was: ScalarGate,
        right: ScalarGate,
    ) -> dict[Flag, bool]:
        parameters, samples = self._inventory.parameters(apparatus), record["independent_samples"]
        # If no shift explains the flag, a stray echo raised it, and that is still there.
        stray = Flag.ECHO_MISPLACED in record["flags"]
        stray = stray and not was.is_shifted(record["echo_range_m"], samples)
        assert parameters.calibration is not None
        reference_m = parameters.calibration.reference_range_m or parameters.far_field_m
        beyond = right.footprint.share_beyond(parameters.waveform.max_range_m)
        return {
            Flag.ECHO_MISPLACED: stray or right.is_shifted(echo_m, samples),
            Flag.RANGE_AMBIGUOUS: beyond > MAX_AMBIGUOUS_SHARE,
            Flag.NEAR_FIELD: right.nearest_m < parameters.far_field_m,
            Flag.REFERENCE_NEAR_FIELD: reference_m < parameters.far_field_m,
        }

    def _make_gates(
        self,
        typed: tuple[Apparatus, float, float],
        true: tuple[Apparatus, float, float],
        edges_m: tuple[float, float],
        widths_hz: tuple[float, ...],
        shift_m: float,
    ) -> tuple[ScalarGate, ScalarGate, list[tuple[np.ndarray, np.ndarray]]]:
        """The gate as it was taken to lie and as it lay, and each band's two illuminations."""
        waveform = self._inventory.parameters(typed[0]).waveform
        cells_m = [LIGHT_M_S / (2 * width_hz) for width_hz in widths_hz]
        was = ScalarGate.as_laid(self._footprint(*typed), waveform, edges_m, cells_m[0])
        right = was.over(self._footprint(*true), shift_m)
        gains = [
            (was.illumination(cell_m)[H_PASSES], right.illumination(cell_m)[H_PASSES])
            for cell_m in cells_m
        ]
        return was, right, gains

    def _make_footprint(
        self, apparatus: Apparatus, height_m: float, incidence_deg: float
    ) -> ScalarFootprint:
        parameters = self._inventory.parameters(apparatus)
        if parameters.beam is None:
            raise Refused("the run's configuration has no beam", "Please report this.")
        middle_hz = (parameters.waveform.start_hz + parameters.waveform.stop_hz) / 2
        return ScalarFootprint(parameters.beam, middle_hz, height_m, incidence_deg)


def _band(band: Values, linear: np.ndarray) -> tuple[dict[str, Any], set[Flag]]:
    """Echo and noise together keep their relative interval."""
    before = band["covariance"].astype(complex)
    noise_db, ends_db = (
        np.array([band[key][name] for name in CHANNELS])
        for key in ("nesz_db", "sigma0_interval_db")
    )
    noise = 10 ** (noise_db / 10)
    total = np.maximum(powers(before) + noise, np.finfo(float).tiny)
    relative = (10 ** (ends_db / 10) + noise[:, None]) / total[:, None]
    covariance, noise = mapped(linear, before), powers(mapped(linear, np.diag(noise)))
    sigma0 = powers(covariance)
    ends = (relative * (sigma0 + noise)[:, None] - noise[:, None]) * (ends_db > NOTHING_DB)
    kept = ("frequency_hz", "bandwidth_hz", "independent_looks", "independent_samples")
    fields = {key: band[key] for key in kept} | {
        "sigma0_db": by_channel(decibels(sigma0)),
        "sigma0_interval_db": by_channel(decibels(ends)),
        "nesz_db": by_channel(decibels(noise)),
        "covariance": covariance.astype(np.complex64),
        "c3": polarimetry.c3(covariance).astype(np.complex64),
    }
    return fields, {UNDER_NOISE[name] for name, it in by_channel(sigma0 <= noise).items() if it}


def _by_range(before: np.ndarray, linear: np.ndarray, sigma0: np.ndarray) -> np.ndarray:
    """What the channels' own gains do not explain is spread as the co-polar echo is."""
    shares = before.reshape(-1, 4) * linear.diagonal()[::5].real
    copol = np.maximum(shares[:, COPOL].sum(axis=1), 0) + np.finfo(float).tiny
    shares += np.outer(copol / copol.sum(), sigma0 - shares.sum(axis=0))
    return shares.reshape(before.shape).astype(np.float32)
