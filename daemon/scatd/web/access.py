"""Who may look, and who may change: the token, and the checks against other sites' pages."""

import contextlib
import hmac
import ipaddress
import os
import re
import secrets
from collections.abc import Collection
from pathlib import Path

from scatd_protocol.errors import Refused

# The hash is that of an empty style sheet, which the chart library makes and then fills by script.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::[0-9]{1,5})?")
_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,128}")


def headers(host: str | None) -> dict[str, str]:
    """For every answer. `host` is the name that the page used, once it is known to be ours."""
    # Up to Safari 15, 'self' does not cover a WebSocket to the page's own host.
    live_link = f" ws://{host} wss://{host}" if host else ""
    return {
        "Content-Security-Policy": "default-src 'none'; script-src 'self'; "
        f"style-src 'self' {_EMPTY}; img-src 'self' data:; connect-src 'self'{live_link}; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }


def new_token() -> str:
    return secrets.token_hex(12)  # easy to type on a tablet


def token_in(path: Path) -> str:
    """The file's token. A missing or empty file, as a power cut may leave, is given a new one."""
    try:
        if not path.exists() or path.stat().st_size == 0:
            with open(path, "w", opener=lambda name, how: os.open(name, how, 0o600)) as file:
                os.fchmod(file.fileno(), 0o600)
                print(new_token(), file=file, flush=True)
                os.fsync(file.fileno())
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            token, mode = file.read(256).strip(), os.fstat(file.fileno()).st_mode
    except OSError as error:
        raise Refused(
            f"the token file {path} cannot be used: {error.strerror}", "Name another."
        ) from error
    if mode & 0o077:
        raise Refused(f"others may read or write the token file {path}", f"Run: chmod 600 {path}")
    if not _TOKEN.fullmatch(token):
        raise Refused(
            f"{path} does not hold a token: 16 to 128 letters, digits, - and _",
            "Name a new file, and scatd will put one in it.",
        )
    return token


def bears(authorization: str, token: str) -> bool:
    return hmac.compare_digest(authorization.encode(errors="replace"), f"Bearer {token}".encode())


def is_our_host(host: str, names: Collection[str]) -> bool:
    """Another site can point its own name at this computer, but cannot own a numeric address."""
    if not (found := _HOST.fullmatch(host.lower())):
        return False
    with contextlib.suppress(ValueError):
        ipaddress.ip_address(found["v6"] or found["name"])
        return True
    return found["name"] in ("localhost", *map(str.lower, names))


def is_our_origin(origin: str, host: str) -> bool:
    return origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")
