"""CURVE keys and their files.

A key file is text: the line `scatd-key 1`, then `public KEY` and, in a secret file, `secret KEY`.
"""

import codecs
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from scatd_protocol.errors import Refused

KeySource = str | os.PathLike[str]

VERSION = 1
_MAX_FILE_BYTES = 4096
_KEY = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")
_MAKE_ONE = "`scatd keys new NAME` makes NAME.secret and NAME.public."


@dataclass(frozen=True)
class KeyPair:
    public: str
    secret: str = field(repr=False)


@dataclass(frozen=True)
class Credentials:
    """What a client needs: its own keys, and the public key of the server that it trusts."""

    own: KeyPair
    server_key: str

    def apply(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_publickey = self.own.public.encode()
        socket.curve_secretkey = self.own.secret.encode()
        socket.curve_serverkey = self.server_key.encode()


def credentials_from(key: KeySource | None, server_key: KeySource | None) -> Credentials | None:
    if key is None and server_key is None:
        return None
    if key is None or server_key is None:
        raise Refused(
            f"{'your own key' if key is None else 'the server key'} is missing",
            "Give both your secret key file and the daemon's public key, or neither.",
        )
    return Credentials(read_pair(key), read_public(server_key))


def new_pair() -> KeyPair:
    while True:
        public, secret = zmq.curve_keypair()
        if public[:1].isalnum():  # with a leading dash it would pass for a flag
            return KeyPair(public.decode(), secret.decode())


def file_text(public: str, secret: str | None = None) -> str:
    return f"scatd-key {VERSION}\npublic {public}\n" + (f"secret {secret}\n" if secret else "")


def read_pair(path: KeySource) -> KeyPair:
    fields = _read_fields(Path(path))
    if "secret" not in fields:
        raise Refused(f"{path} holds no secret key", "Give your own file that ends in .secret.")
    if zmq.curve_public(fields["secret"].encode()).decode() != fields["public"]:
        raise Refused(f"{path} is damaged: its two keys do not match", _MAKE_ONE)
    return KeyPair(fields["public"], fields["secret"])


def read_public(source: KeySource) -> str:
    """A public key, from its file or its 40 characters."""
    if isinstance(source, str) and _is_key(text := source.strip()):
        # A path of 40 characters can pass for a key.
        looks_like_file = text.endswith((".public", ".secret")) or os.path.lexists(text)
        if not looks_like_file:
            return text
    fields = _read_fields(Path(source))
    if "secret" in fields:
        raise Refused(
            f"{source} is a secret key, which should stay with its owner",
            "Give the file that ends in .public.",
        )
    return fields["public"]


def _is_key(text: str) -> bool:
    if not _KEY.fullmatch(text):
        return False
    # Five characters stand for four bytes, so not every group is a number that fits.
    digits = [z85.Z85CHARS.index(letter) for letter in text.encode()]
    groups = (digits[start : start + 5] for start in range(0, 40, 5))
    return all(sum(d * 85 ** (4 - i) for i, d in enumerate(group)) < 2**32 for group in groups)


def _read_fields(path: Path) -> dict[str, str]:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(_MAX_FILE_BYTES)
    except OSError as error:
        raise Refused(
            f"the key file {path} cannot be read: {error.strerror}",
            "Run as the user who owns it."
            if isinstance(error, PermissionError)
            else "Check the path. A public key may also be given as its 40 characters, in quotes.",
        ) from error
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    fields = {words[0]: words[1] for line in text.splitlines() if len(words := line.split()) == 2}
    if "scatd-key" not in fields:
        raise Refused(f"{path} is not a scatd key file", _MAKE_ONE)
    if fields["scatd-key"] != str(VERSION):
        raise Refused(f"{path} is not of key format {VERSION}", "Upgrade scatd.")
    public = fields.get("public", "")
    if not (_is_key(public) and _is_key(fields.get("secret", public))):
        raise Refused(f"{path} is damaged: a key is not 40 valid characters", "Copy it again.")
    return fields
