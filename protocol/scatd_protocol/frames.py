"""IQ frames, which a digitizer sends: topic, header, samples and perhaps the loop's samples."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scatd_protocol.codec import VERSION, brief, pack, unpack_map
from scatd_protocol.errors import ProtocolError

TOPIC = b"iq"
MAX_HEADER_BYTES = 65536
FOUR_CHANNELS = (
    "a radar with fewer than four channels is not supported: "
    "scatd's calibration needs all of vv, vh, hv and hh"
)


@dataclass(frozen=True)
class Datatype:
    """A SigMF sample format. A complex sample is two components, I then Q."""

    name: str
    component: np.dtype[Any]
    is_complex: bool

    @property
    def components(self) -> int:
        return 2 if self.is_complex else 1

    @cached_property
    def sample_bytes(self) -> int:
        return self.components * self.component.itemsize


_COMPONENTS = {"i8": "i1"} | {
    f"{kind}{bits}_{ending}": f"{order}{kind}{bits // 8}"
    for kind, bits in [("i", 16), ("i", 32), ("f", 32), ("f", 64)]
    for ending, order in [("le", "<"), ("be", ">")]
}
DATATYPES = {
    field + name: Datatype(field + name, np.dtype(code), field == "c")
    for field in "cr"
    for name, code in _COMPONENTS.items()
}


class Header(NamedTuple):
    seq: int
    t_ns: int
    datatype: Datatype
    sweeps: int
    samples: int
    band_hz: object = None  # [start, stop], if the sender says
    replayed: bool = False


def datatype_named(name: object) -> Datatype:
    if isinstance(name, str) and name in DATATYPES:
        return DATATYPES[name]
    raise ProtocolError(
        f"datatype {brief(name)} is not a signed or float SigMF name, such as ci16_le or cf32_le"
    )


def encode_frame(
    seq: int,
    t_ns: int,
    datatype: str,
    samples: ArrayLike,
    loop: ArrayLike | None = None,
    *,
    band_hz: tuple[float, float] | None = None,
    replayed: bool = False,
) -> list[bytes]:
    """The parts of one frame, for `send_multipart`.

    `samples` is [sweeps, 2, 2, n] and `loop` is [sweeps, n]; a reference to divide by may also be
    shaped as `samples`. For a complex datatype each is either a complex array, or a real one with I
    and Q interleaved along a last axis of 2n. Integer datatypes round and saturate, as a converter
    does. With `band_hz`, the start and stop frequencies, a scatd set for others refuses the frame.
    With `replayed`, `t_ns` is a recording's time, and is not checked against the clock.
    """
    kind = datatype_named(datatype)
    data = _components(samples, kind)
    if data.ndim != 4 or data.shape[1:3] != (2, 2) or not data.size:
        given = list(np.shape(samples))
        raise ProtocolError(f"samples must be [sweeps, 2, 2, n], not {given}{_too_few(given)}")
    shape = [len(data), 2, 2, data.shape[3] // kind.components]
    header = {"v": VERSION, "seq": seq, "t_ns": t_ns, "datatype": datatype, "shape": shape}
    optional = {"band_hz": band_hz and list(band_hz), "replayed": replayed}
    header |= {key: value for key, value in optional.items() if value}
    parts = [TOPIC, pack(header), data.tobytes()]
    if loop is not None:
        loop_data = _components(loop, kind)
        if loop_data.shape not in (data.shape, (len(data), data.shape[3])):
            raise ProtocolError(f"loop must be {[shape[0], shape[3]]}, not {list(np.shape(loop))}")
        parts.append(loop_data.tobytes())
    return parts


def decode_header(data: bytes | memoryview) -> Header:
    """Read and check a frame's second part."""
    if len(data) > MAX_HEADER_BYTES:
        raise ProtocolError(f"header is {len(data)} bytes; the limit is {MAX_HEADER_BYTES}")
    try:
        fields = unpack_map(data)
    except ProtocolError as error:
        raise ProtocolError(f"header: {error}") from error
    if _whole_number(fields, "v") != VERSION:
        raise ProtocolError(f"frame version is {fields['v']}; this scatd reads version {VERSION}")
    match shape := fields.get("shape"):
        case [sweeps, 2, 2, samples] if (
            type(sweeps) is type(samples) is int and sweeps > 0 and samples > 0
        ):
            seq, t_ns = _whole_number(fields, "seq"), _whole_number(fields, "t_ns")
            datatype = datatype_named(fields.get("datatype"))
            optional = fields.get("band_hz"), fields.get("replayed") is True
            return Header(seq, t_ns, datatype, sweeps, samples, *optional)
    raise ProtocolError(f"shape is {brief(shape)}, not [sweeps, 2, 2, samples]{_too_few(shape)}")


def _too_few(shape: object) -> str:
    """What to add to a refusal, if the shape is that of one, two or three channels."""
    match shape:
        case [_, _] | [_, 1 | 2 | 3, _] | [_, 1, 1 | 2 | 3, _] | [_, 2 | 3, 1, _]:
            return f"; {FOUR_CHANNELS}"
    return ""


def _whole_number(fields: dict[str, Any], key: str) -> int:
    value = fields.get(key)
    if type(value) is int and 0 <= value < 2**63:
        return value
    if key not in fields:
        raise ProtocolError(f"header has no {key}")
    raise ProtocolError(f"header's {key} is {brief(value)}, not an integer from 0 to 2^63 - 1")


def _components(values: ArrayLike, kind: Datatype) -> NDArray[Any]:
    array = np.ascontiguousarray(values)
    if array.dtype.kind == "c":
        if not kind.is_complex:
            raise ProtocolError(f"{kind.name} is real, but the samples are complex")
        array = array.view(array.real.dtype)
    elif array.shape[-1] % kind.components:
        raise ProtocolError(f"{kind.name} needs complex samples, or I and Q interleaved")
    if kind.component.kind == "i" and not np.can_cast(array.dtype, kind.component):
        if not np.isfinite(array).all():
            raise ProtocolError(f"{kind.name} cannot hold NaN or infinity")
        limits = np.iinfo(kind.component)
        array = np.rint(array, dtype=np.float64).clip(limits.min, limits.max)
    return array.astype(kind.component, copy=False)
