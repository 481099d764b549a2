"""Turns a finished capture into a new calibration, or refuses it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from scatd.calibration import observe, refresh, sign
from scatd.calibration.depolarizer import with_depolarizer
from scatd.calibration.ratio import CrossRatio
from scatd.calibration.reference import depolarizes, doubts, require_added
from scatd.calibration.state import GRID_POINTS, Calibration
from scatd.captures import known
from scatd.captures.collector import Collector
from scatd.captures.requests import (
    DepolarizerRequest,
    KnownRequest,
    OffsetRequest,
    ReferenceRequest,
    SignRequest,
    TargetRequest,
    VerifyRequest,
)
from scatd.captures.soundness import background_notes, repeats, require_unchanged, wrong_chirp
from scatd.dsp.echo import Echo
from scatd.processing.drift import DriftCorrector
from scatd.processing.parameters import Parameters
from scatd.processing.point import require_gate_fits
from scatd.store.entries import CalibrationEntry
from scatd.store.history import CHECKS, OBSERVATIONS
from scatd_protocol.errors import Refused

_MIN_GATE_CELLS = 8
_MAX_SKEW_DELAY_S = 3600
_NOTED_OFFSET_M = 0.25
_NOTED_CROSS_ERROR_DB = 0.1
_UNMIRROR = (
    "The strongest echo seems to lie at a negative range. If the profile is mirrored, change "
    "digitizer.swap_iq; or, for a falling sweep, exchange radar.start_hz and stop_hz. Then capture "
    "the background again. Otherwise check the aim, and give --range-m."
)


@dataclass(frozen=True)
class Calibrator:
    """One capture, with what was in force when it was asked for."""

    request: TargetRequest
    parameters: Parameters

    def require_possible(self) -> None:
        """Refuse at once what no echo could make right."""
        request = self.request
        builds_on = isinstance(request, SignRequest | DepolarizerRequest | VerifyRequest)
        if builds_on and self.parameters.calibration is None:
            raise Refused(
                f"a {request.target} capture builds on a calibration, and none is in force",
                "Capture the sphere first.",
            )
        if request.range_m:
            require_gate_fits(self.parameters.waveform, request.range_m, self._gate_m)
        if isinstance(request, SignRequest):
            sign.require_telling(self._theory(request))

    def __call__(self, collector: Collector) -> CalibrationEntry | known.Finding:
        try:
            return self._verdict(collector)
        except Refused as refusal:
            if "background" not in self.parameters.problems:
                raise
            remedy = "The background is for other radar settings: capture it again first."
            raise Refused(refusal.reason, remedy) from None

    def _verdict(self, collector: Collector) -> CalibrationEntry | known.Finding:
        background = self.parameters.site
        if isinstance(self.request, OffsetRequest):
            return known.range_offset(
                self.request, self._as_captured(collector), background, self._gate_m
            )
        if isinstance(self.request, KnownRequest):
            return self._of_known(self.request, collector)
        if isinstance(self.request, ReferenceRequest):
            entry = self._from_reference(self.request, self._as_captured(collector), collector)
        else:
            require_unchanged(self.parameters, collector)
            entry = self._from_depolarizer(self._as_calibrated(collector), collector)
        notes = entry.notes + _cross_gain_note(entry.calibration)
        if getattr(self.request, "afresh", False) and (pattern_id := self.parameters.pattern_id):
            notes.append(
                f"Pattern {pattern_id} stays in use. If the antenna or the sign has changed, scan "
                "the beam again, or run `scatd pattern drop`."
            )
        return replace(
            entry,
            notes=notes + background_notes(self.parameters, collector),
            background_id=background.id if background else None,
            alignment_unknown=entry.alignment_unknown or collector.alignment_unknown,
            reference_doubts=entry.reference_doubts | repeats(self.parameters, collector),
        )

    def _as_captured(self, collector: Collector) -> observe.Responses:
        steady = self.parameters.steady_echo(collector.mean)
        return collector.responses(self.parameters.site, collector.loop, steady)

    def _as_calibrated(self, collector: Collector) -> observe.Responses:
        """At the gains of the calibration in force."""
        parameters, entry = self.parameters, self.parameters.calibration
        assert entry is not None
        return collector.responses(parameters.site, entry.loop, parameters.steady_echo(entry.sweep))

    def _from_reference(
        self, request: ReferenceRequest, responses: observe.Responses, collector: Collector
    ) -> CalibrationEntry:
        theory = self._theory(request)
        previous = None if request.afresh else self._comparable()
        drift_db = self._drift_db(collector)
        check_gain = previous is self.parameters.calibration and not request.accept_gain_change

        def judge(echo: Echo) -> tuple[Calibration, list[str]]:
            reference = echo.over(theory[:, 0, 0])
            outcome = refresh.with_reference(
                reference,
                previous.calibration if previous else None,
                request.technique or self.parameters.config.calibration.technique,
                check_gain,
                drift_db,
            )
            observe.require_alone(reference)
            return outcome

        echo, range_m, range_notes = self._observe(responses, theory, judge)
        calibration, notes = judge(echo)
        doubted = doubts(request.known, range_m, echo.frequency_hz)
        doubted |= depolarizes(echo, self.parameters.config.calibration.max_crosstalk_db)
        doubted |= wrong_chirp(responses)
        jump_db = 0.0
        if previous and check_gain:
            change_db = refresh.gain_change_db(calibration.reference, previous.calibration)
            jump_db = float(change_db.mean()) - drift_db
        if self.parameters.is_too_near(range_m):
            notes.append(
                f"The {request.target} is in the antenna's near field, so levels will read high: "
                f"move it beyond {self.parameters.far_field_m:.1f} m."
            )
        if self.parameters.stored_calibration and not previous:
            notes.append(
                f"Nothing of calibration {self.parameters.stored_calibration.id} was carried over."
            )
        return CalibrationEntry(
            id="",
            parent_id=previous.id if previous else None,
            t_ns=collector.t_ns,
            reference_t_ns=collector.t_ns,
            step=request.target,
            reference=f"{request.known} at {range_m:.2f} m",
            notes=[*notes, *range_notes, *doubted.values()],
            reference_doubts=doubted,
            setup=collector.frontend.setup,
            background_id=None,
            calibration=calibration,
            reference_range_m=range_m,
            gate_m=self._gate_m,
            loop=collector.loop,
            sweep=collector.mean,
            gain_jump_db=jump_db,
            **self._beat_of(echo, range_m),
        )

    def _from_depolarizer(
        self, responses: observe.Responses, collector: Collector
    ) -> CalibrationEntry:
        request, parent = self.request, self.parameters.calibration
        assert parent is not None
        theory = self._theory(request) if isinstance(request, SignRequest) else None

        def judge(echo: Echo) -> Calibration:
            if isinstance(request, SignRequest) and theory is not None:
                return sign.with_sign(parent.calibration, echo, theory, overrule=request.afresh)
            return with_depolarizer(parent.calibration, CrossRatio.of_echo(echo))

        echo, _, notes = self._observe(responses, theory, judge)
        calibration = judge(echo)
        if isinstance(request, SignRequest) and not calibration.neighbours:
            # A drift of hh against vv since the sphere would pass for unequal cross-talk.
            if abs(collector.t_ns - parent.reference_t_ns) <= _MAX_SKEW_DELAY_S * 1e9:
                calibration = sign.with_measured_skew(calibration, echo)
            else:
                notes.append("The sphere is over an hour old, so C1 − C2 was not measured.")
        if (
            isinstance(request, SignRequest)
            and calibration.skew
            and not calibration.ignores_crosstalk
        ):
            level_db = 20 * np.log10(2 * calibration.skew.size_rad)
            notes.append(
                f"The cross-talk is unequal: Im(C1 − C2) is {level_db:.0f} dB, and is corrected."
            )
        return replace(
            parent,
            id="",
            parent_id=parent.id,
            t_ns=collector.t_ns,
            step=request.target,
            notes=notes,
            calibration=calibration,
        )

    def _of_known(self, request: KnownRequest, collector: Collector) -> known.Finding:
        background, theory = self.parameters.site, self._theory(request)
        checked = self.parameters.calibration if isinstance(request, VerifyRequest) else None
        responses = self._as_calibrated(collector) if checked else self._as_captured(collector)
        echo, range_m, notes = self._observe(responses, theory, lambda _: None)
        label = f"{request.known} at {range_m:.2f} m"
        about = {
            "t_ns": collector.t_ns,
            "target": label,
            "shape": request.shape,
            "range_m": range_m,
        }
        if checked and isinstance(request, VerifyRequest):
            nearness = self.parameters.axial_gain(range_m, echo.frequency_hz)
            echo = Echo(
                echo.frequency_hz, echo.matrix / nearness, echo.variance / abs(nearness) ** 2
            )
            found = about | known.check(request, checked, echo, range_m)
            return known.Finding(f"{CHECKS}/{checked.id}", found, known.verdict(found), notes)
        observation = about | {
            "setup": collector.frontend.setup,
            "background_id": background and background.id,
            "gate_m": self._gate_m,
            **self._beat_of(echo, range_m),
            "loop": collector.loop,
            "sweep": collector.mean,
            "alignment_unknown": collector.alignment_unknown,
            "echo": asdict(echo),
            "theory": theory,
            "reference_doubts": doubts(request.known, range_m, echo.frequency_hz)
            | repeats(self.parameters, collector)
            | wrong_chirp(responses),
        }
        notes.append("With three unlike targets, run `scatd calibration solve`.")
        return known.Finding(OBSERVATIONS, observation, f"Stored: a {label}.", notes)

    def _observe(
        self,
        responses: observe.Responses,
        theory: np.ndarray | None,
        judge: Callable[[Echo], object],
    ) -> tuple[Echo, float, list[str]]:
        given_m, expected_m = self.request.range_m, self.parameters.measurement.range_m
        background = self.parameters.site
        scene = responses.mean + (background.response if background else 0)
        is_mirrored = observe.looks_mirrored(responses.waveform, scene)
        try:
            range_m = given_m or observe.find(responses, expected_m, self._gate_m, theory, judge)
            echo = observe.observe(responses, range_m, self._gate_m)
        except Refused as refusal:
            raise Refused(refusal.reason, _UNMIRROR) if is_mirrored else refusal from None
        if is_mirrored and abs(range_m - (given_m or expected_m)) > self._gate_m / 2:
            raise Refused(f"the echo at {range_m:.2f} m may be a mirror image", _UNMIRROR)
        if background:
            require_added(responses, background.response, range_m, self._gate_m)
        offset_m = observe.offset_m(echo, theory)
        notes = []
        if not given_m:
            notes.append(f"The echo was found at {range_m:.3f} m: check that this is the target.")
        elif abs(offset_m) > _NOTED_OFFSET_M:
            notes.append(
                f"The echo lies {offset_m:+.2f} m from the given range: "
                "check that, and radar.range_offset_m."
            )
        return echo, range_m, notes

    def _beat_of(self, echo: Echo, range_m: float) -> dict[str, Any]:
        shown_m = range_m + observe.offset_m(echo, None)
        gain = self.parameters.waveform.echo_gain(np.array(shown_m))
        return {"echo_range_m": shown_m, "echo_gain": float(gain)}

    def _drift_db(self, collector: Collector) -> float:
        """Of vv and hh since the calibration in force, by the loop and the steady echo."""
        if (before := self.parameters.calibration) is None:
            return 0.0
        steady = self.parameters.steady_echo(before.sweep)
        drift = DriftCorrector(self.parameters.waveform, before.loop, steady)
        copol = drift.of_mean(collector.mean, collector.loop)[[0, 1], [0, 1]]
        return float(20 * np.log10(abs(copol[:, copol.shape[1] // 2])).mean())

    def _comparable(self) -> CalibrationEntry | None:
        """The stored calibration, if its C and sign can be carried over.

        C belongs to the antenna, so it outlives other radar settings within the same band.
        """
        stored, frontend = self.parameters.stored_calibration, self.parameters.frontend
        if stored is None or stored.calibration.is_imported:
            return None
        if self.parameters.calibration:
            return self.parameters.calibration
        then, now = (
            sorted([it["start_hz"], it["stop_hz"]]) for it in (stored.setup, frontend.setup)
        )
        covered = then[0] <= now[0] and then[1] >= now[1]
        return stored if covered and stored.calibration.crosstalk is not None else None

    def _theory(self, request: TargetRequest) -> np.ndarray:
        return request.known.scattering(self.parameters.waveform.calibrated_hz(GRID_POINTS))

    @property
    def _size_m(self) -> float:
        """Of a sphere or a trihedral."""
        if isinstance(self.request, SignRequest):
            return 0.0
        return (
            getattr(self.request, "edge_m", None)
            or getattr(self.request, "diameter_m", None)
            or 0.0
        )

    @property
    def _gate_m(self) -> float:
        return target_gate_m(self.parameters, self._size_m)


def target_gate_m(parameters: Parameters, size_m: float) -> float:
    """The measurement's gate, widened to hold the creeping wave, πa/2 past the centre."""
    cell_m = parameters.waveform.band.cell_m
    least_m = max(_MIN_GATE_CELLS * cell_m, 1.6 * size_m + 4 * cell_m)
    return max(parameters.measurement.gate_m, least_m)


def _cross_gain_note(calibration: Calibration) -> list[str]:
    if calibration.cross_ratio is None:
        return []
    error_db = 20 * np.log10(1 + np.sqrt(calibration.cross_ratio.variance.mean() / 8))
    if error_db < _NOTED_CROSS_ERROR_DB:
        return []
    return [
        f"Noise leaves the cross-polarized gains ±{error_db:.2f} dB; a depolarizer refines them."
    ]
