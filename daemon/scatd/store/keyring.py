"""The folder of keys: the server's own, and the public keys that it admits."""

import logging
import os
import re
from dataclasses import dataclass
from pathlib import Path

from scatd.store.documents import make_folder, sync_folder
from scatd_protocol.errors import Refused
from scatd_protocol.keys import file_text, new_pair, read_pair, read_public

log = logging.getLogger(__name__)

OPERATOR, SUBSCRIBER = "operator", "subscriber"
ROLES = (OPERATOR, SUBSCRIBER)
_NAME = re.compile(r"\w[\w.@-]{0,39}")


@dataclass(frozen=True)
class Member:
    name: str
    role: str
    key: str


def checked_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise Refused(
            f"{name!r} cannot name a key",
            "Use up to 40 letters, digits and . _ @ -, starting with a letter or digit.",
        )
    return name


def make_pair(folder: Path, name: str) -> str:
    """Write NAME.secret and NAME.public, which must be new, and return the public key."""
    secret, public = (folder / f"{checked_name(name)}.{kind}" for kind in ("secret", "public"))
    for path in secret, public:
        if os.path.lexists(path):
            raise Refused(f"{path} exists, and a key is never overwritten", "Choose another name.")
    pair = new_pair()
    _write_new(secret, file_text(pair.public, pair.secret), 0o600)
    _write_new(public, file_text(pair.public), 0o644)
    return pair.public


class Keyring:
    """A key's role is the subfolder that holds it, so a file cannot claim one for itself."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.server_secret, self.server_public = folder / "server.secret", folder / "server.public"
        self.local_secret = folder / "local.secret"
        self._read: tuple[object, dict[str, Member]] = None, {}

    def create(self) -> bool:
        """Make whatever is missing, and say whether the server's key is new."""
        for role in ROLES:
            make_folder(self._shelf(role))
        if fresh := not self.server_secret.exists():
            make_pair(self.folder, "server")
        public = read_pair(self.server_secret).public
        if not self.server_public.exists():
            _write_new(self.server_public, file_text(public), 0o644)
        if not self.local_secret.exists():
            self.admit("local", make_pair(self.folder, "local"), OPERATOR)
        return fresh

    def require_folder(self) -> None:
        _entries(self.folder)

    def members(self) -> dict[str, Member]:
        """Those admitted at this moment, by public key. Files are read again only if changed."""
        files = self._files()
        stamp, members = self._read
        if stamp != (present := [_stamp(path) for _, path in files]):
            members = {}
            for role, path in files:  # of a key's two roles the lesser, which comes last, counts
                try:
                    member = Member(checked_name(path.stem), role, read_public(path))
                    members[member.key] = member
                except Refused as refusal:
                    log.warning("a key is not admitted: %s", refusal.reason)
            self._read = present, members
        return members

    def admit(self, name: str, key: str, role: str) -> None:
        """Admit a key, or change the role of one that is admitted."""
        checked_name(name)
        for other in self.members().values():
            if (other.name == name) != (other.key == key):
                what = "another key" if other.name == name else "this key"
                raise Refused(
                    f"{what} is already admitted as {other.name}",
                    f"Run `scatd keys revoke {other.name}` first, or use another name or key.",
                )
        path = self._shelf(role) / f"{name}.public"
        draft = path.with_suffix(".draft")
        draft.unlink(missing_ok=True)
        _write_new(draft, file_text(key), 0o644)
        draft.replace(path)
        sync_folder(path.parent)
        self._remove([old for _, old in self._files() if old.stem == name and old != path])

    def revoke(self, name: str) -> None:
        files = [path for _, path in self._files()]
        if not (named := [path for path in files if path.stem == name]):
            raise Refused(f"no key is admitted as {name!r}", "See `scatd keys list`.")
        # A copy made by hand under another name must not keep the key alive.
        keys = set(map(_key_in, named)) - {None}
        self._remove([path for path in files if path in named or _key_in(path) in keys])

    def _remove(self, paths: list[Path]) -> None:
        for path in paths:
            path.unlink()
            sync_folder(path.parent)

    def _shelf(self, role: str) -> Path:
        return self.folder / f"{role}s"

    def _files(self) -> list[tuple[str, Path]]:
        found = ((role, path) for role in ROLES for path in _entries(self._shelf(role)))
        return [(role, path) for role, path in found if path.suffix == ".public"]


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise Refused(
            f"the keys folder {folder} cannot be read: {error.strerror}",
            "Make it with `scatd keys init`, as the user who runs scatd.",
        ) from error


def _key_in(path: Path) -> str | None:
    try:
        return read_public(path)
    except Refused:
        return None


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return path, status.st_ino, status.st_size, status.st_ctime_ns


def _write_new(path: Path, text: str, mode: int) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        try:
            path.chmod(mode)  # whatever the umask, the daemon must be able to read a public key
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        except OSError:
            path.unlink()
            raise
    sync_folder(path.parent)
