"""The header that a gr-zeromq sink puts before its samples when it passes tags.

It has no length field, so every tag's three PMTs (GNU Radio's serialised values) must be walked to
find the samples. The header is little-endian and the PMTs are big-endian.
"""

import struct
from typing import Any, NamedTuple

from scatd_protocol.errors import ProtocolError

MAGIC = b"\xf0\x5f\x01"  # with the version
MAX_DEPTH = 32
MAX_VALUES = 100_000  # in one message, which bounds the time spent on it

_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_SYMBOL, _COMPLEX, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0x02, 0x05, 0x07, 0x08, 0x09, 0xA, 0xC
_ELEMENT_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # u8 s8 ... s64 f32 f64 c32 c64


class Tag(NamedTuple):
    item: int
    key: Any
    value: Any


def split_message(message: memoryview) -> tuple[int, list[Tag], memoryview]:
    """The index of the message's first item, its tags, and its samples."""
    if message[:3] != MAGIC:
        raise ProtocolError(
            "message has no gr-zeromq tag header (version 1); "
            "turn on Pass Tags in the sink, or set digitizer.pass_tags = false"
        )
    reader = _Reader(message)
    _, first_item, count = reader.unpack("<3sQQ")
    tags = []
    for _ in range(count):
        (item,) = reader.unpack("<Q")
        tags.append(Tag(item, key=reader.value(), value=reader.value()))
        reader.value()  # the tag's source
    return first_item, tags, message[reader.offset :]


class _Reader:
    def __init__(self, data: memoryview) -> None:
        self._data = data
        self._values = 0
        self.offset = 0

    def take(self, size: int) -> memoryview:
        start, self.offset = self.offset, self.offset + size
        if self.offset > len(self._data):
            raise ProtocolError("message ends inside its tag header")
        return self._data[start : self.offset]

    def unpack(self, layout: str) -> Any:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def value(self, depth: int = 0) -> Any:
        """One PMT. Containers become tuples, and a uniform vector stays as its bytes."""
        self._values += 1
        if depth > MAX_DEPTH or self._values > MAX_VALUES:
            raise ProtocolError(f"tags nest over {MAX_DEPTH} deep or hold over {MAX_VALUES} values")
        kind = self.take(1)[0]
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind in _NUMBERS:
            return self.unpack(_NUMBERS[kind])[0]
        if kind == _SYMBOL:
            return str(self.take(*self.unpack(">H")), errors="replace")
        if kind == _COMPLEX:
            return complex(*self.unpack(">dd"))
        if kind in (_VECTOR, _TUPLE):
            return tuple(self.value(depth + 1) for _ in range(*self.unpack(">I")))
        if kind in (_PAIR, _DICT):
            return self._chain(depth + 1)
        if kind == _UNIFORM:
            element, count, padding = self.unpack(">BIB")
            if element >= len(_ELEMENT_BYTES):
                raise ProtocolError(f"a tag holds a vector of unknown element type {element:#04x}")
            self.take(padding)
            return self.take(count * _ELEMENT_BYTES[element])
        raise ProtocolError(f"a tag holds a value of unknown PMT type {kind:#04x}")

    def _chain(self, depth: int) -> tuple[Any, ...]:
        # Lists and dicts are chains of pairs: long, but not deep.
        members = [self.value(depth)]
        while self.offset < len(self._data) and self._data[self.offset] in (_PAIR, _DICT):
            self.offset += 1
            members.append(self.value(depth))
        return (*members, self.value(depth))
