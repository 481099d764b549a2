"""The console as a whole: its listening socket, its threads, and their end."""

import asyncio
import socket
import threading
from collections.abc import Callable, Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from aiohttp import web

from scatd.web.board import Board
from scatd.web.commands import Commands, Stage
from scatd.web.downloads import Exporter
from scatd.web.following import TOPICS, Historian, listen
from scatd.web.plans import PlanFolder
from scatd.web.routes import PATIENCE_S, Routes
from scatd.web.views import View
from scatd_protocol import Controller, Refused, Subscriber

MAX_CONNECTIONS = 64


class Console:
    """Serves from threads of its own while it is entered. Port 0 takes any that is free.

    `config_path` leads exports to the archive, and `plans` is a folder of scan plans.
    """

    def __init__(
        self,
        connect: Callable[[], Controller],
        subscribe: Callable[[Collection[str]], Subscriber],
        token: str,
        address: tuple[str, int] = ("127.0.0.1", 0),
        names: Collection[str] = (),
        stage: Stage | None = None,
        config_path: Path | None = None,
        plans: Path | None = None,
    ) -> None:
        self._connect, self._subscribe, self._address = connect, subscribe, address
        self._board, self._plans = Board(), PlanFolder(plans)
        self._commands, exporter = Commands(connect, self._plans, stage), Exporter(config_path)
        self._routes = Routes(self._board, self._run, exporter, token, names, stage is not None)
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            listener = resources.enter_context(_listening(*self._address))
            host, port = listener.getsockname()[:2]
            host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            self.url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
            records = resources.enter_context(self._subscribe(TOPICS))
            daemon = resources.enter_context(self._connect())
            self._historian = Historian(daemon, self._plans, self._board, self._stopping)
            resources.callback(self._stop)
            self._start(lambda: listen(records, self._board, self._stopping))
            self._start(self._historian.run)
            self._start(lambda: asyncio.run(self._serve(listener)))
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def require_running(self) -> None:
        if not all(thread.is_alive() for thread in self._threads):
            raise Refused("a part of the console has failed", "Please report this, with the log.")

    def _start(self, work: Callable[[], None]) -> None:
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _stop(self) -> None:
        self._stopping.set()
        self._commands.cancel()
        for thread in self._threads:
            thread.join()
        self._routes.close()

    def _run(self, command: str, arguments: dict[str, Any], seen_s: float | None) -> View:
        result = self._commands.run(command, arguments, seen_s)
        self._historian.captures += command == "capture"
        self._historian.notes += command == "note"
        return result

    async def _serve(self, listener: socket.socket) -> None:
        runner = web.AppRunner(
            self._routes.application(),
            access_log=None,
            auto_decompress=False,
            keepalive_timeout=PATIENCE_S,
            shutdown_timeout=0.2,
        )
        await runner.setup()

        def admit() -> asyncio.Protocol:
            assert runner.server is not None
            full = len(runner.server.connections) >= MAX_CONNECTIONS
            return _TurnedAway() if full else runner.server()

        server = await asyncio.get_running_loop().create_server(admit, sock=listener, backlog=16)
        await asyncio.to_thread(self._stopping.wait)
        server.close()
        await runner.cleanup()


class _TurnedAway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise Refused(
            f"the console cannot listen on {host}, port {port}: {error}",
            "Stop the program that uses it, or give another --port or --bind.",
        ) from error
