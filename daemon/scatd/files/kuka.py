"""Raw files of the KuKa scatterometer: a header, then for each sweep a header and six channels."""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scatd_protocol.errors import Refused

COUNTS_PER_VOLT = 51_400
MAX_SWEEPS = 100_000
_HEADER = struct.Struct("<6Q4dq3L2q2Lbdq2d2L256bl256bl2b128b2db5dqb7d2q2db3dL9dq3L")
_SWEEP_HEADER = struct.Struct("<Q2Lbb9fL2b2l6f8blBlb3l3d")
_NONE = 1e30  # the instrument writes 1e38 for an angle that it does not have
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


class KukaFile:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.header = _header(file.read(_HEADER.size), path)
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

    def channels(self, sweeps: slice) -> np.ndarray:
        """Counts [sweep, 2, 2, sample]. The file's HV is taken as received on h."""
        return self._sweeps["rows"][sweeps][:, [[_VV, _VH], [_HV, _HH]]]

    def loop(self, sweeps: slice) -> np.ndarray:
        return self._sweeps["rows"][sweeps, _LOOP]


def _header(data: bytes, path: Path) -> Header:
    fields = _HEADER.unpack(data) if len(data) == _HEADER.size else (0,) * 17
    if fields[:3] != (_HEADER.size, _SWEEP_HEADER.size, 12 * fields[16]):
        raise Refused(f"{path} is not a KuKa raw file: its header does not give KuKa's sizes")
    decimation = fields[11] if fields[12] == 0 else 1
    indices = (669, 684, 670, 698, 695, 696, 697)
    header = Header(
        fields[8], fields[9], fields[16], max(decimation, 1), *(fields[i] for i in indices)
    )
    levels_dbm = header.reflector_vv_dbm, header.reflector_hh_dbm, header.loop_dbm
    sizes = header.reflector_m2, header.reflector_range_m
    if not (all(-150 < it < 50 and it for it in levels_dbm) and all(0 < it < 1e5 for it in sizes)):
        raise Refused(f"{path} has no corner reflector in its header, so it cannot be calibrated")
    return header
