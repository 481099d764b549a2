"""ZeroMQ addresses: which are well formed, and which stay on this computer."""

import ipaddress
import re

_TCP = re.compile(r"tcp://(?P<host>\*|[\w.-]+):(?P<port>\d{1,5})", re.ASCII)
_WILDCARD = re.compile(r"^tcp://(\*|0\.0\.0\.0):")


def checked(endpoint: str) -> str:
    """The endpoint in a form that ZeroMQ can use; raises ValueError."""
    endpoint = endpoint.strip()
    if re.fullmatch(r"ipc://[/@].+", endpoint):
        return endpoint
    match = _TCP.fullmatch(endpoint)
    if not match or not 0 < int(match["port"]) < 65536:
        raise ValueError(
            'must be "tcp://HOST:PORT", with an IPv4 address or a name and a port up to 65535, '
            'or "ipc:///absolute/path"'
        )
    # ZeroMQ does not look names up when it binds.
    host = "127.0.0.1" if match["host"].lower() == "localhost" else match["host"]
    return f"tcp://{host}:{int(match['port'])}"


def connectable(endpoint: str) -> str:
    """Where to connect to reach a socket bound at `endpoint`: a wildcard becomes loopback."""
    return _WILDCARD.sub("tcp://127.0.0.1:", endpoint)


def is_local(endpoint: str) -> bool:
    """Whether only this computer can reach a socket bound at `endpoint`."""
    match = _TCP.fullmatch(endpoint)
    if not match:
        return endpoint.startswith("ipc://")
    try:
        return ipaddress.ip_address(match["host"]).is_loopback
    except ValueError:
        return False
