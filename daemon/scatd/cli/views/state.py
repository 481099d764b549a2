"""The status record, for people."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from scatd.cli import health
from scatd.cli.views.layout import FAULT, GOOD, WARNING, Row, labelled
from scatd.wording import age, applicable, decibels, duration, settings, shortcomings

Fields = Mapping[str, Any]

STYLES = {"ok": GOOD, "warning": WARNING, "fault": FAULT}


def status_view(status: Fields) -> RenderableType:
    return labelled(_rows(status))


def _rows(status: Fields) -> Iterator[Row]:
    yield "Daemon", f"scatd {status['version']}, up {duration(status['uptime_s'])}"
    yield from _health_rows(status)
    yield from input_rows(status)
    if status["last_rejection"]:
        yield "", Text(f"last rejected: {status['last_rejection']}", WARNING)
    yield "Measurement", settings(applicable(status["measurement"]))
    if background := status["background"]:
        yield "Background", f"{background['sweeps']:,} sweeps, {age(background['age_s'])}"
    else:
        yield "Background", "none"
    yield from calibration_rows(status)
    if calibration := status["calibration"]:
        quality = f"{calibration['reference']}, SNR {decibels(calibration['snr_db'])}"
        if calibration["crosstalk_db"] is not None:
            quality += f", cross-talk {decibels(calibration['crosstalk_db'])}"
        yield "", quality
    yield from next_rows(status, health.further_advice(status))


def _health_rows(status: Fields) -> Iterator[Row]:
    if not (report := status.get("health")):
        return
    yield "Health", Text(report["state"], STYLES.get(report["state"], WARNING))
    for name, reading in health.troubles(status).items():
        words = f"{reading['status']}: {health.brief(name, reading)}"
        yield "", Text(words, STYLES.get(reading["status"], WARNING))
    readings = report["readings"].items()
    if sound := [health.brief(name, each) for name, each in readings if each["status"] == "ok"]:
        yield "", "ok: " + ", ".join(sound)


def health_line(status: Fields) -> Iterator[Row]:
    if report := status.get("health"):
        names = ", ".join(health.troubles(status))
        words = f"{report['state']}: {names} (see `scatd status`)" if names else report["state"]
        style = STYLES.get(report["state"], WARNING)
        yield "Health", Text(words, style, no_wrap=True, overflow="ellipsis")


def input_rows(status: Fields) -> Iterator[Row]:
    lost, rejected = status["sweeps_lost"], status["frames_rejected"]
    if status["receiving"]:
        rate_hz = status["sweep_rate_hz"]
        flow = (f"{rate_hz:,.{0 if rate_hz >= 100 else 1}f} sweeps/s", GOOD)
    else:
        flow = ("no sweeps arriving", FAULT)
    counts = Text.assemble(
        flow,
        f"; {status['sweeps_received']:,} received, ",
        (f"{lost:,} lost", WARNING if lost else ""),
        ", ",
        (f"{rejected:,} frames rejected", WARNING if rejected else ""),
    )
    yield "Input", counts


def calibration_rows(status: Fields) -> Iterator[Row]:
    if calibration := status["calibration"]:
        lacks = shortcomings(calibration)
        facts = [calibration["id"], calibration["technique"].upper(), age(calibration["age_s"])]
        yield "Calibration", Text(", ".join(facts + lacks), WARNING if lacks else GOOD)
    elif status["calibration_problem"]:
        yield "Calibration", Text(f"not applied: {status['calibration_problem']}", FAULT)
    else:
        yield "Calibration", Text("none", WARNING)


def next_rows(status: Fields, further: Iterable[str] = ()) -> Iterator[Row]:
    if status["capture"]:
        yield "Capturing", "{target}, {done:,} of {total:,} sweeps".format_map(status["capture"])
    if pause := status.get("pause"):
        yield "Paused", f"for a calibration: {pause['mode']} mode in {duration(pause['left_s'])}"
    advice = [line for line in status["advice"] if line != status["calibration_problem"]]
    for index, line in enumerate([*advice, *further]):
        yield "" if index else "Next", line
