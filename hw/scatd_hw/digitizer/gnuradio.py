"""Decoder for the stream of a GNU Radio gr-zeromq sink, which is cut into messages anywhere."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

from scatd_hw.digitizer.block import Block, checked_extremes, components, finite_peak
from scatd_hw.digitizer.cutter import Cutter
from scatd_hw.digitizer.receivers import Deinterleaver, Receivers
from scatd_hw.digitizer.reference import Reference
from scatd_hw.digitizer.tags import MAGIC, Tag, split_message
from scatd_hw.digitizer.timeline import Timeline
from scatd_protocol.codec import brief
from scatd_protocol.errors import ProtocolError
from scatd_protocol.frames import datatype_named

_UNTAGGED = (
    "without tags scatd cannot see where a sweep begins, and assumes that each connection starts "
    "with one; turn on Pass Tags, or make the sink's vlen and digitizer.vlen a whole sweep"
)
_ALWAYS_GAPS = (
    "every message follows a gap; either scatd cannot keep up, "
    "or digitizer.datatype and digitizer.vlen do not match the sink"
)
_GAPS_BEFORE_DOUBT = 8


class GnuRadioDecoder:
    """Finds the sweeps in the stream. `sample_rate_hz` is one receiver's, and overrules rx_rate.

    Where the channels may be out of step, blocks carry `alignment_unknown` and `warning` says why.
    With `receivers` not given there is one, and tags that suggest more are such a doubt.
    """

    join_bytes = 0

    def __init__(
        self,
        samples: int,
        datatype: str,
        pass_tags: bool,
        key: str = "",
        vlen: int = 1,
        sample_rate_hz: float | None = None,
        *,
        receivers: Receivers | None = None,
        reference: Reference | None = None,
        use_rx_time: bool = True,
        clock_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self.topic = key.encode()
        self._datatype = datatype_named(datatype)
        self._pass_tags = pass_tags
        self._vlen = vlen
        self._sample_rate_hz = sample_rate_hz
        self._clock_ns = clock_ns
        self._receivers, self._receivers_known = receivers or Receivers(), receivers is not None
        self._reference = reference
        self._keys = ("rx_time",) if sample_rate_hz else ("rx_time", "rx_rate")
        self._use_rx_time = use_rx_time
        count, rows = len(self._receivers.names), self._receivers.rows
        self._shape = -1, rows, samples, count, self._datatype.components
        self._sweep_samples = rows * samples  # of one receiver
        self._grain = self._receivers.grain(vlen)
        self._instant_bytes = count * self._datatype.sample_bytes
        self._item_bytes = vlen * self._datatype.sample_bytes
        cycle = count * math.lcm(self._sweep_samples, self._receivers.interleave)
        self.self_locating = pass_tags or vlen % cycle == 0
        self._restarted = False
        self._start_over()

    @property
    def warning(self) -> str | None:
        doubt = self._doubt()
        return doubt and f"GNU Radio channels may be out of step: {doubt}"

    def reconnected(self) -> None:
        if self._last_items is None:
            return
        self._reconnected = True
        if not self.self_locating:
            self._restart()

    def decode(self, *messages: Sequence[bytes | memoryview]) -> list[Block]:
        [parts] = messages
        data = self._payload(parts)
        first = self._last_items.stop if self._last_items else 0
        tags: list[Tag] = []
        if self._pass_tags:
            first, tags, data = split_message(data)
        items = self._items(first, data)
        tags = [tag for tag in tags if self._use_rx_time and tag.key in self._keys]
        if any(tag.item not in items for tag in tags):
            raise ProtocolError("an rx_time or rx_rate tag lies outside its message's items")
        if not items:
            return []
        self._follow(items)

        arrival_ns = self._clock_ns()
        blocks, faults = [], []
        for run in self._deinterleaver.feed(first, tags, data):
            for seq, sweeps in self._sweeps(*run, arrival_ns):
                try:
                    blocks.append(self._block(seq, sweeps, arrival_ns))
                except ProtocolError as error:  # the later tags and the cut must still be followed
                    faults.append(error)
        if faults:
            raise faults[0]
        for block in blocks:
            self._place(block)
        return blocks

    def _sweeps(
        self, first: int, tags: list[Tag], data: memoryview, arrival_ns: int
    ) -> Iterator[tuple[int, memoryview]]:
        """Runs of whole sweeps, each yielded before the timeline takes in the tag after it."""
        size = self._grain * self._instant_bytes
        start = first
        # On one item rx_time goes first, to be judged at the rate that held until then.
        for tag in (*sorted(tags, key=lambda tag: (tag.item, tag.key != "rx_time")), None):
            stop = tag.item if tag else first + len(data) // size
            offset = self._timeline.position(start) * self._instant_bytes
            yield from self._cutter.feed(
                offset, data[(start - first) * size : (stop - first) * size]
            )
            if tag:
                self._timeline.apply(tag, arrival_ns)
            start = stop

    def _doubt(self) -> str | None:
        if not self.self_locating:
            return _UNTAGGED
        if self._gaps_in_a_row >= _GAPS_BEFORE_DOUBT:
            return _ALWAYS_GAPS
        return self._deinterleaver.doubt or self._timeline.doubt

    def _start_over(self) -> None:
        self._timeline = Timeline(
            self._sweep_samples, self._grain, self._sample_rate_hz, self._receivers_known
        )
        self._deinterleaver = Deinterleaver(
            self._receivers, self._vlen, self._datatype.sample_bytes
        )
        self._cutter = Cutter(self._sweep_samples * self._instant_bytes)
        self._last_items: range | None = None
        self._next_seq: int | None = None
        self._reconnected = self._overlapped = self._was_unknown = False
        self._gaps_in_a_row = 0

    def _restart(self) -> None:
        self._start_over()
        self._restarted = True

    def _payload(self, parts: Sequence[bytes | memoryview]) -> memoryview:
        if len(parts) > 2:
            raise ProtocolError(
                f"a gr-zeromq message has 1 or 2 parts, this one {len(parts)}; "
                'for scatd\'s own frames set digitizer.format = "scatd"'
            )
        if len(parts) == 2 and self.topic and parts[0] != self.topic:
            raise ProtocolError(f"key is {brief(bytes(parts[0][:64]))}, not {self.topic!r}")
        return memoryview(parts[-1])

    def _items(self, first: int, data: memoryview) -> range:
        # Samples can begin with the magic by chance, but hardly go on to a count of few tags.
        if not self._pass_tags and data[:3] == MAGIC and data[13:19] == bytes(6):
            raise ProtocolError("message has a tag header; set digitizer.pass_tags = true")
        count, spare = divmod(len(data), self._item_bytes)
        if spare:
            raise ProtocolError(
                f"{len(data)} bytes are not whole items of {self._vlen} {self._datatype.name}; "
                "check digitizer.datatype, digitizer.vlen and digitizer.pass_tags"
            )
        return range(first, first + count)

    def _follow(self, items: range) -> None:
        """Compare the item index with the last message's: next in line, a gap, or a restart."""
        last = self._last_items
        if last and items.start == last.stop:
            self._gaps_in_a_row, self._overlapped = 0, False
        elif last and items.start > last.start and (items.start < last.stop or self._overlapped):
            # The index moves less than the data. Trust nothing until two messages join up.
            self._restart()
            self._last_items, self._overlapped = items, True
            self._timeline.missed_items(reconnected=False)
            raise ProtocolError(
                f"item index moved by {items.start - last.start} after {len(last)} items; "
                "digitizer.vlen and digitizer.datatype must match the sink"
            )
        else:
            if last and items.start < last.stop:
                self._restart()
            if items.start:
                self._gaps_in_a_row += 1
                self._timeline.missed_items(reconnected=self._reconnected)
                self._reconnected = False
        self._last_items = items

    def _block(self, seq: int, sweeps: memoryview, arrival_ns: int) -> Block:
        numbers = components(sweeps, self._datatype).reshape(self._shape)
        samples, loop = self._receivers.channels(numbers)
        extremes = checked_extremes(samples)
        if self._reference and loop is not None:
            finite_peak(loop, "reference samples")
            self._reference.require_usable(loop)
        t_ns, period_ns = self._timeline.time_of(seq * self._sweep_samples, arrival_ns)
        block = Block(seq, t_ns, period_ns, self._datatype.name, [samples], loop, extremes=extremes)
        block.alignment_unknown = self._doubt() is not None
        return block

    def _place(self, block: Block) -> None:
        """Relate a block to the one delivered before it."""
        if self._next_seq is not None:
            block.lost_before = block.seq - self._next_seq
            block.restarted = block.alignment_unknown != self._was_unknown
        block.restarted |= self._restarted
        self._restarted, self._was_unknown = False, block.alignment_unknown
        self._next_seq = block.seq + block.sweeps
