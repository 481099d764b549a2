import asyncio
import gzip
import http.client
import json
import re
import socket
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlsplit

import aiohttp
import pytest

from scatd.simulation.processes import Child, free_ports, wait_for
from scatd.web.access import token_in
from scatd.web.console import MAX_CONNECTIONS
from scatd.web.routes import MAX_BODY_BYTES, MAX_VIEWERS
from scatd_protocol import Refused


def ask(url, path, body=None, **headers):
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as link:
        given = {name.replace("_", "-"): value for name, value in headers.items() if value}
        link.request("GET" if body is None else "POST", path, body, given)
        response = link.getresponse()
        return response.status, response.read(), response.headers


def post(console, body, **headers):
    usual = {"Origin": console.url.rstrip("/"), "Authorization": f"Bearer {console.token}"}
    return ask(console.url, "/command", body, **usual | headers)[:2]


def command(name, **arguments):
    return json.dumps({"command": name, "args": arguments})


def test_changes_need_the_token_our_origin_and_our_name(console, truck):
    capture = command("capture", target="background", afresh=True)
    for headers, status in [
        ({"Authorization": None}, 401),
        ({"Authorization": f"Bearer {console.token}x"}, 401),
        ({"Authorization": "Bearer é"}, 401),
        ({"Origin": None}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://other.example", "Host": "other.example"}, 421),
    ]:
        assert post(console, capture, **headers)[0] == status
    hosts = {"Truck.local:80": 200, "localhost": 200, "[::1]:1": 200, "localhost.example": 421}
    assert {host: ask(console.url, "/", Host=host)[0] for host in hosts} == hosts
    assert post(console, command("unlock"))[0] == 200


def test_only_the_listed_commands_and_small_bodies_pass(console):
    for body, status in [
        (command("record", sweeps=1), 409),
        (command("stage", scene="sphere"), 409),
        (command("capture", target="clutter"), 409),
        (command("capture", target="background", on_progress=1), 409),
        (command("capture", target="sphere", diameter_m=10**30), 409),
        (command("calibration_use", id="\ud800"), 409),
        ("[" * 4000, 400),
        (b"\xff", 400),
        (" " * (MAX_BODY_BYTES + 1), 413),
    ]:
        assert post(console, body)[0] == status
    assert b"no calibration '9'" in post(console, command("calibration_use", id="9"))[1]


def test_a_capture_can_be_cancelled_and_does_not_hold_up_the_stop(console, truck):
    async def scenario():
        capture = command("capture", target="background")
        running = asyncio.create_task(asyncio.to_thread(post, console, capture))
        await asyncio.to_thread(wait_for, lambda: truck.status()["capture"], "the capture")
        assert b"still busy" in post(console, capture)[1]
        assert post(console, command("scan_abort"))[0] == 200
        post(console, command("cancel"))
        return await running

    truck.controller.set(sweeps=10_000)
    assert b"cancelled" in asyncio.run(scenario())[1]
    wait_for(lambda: not truck.status()["capture"], "its end")
    assert truck.status()["background"] is None


def test_the_library_is_compressed_and_cached(console):
    _, page, headers = ask(console.url, "/")
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert ask(console.url, "/", If_None_Match=headers["ETag"])[0] == 304
    path = "/" + re.search(r"plotly-\w+\.js", page.decode())[0]
    _, script, headers = ask(console.url, path, Accept_Encoding="gzip")
    assert "immutable" in headers["Cache-Control"]
    assert len(script) < len(gzip.decompress(script)) / 3
    assert ask(console.url, "/../access.py")[0] == 404


def test_viewers_and_connections_are_limited(console):
    async def scenario():
        async with aiohttp.ClientSession() as session:
            links = [await session.ws_connect(console.url + "live") for _ in range(MAX_VIEWERS + 1)]
            assert "close one" in (await links[-1].receive()).extra
            await links[0].send_json({"parts": 7})
            assert (await links[0].receive()).type != aiohttp.WSMsgType.TEXT
            link = await session.ws_connect(console.url + "live")
            await link.send_json({"parts": ["matrix", "unknown"], "sphere_m": 10})
            assert "linked" in await link.receive_json()

    asyncio.run(scenario())
    with ExitStack() as stack:
        address = "127.0.0.1", urlsplit(console.url).port
        for _ in range(MAX_CONNECTIONS):  # each is answered before the next is made
            link = stack.enter_context(socket.create_connection(address, 30))
            with suppress(ConnectionError):
                link.sendall(b"GET /icon.svg HTTP/1.1\r\nHost: localhost\r\n\r\n")
                link.recv(4096)
        assert stack.enter_context(socket.create_connection(address, 30)).recv(1) == b""


def test_the_command_keeps_its_token_private(truck, tmp_path):
    (port,), path = free_ports(1), tmp_path / "token"
    flags = f"--port={port}", f"--token-file={path}", f"--config={truck.config_path}"
    child, url = Child("web", *flags, log=tmp_path / "log"), f"http://127.0.0.1:{port}"
    try:
        child.wait_until_listening(port)
        bearer = f"Bearer {token_in(path)}"
        assert (
            ask(url, "/command", command("scan_abort"), Origin=url, Authorization=bearer)[0] == 200
        )
        wait_for(lambda: url in child.log, "the greeting")
    finally:
        assert child.stop() == 0
    assert token_in(path) not in child.log
    assert path.stat().st_mode & 0o777 == 0o600
    path.write_text("short")
    with pytest.raises(Refused, match="does not hold a token"):
        token_in(path)
    path.chmod(0o644)
    with pytest.raises(Refused, match="chmod 600"):
        token_in(path)
