"""All the checks, in order, and those that need no module of their own."""

import platform
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import zmq

from scatd import __version__
from scatd.cli import health
from scatd.cli.checks import bands, network, storage, unit
from scatd.cli.checks.finding import Finding
from scatd.cli.options import SYSTEM_CONFIG
from scatd.cli.remote import controller_for
from scatd.config import Config, ConfigError, load_config
from scatd.service.health import clock
from scatd_protocol.errors import NoAnswer, ProtocolError, Refused

_LIBRARIES = ("numpy", "scipy.fft", "msgpack", "netCDF4", "serial", "pynmeagps", "sqlite3")


def examine(config_path: Path) -> Iterator[Finding]:
    broken = list(_broken_libraries())
    yield from broken or [_versions()]
    service = unit.describe(unit.name_for(config_path))
    yield unit.check(service, config_path)
    yield from unit.check_memory_limits()
    if not unit.runs(service, config_path):
        service = {}
    try:
        config = load_config(config_path)
    except ConfigError as error:
        yield Finding("Configuration", "fault", f"{error}\nMend it for the other checks to run.")
        return
    yield Finding("Configuration", "ok", str(config_path))
    if service and config.analyser:
        yield unit.check(unit.describe(unit.name_for(config_path, "scatd-acquire")), config_path)

    status, daemon = _ask(config)
    found = [
        *bands.check_bands(config_path, config, SYSTEM_CONFIG.parent),
        *storage.check_folder(config, service.get("User")),
        *unit.check_sandbox(service, config),
        *(() if broken else storage.check_contents(config)),
        *network.check_ports(config, status is not None),
        *network.check_keys(config, service.get("User")),
    ]
    if config.analyser and not broken:
        from scatd.cli.checks.analyser import check_analyser

        found += check_analyser(config)
    if status is None:
        # A running daemon knows these better.
        found += [_clock()] if config.analyser else [network.check_digitizer(config), _clock()]
    yield from found
    yield daemon
    for name, reading in health.troubles(status or {}).items():
        if not any(reading["advice"] in each.text for each in found):
            yield Finding("Health", reading["status"], f"{name}: {reading['advice']}")


def _broken_libraries() -> Iterator[Finding]:
    for name in _LIBRARIES:
        try:
            import_module(name)
        except ImportError as error:
            yield Finding("Software", "fault", f"{name} does not load: {error}. Install again.")


def _versions() -> Finding:
    versions = f"scatd {__version__}, Python {platform.python_version()}, "
    versions += f"libzmq {zmq.zmq_version()}"
    if zmq.has("curve"):
        return Finding("Software", "ok", f"{versions} with CURVE")
    remedy = "so keys cannot be used. Install pyzmq from its wheel."
    return Finding("Software", "warning", f"{versions} without CURVE, {remedy}")


def _ask(config: Config) -> tuple[health.Fields | None, Finding]:
    if not network.is_taken(config.control.endpoint):
        remedy = "Start it with `sudo systemctl start scatd`, or `scatd run`."
        return None, Finding("Daemon", "warning", f"not running. {remedy}")
    try:
        with controller_for(config) as controller:
            status = controller.request("status")
    except (NoAnswer, ProtocolError, Refused) as error:
        return None, Finding("Daemon", "fault", str(error))
    if status["version"] != __version__:
        return status, Finding("Daemon", "warning", f"still runs {status['version']}: restart it.")
    readings = (status.get("health") or {}).get("readings", {}).items()
    sound = [health.brief(name, each) for name, each in readings if each["status"] == "ok"]
    return status, Finding("Daemon", "ok", ", ".join(["running", *sound]))


def _clock() -> Finding:
    if clock.is_synchronized():
        return Finding("Clock", "ok", "synchronized")
    advice = "not synchronized, so times may be wrong. Give it NTP or GNSS."
    return Finding("Clock", "warning", advice)
