"""The daemon's ports, its keys, and the way to the digitizer."""

import errno
import os
import socket
from collections.abc import Iterator

from scatd.cli.checks.access import may
from scatd.cli.checks.finding import Finding
from scatd.config import Config, endpoints
from scatd.store.keyring import Keyring

CONNECT_S = 3.0


def is_taken(endpoint: str) -> bool:
    error = _bind_error(endpoint)
    return error is not None and error.errno == errno.EADDRINUSE


def check_ports(config: Config, daemon_answers: bool) -> Iterator[Finding]:
    for name, section in ("publish", config.publish), ("control", config.control):
        port, error = f"{name}.endpoint {section.endpoint}", _bind_error(section.endpoint)
        if error is None and daemon_answers:
            yield Finding("Port", "warning", f"scatd runs, but not on {port}. Restart it.")
        elif error is None:
            yield Finding("Port", "ok", f"{port} is free")
        elif error.errno != errno.EADDRINUSE:
            remedy = "Choose an address of this computer."
            yield Finding("Port", "fault", f"{port} cannot be bound: {error.strerror}. {remedy}")
        elif daemon_answers:
            yield Finding("Port", "ok", f"{port} is in use, and scatd answers")
        else:
            remedy = "See who holds it with `sudo ss -lp`, or choose another."
            yield Finding("Port", "fault", f"{port} is taken, and no scatd answers. {remedy}")


def check_keys(config: Config, user: str | None) -> Iterator[Finding]:
    if config.keys.directory is not None:
        secret = Keyring(config.keys.directory).server_secret
        if may(user, secret, os.R_OK):
            yield Finding("Keys", "ok", f"required, from {secret.parent}")
        else:
            remedy = "Run `scatd keys init` as that user, or give them the folder with `chown -R`."
            yield Finding("Keys", "fault", f"{user or 'you'} cannot read {secret}. {remedy}")
    elif not endpoints.is_local(config.control.endpoint):
        danger = f"anyone who reaches {config.control.endpoint} can change the calibration."
        yield Finding("Keys", "fault", f"{danger} Turn on keys: see docs/truck.md.")
    else:
        yield Finding("Keys", "ok", "none, and commands come only from this computer")


def check_digitizer(config: Config) -> Finding:
    endpoint = config.digitizer.endpoint
    if error := _connect_error(endpoint):
        remedy = "Check its power, its link and digitizer.endpoint."
        return Finding("Digitizer", "fault", f"{endpoint}: {error.strerror or error}. {remedy}")
    return Finding("Digitizer", "ok", f"{endpoint} takes connections")


def _address(endpoint: str) -> tuple[socket.AddressFamily, str | tuple[str, int]]:
    scheme, _, place = endpoint.partition("://")
    if scheme == "ipc":
        return socket.AF_UNIX, "\0" + place[1:] if place.startswith("@") else place
    host, _, port = place.rpartition(":")
    return socket.AF_INET, ("" if host == "*" else host, int(port))


def _connect_error(endpoint: str) -> OSError | None:
    """No ZeroMQ greeting is sent, so a PUSH socket deals this connection no frames."""
    family, address = _address(endpoint)
    with socket.socket(family) as probe:
        probe.settimeout(CONNECT_S)
        try:
            probe.connect(address)
        except OSError as error:
            return error
    return None


def _bind_error(endpoint: str) -> OSError | None:
    """It never listens, so it is not in the way of a daemon that starts meanwhile."""
    family, address = _address(endpoint)
    taken = OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
    if family == socket.AF_UNIX:  # binding would make a file
        error = _connect_error(endpoint)
        return taken if error is None or isinstance(error, PermissionError) else None
    if address[0] in (name for _, name in socket.if_nameindex()):  # ZeroMQ binds those too
        address = "", int(address[1])
    with socket.socket(family) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(address)
        except OSError as error:
            return error
    return None
