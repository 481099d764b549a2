"""Keys and the relay, with real processes and sockets."""

import json
import time
from contextlib import closing

import pytest
import zmq

from scatd.cli.main import main
from scatd.service.network.access import Access
from scatd.service.network.sockets import queue_for
from scatd.simulation.processes import Child, free_ports, loopback, wait_for
from scatd_protocol import Controller, Refused, Stream, Subscriber
from scatd_protocol.keys import credentials_from, read_public
from support.rig import TIMEOUT_S, Rig


def keys(*words):
    return main(["keys", *map(str, words)])


class KeyedRig(Rig):
    def __init__(self, folder):
        super().__init__(folder, rate_hz=100, keys={"directory": "keys"})
        assert keys("init", "--config", self.config_path) == 0
        self.server_key = folder / "keys/server.public"
        self.control, self.publish = (
            self.sections[it]["endpoint"] for it in ("control", "publish")
        )
        self.local = {"key": folder / "keys/local.secret", "server_key": self.server_key}

    def status(self):
        with Controller(self.control, TIMEOUT_S, **self.local) as controller:
            return controller.request("status")

    def person(self, name, role=None):
        assert keys("new", name, "--directory", self.folder) == 0
        if role:
            self.admit(name, role)
        return {"key": self.folder / f"{name}.secret", "server_key": read_public(self.server_key)}

    def admit(self, name, role):
        public = self.folder / f"{name}.public"
        assert keys("admit", public, "--role", role, "--config", self.config_path) == 0


@pytest.fixture(scope="module")
def truck(tmp_path_factory):
    with KeyedRig(tmp_path_factory.mktemp("truck")) as rig:
        yield rig


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


def turned_away(records, why):
    """Nothing arrives, and the subscriber learns why."""

    def told():
        assert records.receive(0.02) is None
        return why in (records.problem or "")

    wait_for(told, why, TIMEOUT_S)


def test_roles_and_who_is_logged(truck):
    with Controller(truck.control, TIMEOUT_S, **truck.person("ana", "subscriber")) as ana:
        assert ana.status().fields["receiving"]
        for command in "set", "capture", "cancel", "record", "calibration_use", "a_future_one":
            with pytest.raises(Refused, match="subscriber's key"):
                ana.request(command, sweeps=7)
        truck.admit("ana", "operator")
        assert ana.set()["measurement"]["sweeps"] == 32
        assert ana.set(sweeps=16)["measurement"]["sweeps"] == 16
    assert "key ana from 127.0.0.1" in truck.daemon.log.replace("denied 'set' to key ana", "")
    assert main(["set", "--sweeps", "8", "--config", str(truck.config_path)]) == 0
    assert "key local from 127.0.0.1" in truck.daemon.log


@pytest.mark.long
def test_a_refused_client_is_told_why_and_gets_in_once_admitted(truck):
    stranger = truck.person("stranger")
    wrong_server = truck.local | {"server_key": truck.folder / "stranger.public"}
    cases = ({}, "needs keys"), (wrong_server, "server key"), (stranger, "not admitted")
    for given, why in cases:
        with (
            Controller(truck.control, TIMEOUT_S, **given) as controller,
            Subscriber(truck.publish, **given) as records,
        ):
            with pytest.raises(Refused, match=why):
                controller.status()
            turned_away(records, why)
            if given is stranger:
                truck.admit("stranger", "subscriber")
                assert controller.status()
                assert records.receive(TIMEOUT_S)
                assert records.problem is None
    assert truck.daemon.log.count("refused the unknown key") == 1


def test_keys_for_a_server_without_any(truck, context):
    endpoint = loopback(*free_ports(1))
    with (
        Access(context).bind(zmq.ROUTER, endpoint, "test", 8),
        Controller(endpoint, TIMEOUT_S, **truck.local) as controller,
        pytest.raises(Refused, match=r"uses none|uses no keys"),  # it may hang up before it says
    ):
        controller.status()


def test_revoking_ends_commands_and_the_subscription(truck):
    bo = truck.person("bo", "operator")
    with (
        Controller(truck.control, TIMEOUT_S, **bo) as controller,
        Subscriber(truck.publish, **bo) as revoked,
        Subscriber(truck.publish, **truck.local) as other,
    ):
        assert controller.status()
        assert revoked.receive(TIMEOUT_S)
        assert other.receive(TIMEOUT_S)
        assert keys("revoke", "bo", "--config", truck.config_path) == 0
        with pytest.raises(Refused, match="no longer admitted"):
            controller.status()
        wait_for(lambda: not revoked.receive(0.01) and revoked.problem, "the cut", TIMEOUT_S)
        cut_ns = time.time_ns()
        wait_for(lambda: other.receive(TIMEOUT_S).t_ns > cut_ns, "the others' return", TIMEOUT_S)
        turned_away(revoked, "not admitted")


