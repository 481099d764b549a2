import threading

import pytest
import zmq

from scatd.cli.main import main
from scatd_protocol.codec import pack, unpack

RADAR = "[radar]\nstart_hz = 9e9\nstop_hz = 10e9\nsamples = 401\n"


class StandIn:
    """A control socket that notes each request, and gives the replies it was told to."""

    def __init__(self):
        self.requests, self.replies = [], []
        self._socket = zmq.Context.instance().socket(zmq.ROUTER)
        self.port = self._socket.bind_to_random_port("tcp://127.0.0.1")
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def answer(self, result):
        self.replies.append({"state": "done", "result": result})

    def close(self):
        self._stop.set()
        self._thread.join()
        self._socket.close(linger=0)

    def _serve(self):
        while not self._stop.is_set():
            if self._socket.poll(10):
                peer, body = self._socket.recv_multipart()
                request = unpack(body)
                self.requests.append((request["command"], request["args"]))
                for reply in self.replies:
                    self._socket.send_multipart([peer, pack({"v": 1, "id": request["id"]} | reply)])


@pytest.fixture
def site(tmp_path_factory):
    """A configuration whose endpoints are private to the test, with nothing behind them yet."""
    folder = tmp_path_factory.mktemp("cli")
    names = ("digitizer", "publish", "control")
    path = folder / "scatd.toml"
    path.write_text(RADAR + "".join(f'[{n}]\nendpoint = "ipc://{folder}/{n}"\n' for n in names))
    return path


@pytest.fixture
def stand_in(site):
    server = StandIn()
    wildcard = f'tcp://*:{server.port}"\nallow_remote = true'
    site.write_text(site.read_text().replace(f'ipc://{site.parent}/control"', wildcard))
    yield server
    server.close()


@pytest.fixture
def command(site, capsys, monkeypatch):
    """Runs a command line in this process; gives its exit code, output and errors."""
    monkeypatch.setenv("COLUMNS", "80")

    def command(line):
        try:
            code = main([*line.split(), "--config", str(site)])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return command


@pytest.fixture
def summary():
    return {
        "id": "0007-3f2a",
        "parent_id": "0006-11aa",
        "t_ns": 1_700_000_000 * 10**9,
        "reference_t_ns": 1_700_000_000 * 10**9,
        "step": "depolarizer",
        "technique": "stct",
        "sign_resolved": False,
        "crosspol_calibrated": True,
        "crosstalk_db": -26.0,
        "snr_db": 55.0,
        "reference": "0.3048 m sphere at 10.00 m",
    }


@pytest.fixture
def status(summary):
    return {
        "v": 1,
        "run_id": "a",
        "seq": 0,
        "t_ns": 1_700_000_000 * 10**9,
        "version": "0.1.0",
        "uptime_s": 4000.0,
        "calibration": summary | {"age_s": 600.0},
        "calibration_problem": None,
        "background": None,
        "measurement": {"mode": "point", "range_m": 10.0, "gate_m": 2.0, "sweeps": 64},
        "capture": None,
        "health": {
            "state": "warning",
            "readings": {
                "disk": {"value": 20480.0, "unit": "MB", "status": "ok", "advice": ""},
                "clock": {"value": "free-running", "unit": "", "status": "warning", "advice": "x"},
            },
        },
        "receiving": True,
        "sweep_rate_hz": 2000.0,
        "sweeps_received": 8_000_000,
        "sweeps_lost": 12,
        "frames_rejected": 1,
        "last_rejection": "[radar] samples is 401, not [/bold] 400",
        "advice": ["vh and hv may be 180° out: run `scatd capture sign` on a tilted cylinder."],
    }
