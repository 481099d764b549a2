"""Decoder for scatd's own IQ frames."""

from collections.abc import Sequence

from scatd_hw.digitizer.block import Block, components, finite_peak
from scatd_protocol.codec import brief
from scatd_protocol.errors import ProtocolError
from scatd_protocol.frames import TOPIC, Header, decode_header


class NativeDecoder:
    """Checks each frame against the radar's settings, and follows `seq` across the good ones."""

    topic = TOPIC
    warning: str | None = None
    self_locating = True

    def __init__(self, samples: int, complex_only: bool = False) -> None:
        self._samples = samples
        self._complex_only = complex_only
        self._previous: Header | None = None

    def decode(self, parts: Sequence[bytes | memoryview]) -> list[Block]:
        header = self._header(parts)
        datatype, sweeps = header.datatype, header.sweeps
        channel_bytes = sweeps * header.samples * datatype.sample_bytes
        _check_length("samples", parts[2], 4 * channel_bytes, header)
        samples = components(parts[2], datatype)
        peak = finite_peak(samples)
        loop = None
        if len(parts) == 4:
            _check_length("loop samples", parts[3], channel_bytes, header)
            loop = components(parts[3], datatype).reshape(sweeps, -1)
            finite_peak(loop, "loop samples")

        block = Block(
            header.seq, header.t_ns, 0, datatype.name, samples.reshape(sweeps, 2, 2, -1), loop, peak
        )
        previous, self._previous = self._previous, header
        if previous:
            jump = header.seq - previous.seq - previous.sweeps
            block.lost_before = max(jump, 0)
            # Another datatype has another scale, so its sweeps cannot join the same mean.
            block.restarted = jump < 0 or datatype is not previous.datatype
            if jump >= 0:
                block.period_ns = max(header.t_ns - previous.t_ns, 0) // (header.seq - previous.seq)
        return [block]

    def reconnected(self) -> None:
        """Nothing to do: every frame says where it belongs."""

    def _header(self, parts: Sequence[bytes | memoryview]) -> Header:
        if len(parts) not in (3, 4):
            hint = '; from GNU Radio, set digitizer.format = "gnuradio"' if len(parts) < 3 else ""
            raise ProtocolError(f"a frame has 3 or 4 parts, this one {len(parts)}{hint}")
        if parts[0] != TOPIC:
            raise ProtocolError(f"topic is {brief(bytes(parts[0][:64]))}, not {TOPIC!r}")
        header = decode_header(parts[1])
        if header.samples != self._samples:
            raise ProtocolError(
                f"frame has {header.samples} samples a sweep, but radar.samples is {self._samples}"
            )
        if self._complex_only and not header.datatype.is_complex:
            raise ProtocolError(
                f"datatype {header.datatype.name} is real, but radar.waveform needs complex samples"
            )
        return header


def _check_length(what: str, part: bytes | memoryview, expected: int, header: Header) -> None:
    if len(part) != expected:
        raise ProtocolError(
            f"{what} are {len(part)} bytes long, but {header.sweeps} sweeps of "
            f"{header.samples} {header.datatype.name} samples take {expected}"
        )
