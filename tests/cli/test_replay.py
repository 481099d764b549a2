import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq

from scatd.cli.main import main
from scatd.files.sigmf import Recording
from scatd.simulation import processes
from scatd.simulation.replay import Player
from scatd_hw.digitizer.native import NativeDecoder
from support.recordings import each_sweep, live_blocks, record
from support.rig import Rig


def replay(rig, *arguments):
    return main(["replay", *map(str, arguments), "--config", str(rig.config_path)])


def test_a_daemon_that_starts_late_gets_every_sweep_and_the_gap(tmp_path, capsys):
    rig = Rig(tmp_path, simulate=False, digitizer={"socket": "sub"})
    path = record(tmp_path / "a", live_blocks(rig.instrument.samples, 300))
    with ThreadPoolExecutor() as pool:
        code = pool.submit(replay, rig, path, "--speed", 1000)
        with rig:
            assert code.result(30) == 0
            processes.wait_for(lambda: rig.status()["sweeps_received"] == 1200, "every sweep", 10)
            assert (rig.status()["sweeps_lost"], rig.status()["frames_rejected"]) == (7, 0)
    assert "Sent 1200 sweeps" in capsys.readouterr().out


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
@pytest.mark.parametrize("kind", ["sub", "pull"])
def test_a_slow_receiver_gets_two_passes_as_they_were_live(tmp_path, kind, transport):
    live = live_blocks(16, 40)
    recording = Recording(record(tmp_path / "a", live))
    endpoint = processes.loopback(*processes.free_ports(1))
    if transport == "ipc":
        endpoint = f"ipc://{tmp_path}/iq"

    def send():
        with Player(endpoint, kind, rate_hz=1e6) as player:
            for _ in range(2):
                list(player.play(recording.blocks(16, 2000)))

    decoder, blocks = NativeDecoder(16), []
    with ThreadPoolExecutor() as pool, zmq.Context() as context:
        sending = pool.submit(send)
        with context.socket(getattr(zmq, kind.upper())) as socket:
            socket.rcvhwm, socket.rcvtimeo, socket.linger = 1, 5000, 0
            if kind == "sub":
                socket.subscribe(b"iq")
            socket.connect(endpoint)
            while sum(len(it.samples) for it in blocks) < 320:
                blocks += decoder.decode(socket.recv_multipart())
                time.sleep(0.002)  # being slow is the point
        sending.result()
    got = each_sweep(blocks)
    assert got[:160] == each_sweep(live)
    unnumbered = [(marks[1:], sweep) for marks, sweep in got]
    assert unnumbered[161:] == unnumbered[1:160]
    assert got[160][0][2:4] == (0, True)  # the second pass is a restart, not a loss


def test_what_frames_cannot_carry_is_refused(tmp_path, capsys):
    rig = Rig(tmp_path, simulate=False)
    assert replay(rig, record(tmp_path / "a", live_blocks(rig.instrument.samples, doubt=True))) == 1
    assert "out of step" in capsys.readouterr().err
    assert replay(rig, record(tmp_path / "b", live_blocks())) == 1
    assert "4 samples a sweep" in capsys.readouterr().err
