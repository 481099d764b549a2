from concurrent.futures import ThreadPoolExecutor

import msgpack
import numpy as np
import pytest
import zmq

from scatd_protocol import Controller, Matrix, NoAnswer, Record, Refused, Subscriber
from scatd_protocol.codec import pack

S = (np.arange(84).reshape(21, 2, 2) * 1j).astype("<c8")
MATRIX = {
    "frequency_hz": np.linspace(9e9, 1e10, 21),
    "s": S,
    "range_m": 10.0,
    "sweeps": 64,
    "calibration_id": "0001-abcd",
    "flags": [],
}


@pytest.fixture
def bind():
    context, sockets = zmq.Context(), []

    def bound(kind):
        socket = context.socket(kind)
        sockets.append(socket)
        socket.rcvtimeo = 10_000
        return socket, f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"

    yield bound
    context.destroy(linger=0)


def publish(socket, topic, seq, **fields):
    socket.send_multipart([topic, pack({"v": 1, "run_id": "a", "seq": seq, "t_ns": 5} | fields)])


def test_a_subscriber_gets_numpy_matrices_whatever_else_is_published(bind):
    daemon, endpoint = bind(zmq.XPUB)
    with Subscriber(endpoint) as records:
        daemon.recv()
        daemon.send_multipart([b"matrix", b"\xc1"])
        daemon.send(b"matrix")
        publish(daemon, b"matrix", 3, **MATRIX | {"v": 2})
        publish(daemon, b"matrix", 3, **MATRIX | {"s": S[1:]})
        publish(daemon, b"matrix", 3)
        publish(daemon, b"weather", 0, wind=3)
        publish(daemon, b"matrix", 4, **MATRIX, new={"dtype": "<U1", "shape": [], "data": b""})
        publish(daemon, b"matrix", 7, **MATRIX)
        weather = records.receive(10)
        assert type(weather) is Record and weather.fields["wind"] == 3
        look = records.receive(10)
        assert isinstance(look, Matrix) and np.array_equal(look.s, S) and "new" in look.fields
        assert next(records.matrices()).seq == 7
        assert (records.records_rejected, records.records_lost) == (5, 2)
        assert records.receive(0) is None


def test_topics_match_exactly(bind):
    daemon, endpoint = bind(zmq.XPUB)
    with Subscriber(endpoint, "matrix") as records:
        assert {daemon.recv(), daemon.recv()} == {b"\x01matrix", b"\x01status"}
        for topic in (b"status", b"matrix2", b"matrix"):
            publish(daemon, topic, 0, **MATRIX)
        assert records.receive(10).topic == "matrix"


@pytest.mark.parametrize("use", [Subscriber, lambda endpoint: Controller(endpoint).status()])
def test_a_mistyped_endpoint_is_explained(use):
    with pytest.raises(ValueError, match="looks like tcp://"):
        use("127.0.0.1:5551")


def answer(daemon, *replies):
    client, data = daemon.recv_multipart()
    request = msgpack.unpackb(data)
    for reply in replies:
        daemon.send_multipart([client, pack({"v": 1, "id": request["id"]} | reply)])
    return request


WORKING = {"state": "working", "done": 1, "total": 4}


def test_a_capture_reports_progress_and_ignores_stale_replies(bind):
    daemon, endpoint = bind(zmq.ROUTER)
    done = {"state": "done", "result": {"summary": "good"}}
    seen = []
    with Controller(endpoint) as radar, ThreadPoolExecutor() as pool:
        asked = pool.submit(answer, daemon, done | {"id": "old", "result": {}}, WORKING, done)
        result = radar.capture("sphere", diameter_m=0.3, on_progress=lambda *p: seen.append(p))
    assert (result, seen) == ({"summary": "good"}, [(1, 4)])
    assert asked.result()["args"] == {"target": "sphere", "diameter_m": 0.3}
    assert "@" in asked.result()["who"]


def test_a_refusal_keeps_its_reason_and_remedy(bind):
    daemon, endpoint = bind(zmq.ROUTER)
    with Controller(endpoint) as radar, ThreadPoolExecutor() as pool:
        pool.submit(answer, daemon, {"state": "refused", "reason": "No echo.", "remedy": "Aim."})
        with pytest.raises(Refused) as refusal:
            radar.set(sweeps=1)
    assert (refusal.value.reason, refusal.value.remedy) == ("No echo.", "Aim.")


def test_an_interrupted_capture_is_cancelled(bind):
    daemon, endpoint = bind(zmq.ROUTER)

    def interrupt(*_):
        raise KeyboardInterrupt

    with Controller(endpoint) as radar, ThreadPoolExecutor() as pool:
        asked = pool.submit(answer, daemon, WORKING)
        with pytest.raises(KeyboardInterrupt):
            radar.capture("background", on_progress=interrupt)
    cancel = answer(daemon)
    assert (cancel["command"], cancel["args"]) == ("cancel", {"request_id": asked.result()["id"]})


def test_an_unanswered_command_is_not_delivered_later(bind, tmp_path):
    endpoint = f"ipc://{tmp_path}/c"
    with Controller(endpoint, timeout_s=0.05) as radar, ThreadPoolExecutor() as pool:
        with pytest.raises(NoAnswer, match="scatd run"):
            radar.set(sweeps=1)
        daemon, _ = bind(zmq.ROUTER)
        daemon.bind(endpoint)
        asked = pool.submit(answer, daemon, {"state": "done", "result": {}})
        radar.timeout_s = 10
        radar.set(sweeps=2)
    assert asked.result()["args"] == {"sweeps": 2}
