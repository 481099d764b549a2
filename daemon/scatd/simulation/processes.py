"""Running scatd's own commands as child processes, on loopback, and waiting for them."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from scatd_protocol import Controller, NoAnswer, Record, Refused, Subscriber

PATIENCE_S = 60.0  # a small board takes a while to load SciPy
COMMAND = (sys.executable, "-m", "scatd")

Found = TypeVar("Found")
Kind = TypeVar("Kind", bound=Record)


def free_ports(count: int) -> list[int]:
    """From below the kernel's own range, so no outgoing connection takes one before it is bound."""
    ports: list[int] = []
    for port in random.SystemRandom().sample(range(12000, 32000), 100 + count):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        ports.append(port)
        if len(ports) == count:
            return ports
    raise Refused("no free port was found on 127.0.0.1", "Check that the loopback interface is up.")


def loopback(port: int) -> str:
    return f"tcp://127.0.0.1:{port}"


def write_config(path: Path, sections: Mapping[str, Mapping[str, Any]]) -> None:
    """Keys whose value is None are left out. For plain values, JSON's spelling is TOML's."""
    lines = []
    for section, keys in sections.items():
        lines.append(f"[{section}]")
        lines += [f"{k} = {json.dumps(v)}" for k, v in keys.items() if v is not None]
    path.write_text("\n".join(lines) + "\n")


def wait_for(probe: Callable[[], Found | None], what: str, timeout_s: float = PATIENCE_S) -> Found:
    """The first true result of `probe`."""
    started_s = time.monotonic()
    while not (found := probe()):
        if (waited_s := time.monotonic() - started_s) > timeout_s:
            raise NoAnswer(f"waited {timeout_s:g} s in vain for {what}")
        time.sleep(min(0.002 + waited_s / 10, 0.05))
    return found


def wait_for_sweeps(daemon: Controller, count: int) -> None:
    """Until the daemon has taken in, or given up on, more than `count` sweeps since its start."""

    def passed() -> bool:
        status = daemon.request("status")
        return status["sweeps_received"] + status["sweeps_lost"] > count

    wait_for(passed, "the simulated sweeps to reach the daemon")


def next_record(
    subscriber: Subscriber,
    kind: type[Kind],
    wanted: Callable[[Kind], bool],
    timeout_s: float = PATIENCE_S,
) -> Kind:
    def probe() -> Kind | None:
        while record := subscriber.receive(0):
            if isinstance(record, kind) and wanted(record):
                return record
        return None

    return wait_for(probe, f"a {kind.__name__.lower()} record", timeout_s)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off the signals that end a command, until the block is over."""
    received: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    handlers = [signal.signal(it, lambda number, _: received.append(number)) for it in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


class Child:
    """`scatd ARGUMENTS`, run in the log's folder. It shares our terminal's Ctrl-C and hang-up."""

    def __init__(self, *arguments: str, log: Path, env: Mapping[str, str] | None = None) -> None:
        self._name, self._log = f"scatd {arguments[0]}", log
        inherited = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                [*COMMAND, *arguments],
                cwd=log.parent,
                env={**inherited, **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    def wait_until_listening(self, port: int) -> None:
        def listening() -> bool:
            if (code := self.process.poll()) is not None:
                raise Refused(f"`{self._name}` ended with exit code {code}", self.log[-2000:])
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_for(listening, f"`{self._name}` to start")

    def stop(self) -> int:
        """SIGTERM; SIGKILL if that is slow, or if the wait is interrupted."""
        try:
            self.process.terminate()
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.process.kill()
            self.process.wait()
        return self.process.returncode


def start_all(
    commands: Mapping[int, list[str]],
    folder: Path,
    sections: Mapping[str, Mapping[str, Any]],
    resources: ExitStack,
) -> dict[int, Child]:
    """Start each command on one configuration, and wait for its port. `resources` ends them."""
    write_config(folder / "scatd.toml", sections)
    children = {}
    for port, command in commands.items():
        children[port] = Child(*command, "--config=scatd.toml", log=folder / f"{port}.log")
        resources.callback(children[port].stop)
    for port, child in children.items():
        child.wait_until_listening(port)
    return children
