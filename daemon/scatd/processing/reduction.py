"""From a tally to a terrain record's results, for one geometry, antenna and calibration."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scatd.antenna.beam import Beam
from scatd.dsp.profile import decibels
from scatd.processing.parameters import Parameters
from scatd.processing.placing import Windows, place
from scatd.processing.tally import Tally
from scatd.terrain import polarimetry
from scatd.terrain.band import BandSolver, Solved
from scatd.terrain.illumination import footprint
from scatd.terrain.inversion import UNTURNED, AntennaMap, inverse
from scatd.terrain.placement import centre_of
from scatd.terrain.ports import COPOL, Ports
from scatd.terrain.sigma0 import Backscatter
from scatd.terrain.systematic import Budget, Tolerances, sensitivities
from scatd.terrain.view import View
from scatd.terrain.window import Window
from scatd_protocol.fields import CHANNELS
from scatd_protocol.flags import UNDER_NOISE, Flag, words

MAX_AMBIGUOUS_SHARE = 0.01
MAX_CORRECTED_TURN_DEG = 10.0  # the field is turned, but not the beam's shape
MAX_UNCORRECTED_TURN_DEG = 2.0  # puts a tenth more into the cross-polarized σ⁰ of bare soil
_GEOMETRY = {"height_m", "incidence_deg", "roll_deg", "slope_deg", "uphill_deg"}
_LAYERS = {"above_m", "below_m"}


@dataclass(frozen=True)
class Reduced:
    fields: dict[str, Any]  # of a `Terrain`
    flags: set[Flag]
    upright: list[Ports]  # for each window: what a symmetric antenna would have measured
    balanced: Ports  # the first of those over its gains, so that turned terrain reads as a rotation


class Reduction:
    """Dear to make, and then cheap to call. A call changes nothing."""

    # Those that it decides. It also passes on what `Parameters.flags` says.
    FLAGS = frozenset(
        {
            *UNDER_NOISE.values(),
            Flag.UNDER_CROSSPOL_FLOOR,
            Flag.CHANNELS_DECORRELATED,
            Flag.POLARIZATION_TURNED,
            Flag.ECHO_MISPLACED,
            Flag.RANGE_AMBIGUOUS,
            Flag.NEAR_FIELD,
            Flag.REFERENCE_NEAR_FIELD,
            Flag.FILTER_UNKNOWN,
            Flag.PATTERN_MIRRORED,
        }
    )

    def __init__(self, parameters: Parameters, windows: Windows) -> None:
        waveform, entry, beam = parameters.waveform, parameters.calibration, parameters.beam
        self._placement = place(waveform, parameters.measurement, beam)
        assert entry is not None
        assert beam is not None
        calibration, antenna = entry.calibration, parameters.config.antenna
        lit = self._placement.footprint
        self._has_phase = Flag.PHASE_UNCALIBRATED not in calibration.flags
        self._polarimetric = self._has_phase and antenna.polarization_correction
        # Under the wrong sign, correcting a roll would double it.
        self._corrects_turns = self._polarimetric and calibration.sign_resolved
        self._reference_m = entry.reference_range_m
        self._middle_hz = (waveform.start_hz + waveform.stop_hz) / 2

        delay_m = calibration.distortion.mean_delay_m
        self.windows = [Window(waveform, *each, delay_m) for each in windows]
        whole, middle = self.windows[0], [(self._middle_hz, 1.0)]
        tolerances = Tolerances(
            antenna.height_tolerance_m, antenna.incidence_tolerance_deg, antenna.beamwidth_tolerance
        )
        effects = sensitivities(
            lambda it, view: self._map(it, view, whole, middle).forward(),
            beam,
            lit.view,
            tolerances,
        )
        self._solvers = [
            BandSolver(
                each,
                self._map(beam, lit.view, each, each.nodes if beam.is_dispersive else middle),
                calibration,
                Budget(beam, calibration, each, effects),
                switches=parameters.config.radar.switching is not None,
            )
            for each in self.windows
        ]
        self._balance = inverse(self._solvers[0].antenna.gains)
        self.expected = [each.expected(lit.within) for each in self.windows]  # of bare ground
        self.share_in_gate = float(self.expected[0].sum() / lit.total)

        self._flags = parameters.flags(lit.range_holding(0.1), lit.range_holding(0.5))
        if lit.share_beyond(waveform.max_range_m) > MAX_AMBIGUOUS_SHARE:
            self._flags.add(Flag.RANGE_AMBIGUOUS)
        pattern = parameters.stored_pattern if parameters.pattern_id else None
        if pattern and pattern.scanned.looks_mirrored:
            self._flags.add(Flag.PATTERN_MIRRORED)
        self._fields = parameters.measurement.model_dump(include=_GEOMETRY | _LAYERS) | {
            "method": "antenna_matrix" if self._polarimetric else "antenna_gain",
            "antenna_model": beam.name,
            "beamwidth_deg": beam.width_at_deg(self._middle_hz),
            "effective_incidence_deg": lit.mean_incidence_deg(whole.gate_m[1]),
        }

    def __call__(self, tally: Tally) -> Reduced:
        turns = tally.turns if self._corrects_turns else UNTURNED
        solved = [
            solve(ports, turns, tally.is_parked)
            for solve, ports in zip(self._solvers, tally.bands, strict=True)
        ]
        bands = [_band(*each) for each in zip(self.windows, tally.bands, solved, strict=True)]
        result = solved[0].backscatter
        by_range = result.by_range(tally.profile)
        echo_m = _echo_range_m(tally.range_m, by_range, result)
        fields = {
            **self._fields,
            **bands[0],
            **polarimetry_of(result.covariance, self._has_phase),
            "subbands": [
                band | {"flags": words(each.flags)}
                for band, each in zip(bands[1:], solved[1:], strict=True)
            ],
            "range_m": tally.range_m.astype(np.float32),
            "backscatter": by_range.reshape(-1, 2, 2).astype(np.float32),
            "gate_edges_m": list(tally.windows[0][1]),
            "echo_range_m": echo_m,
            "ports": tally.stored(result.scale),
        }
        raised = {
            Flag.ECHO_MISPLACED: tally.has_stray_echo or self._is_shifted(echo_m, tally.bands[0]),
            Flag.POLARIZATION_TURNED: self._is_turned(tally.turns),
        }
        flags = self._flags | solved[0].flags | {flag for flag, holds in raised.items() if holds}
        upright = [each.upright for each in solved]
        return Reduced(fields, flags, upright, upright[0].through(self._balance))

    def _map(
        self, beam: Beam, view: View, window: Window, nodes: list[tuple[float, float]]
    ) -> AntennaMap:
        reference_m = self._reference_m if beam.changes_with_range else None
        lit = [(footprint(beam, view, hz, reference_m), share) for hz, share in nodes]
        return AntennaMap(lit, window.passed, self._polarimetric)

    def _is_shifted(self, echo_m: float | None, ports: Ports) -> bool:
        if echo_m is None:
            return False
        return not self.share_in_gate > 0 or self._placement.is_shifted(
            self.windows[0].range_m, self.expected[0], echo_m, ports.samples
        )

    def _is_turned(self, turns: np.ndarray) -> bool:
        if not self._solvers[0].antenna.has_vertical:
            return False
        if self._corrects_turns:
            return bool(turns[0].real < np.cos(np.radians(2 * MAX_CORRECTED_TURN_DEG)))
        roll = np.exp(2j * np.radians(self._placement.footprint.view.roll_deg))
        return bool((turns[0] * roll).real < np.cos(np.radians(2 * MAX_UNCORRECTED_TURN_DEG)))


def _echo_range_m(range_m: np.ndarray, by_range: np.ndarray, result: Backscatter) -> float | None:
    copol = by_range[:, COPOL].sum(axis=1)
    return centre_of(range_m, copol) if copol.sum() > result.noise[COPOL].sum() else None


def by_channel(values: np.ndarray) -> dict[str, Any]:
    return dict(zip(CHANNELS, values.tolist(), strict=True))


def _band(window: Window, ports: Ports, solved: Solved) -> dict[str, Any]:
    """What the whole band and each sub-band have."""
    result, systematic, coherence = solved.backscatter, solved.systematic, solved.coherence
    level = np.maximum(abs(result.sigma0), result.noise) + np.finfo(float).tiny
    return {
        "frequency_hz": float(np.mean(window.span_hz)),
        "bandwidth_hz": float(np.ptp(window.span_hz)),
        "sigma0_db": by_channel(decibels(result.sigma0)),
        "sigma0_interval_db": by_channel(decibels(result.interval)),
        "sigma0_systematic_db": by_channel(decibels(1 + systematic.error / level)),
        "nesz_db": by_channel(decibels(result.noise)),
        "crosspol_floor_db": float(decibels(systematic.floor)),
        "channel_coherence": None if coherence is None else min(abs(coherence), 1.0),
        "channel_phase_deg": None if coherence is None else float(np.angle(coherence, deg=True)),
        "covariance": result.covariance.astype(np.complex64),
        "c3": polarimetry.c3(result.covariance).astype(np.complex64),
        "independent_looks": ports.looks,
        "independent_samples": ports.samples,
    }


def polarimetry_of(covariance: np.ndarray, has_phase: bool) -> dict[str, Any]:
    names = "copol_correlation", "copol_phase_deg", "entropy", "anisotropy", "alpha_deg"
    c3 = polarimetry.c3(covariance)
    values = *polarimetry.copol(c3), *polarimetry.entropy_anisotropy_alpha(c3)
    scalars = dict(zip(names, values, strict=True)) if has_phase else dict.fromkeys(names)
    return {"mueller": polarimetry.mueller(covariance).astype(np.float32), **scalars}
