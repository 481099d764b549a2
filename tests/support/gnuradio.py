"""Real flowgraphs. Debian's GNU Radio belongs to the system's Python."""

import json
import subprocess
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

PYTHON = "/usr/bin/python3"


@cache
def _installed():
    probe = "import importlib.util as u, sys; sys.exit(not u.find_spec('gnuradio'))"
    return Path(PYTHON).exists() and not subprocess.run([PYTHON, "-I", "-c", probe]).returncode


@contextmanager
def flowgraph(script, *arguments):
    if not _installed():
        pytest.skip(f"GNU Radio is not installed for {PYTHON} (apt install gnuradio)")
    command = [PYTHON, "-I", script, *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def endpoints_of(process):
    return json.loads(next(line for line in process.stdout if line.startswith(b"{")))
