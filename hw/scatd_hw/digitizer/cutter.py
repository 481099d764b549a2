"""Cuts a byte stream into whole units of one size, such as sweeps."""


class Cutter:
    """A unit that has a hole in it is dropped."""

    def __init__(self, unit_bytes: int) -> None:
        self._unit_bytes = unit_bytes
        self._partial = bytearray()
        self._end = 0

    def feed(self, offset: int, data: memoryview) -> list[tuple[int, memoryview]]:
        """Given bytes and their offset in the stream: runs of units, each after its index."""
        size = self._unit_bytes
        if offset != self._end:
            self._partial = bytearray()
        self._end = offset + len(data)
        index, to_boundary = -(-offset // size), -offset % size
        runs = []
        if self._partial:
            self._partial += data[:to_boundary]
            if len(self._partial) < size:
                return []
            runs.append((index - 1, memoryview(self._partial)))
        data = data[to_boundary:]
        whole = len(data) - len(data) % size
        if whole:
            runs.append((index, data[:whole]))
        self._partial = bytearray(data[whole:])
        return runs
