"""What only a real process shows: imports, signals, pipes and the log."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

SCATD = [sys.executable, "-c", "import sys, scatd.cli.main as cli; sys.exit(cli.main())"]


@contextmanager
def started(line, site, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    words = [*SCATD, *line.split(), "--config", site]
    with subprocess.Popen(words, text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def test_commands_start_without_the_heavy_imports():
    script = (
        "import sys, scatd.cli.main as cli; assert 'numpy' not in sys.modules;"
        "cli.build_parser(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "rich", "scatd.service"} & set(loaded)


def test_ctrl_c_cancels_a_capture_quietly(site, stand_in):
    stand_in.replies.append({"state": "working", "done": 1, "total": 256})
    with started("capture background", site) as process:
        assert "1 of 256" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert process.stderr.read() == "scatd: interrupted\n"
    deadline_s = time.monotonic() + 30
    while stand_in.requests[-1][0] != "cancel":
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def test_the_daemon_serves_commands_and_logs_for_the_journal(site, command, monkeypatch):
    journal, stream = os.pipe()
    identity = os.fstat(stream)
    monkeypatch.setenv("JOURNAL_STREAM", f"{identity.st_dev}:{identity.st_ino}")
    with started("run", site, stderr=stream) as daemon, os.fdopen(journal) as log:
        os.close(stream)
        assert next(line for line in log if "is ready" in line).startswith("<6>scatd")
        with started("watch", site) as watch:
            watch.stdout.close()
            assert "range_m=12.0" in command("set --range-m 12")[1]
            assert "must be above 0" in command("set --gate-m -1")[2]
            assert json.loads(command("status --json")[1])["measurement"]["range_m"] == 12
            assert "no sweeps arriving" in command("status")[1]
            assert (watch.wait(30), watch.stderr.read()) == (141, "")
        daemon.terminate()
        assert daemon.wait(30) == 0
