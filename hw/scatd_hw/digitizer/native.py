"""Decoder for scatd's own IQ frames."""

from collections.abc import Sequence
from itertools import accumulate, repeat
from typing import Any, NamedTuple

from numpy.typing import NDArray

from scatd_hw.digitizer.block import Block, checked_extremes, components, finite_peak
from scatd_hw.digitizer.reference import Reference
from scatd_protocol.codec import brief
from scatd_protocol.errors import ProtocolError
from scatd_protocol.frames import FOUR_CHANNELS, TOPIC, Datatype, Header, decode_header

Part = bytes | memoryview
_PAUSE = 4  # times the last period
_CHUNK_BYTES = 2**20
_FEWEST_COPIED = 4  # frames into a chunk; for fewer, the copy costs more than it saves


class _Frame(NamedTuple):
    header: Header
    samples: Part
    loop: Part
    loop_rows: int  # 0, 1, or 4 for a reference of each channel


class NativeDecoder:
    """Checks each frame against the radar's settings, and follows `seq` across the good ones.

    Frames that are given together become one block, as far as each continues the one before.
    """

    topic = TOPIC
    warning: str | None = None
    self_locating = True
    join_bytes = 2**23

    def __init__(
        self,
        samples: int,
        complex_only: bool = False,
        reference: Reference | None = None,
        band_hz: tuple[float, float] | None = None,
    ) -> None:
        self._samples = samples
        self._band_hz = band_hz and list(band_hz)
        self._complex_only = complex_only
        self._reference = reference
        self._previous: Header | None = None
        self._pace = _Pace()

    def decode(self, *messages: Sequence[Part]) -> list[Block]:
        runs: list[list[_Frame]] = []
        for frame in map(self._frame, messages):
            if runs and _continues(frame, runs[-1][-1]):
                runs[-1].append(frame)
            else:
                runs.append([frame])
        blocks, previous, pace = [], self._previous, _Pace(self._pace.last_ns)
        for run in runs:
            blocks.append(self._block(run, previous, pace))
            previous = run[-1].header
        self._previous, self._pace = previous, pace
        return blocks

    def reconnected(self) -> None:
        """Nothing to do: every frame says where it belongs."""

    def _frame(self, parts: Sequence[Part]) -> _Frame:
        header = self._header(parts)
        row_bytes = header.sweeps * header.samples * header.datatype.sample_bytes
        if len(parts[2]) != 4 * row_bytes:
            raise _wrong_length("samples", parts[2], 4 * row_bytes, header)
        if len(parts) == 3:
            return _Frame(header, parts[2], b"", 0)
        loop_rows = 4 if self._reference and len(parts[3]) == 4 * row_bytes else 1
        if len(parts[3]) != loop_rows * row_bytes:
            raise _wrong_length("loop samples", parts[3], row_bytes, header)
        return _Frame(header, parts[2], parts[3], loop_rows)

    def _header(self, parts: Sequence[Part]) -> Header:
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
        if self._band_hz and header.band_hz not in (None, self._band_hz):
            raise ProtocolError(
                f"frame's band_hz is {brief(header.band_hz)}, but [radar] has {self._band_hz}; "
                "restart both the digitizer and scatd with one configuration"
            )
        if not header.datatype.is_complex and (self._complex_only or self._reference):
            key = "radar.waveform" if self._complex_only else "digitizer.divide_by_reference"
            raise ProtocolError(
                f"datatype {header.datatype.name} is real, but {key} needs complex samples"
            )
        return header

    def _block(self, run: list[_Frame], previous: Header | None, pace: "_Pace") -> Block:
        headers, sample_parts, loop_parts, (loop_rows, *_) = zip(*run, strict=True)
        first: Header = headers[0]
        datatype, width = first.datatype, first.samples * first.datatype.components
        chunks = [_joined(it, datatype).reshape(-1, 2, 2, width) for it in _grouped(sample_parts)]
        block = Block(first.seq, first.t_ns, 0, datatype.name, chunks, None)
        block.extremes, block.replayed = checked_extremes(*chunks), first.replayed
        if loop_rows:
            shape = (-1, 2, 2, width) if loop_rows == 4 else (-1, width)
            block.loop = _joined(loop_parts, datatype).reshape(shape)
            finite_peak(block.loop, "loop samples")
        if self._reference:
            self._reference.require_usable(block.loop)
        if previous:
            jump = first.seq - previous.seq - previous.sweeps
            block.lost_before = max(jump, 0)
            # Another datatype has another scale, so its sweeps cannot join the same mean.
            block.restarted = jump < 0 or datatype is not previous.datatype
        if len(run) == 1:
            block.period_ns = pace(previous, first)
        else:
            block.period_ns = _period_ns(first, headers[-1])
            block.times_ns = _times_ns(previous, headers, pace)
        return block


def _continues(frame: _Frame, before: _Frame) -> bool:
    return (
        frame.header.seq == before.header.seq + before.header.sweeps
        and frame.header.datatype is before.header.datatype
        and frame.loop_rows == before.loop_rows
    )


def _grouped(parts: Sequence[Part]) -> list[Sequence[Part]]:
    """Those of each chunk."""
    count = _CHUNK_BYTES * len(parts) // sum(map(len, parts))
    count = count if count >= _FEWEST_COPIED else 1
    return [parts[first : first + count] for first in range(0, len(parts), count)]


def _joined(parts: Sequence[Part], datatype: Datatype) -> NDArray[Any]:
    return components(b"".join(parts) if len(parts) > 1 else parts[0], datatype)


class _Pace:
    """The time between a frame's sweeps. A pause before the frame says nothing of it."""

    def __init__(self, last_ns: int = 0) -> None:
        self.last_ns = last_ns

    def __call__(self, previous: Header | None, header: Header) -> int:
        before_ns, self.last_ns = self.last_ns, _period_ns(previous, header)
        return before_ns if self.last_ns > _PAUSE * before_ns > 0 else self.last_ns


def _period_ns(earlier: Header | None, later: Header) -> int:
    if earlier is None or later.seq < earlier.seq + earlier.sweeps:
        return 0
    return max(later.t_ns - earlier.t_ns, 0) // (later.seq - earlier.seq)


def _times_ns(previous: Header | None, headers: Sequence[Header], pace: _Pace) -> list[int]:
    """Each sweep's time, just as if its frame had come alone."""
    times_ns: list[int] = []
    for header in headers:
        steps_ns = repeat(pace(previous, header), header.sweeps - 1)
        times_ns += accumulate(steps_ns, initial=header.t_ns)
        previous = header
    return times_ns


def _wrong_length(what: str, part: Part, expected: int, header: Header) -> ProtocolError:
    hint = ""
    if what == "samples" and 4 * len(part) in (expected, 2 * expected, 3 * expected):
        hint = f"; check the datatype. If it is right, then {FOUR_CHANNELS}"
    elif what != "samples" and len(part) == 4 * expected:
        hint = "; for a reference of each channel, set digitizer.divide_by_reference = true"
    return ProtocolError(
        f"{what} are {len(part)} bytes long, but {header.sweeps} sweeps of "
        f"{header.samples} {header.datatype.name} samples take {expected}{hint}"
    )
