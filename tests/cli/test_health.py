import pytest
from rich.console import Console

from scatd.cli.latest import Latest
from scatd.cli.views.live import live_view
from scatd_protocol import Status


def reading(status, advice="", value=1.0):
    return {"value": value, "unit": "h", "status": status, "advice": advice}


def test_status_gives_each_piece_of_advice_once(command, stand_in, status):
    old = reading("warning", f"{status['advice'][0]} It is old.", 30.0)
    status["health"]["readings"]["calibration"] = old
    stand_in.answer(status)
    words = " ".join(command("status")[1].split())
    for fact in ("warning: calibration 30.0 h", "ok: disk 20480 MB", "It is old.", "180° out"):
        assert words.count(fact) == 1


def test_watch_has_one_line_of_health_however_much_is_wrong(status):
    troubles = {f"reading_{n}": reading("warning") for n in range(12)}
    status["health"] = {"state": "fault", "readings": troubles | {"disk": reading("fault")}}
    latest, console = Latest(), Console(width=80, color_system=None)
    latest.add(Status.from_fields("status", status), 0)
    assert latest.status.health["state"] == "fault"
    with console.capture() as drawn:
        console.print(live_view(latest, 0, 80))
    first, second, *_ = drawn.get().splitlines()
    assert first.split()[:3] == ["Health", "fault:", "disk,"]
    assert second.startswith("Input")


@pytest.mark.parametrize(
    ("state", "code", "word"),
    [("ok", 0, "OK"), ("warning", 1, "WARNING"), ("fault", 2, "CRITICAL"), ("new", 3, "UNKNOWN")],
)
def test_check_speaks_as_a_monitoring_plugin(command, stand_in, status, state, code, word):
    status["health"] = {"state": state, "readings": {"disk": reading(state, "a|b\nc")}}
    stand_in.answer(status)
    detail = "disk 1.0 h" if state == "ok" else "disk: a/b c"
    assert command("status --check") == (code, f"SCATD {word}: {detail}\n", "")


def test_check_tells_no_daemon_from_a_bad_configuration(command, site, monkeypatch):
    monkeypatch.setattr("scatd.cli.remote.PATIENCE_S", 0.05)
    code, output, _ = command("status --check")
    assert (code, output.count("\n")) == (2, 1)
    site.write_text("[radar]\nsampels = 3\n")
    code, output, _ = command("status --check")
    assert (code, output.count("\n")) == (3, 1)
    assert "sampels" in output
