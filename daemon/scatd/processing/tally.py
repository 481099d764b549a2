"""What a terrain record's looks added up to. The record keeps it, to be worked again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from scatd.processing.placing import Windows
from scatd.terrain.ports import Ports

VERSION = 1


@dataclass(frozen=True)
class Tally:
    windows: Windows
    bands: list[Ports]  # one for each window
    range_m: np.ndarray  # [cell], of the whole band
    profile: np.ndarray  # [cell, 4]: each cell's part of the power at the ports
    turns: np.ndarray  # see `mean_turns`
    is_parked: bool
    has_stray_echo: bool

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Self | None:
        """From a terrain record's fields. None if they hold no tally that this release reads."""
        stored = record.get("ports")
        if not stored or stored.get("v") != VERSION:
            return None
        bands = stored["bands"]
        return cls(
            tuple((tuple(each["span_hz"]), tuple(each["gate_m"])) for each in bands),
            [_ports(each) for each in bands],
            record["range_m"],
            record["backscatter"].reshape(-1, 4) / np.maximum(stored["scale"], 1e-30),
            stored["turns"],
            stored["parked"],
            stored["stray_echo"],
        )

    def stored(self, scale: np.ndarray) -> dict[str, Any]:
        """The record's `ports`. Its `backscatter` is the profile times `scale`, less the leak."""
        bands = [
            {
                "span_hz": list(span_hz),
                "gate_m": list(gate_m),
                "covariance": ports.covariance.astype(np.complex64),
                "noise": ports.noise.astype(np.complex64),
                "noise_error": ports.noise_error,
                "looks": ports.looks,
                "samples": ports.samples,
                "noise_samples": ports.noise_samples,
            }
            for (span_hz, gate_m), ports in zip(self.windows, self.bands, strict=True)
        ]
        return {
            "v": VERSION,
            "bands": bands,
            "scale": scale.tolist(),
            "turns": self.turns,
            "parked": self.is_parked,
            "stray_echo": self.has_stray_echo,
        }

    def through(self, changes: list[np.ndarray]) -> Self:
        """Under another calibration, given as a map [16, 16] for each band."""
        return replace(
            self,
            bands=[each.through(it) for each, it in zip(self.bands, changes, strict=True)],
            profile=self.profile * changes[0].diagonal()[::5].real,
        )

    def shifted(self, by_m: float) -> Self:
        """With every echo that much farther."""
        windows = tuple((span, (near + by_m, far + by_m)) for span, (near, far) in self.windows)
        return replace(self, windows=windows, range_m=self.range_m + by_m)


def _ports(band: Mapping[str, Any]) -> Ports:
    matrices = (band[key].astype(complex) for key in ("covariance", "noise"))
    counts = (band[key] for key in ("noise_error", "looks", "samples", "noise_samples"))
    return Ports(*matrices, *counts)
