"""Calibrations and backgrounds with their provenance, and the documents they are stored as."""

import re
from dataclasses import asdict, dataclass, field, fields, replace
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
from scatd.dsp.waveform import Waveform
from scatd.store.documents import Document
from scatd_protocol.flags import Flag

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
    is_sky: bool | None = None  # None where it was stored without being judged
    repeated: bool = False  # some of its sweeps were copies of earlier ones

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
    sweep: np.ndarray | None = None  # [2, 2, F]: that capture's mean response, background and all
    echo_range_m: float | None = None  # where the reference's echo showed, which sets its beat
    echo_gain: float = 1.0  # of the receiver's filter there, as then known
    reference_doubts: dict[str, str] = field(default_factory=dict)  # a flag's word: its advice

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

    @property
    def sphere_diameter_m(self) -> float | None:
        """As typed, if a sphere capture made this very calibration. It is stored in words alone."""
        size = re.match(r"(\S+) m sphere at ", self.reference)
        return float(size[1]) if size and self.step == "sphere" else None

    def under_filter(self, waveform: Waveform) -> "CalibrationEntry":
        """As if made knowing its filter, so that the table can come later, or be mended."""
        range_m = self.echo_range_m or self.reference_range_m
        echo_gain = float(waveform.echo_gain(np.array(range_m))) if range_m else self.echo_gain
        if echo_gain == self.echo_gain:
            return self
        calibration = self.calibration.scaled(self.echo_gain / echo_gain)
        return replace(self, calibration=calibration, echo_gain=echo_gain)

    def doubts(self, last_check_passed: bool | None) -> dict[Flag, str]:
        """Flags for its records, each with its advice."""
        # No check clears a doubt about the reference: the same target would pass it.
        own = {Flag(word): advice for word, advice in self.reference_doubts.items()}
        return own | self._doubts_to_check(last_check_passed)

    def _doubts_to_check(self, last_check_passed: bool | None) -> dict[Flag, str]:
        if last_check_passed is False:
            return {
                Flag.VERIFICATION_FAILED: "The calibration failed `scatd verify`: make another."
            }
        if last_check_passed is None and abs(self.gain_jump_db) > DOUBTFUL_GAIN_CHANGE_DB:
            advice = (
                f"The sphere's echo changed by {self.gain_jump_db:+.1f} dB, as from a wrong size, "
                "range or aim: settle it with `scatd verify` on another target."
            )
            return {Flag.GAIN_UNCONFIRMED: advice}
        return {}

    @property
    def advice(self) -> list[str]:
        """What it still lacks."""
        if self.calibration.cross_ratio is None:
            return [
                "vh and hv are not calibrated: run `scatd capture sign` on a tilted cylinder, "
                "or `scatd capture depolarizer`."
            ]
        if not self.calibration.sign_resolved:
            return ["vh and hv may be 180° out: run `scatd capture sign` on a tilted cylinder."]
        return []

    @property
    def origin(self) -> str:
        """For the journal."""
        imported = self.step == "import"
        return "calibration imported" if imported else f"calibration from a {self.step} capture"

    def announcement(self) -> dict[str, Any]:
        """The result of the command that stored it."""
        signed = "resolved" if self.calibration.sign_resolved else "unresolved"
        technique = self.calibration.technique.upper()
        return {
            "summary": f"Calibration {self.id} stored: {technique}, sign {signed}.",
            "notes": self.notes + self.advice,
            "calibration": self.summary(),
        }

    def summary(self) -> dict[str, Any]:
        calibration, crosstalk = self.calibration, self.calibration.crosstalk
        reference = calibration.reference  # an imported one has no known noise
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
            "snr_db": float(decibels(reference.snr.diagonal().min()))
            if reference.variance.any()
            else None,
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
    return {it.name: document[it.name] for it in fields(kind) if it.name in document}