def test_no_start_without_the_keys(tmp_path, context):
    with pytest.raises(Refused, match="scatd keys init"):
        Access(context, tmp_path / "absent")
    assert keys("init", "--directory", tmp_path) == 0
    (tmp_path / "server.secret").write_text("")
    with pytest.raises(Refused, match=r"server\.secret"):
        Access(context, tmp_path)


def test_key_commands_lose_nothing(tmp_path, capsys):
    ring = ("--directory", tmp_path / "ring")
    assert keys("init", *ring) == keys("new", "cy", "--directory", tmp_path) == 0
    secrets = {path: path.read_bytes() for path in tmp_path.rglob("*.secret")}
    assert [path.stat().st_mode & 0o777 for path in secrets] == [0o600] * 3
    assert keys("init", *ring) == 0
    for name in "cy", "../cy":
        assert keys("new", name, "--directory", tmp_path) == 1
    assert secrets == {path: path.read_bytes() for path in secrets}
    key = read_public(tmp_path / "cy.public")
    assert keys("admit", tmp_path / "cy.secret", *ring) == keys("admit", key, *ring) == 1
    assert keys("admit", key, "--name", "local", *ring) == keys("revoke", "cy", *ring) == 1
    assert keys("admit", key, "--name", "cy", *ring) == 0
    capsys.readouterr()
    assert keys("list", "--json", *ring) == 0
    cy, local = json.loads(capsys.readouterr().out)["admitted"]
    assert (cy, local["role"]) == ({"name": "cy", "role": "subscriber", "key": key}, "operator")


def test_a_queue_holds_a_bounded_number_of_bytes():
    assert queue_for(650_000) * 650_000 <= 64 * 2**20
    assert queue_for(100) == 1000


def test_relay_carries_chosen_topics_once_unchanged_and_outlives_its_source(tmp_path, context):
    source, served = map(loopback, free_ports(2))
    far, near = tmp_path / "far", tmp_path / "near"
    assert keys("init", "--directory", far) == keys("init", "--directory", near) == 0
    words = ["relay", source, "--bind", served, "--topics", "matrix", "--keys", near]
    words += ["--key", far / "local.secret", "--server-key", far / "server.public"]
    relay = Child(*map(str, words), log=tmp_path / "relay.log")
    readers = [context.socket(zmq.SUB) for _ in range(3)]
    for reader in readers:
        credentials_from(near / "local.secret", near / "server.public").apply(reader)
        reader.subscribe(b"")
        reader.rcvtimeo = int(1000 * TIMEOUT_S)
        reader.connect(served)

    def serve(run):
        with zmq.Context() as own, closing(Access(own, far)) as guard:
            uplink = guard.bind(zmq.XPUB, source, "test", 1000)
            uplink.xpub_verbose, uplink.rcvtimeo = True, int(1000 * TIMEOUT_S)
            assert {uplink.recv(), uplink.recv()} == {b"\x01matrix", b"\x01status"}

            def all_joined():
                uplink.send_multipart([b"status", b""])
                return all(reader.poll(20) for reader in readers)

            wait_for(all_joined, "the subscribers", TIMEOUT_S)
            sent = [[b"matrix", b"\xc1 opaque %d %d" % (run, n)] for n in range(50)]
            for message in sent:
                uplink.send_multipart([b"profile", b"unwanted"])
                uplink.send_multipart(message)
            for reader in readers:
                while (first := reader.recv_multipart())[0] == b"status":
                    pass
                assert [first, *(reader.recv_multipart() for _ in sent[1:])] == sent
            assert not uplink.poll(0)  # three readers, and still the one subscription

    try:
        serve(1)
        serve(2)
    finally:
        code = relay.stop()
        print(relay.log)
    assert code == 0


def test_a_subscribers_key_is_enough_for_the_gapless_stream(truck):
    with Stream(truck.publish, truck.control, **truck.person("eve", "subscriber")) as stream:

        def placed():
            stream.receive(0.1)
            return stream.cursor

        assert wait_for(placed, "a cursor", TIMEOUT_S)[0] == truck.status()["run_id"]
        assert stream.problem is None
