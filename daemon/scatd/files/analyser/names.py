"""Which files are an analyser's, and which of them belong to one sweep."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from scatd.text import TextError, decode
from scatd_protocol.fields import CHANNELS

_TOKENS = (re.compile(r"(?<![a-z])[vh]{2}(?![a-z])", re.I), re.compile(r"[vh]{2}(?![vh])", re.I))
_MARKS = {"citi": r"^\W*citifile\s+a\.", "csv": r'^[\s",;]*begin\b'}
_HEAD_BYTES = 16384


def format_of(path: Path) -> str | None:
    """Touchstone shows in the name. The others have many endings, and share .csv with any table."""
    if named_ports(path) is not None or path.suffix.lower() == ".ts":
        return "touchstone"
    if path.suffix.lower() in (".cti", ".citi"):
        return "citi"
    with contextlib.suppress(OSError, TextError):
        if path.is_file():
            with path.open("rb") as file:
                head = decode(file.read(_HEAD_BYTES)).content
            found = (kind for kind, mark in _MARKS.items() if re.search(mark, head, re.I | re.M))
            return next(found, None)
    return None


def named_ports(path: Path) -> int | None:
    ending = re.fullmatch(r"\.s([0-9]{1,3})p", path.suffix.lower())
    return int(ending[1]) if ending else None


def channel_of(path: Path) -> str:
    return _split(path)[1]


def sweeps_of(paths: Iterable[Path]) -> dict[str, list[Path]]:
    """The sweep of each file, with its other files as far as they exist, under a name of its own.

    A name with a channel in it may be chance, as in marsh_hh.s2p, unless its like has another.
    """
    folders: dict[Path, dict[tuple[str, ...], list[Path]]] = {}
    sweeps: dict[tuple[Path, ...], str] = {}
    for path in paths:
        parts, channel = _split(path)
        if channel and path.parent not in folders:
            folders[path.parent] = _alike(path.parent)
        alike = folders[path.parent].get(parts, []) if channel else []
        if path in alike and (len(alike) > 1 or named_ports(path) == 1):
            around = "_".join(filter(None, (part.strip("_-. ") for part in parts[:2])))
            sweeps[tuple(alike)] = around or path.parent.absolute().name or "sweep"
        else:
            sweeps[path,] = path.stem
    named: dict[str, list[Path]] = {}
    taken: set[str] = set()
    for files, stem in sweeps.items():
        name, count = stem, 1
        while name.casefold() in taken:
            name = f"{stem}-{(count := count + 1)}"
        taken.add(name.casefold())
        named[name] = list(files)
    return named


def files_of(path: Path) -> list[Path]:
    return next(iter(sweeps_of([path]).values()))


def _alike(folder: Path) -> dict[tuple[str, ...], list[Path]]:
    """The files whose names differ only by a channel, in the order of the channels."""
    groups = defaultdict(list)
    with contextlib.suppress(OSError):  # reading the file itself will name the cause
        named = filter(channel_of, folder.iterdir())
        for path in sorted(named, key=lambda it: list(CHANNELS).index(channel_of(it))):
            groups[_split(path)[0]].append(path)
    return groups


def _split(path: Path) -> tuple[tuple[str, ...], str]:
    """What stands around the channel in a file's name, and the channel."""
    # A token that stands alone is preferred to one inside a word, and then the last.
    for token in _TOKENS:
        if found := list(token.finditer(path.stem)):
            before, after = path.stem[: found[-1].start()], path.stem[found[-1].end() :]
            return (before, after, path.suffix.lower()), found[-1][0].lower()
    return (path.name,), ""
