"""What a KuKa file says of its radar: the configuration, the calibration and the raw sweeps."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from scatd.captures.imported import Levels, Matrices
from scatd.config import Radar, parse
from scatd.files.kuka import COUNTS_PER_VOLT, Header, KukaFile, read_matrices
from scatd.processing.frontend import Frontend
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

DATATYPE = "ri16_le"
MAX_LOOP_DRIFT_DB = 6.0
SAMPLED_SWEEPS = 64
_KU_BELOW_HZ = 20e9
_KU_HH_DELAY_M = 0.01
_HANN_CELLS = 1.5
_OHMS = 50.0


def sections_of(header: Header) -> dict[str, dict[str, Any]]:
    start_hz = header.centre_hz - header.bandwidth_hz / 2
    radar = {
        "waveform": "fmcw",
        "start_hz": start_hz,
        "stop_hz": start_hz + header.bandwidth_hz * (1 - 1 / max(header.samples, 1)),
        "samples": header.samples,
        "range_offset_m": header.range_offset_m,
    }
    if header.decimation > 1:
        radar["decimation"] = header.decimation
    return {"radar": radar, "antenna": {"beamwidth_deg": header.beamwidth_deg}}


def blocks_of(file: KukaFile, sweeps: range) -> Iterator[Block]:
    """One sweep each, as every sweep has a time of its own."""
    for seq, index in enumerate(sweeps, sweeps.start):
        counts, loop = (read(slice(index, index + 1)) for read in (file.channels, file.loop))
        yield Block(seq, file.t_ns[index], 0, DATATYPE, [counts], loop)


def levels_of(file: KukaFile) -> Levels:
    """From the header's corner reflector, whose power is a sum over padded range bins."""
    header = file.header
    frontend = Frontend(parse(Radar, sections_of(header)["radar"]), DATATYPE)
    loops = file.loop(slice(None, None, 1 + len(file.t_ns) // SAMPLED_SWEEPS))
    drift_db = _loop_dbm(loops, frontend) - header.loop_dbm
    if not abs(drift_db) < MAX_LOOP_DRIFT_DB:
        raise Refused(
            f"the loop in {file.path} is {drift_db:+.0f} dB from its header's: it cannot be trusted"
        )
    summed_db = 10 * np.log10(_HANN_CELLS * _padding(header.samples))
    peak_dbm = np.array([header.reflector_vv_dbm, header.reflector_hh_dbm]) - summed_db
    counts = COUNTS_PER_VOLT * np.sqrt(2 * _OHMS * 1e-3 * 10 ** (peak_dbm / 10))
    gain = counts * header.reflector_range_m**2 / np.sqrt(header.reflector_m2 / (4 * np.pi))
    reflector_t_ns = header.reflector_t_s * 10**9
    return Levels(
        setup=frontend.setup,
        reference=f"{header.reflector_m2:g} m² reflector at {header.reflector_range_m:.2f} m",
        t_ns=reflector_t_ns if 0 < reflector_t_ns <= file.t_ns[0] else file.t_ns[0],
        vv_gain=gain[0],
        hh_gain=gain[1],
        loop=(loops[0] * 10 ** ((header.loop_dbm - _loop_dbm(loops[:1], frontend)) / 20)).tolist(),
    )


def matrices_of(paths: Sequence[Path], radar: Radar) -> Matrices:
    """From the one .cal file that is not named for the other band.

    Its matrices are for the conjugate of our spectrum, indexed [transmit, receive]. At Ku band
    they hold once hh is moved nearer by the whole padded bins in a centimetre.
    """
    is_ku = radar.start_hz < _KU_BELOW_HZ
    band, other = ("Ku", "ka") if is_ku else ("Ka", "ku")
    fitting = [path for path in paths if not path.name.lower().startswith(other)]
    if len(fitting) != 1:
        names = ", ".join(path.name for path in paths)
        raise Refused(
            f"one .cal file for {band} band is needed, and {len(fitting)} are among {names}",
            "Name the one to use.",
        )
    receive, transmit = np.linalg.inv(np.conj(read_matrices(fitting[0]))).mT
    bin_m = Frontend(radar).waveform.band.cell_m / _padding(radar.samples)
    return Matrices(
        name=ascii(fitting[0].name)[1:-1][:200],
        receive=receive.ravel().view(float).tolist(),
        transmit=transmit.ravel().view(float).tolist(),
        hh_delay_m=round(_KU_HH_DELAY_M / bin_m) * bin_m if is_ku else 0.0,
    )


def _padding(samples: int) -> float:
    """Of the maker's range transform."""
    return 2 ** (samples.bit_length() + (samples <= 4096)) / samples


def _loop_dbm(counts: np.ndarray, frontend: Frontend) -> float:
    """Its peak beyond the antenna's plane, in the maker's window and bins, as the header's is."""
    waveform, window = frontend.waveform, np.hanning(counts.shape[-1])
    padding = _padding(window.size)
    spectrum = fft.rfft(counts * window / COUNTS_PER_VOLT, round(padding * window.size))
    apparent_m = np.arange(spectrum.shape[1]) * waveform.band.cell_m / padding
    range_m = apparent_m - waveform.range_offset_m
    volts = 2 * abs(spectrum) / window.sum() / waveform.echo_gain(range_m)
    beyond = (range_m >= 0) & (apparent_m > 4 * waveform.band.cell_m)  # nearer ones are offsets
    watts = np.mean(volts**2, axis=0)[beyond].max(initial=0) / (2 * _OHMS)
    return float(10 * np.log10(watts * 1e3 + 1e-30))
