"""What a power cut can leave of a folder, on a disk that promises no more than POSIX does.

Syncing a file keeps its bytes, and not its name. Syncing a folder keeps the names in it, and not
its own. Of everything else any part may survive, in any order, and a sector being written may hold
junk. A rename within one folder is whole or absent.
"""

import random
import shutil
from itertools import pairwise
from pathlib import Path

SECTOR_BYTES = 512


class File:
    def __init__(self, content=b""):
        self.synced = content
        self.pending = []  # (offset, bytes written there), or (new size, None)

    def after(self, chance, rng):
        content = bytearray(self.synced)
        for offset, data in self.pending:
            if rng.random() >= chance:
                continue
            content += bytes(max(0, offset - len(content)))
            if data is None:
                del content[offset:]
                continue
            span = slice(offset, offset + len(data))
            if chance < 1 and rng.random() >= chance:
                data = _torn(data, content[span].ljust(len(data), b"\0"), offset, rng)
            content[span] = data
        return bytes(content)

    def sync(self):
        self.synced, self.pending = self.after(1, random), []


class Folder:
    def __init__(self, entries=()):
        self.synced = dict(entries)
        self.pending = []  # each maps names to what they now stand for, or to None

    def after(self, chance, rng):
        entries = dict(self.synced)
        for change in self.pending:
            if rng.random() < chance:
                entries |= change
        return {name: node for name, node in entries.items() if node}

    def sync(self):
        self.synced, self.pending = self.after(1, random), []


class Disk:
    """Starts from `root` as it is now. An image maps paths to bytes, or to None for a folder."""

    def __init__(self, root):
        self.root, self._top = root, _load(root)
        self._offsets = {}
        self._rng = random.Random(0)

    def cuts(self, calls, acknowledged_s):
        """Each different image that a cut may leave, with how many acknowledgements came first."""
        seen = set()
        for call in [*calls, None]:
            now_s = call.ended_s if call else float("inf")
            count = sum(at_s <= now_s for at_s in acknowledged_s)
            # A cut just before a change has the most to answer for.
            if change := self._change_by(call) if call else lambda: None:
                for image in self._images():
                    if (key := (count, hash(frozenset(image.items())))) not in seen:
                        seen.add(key)
                        yield count, image
                change()
        modelled, real = self._image(1, 1), image_of(self.root)
        missed = {it for it in {*modelled, *real} if modelled.get(it, 0) != real.get(it, 0)}
        # SQLite maps its log's index into memory, and builds it anew at each start.
        assert not [it for it in missed if not it.name.endswith("-shm")], "a write was not traced"

    def _images(self):
        """Only what was synced; every name as well; everything; and a random part, torn."""
        by_chance = self._rng.uniform(0.5, 1), self._rng.uniform(0.5, 1)
        return [self._image(*chances) for chances in [(0, 0), (1, 0), (1, 1), by_chance]]

    def _image(self, name_chance, data_chance):
        def walk(folder, path):
            for name, node in folder.after(name_chance, self._rng).items():
                if isinstance(node, File):
                    yield path / name, node.after(data_chance, self._rng)
                else:
                    yield path / name, None
                    yield from walk(node, path / name)

        return dict(walk(self._top, Path()))

    def _change_by(self, call):
        """A function that applies the call, or None if it is about something else."""
        handle = call.result if call.name == "openat" else call.arguments[0]
        if not _path(handle).is_relative_to(self.root):
            return None
        return lambda: self._apply(call, handle)

    def _apply(self, call, handle):
        path = _path(handle)
        node = self._find(path)
        match call.name, call.arguments[1:]:
            case "openat", [_, flags, *_]:
                if node is None:
                    self._name({path: (node := File())})
                elif "O_TRUNC" in flags:
                    node.pending.append((0, None))
                self._offsets[handle] = len(node.after(1, random)) if "O_APPEND" in flags else 0
            case "lseek", _:
                self._offsets[handle] = int(call.result)
            case "write", [data, _]:
                node.pending.append((self._offsets[handle], data[: int(call.result)]))
                self._offsets[handle] += int(call.result)
            case "pwrite64", [data, _, offset]:
                node.pending.append((int(offset), data[: int(call.result)]))
            case "ftruncate", [size]:
                node.pending.append((int(size), None))
            case "fsync" | "fdatasync", _:
                node.sync()
            case "mkdir", _:
                self._name({path: Folder()})
            case "rename", [new]:
                self._name({path: None, _path(new): node})
            case "link", [new]:
                self._name({_path(new): node})
            case "unlink" | "rmdir", _:
                self._name({path: None})

    def _name(self, changes):
        for parent in {path.parent for path in changes}:
            here = {path.name: node for path, node in changes.items() if path.parent == parent}
            self._find(parent).pending.append(here)

    def _find(self, path):
        node = self._top
        for name in path.relative_to(self.root).parts:
            node = node.after(1, random).get(name)
        return node


def image_of(root):
    paths = sorted(root.rglob("*"))
    return {it.relative_to(root): it.read_bytes() if it.is_file() else None for it in paths}


def restore(image, root):
    shutil.rmtree(root, ignore_errors=True)
    root.mkdir()
    for path, content in image.items():
        if content is None:
            (root / path).mkdir()
        else:
            (root / path).write_bytes(content)
    return root


def _load(path):
    if path.is_file():
        return File(path.read_bytes())
    return Folder((it.name, _load(it)) for it in path.iterdir())


def _path(argument):
    if isinstance(argument, bytes):
        return Path(argument.decode())
    return Path(argument.partition("<")[2].rpartition(">")[0])


def _torn(new, old, offset, rng):
    edges = [0, *range(-offset % SECTOR_BYTES, len(new), SECTOR_BYTES), len(new)]
    sectors = (
        rng.choice([new[start:end], old[start:end], rng.randbytes(end - start)])
        for start, end in pairwise(edges)
    )
    return b"".join(sectors)
