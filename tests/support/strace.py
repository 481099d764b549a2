"""The system calls by which real processes wrote, synced and answered, as strace saw them."""

import platform
import re
import subprocess
from functools import cache
from typing import NamedTuple

import pytest

from scatd.simulation.processes import wait_for

_CALLS = "openat,lseek,write,pwrite64,ftruncate,fsync,fdatasync,sendto"
_CALLS += ",?mkdir,?rename,?link,?unlink,?rmdir"
_LINE = re.compile(r"\d+ +([\d.]+) (\w+)\((.*)\) += (\d.*) <([\d.]+)>")
_ARGUMENT = re.compile(r'"([^"]*)"|([^, ]+)')
_ESCAPED = re.compile(r"(?:\\x..)+")


class Call(NamedTuple):
    """A string is bytes. A descriptor is text, such as `3</a/file>` or `4<TCP:[from->to]>`."""

    began_s: float
    ended_s: float
    name: str
    arguments: list
    result: str


class Tracer:
    def __init__(self, folder):
        if reason := _unavailable():
            pytest.skip(reason)
        self._folder, self._logs = folder, []

    def prefix(self):
        """Put before one command, which stays the caller's own child."""
        self._logs.append(self._folder / f"strace-{len(self._logs)}.log")
        options = "-D -f --seccomp-bpf -q -z -ttt -T -yy -xx -s 16777216"
        return "strace", *options.split(), f"--trace={_CALLS}", f"--output={self._logs[-1]}"

    def calls(self):
        """Those that succeeded, in the order that they ended. Waits for the commands to end."""
        lines = [line for log in self._logs for line in _finished(log).splitlines()]
        found = filter(None, map(_LINE.fullmatch, lines))
        return sorted((_parsed(*it.groups()) for it in found), key=lambda call: call.ended_s)


@cache
def _unavailable():
    if platform.machine() != "x86_64":
        return "the calls are read by their names on x86-64"
    try:
        trial = subprocess.run(["strace", "true"], capture_output=True)
    except FileNotFoundError:
        return "strace is not installed"
    return "tracing is not permitted" if trial.returncode else ""


def _finished(log):
    def probe():
        text = log.read_text()
        return re.search(rf"^{text.split(maxsplit=1)[0]} +[\d.]+ \+\+\+", text, re.M) and text

    return wait_for(probe, "the traced command to end")


def _parsed(began_s, name, arguments, result, took_s):
    values = [
        _plain(word) if word else _bytes(string) for string, word in _ARGUMENT.findall(arguments)
    ]
    return Call(float(began_s), float(began_s) + float(took_s), name, values, _plain(result))


def _bytes(escaped):
    return bytes.fromhex(escaped.replace("\\x", ""))


def _plain(text):
    return _ESCAPED.sub(lambda it: _bytes(it[0]).decode(), text)
