"""What the console answers over HTTP: its files, the live link, commands and exports."""

import asyncio
import contextlib
import gzip
import json
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from scatd.web import access
from scatd.web.assets import load_assets
from scatd.web.board import Board, Viewer
from scatd.web.commands import ARGUMENTS
from scatd.web.downloads import Exporter
from scatd.web.views import View
from scatd_protocol import NoAnswer, Refused
from scatd_protocol.errors import ProtocolError

MAX_VIEWERS = 8
MAX_BODY_BYTES = 16384
MIN_INTERVAL_S = 0.2
PATIENCE_S = 30.0  # for a page to ask again, or to take its answer


class Routes:
    def __init__(
        self,
        board: Board,
        run: Callable[[str, dict[str, Any], float | None], View],
        exporter: Exporter,
        token: str,
        names: Collection[str],
        simulated: bool,
    ) -> None:
        self._board, self._run, self._token, self._names = board, run, token, names
        self._exporter, self._simulated = exporter, simulated
        self._assets = load_assets()
        self._viewers = 0
        self._workers = ThreadPoolExecutor(len(ARGUMENTS) + 2, "command")  # one of each, and more

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        app.router.add_get("/live", self._live)
        app.router.add_post("/command", self._command)
        app.router.add_post("/export", self._export)
        for path in self._assets:
            app.router.add_get(path, self._asset)
        app.on_response_prepare.append(self._add_headers)
        return app

    def close(self) -> None:
        self._workers.shutdown()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not access.is_our_host(host, self._names):
            remedy = "Use its numeric address, or start `scatd web` with --name."
            return _refusal(421, "the console does not go by that name", remedy)
        # Browsers name the origin of every POST and WebSocket.
        is_post = request.method not in ("GET", "HEAD")
        if (origin is not None or is_post) and not access.is_our_origin(origin or "", host):
            return _refusal(403, "only the console's own page may ask this")
        if is_post and not access.bears(request.headers.get("Authorization", ""), self._token):
            remedy = "Press Unlock, and give the token of this `scatd web`."
            return _refusal(401, "this needs the console's token", remedy)
        try:
            return await handler(request)
        except Refused as refusal:
            return _refusal(409, refusal.reason, refusal.remedy)
        except (NoAnswer, ProtocolError) as error:
            return _refusal(504, str(error))

    async def _asset(self, request: web.Request) -> web.Response:
        asset = self._assets[request.path]
        headers = {
            "Cache-Control": asset.caching,
            "ETag": f'W/"{asset.etag}"',
            "Vary": "Accept-Encoding",
        }
        if asset.etag in request.headers.get("If-None-Match", ""):
            return web.Response(status=304, headers=headers)
        headers["Content-Type"] = f"{asset.content_type}; charset=utf-8"
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            return web.Response(body=asset.gzipped, headers=headers | {"Content-Encoding": "gzip"})
        return web.Response(body=gzip.decompress(asset.gzipped), headers=headers)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        """One answer to each question, so a slow link gets fewer updates, never a backlog."""
        link = web.WebSocketResponse(max_msg_size=MAX_BODY_BYTES, timeout=1)
        await link.prepare(request)
        if self._viewers >= MAX_VIEWERS:
            message = f"{MAX_VIEWERS} pages are open on this console already: close one."
            await link.close(code=WSCloseCode.TRY_AGAIN_LATER, message=message.encode())
            return link
        self._viewers += 1
        try:
            # A closed link ends it with a TypeError, and a senseless question with a ValueError.
            with contextlib.suppress(OSError, TypeError, ValueError, RecursionError):
                await self._converse(link)
        finally:
            self._viewers -= 1
            if request.transport and not link.closed:
                request.transport.abort()  # a stalled page would never take a farewell
        return link

    async def _converse(self, link: web.WebSocketResponse) -> None:
        viewer = Viewer(self._board)
        while True:
            async with asyncio.timeout(PATIENCE_S):
                wanted, sphere_m = _question(await link.receive_json())
                update = viewer.update(wanted, sphere_m, time.monotonic())
                update["simulated"] = self._simulated
                await link.send_str(json.dumps(update, separators=(",", ":")))
            await asyncio.sleep(MIN_INTERVAL_S)

    async def _command(self, request: web.Request) -> web.Response:
        match body := await _json_of(request):
            case {"command": str(command), "args": dict(arguments)}:
                seen_s = body["seen_s"] if isinstance(body.get("seen_s"), int | float) else None
                work = self._workers.submit(self._run, command, arguments, seen_s)
                return web.json_response({"result": await asyncio.wrap_future(work)})
        return _refusal(400, "a command is a JSON object with command and args")

    async def _export(self, request: web.Request) -> web.StreamResponse:
        if not isinstance(body := await _json_of(request), dict):
            return _refusal(400, "an export is asked for by a JSON object with format and since")
        async with self._exporter.exported(body.get("format"), body.get("since")) as path:
            response = web.StreamResponse(headers={"Content-Type": "application/octet-stream"})
            response.content_length = path.stat().st_size
            try:
                await response.prepare(request)
                with path.open("rb") as file:
                    while chunk := file.read(2**16):
                        await asyncio.wait_for(response.write(chunk), PATIENCE_S)
            except OSError:  # the tablet has gone, or stalls
                if request.transport:
                    request.transport.abort()
            return response

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        host = request.headers.get("Host", "")
        is_ours = host.isascii() and access.is_our_host(host, self._names)
        response.headers.update(access.headers(host if is_ours else None))
        response.headers.setdefault("Cache-Control", "no-store")


async def _json_of(request: web.Request) -> Any:
    """None if the body is not JSON, or does not come."""
    with contextlib.suppress(ValueError, RecursionError, TimeoutError):
        async with asyncio.timeout(PATIENCE_S):
            return json.loads(await request.read())


def _question(asked: object) -> tuple[list[str], float | None]:
    match asked:
        case {"parts": list(parts), "sphere_m": None}:
            return list(map(str, parts)), None
        case {"parts": list(parts), "sphere_m": int(range_m) | float(range_m)} if 0 < range_m < 1e9:
            return list(map(str, parts)), range_m
    raise ValueError("not a question")


def _refusal(status: int, reason: str, remedy: str = "") -> web.Response:
    return web.json_response({"reason": reason, "remedy": remedy}, status=status)
