"""A KuKa raw file, calibrated in level from its header's corner reflector and loop."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import fft

from scatd.calibration.state import GRID_POINTS, solved
from scatd.config import Config, parse
from scatd.dsp.echo import Echo
from scatd.dsp.profile import range_profile
from scatd.files.kuka import COUNTS_PER_VOLT, Header, KukaFile
from scatd.offline.source import Options, Source, strict_processor
from scatd.processing.frontend import Frontend
from scatd.processing.record import Draft
from scatd.store.entries import CalibrationEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

DATATYPE = "rf64_le"
FLAGS = ("crosstalk_uncorrected", "phase_uncalibrated")
LAYERS = {"above_m": 0.1, "below_m": 0.5}  # it is flown over snow on ice
MAX_LOOP_DRIFT_DB = 6.0
_NEEDS_PHASE = ("copol_correlation", "copol_phase_deg", "entropy", "anisotropy", "alpha_deg")
_NEAREST_M = 0.8  # nearer echoes are the antenna's own
_SAMPLED_SWEEPS = 64
_HANN_CELLS = 1.5
_OHMS = 50.0


def open_kuka(path: Path, options: Options) -> Source:
    file = KukaFile(path)
    header, count = file.header, len(file.t_ns)
    start_hz = header.centre_hz - header.bandwidth_hz / 2
    radar = {
        "waveform": "fmcw",
        "start_hz": start_hz,
        "stop_hz": start_hz + header.bandwidth_hz * (1 - 1 / max(header.samples, 1)),
        "samples": header.samples,
        "range_offset_m": header.range_offset_m,
    }
    sections = {
        "digitizer": {"full_scale": 1e30},
        "antenna": {"beamwidth_deg": header.beamwidth_deg},
    }
    config = options.applied_to(parse(Config, sections | {"radar": radar}))
    frontend, sampled = (
        Frontend(config.radar, DATATYPE),
        slice(None, None, 1 + count // _SAMPLED_SWEEPS),
    )
    drift_db = _loop_dbm(_equalized(file.loop(sampled), header), frontend) - header.loop_dbm
    if not abs(drift_db) < MAX_LOOP_DRIFT_DB:
        raise Refused(
            f"the loop in {path} is {drift_db:+.0f} dB from its header's: it cannot be trusted"
        )

    incidence_deg = options.measurement.get("incidence_deg")
    incidence_deg = _incidence_deg(file, path) if incidence_deg is None else incidence_deg
    surface_m = _surface_m(_equalized(file.channels(sampled), header), frontend)
    height_m = round(surface_m * float(np.cos(np.radians(incidence_deg))), 3)
    where = {"height_m": height_m, "incidence_deg": incidence_deg, "range_m": surface_m}
    settings = {"mode": "terrain", "sweeps": 1, "looks": count, "gate_m": 0.5} | LAYERS | where
    calibration = _calibration(file, frontend, drift_db)
    processor = strict_processor(
        config, settings | options.measurement, calibration, None, DATATYPE
    )
    clipped_ns: list[int] = []

    def blocks() -> Iterator[Block]:
        for index, t_ns in enumerate(file.t_ns):
            counts = file.channels(slice(index, index + 1))
            if counts.max() >= 32767 or counts.min() <= -32768:
                clipped_ns.append(t_ns)
            yield Block(index, t_ns, 0, DATATYPE, _equalized(counts, header), None, 0.0)

    def amend(draft: Draft) -> None:
        flags = {
            *draft.fields["flags"],
            *["clipped"] * bool(clipped_ns and clipped_ns[-1] >= draft.t_ns),
        }
        if draft.topic != "profile":
            flags.update(FLAGS)
            draft.fields.update(dict.fromkeys(draft.fields.keys() & _NEEDS_PHASE))
            draft.fields.update(
                drift_db=drift_db, calibration_age_s=None, position=_position(file, draft)
            )
        draft.fields["flags"] = sorted(flags)

    notes = [
        *file.notes,
        f"Surface at {surface_m:.2f} m; loop drift {drift_db:+.2f} dB.",
    ]
    return Source(path, processor, blocks(), notes, amend)


def _calibration(file: KukaFile, frontend: Frontend, drift_db: float) -> CalibrationEntry:
    """The reflector's level is a sum over padded range bins, as KuKaPy takes it."""
    header = file.header
    padded = 2 ** (header.samples.bit_length() + (header.samples <= 4096))
    summed_db = 10 * np.log10(_HANN_CELLS * padded / header.samples)
    peak_dbm = np.array([header.reflector_vv_dbm, header.reflector_hh_dbm]) - summed_db + drift_db
    counts = COUNTS_PER_VOLT * np.sqrt(2 * _OHMS * 1e-3 * 10 ** (peak_dbm / 10))
    gain = counts * header.reflector_range_m**2 / np.sqrt(header.reflector_m2 / (4 * np.pi))
    matrix = np.broadcast_to(np.diag(gain).astype(complex), (GRID_POINTS, 2, 2))
    echo = Echo(frontend.waveform.calibrated_hz(GRID_POINTS), matrix, np.zeros(matrix.shape))
    return CalibrationEntry(
        id="kuka-header",
        parent_id=None,
        t_ns=file.t_ns[0],
        reference_t_ns=file.t_ns[0],
        step="trihedral",
        reference=f"{header.reflector_m2:g} m² reflector at {header.reflector_range_m:.2f} m",
        notes=["Only the level is calibrated: not the phase, nor the cross-talk."],
        setup=frontend.setup,
        background_id=None,
        calibration=solved(echo, None, "iact", has_crosstalk=False),
    )


