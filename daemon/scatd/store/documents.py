"""Numbered, checksummed files that are written once and never changed.

A file is whole or absent after a kill or a power cut, and damage to one cannot spread to another.
"""

import contextlib
import hashlib
import os
import re
from pathlib import Path
from typing import Any

from scatd_protocol import codec
from scatd_protocol.errors import Refused

VERSION = 1
_MAGIC = b"scatd-store\n"
_DIGEST_BYTES = 32
_NAME = re.compile(r"(\d+)-[0-9a-f]{4}")

Document = dict[str, Any]


class Damaged(Exception):
    """A file is missing, unreadable, or not what was written."""


def write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def make_folder(folder: Path) -> None:
    """One that outlives a power cut, as do those above it, whoever made them and however lately."""
    folder.mkdir(parents=True, exist_ok=True)
    device = folder.stat().st_dev
    for above in folder.resolve().parents:
        if above.stat().st_dev == device and os.access(above, os.R_OK | os.W_OK):
            sync_folder(above)


def sync_folder(folder: Path) -> None:
    """Keep the names in it: syncing a file does not keep its name."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Shelf:
    """One folder of documents. An id such as 0007-3f2a is a count and the start of the checksum."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def ids(self, suffix: str = ".scatd") -> list[str]:
        """Oldest first, whatever the clock said at the time."""
        names = (path.stem for path in self.folder.glob(f"*{suffix}"))
        return sorted((name for name in names if _NAME.fullmatch(name)), key=number_of)

    def add(self, document: Document) -> str:
        body = codec.pack({"v": VERSION, **document})
        digest = hashlib.sha256(body).digest()
        number = 1 + max(map(number_of, self.ids() + self.ids(".damaged")), default=0)
        name = f"{number:04d}-{digest[:2].hex()}"
        if number == 1:
            make_folder(self.folder)
        try:
            write_atomically(self._path(name), _MAGIC + digest + body)
        except OSError:
            # The folder's sync comes last. What is reported as failed must not turn up in force.
            with contextlib.suppress(OSError):
                self._path(name).unlink()
            raise
        return name

    def read(self, name: str) -> Document:
        path = self._path(name)
        try:
            content = path.read_bytes()
        except PermissionError as error:
            raise Refused(f"{path} may not be read", "Run as the store's owner.") from error
        except OSError as error:
            raise Damaged(f"{path} cannot be read: {error.strerror}") from error
        body = content[len(_MAGIC) + _DIGEST_BYTES :]
        if not content.startswith(_MAGIC + hashlib.sha256(body).digest()):
            raise Damaged(f"{path} fails its checksum")
        document = codec.unpack(body)
        if document["v"] > VERSION:
            raise Refused(
                f"{path} has format {document['v']}, and this scatd reads up to {VERSION}",
                "Upgrade scatd.",
            )
        return document

    def whole(self, newest: int = 0) -> dict[str, Document]:
        """All documents, or that many of the newest, but for damaged ones."""
        documents = {}
        for name in self.ids()[-newest:]:
            with contextlib.suppress(Damaged):
                documents[name] = self.read(name)
        return documents

    def set_aside(self, name: str) -> None:
        """Keep a damaged file for recovery, out of the way. A read-only disk keeps it in place."""
        with contextlib.suppress(OSError):
            self._path(name).rename(self._path(name).with_suffix(".damaged"))

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.scatd"


def number_of(name: str) -> int:
    return int(name.partition("-")[0])
