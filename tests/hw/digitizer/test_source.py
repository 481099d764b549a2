import queue
import socket
import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest
import zmq

from scatd_hw.digitizer.gnuradio import GnuRadioDecoder
from scatd_hw.digitizer.native import NativeDecoder
from scatd_hw.digitizer.source import Digitizer
from scatd_protocol import encode_frame


@pytest.fixture
def link():
    context = zmq.Context()
    made = []

    def make(kind, socket, decoder=None):
        sender = context.socket(kind)
        sender.rcvtimeo = sender.sndtimeo = 10_000
        digitizer = Digitizer(
            context,
            endpoint=f"tcp://127.0.0.1:{sender.bind_to_random_port('tcp://127.0.0.1')}",
            socket=socket,
            decoder=decoder or NativeDecoder(4),
            max_frame_bytes=4096,
        )
        made.append((sender, digitizer))
        return sender, digitizer

    yield make
    context.destroy(linger=0)


def frame(seq, sweeps=1):
    return encode_frame(seq, 0, "ci16_le", np.ones((sweeps, 2, 2, 4), complex))


def run_until(digitizer, condition):
    blocks, deadline = [], time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        digitizer.socket.poll(10)
        blocks += digitizer.receive() or []
        digitizer.maintain(time.monotonic())
    return blocks


def test_losses_and_rejections_are_counted_and_the_log_is_sparing(link, caplog):
    sender, digitizer = link(zmq.PUSH, "pull")
    assert digitizer.receive() is None
    for parts in [frame(50), *[[b"other", b"", b""]] * 30, frame(54, 2)]:
        sender.send_multipart(parts)
    run_until(digitizer, lambda: digitizer.sweeps_received == 3)
    assert (digitizer.sweeps_lost, digitizer.frames_rejected) == (3, 30)
    assert "topic" in digitizer.last_rejection
    assert 1 <= caplog.text.count("topic") <= 3


def test_an_oversize_frame_is_counted_and_the_stream_goes_on(link):
    sender, digitizer = link(zmq.XPUB, "sub")
    sender.xpub_verbose = 1
    sender.recv()
    sender.send_multipart(frame(0))
    sender.send_multipart(frame(1, 100))
    run_until(digitizer, lambda: digitizer.frames_rejected)
    assert "max_frame_mb" in digitizer.last_rejection
    while sender.recv() != b"\x01iq":
        pass
    sender.send_multipart(frame(101))
    run_until(digitizer, lambda: digitizer.sweeps_received == 2)
    assert (digitizer.sweeps_lost, digitizer.frames_rejected) == (100, 1)


def test_the_wrong_kind_of_socket_is_named(link):
    _, digitizer = link(zmq.PUSH, "sub")
    run_until(digitizer, lambda: digitizer.warning)
    assert "digitizer.socket" in digitizer.warning and digitizer.frames_rejected == 0


def test_silence_rebuilds_the_socket_but_a_slow_digitizer_keeps_it(link):
    sender, digitizer = link(zmq.XPUB, "sub")
    sender.xpub_verbose = 1

    def deliver(seq):
        sender.send_multipart(frame(seq))
        assert digitizer.socket.poll(10_000)

    sender.recv()
    first = digitizer.socket
    digitizer.maintain(0)
    deliver(0)
    digitizer.maintain(60)  # never while a frame waits
    assert digitizer.receive()
    digitizer.maintain(60)
    deliver(1)
    assert digitizer.receive()
    for now_s in (70, 100):
        digitizer.maintain(now_s)
    assert digitizer.socket is first
    digitizer.maintain(120)
    assert digitizer.socket is not first
    while sender.recv() != b"\x01iq":
        pass
    deliver(2)
    assert digitizer.receive()[0].lost_before == 0


def test_an_untagged_stream_starts_a_new_sweep_on_a_new_connection(tmp_path):
    items = np.arange(24, dtype="<f4")
    endpoint = f"ipc://{tmp_path}/iq"
    decoder = GnuRadioDecoder(4, "rf32_le", pass_tags=False)
    with zmq.Context() as context:
        digitizer = Digitizer(
            context, endpoint=endpoint, socket="pull", decoder=decoder, max_frame_bytes=4096
        )
        for run in (1, 2):
            with zmq.Context() as flowgraph, flowgraph.socket(zmq.PUSH) as sender:
                sender.bind(endpoint)
                sender.send(items)
                [block] = run_until(digitizer, lambda run=run: digitizer.sweeps_received == run)
            assert np.array_equal(block.samples.ravel(), items[:16])
        assert block.restarted and block.alignment_unknown and "Pass Tags" in digitizer.warning
        assert digitizer.frames_rejected == 0
        digitizer.close()


def test_waiting_frames_are_joined_and_a_bad_one_costs_only_itself():
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.bind("inproc://iq")
        digitizer = Digitizer(
            context,
            endpoint="inproc://iq",
            socket="pull",
            decoder=NativeDecoder(4),
            max_frame_bytes=4096,
        )
        for seq in range(5):
            sender.send_multipart(frame(seq))
        assert [len(block.samples) for block in digitizer.receive()] == [5]
        for seq, value in (5, 1), (6, np.nan), (7, 1):
            sender.send_multipart(encode_frame(seq, 0, "cf32_le", np.full((1, 2, 2, 8), value)))
        assert [block.seq for block in digitizer.receive()] == [5, 7]
        assert (digitizer.sweeps_lost, digitizer.frames_rejected) == (1, 1)
        digitizer.close()


def test_a_name_is_looked_up_aside_and_again_after_silence(monkeypatch):
    answers, asked = queue.SimpleQueue(), queue.SimpleQueue()

    def look_up(host, *_):
        asked.put((host, threading.current_thread()))
        if isinstance(answer := answers.get(timeout=30), OSError):
            raise answer
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (answer, 0))]

    def connect(self, endpoint, connect=zmq.Socket.connect):
        assert "radar" not in endpoint  # ZeroMQ would look it up
        return connect(self, endpoint)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(zmq.Socket, "connect", connect)
    with ExitStack() as resources:
        context = resources.enter_context(zmq.Context())
        first, second = (resources.enter_context(context.socket(zmq.PUSH)) for _ in range(2))
        first.sndtimeo = second.sndtimeo = 10_000
        port = first.bind_to_random_port("tcp://127.0.0.1")
        second.bind(f"tcp://127.0.0.2:{port}")
        digitizer = Digitizer(
            context,
            endpoint=f"tcp://radar.invalid:{port}",
            socket="pull",
            decoder=NativeDecoder(4),
            max_frame_bytes=4096,
        )
        resources.callback(digitizer.close)

        def answer(now_s, address):
            digitizer.maintain(now_s)
            host, thread = asked.get(timeout=10)
            digitizer.maintain(now_s + 3)  # returns while the look-up hangs, and begins no other
            assert host == "radar.invalid" and thread.daemon and asked.empty()
            answers.put(address)
            thread.join()
            digitizer.maintain(now_s + 3)

        answer(0, socket.gaierror(socket.EAI_AGAIN, "Temporary failure"))
        assert "radar.invalid" in digitizer.warning and digitizer.receive() is None
        for seq, (sender, address) in enumerate([(first, "127.0.0.1"), (second, "127.0.0.2")]):
            answer(10 + 10 * seq, address)
            sender.send_multipart(frame(seq))
            assert digitizer.socket.poll(10_000) and digitizer.receive()[0].seq == seq
            digitizer.maintain(16 + 10 * seq)
        assert digitizer.warning is None and asked.empty()