def _equalized(counts: np.ndarray, header: Header) -> np.ndarray:
    """Without the droop that averaging samples in blocks puts on far echoes."""
    cycles = fft.rfftfreq(2 * header.samples)
    droop = np.sinc(cycles) / np.sinc(cycles / header.decimation)
    mirrored = np.concatenate([counts, counts[..., ::-1]], axis=-1)  # so that the ends do not meet
    return fft.irfft(fft.rfft(mirrored) / droop)[..., : header.samples]


def _loop_dbm(counts: np.ndarray, frontend: Frontend) -> float:
    """Its peak through a Hann window, beyond the antenna's plane: nearer ones are offsets."""
    window = np.hanning(counts.shape[-1])
    amplitude = 2 * abs(fft.rfft(counts * window, 8 * window.size)) / window.sum() / COUNTS_PER_VOLT
    first = round(8 * frontend.radar.range_offset_m / frontend.waveform.band.cell_m)
    watts = np.mean(amplitude[:, max(first, 32) :] ** 2, axis=0).max(initial=0) / (2 * _OHMS)
    return float(10 * np.log10(watts * 1e3 + 1e-30))


def _surface_m(counts: np.ndarray, frontend: Frontend) -> float:
    profiles = [range_profile(frontend.waveform, each) for each in frontend.responses(counts)]
    range_m, power = profiles[0][0], np.mean([each for _, each in profiles], axis=0)
    copol = power[:, 0, 0] + power[:, 1, 1]
    return float(range_m[np.where(range_m > _NEAREST_M, copol, 0).argmax()])


def _incidence_deg(file: KukaFile, path: Path) -> float:
    angles_deg = file.tilt_deg if np.isnan(file.elevation_deg).all() else file.elevation_deg
    known_deg = angles_deg[np.isfinite(angles_deg)]
    if not known_deg.size:
        raise Refused(f"{path} has no angles", "Give --incidence-deg.")
    if angles_deg is file.elevation_deg and np.ptp(known_deg) > 1:
        raise Refused(f"{path} is a scan in elevation, and only staring files can be read")
    return round(abs(float(known_deg.mean())), 2)


def _position(file: KukaFile, draft: Draft) -> dict[str, float] | None:
    swept = draft.fields.get("looks", 1) * draft.fields["sweeps"]
    middle = min(file.t_ns.index(draft.t_ns) + swept // 2, len(file.t_ns) - 1)
    latitude_deg, longitude_deg = file.latitude_deg[middle], file.longitude_deg[middle]
    if not (
        abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180 and (latitude_deg or longitude_deg)
    ):
        return None
    return {"latitude_deg": float(latitude_deg), "longitude_deg": float(longitude_deg)}
