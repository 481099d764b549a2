"""The KuKa scatterometer's files: raw sweeps of six channels with their headers, and .cal."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scatd.text import TextError, read_text
from scatd_protocol.errors import Refused

COUNTS_PER_VOLT = 51_400
MAX_SWEEPS = 100_000
_HEADER = struct.Struct("<6Q4dq3L2q2Lbdq2d2L256bl256bl2b128b2db5dqb7d2q2db3dL9dq3L")
_SWEEP_HEADER = struct.Struct("<Q2Lbb9fL2b2l6f8blBlb3l3d")
_NONE = 1e30  # the instrument writes 1e38 for an angle that it does not have
_STARING_DEG = 1.0
_MAX_CAL_BYTES = 10_000
_PAIR = re.compile(r"\(([^(),]+),([^(),]+)\)")
_HH, _VV, _HV, _VH, _LOOP = range(5)


@dataclass(frozen=True)
class Header:
    bandwidth_hz: float
    centre_hz: float
    samples: int
    decimation: int  # 1 unless samples were averaged in blocks, which dims far echoes
    beamwidth_deg: float
    range_offset_m: float
    reflector_m2: float
    reflector_range_m: float
    reflector_vv_dbm: float
    reflector_hh_dbm: float
    loop_dbm: float  # when the reflector was measured
    reflector_t_s: int


class KukaFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                self.header = _header(file.read(_HEADER.size), path)
        except OSError as error:
            raise Refused(f"{path} cannot be read: {error.strerror}") from None
        sweep = np.dtype(
            [("head", f"V{_SWEEP_HEADER.size}"), ("rows", "<i2", (6, self.header.samples))]
        )
        count, left = divmod(path.stat().st_size - _HEADER.size, sweep.itemsize)
        if not 0 < count <= MAX_SWEEPS:
            raise Refused(f"{path} holds {count} sweeps; from 1 to {MAX_SWEEPS:,} can be read")
        self.notes = ["The file ends within a sweep, which is left out."] if left else []
        self._sweeps = np.memmap(path, sweep, "r", _HEADER.size, count)
        heads = [_SWEEP_HEADER.unpack(head.tobytes()) for head in self._sweeps["head"]]
        self.t_ns = [head[1] * 10**9 + head[2] for head in heads]
        values = np.array([[head[index] for index in (12, 13, 20, 40, 41)] for head in heads])
        values[~(abs(values) < _NONE)] = np.nan
        self.tilt_deg = np.hypot(values[:, 0], values[:, 1])
        self.elevation_deg, self.latitude_deg, self.longitude_deg = values[:, 2:].T

    @property
    def is_scan(self) -> bool:
        """Whether the pedestal moved in elevation."""
        known_deg = self.elevation_deg[np.isfinite(self.elevation_deg)]
        return bool(known_deg.size and np.ptp(known_deg) > _STARING_DEG)

    def channels(self, sweeps: slice) -> np.ndarray:
        """Counts [sweep, 2, 2, sample]. The file's HV is received on h."""
        return self._sweeps["rows"][sweeps][:, [[_VV, _VH], [_HV, _HH]]]

    def loop(self, sweeps: slice) -> np.ndarray:
        return self._sweeps["rows"][sweeps, _LOOP]


def is_matrices(path: Path) -> bool:
    return path.suffix.lower() == ".cal"


def read_matrices(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The inverse receive and transmit matrices of a .cal file, as it has them."""
    try:
        text = read_text(path, _MAX_CAL_BYTES).content
        pairs = np.array(_PAIR.findall(text), float)
    except (OSError, TextError, ValueError) as error:
        raise Refused(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    if pairs.shape != (16, 2) or not np.isfinite(pairs).all():
        raise Refused(f"{path} is not a KuKa .cal file, which has four matrices of (real, imag)")
    inverses, matrices = pairs.view(complex).reshape(2, 2, 2, 2)
    if not np.allclose(inverses @ matrices, np.eye(2), atol=1e-3):
        raise Refused(f"{path} is damaged: its last two matrices are not the first two inverted")
    return inverses[0], inverses[1]


def _header(data: bytes, path: Path) -> Header:
    fields = _HEADER.unpack(data) if len(data) == _HEADER.size else (0,) * 17
    if fields[:3] != (_HEADER.size, _SWEEP_HEADER.size, 12 * fields[16]):
        raise Refused(f"{path} is not a KuKa raw file: its header does not give KuKa's sizes")
    decimation = fields[11] if fields[12] == 0 else 1
    indices = (669, 684, 670, 698, 695, 696, 697, 694)
    header = Header(
        fields[8], fields[9], fields[16], max(decimation, 1), *(fields[i] for i in indices)
    )
    levels_dbm = header.reflector_vv_dbm, header.reflector_hh_dbm, header.loop_dbm
    sizes = header.reflector_m2, header.reflector_range_m
    if not (all(-150 < it < 50 and it for it in levels_dbm) and all(0 < it < 1e5 for it in sizes)):
        raise Refused(f"{path} has no corner reflector in its header, so it cannot be calibrated")
    return header
