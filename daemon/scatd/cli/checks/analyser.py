"""The analyser that answers, and the four echoes in one of its sweeps."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing
from itertools import product

import numpy as np

from scatd.calibration.observe import NEAREST_M
from scatd.cli.acquire import require_visa
from scatd.cli.checks import network
from scatd.cli.checks.finding import Finding
from scatd.config import Config, ConfigError
from scatd.config.analyser import Analyser
from scatd.dsp.profile import decibels, peaks, range_profile
from scatd.dsp.waveform import Waveform
from scatd.service.acquire.report import Report, ask
from scatd.service.acquire.setup import setup_of
from scatd_hw.analysers.channels import CHANNELS
from scatd_hw.analysers.session import Session, Setup
from scatd_protocol.errors import Refused

_CLEAR_DB = 15.0  # over the median, which noise alone does not reach
_ALIKE_DB = -20.0


def check_analyser(config: Config) -> Iterator[Finding]:
    """A running `scatd acquire` is asked. Only if there is none is the instrument set up here."""
    assert config.analyser
    try:
        setup = setup_of(config)
        require_visa(config)
    except (ConfigError, Refused) as error:
        yield Finding("Analyser", "fault", str(error))
        return
    endpoint = config.digitizer.endpoint
    if report := _running_report(endpoint, setup.timeout_s):
        yield Finding("Digitizer", "ok", f"`scatd acquire` serves {endpoint}")
    elif network.check_digitizer(config).status == "ok":
        text = f"left alone, since no `scatd acquire` of this computer is what serves {endpoint}."
        yield Finding("Analyser", "warning", f"{text} Run this where it runs, or stop it.")
        return
    else:
        remedy = "Start it, or install it with `sudo systemd/install.sh --acquire`."
        yield Finding("Digitizer", "fault", f"`scatd acquire` is not running. {remedy}")
        report = _own_report(setup)
    if report.sweep is None:
        yield Finding("Analyser", "fault", report.problem or "no sweep has ended yet. Try again.")
    elif report.sweep.shape[-1] != config.radar.samples:
        yield Finding("Analyser", "fault", "it sweeps by older settings. Restart `scatd acquire`.")
    else:
        yield Finding("Analyser", "ok", str(report.instrument))
        yield from _check_ports(config.analyser) if config.switch is None else ()
        yield from _check_echoes(config, report.sweep)


def _running_report(endpoint: str, patience_s: float) -> Report | None:
    deadline_s = time.monotonic() + patience_s
    while (report := ask(endpoint)) and report.sweep is None and not report.problem:
        if time.monotonic() > deadline_s:
            break
        time.sleep(0.2)
    return report


def _own_report(setup: Setup) -> Report:
    finished = threading.Event()
    try:
        with closing(Session(setup, finished)) as session:
            report = Report(session.set_up(), None, session.sweep().samples)
            finished.set()
    except (OSError, Refused) as error:
        return Report(None, str(error), None)
    return report


def _check_ports(analyser: Analyser) -> Iterator[Finding]:
    vv, hh = analyser.vv, analyser.hh
    vh, hv = f"S{vv[1]}{hh[2]}", f"S{hh[1]}{vv[2]}"
    if (analyser.vh, analyser.hv) != (vh, hv):
        text = f"by vv and hh, vh is {vh} and hv is {hv}: the receiving port comes first."
        yield Finding("Analyser", "warning", f"{text} Check them under [analyser].")


def _check_echoes(config: Config, sweep: np.ndarray) -> Iterator[Finding]:
    radar = config.radar
    if radar.start_hz > radar.stop_hz:
        sweep = sweep[..., ::-1]
    low_hz, high_hz = sorted([radar.start_hz, radar.stop_hz])
    waveform = Waveform(low_hz, high_hz, radar.samples, radar.range_offset_m)
    range_m, power = range_profile(waveform, sweep.copy())
    beyond = range_m >= NEAREST_M
    strongest = {}
    for name, profile in zip(CHANNELS, power.reshape(-1, 4).T, strict=True):
        found = [at for at in peaks(profile) if beyond[at]]
        level_db = decibels(profile[found[0]]) if found else -np.inf
        if (clear_db := level_db - decibels(np.median(profile))) < _CLEAR_DB:
            remedy = "Aim at a target; check the cables, and range_offset_m under [radar]."
            yield Finding(f"Echo {name}", "warning", f"none beyond {NEAREST_M:g} m. {remedy}")
            continue
        strongest[name] = found[0]
        text = f"{level_db:.1f} dB at {range_m[found[0]]:.2f} m, {clear_db:.0f} dB over the noise"
        yield Finding(f"Echo {name}", "ok", text)

    # A switch reports its coils, not its contacts. A stuck one makes a cross channel a co channel.
    traces = dict(zip(CHANNELS, sweep.reshape(4, -1), strict=True))
    for co, cross in product(("vv", "hh"), ("vh", "hv")):
        if config.switch and co in strongest:
            pair = np.array([[traces[co], traces[co] - traces[cross]]])
            whole, difference = range_profile(waveform, pair)[1][strongest[co], 0]
            if decibels(difference / whole) < _ALIKE_DB:
                remedy = "Check the switch's contacts, its supply and its control wires."
                yield Finding("Switch", "fault", f"{cross} is the same echo as {co}. {remedy}")
