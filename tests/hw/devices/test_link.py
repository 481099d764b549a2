import socket
import threading

import pytest

from scatd_hw.devices import link
from scatd_hw.devices.lines import MAX_LINE_BYTES, Lines


@pytest.fixture
def wire():
    near, far = socket.socketpair()
    with near, far:
        yield Lines(near), far


def test_lines_are_whole(wire):
    lines, far = wire
    far.sendall(b"one\r\ntw")
    assert [lines.read(5), lines.read(0.01)] == [b"one", None]
    far.sendall(b"o\nthree\r\nfo")
    assert [lines.read_newest(5), lines.read_newest(0)] == [[b"two", b"three"], []]
    far.close()
    with pytest.raises(OSError, match="closed"):
        lines.read(5)


def test_no_part_of_an_endless_line_is_kept(wire):
    lines, far = wire
    far.sendall(b"1" * 3 * MAX_LINE_BYTES + b"23\nnext\n")
    assert lines.read(5) == b"next"


def test_a_flood_leaves_no_backlog(wire):
    lines, far = wire
    sent = [b"%d" % number for number in range(15000)]
    far.sendall(b"\n".join(sent) + b"\n")
    assert lines.read_newest(5) == sent[-255:]


def test_link_outlives_a_faulty_driver_and_parts_at_close(monkeypatch):
    monkeypatch.setattr(link, "RETRY_S", 0.01)
    calls, working = [], threading.Event()

    def exchange(_):
        if len(calls) == 1:
            raise KeyError("oops")
        working.set()
        return False

    kept = link.Link(
        "mount",
        lambda: Lines(socket.socket()),
        exchange,
        silence_s=60,
        greet=lambda _: calls.append("greet"),
        part=lambda _: calls.append("part"),
    )
    assert working.wait(15)
    kept.close()
    assert kept.problem == "mount: the driver failed with KeyError('oops')"
    assert calls == ["greet", "greet", "part"]
