"""Calibrations and backgrounds with their provenance, and the documents they are stored as."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from scatd.calibration.distortion import Distortion
from scatd.calibration.ratio import CrossRatio
from scatd.calibration.refresh import DOUBTFUL_GAIN_CHANGE_DB
from scatd.calibration.skew import Skew
from scatd.calibration.state import Calibration
from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.echo import Echo
from scatd.dsp.profile import decibels
from scatd.store.documents import Document

# The [radar] settings and the samples' datatype. Under any others, gains and phases do not hold.
Setup = dict[str, Any]


def setup_changes(made_for: Setup, now: Setup) -> str | None:
    """What differs, in words. The datatype is unknown until the first frame has come."""
    keys = (made_for.keys() | now.keys()) - ({"datatype"} - now.keys())
    changes = [
        f"{key} was {made_for.get(key)} and is {now.get(key)}"
        for key in sorted(keys)
        if made_for.get(key) != now.get(key)
    ]
    return ", ".join(changes) or None


@dataclass(frozen=True)
class BackgroundEntry:
    id: str
    t_ns: int
    setup: Setup
    sweeps: int
    response: np.ndarray  # [2, 2, F]
    loop: np.ndarray | None = None  # [F]
    alignment_unknown: bool = False

    @classmethod
    def from_document(cls, name: str, document: Document) -> "BackgroundEntry":
        return cls(**_known(cls, document | {"id": name}))


@dataclass(frozen=True)
class CalibrationEntry:
    id: str
    parent_id: str | None
    t_ns: int
    reference_t_ns: int  # of the sphere, which is what ages
    step: str  # the capture that made it
    reference: str
    notes: list[str]
    setup: Setup
    background_id: str | None
    calibration: Calibration
    reference_range_m: float | None = None
    gate_m: float | None = None  # the width of its gate
    loop: np.ndarray | None = None  # [F], at the sphere's capture
    alignment_unknown: bool = False  # of the sweeps of any capture behind it
    gain_jump_db: float = 0.0  # from the last sphere, that neither the loop nor the user explained

    @classmethod
    def from_document(cls, name: str, document: Document) -> "CalibrationEntry":
        stored = document["calibration"]
        parts = {
            "distortion": Distortion(**stored["distortion"]),
            "reference": Echo(**stored["reference"]),
            "cross_ratio": stored["cross_ratio"] and CrossRatio(**stored["cross_ratio"]),
            "skew": stored.get("skew") and Skew(**stored["skew"]),
            "neighbours": [Distortion(**each) for each in stored.get("neighbours") or ()] or None,
        }
        calibration = Calibration(**stored | parts)
        return cls(**_known(cls, document | {"id": name, "calibration": calibration}))

    def doubts(self, last_check_passed: bool | None) -> dict[str, str]:
        """Flags for its records, each with its advice."""
        if last_check_passed is False:
            return {"verification_failed": "The calibration failed `scatd verify`: make another."}
        if last_check_passed is None and abs(self.gain_jump_db) > DOUBTFUL_GAIN_CHANGE_DB:
            advice = (
                f"The sphere's echo changed by {self.gain_jump_db:+.1f} dB, as from a wrong size, "
                "range or aim: settle it with `scatd verify` on another target."
            )
            return {"gain_unconfirmed": advice}
        return {}

    def summary(self) -> dict[str, Any]:
        calibration, crosstalk = self.calibration, self.calibration.crosstalk
        crosstalk_db = None if crosstalk is None else float(decibels(np.mean(abs(crosstalk) ** 2)))
        return {
            "id": self.id,
            "parent_id": self.parent_id,
            "t_ns": self.t_ns,
            "reference_t_ns": self.reference_t_ns,
            "step": self.step,
            "reference": self.reference,
            "technique": calibration.technique,
            "sign_resolved": calibration.sign_resolved,
            "crosspol_calibrated": calibration.cross_ratio is not None,
            "crosstalk_db": crosstalk_db,
            "snr_db": float(decibels(calibration.reference.snr.diagonal().min())),
        }

    def details(self) -> dict[str, Any]:
        distortion, skew = self.calibration.distortion, self.calibration.skew
        errors = Uncertainty(self.calibration, distortion.frequency_hz)
        return self.summary() | {
            "radar": self.setup,
            "notes": self.notes,
            "frequency_hz": distortion.frequency_hz,
            "crosstalk": distortion.crosstalk,
            "crosstalk_error": errors.crosstalk,
            "skew_deg": skew and np.degrees(skew.angle_rad),
            "gain": distortion.gain,
            "gain_error": errors.gain,
        }


def to_document(entry: BackgroundEntry | CalibrationEntry) -> Document:
    """Field names are the stored format: renaming one needs a new version and a migration."""
    return {key: value for key, value in asdict(entry).items() if key != "id"}


def _known(kind: type, document: Document) -> Document:
    return {field.name: document[field.name] for field in fields(kind) if field.name in document}
