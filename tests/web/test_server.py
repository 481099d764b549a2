import asyncio
import gzip
import http.client
import json
import re
import socket
import time
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlsplit

import aiohttp
import pytest

from scatd.simulation.processes import Child, free_ports, wait_for
from scatd.web.access import token_in
from scatd.web.commands import ARGUMENTS, MAX_MOVE_DELAY_S
from scatd.web.console import MAX_CONNECTIONS
from scatd.web.routes import MAX_BODY_BYTES, MAX_VIEWERS
from scatd_protocol import Refused


def ask(url, path, body=None, **headers):
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as link:
        given = {name.replace("_", "-"): value for name, value in headers.items() if value}
        link.request("GET" if body is None else "POST", path, body, given)
        response = link.getresponse()
        return response.status, response.read(), response.headers


def post(console, body, path="/command", **headers):
    usual = {"Origin": console.url.rstrip("/"), "Authorization": f"Bearer {console.token}"}
    return ask(console.url, path, body, **usual | headers)[:2]


def command(name, seen_s=None, **arguments):
    return json.dumps({"command": name, "args": arguments, "seen_s": seen_s})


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
        assert post(console, '{"format": "csv"}', "/export", **headers)[0] == status
    assert {post(console, command(name), Authorization=None)[0] for name in ARGUMENTS} == {401}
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
        (command("set", plot=["\ud800"]), 409),
        (command("set", height_m=[[8]]), 409),
        (command("set", command="record"), 409),
        (command("note", text="two\nlines"), 409),
        ("[" * 4000, 400),
        (b"\xff", 400),
        (" " * (MAX_BODY_BYTES + 1), 413),
    ]:
        assert post(console, body)[0] == status
    assert b"no calibration '9'" in post(console, command("calibration_use", id="9"))[1]


def test_a_move_that_the_link_held_up_is_refused(console, truck):
    def aim(seen_s):
        return post(console, command("aim", seen_s, incidence_deg=1, azimuth_deg=0))

    before_the_stop_s = time.monotonic()
    assert post(console, command("scan_abort"))[0] == 200
    for seen_s in None, "now", before_the_stop_s, time.monotonic() + 3600:
        assert b"was not moved" in aim(seen_s)[1]
    console._commands._stopped_s -= 3600
    assert b"was not moved" in aim(time.monotonic() - MAX_MOVE_DELAY_S - 1)[1]
    assert truck.status()["pointing"]["incidence_deg"] == 0
    assert aim(time.monotonic())[0] == 200


def test_only_the_plans_of_its_folder_are_run(console, truck):
    plan = "height_m = 8.0\nincidences_deg = [30]\nazimuths_deg = [0]\n"
    plan += "[schedule]\nevery_s = 60\nstart = 2100-01-01T00:00:00Z\n"
    (truck.folder / "plans").mkdir()
    for name in "outside.toml", "plans/._wheat.toml", "plans/Wheat.TOML":
        (truck.folder / name).write_text(plan)

    def run(file):
        return post(console, command("scan_file", time.monotonic(), file=file))

    for file in "../outside.toml", str(truck.folder / "outside.toml"), "._wheat.toml":
        assert b"there is no plan" in run(file)[1]
    assert json.loads(run("Wheat.TOML")[1])["result"]["plan"] == "scan"
    truck.controller.request("scan_abort")


def test_an_export_takes_only_a_format_and_a_time(console):
    for body, status, words in [
        ([], 400, b"JSON object"),
        ({"format": ["csv"]}, 409, b"only netcdf and csv"),
        ({"format": "csv", "since": "yesterday"}, 409, b"must be a time"),
        ({"format": "csv", "since": "2026-05-17T14:30:00.000Z"}, 409, b"has no matrix or terrain"),
    ]:
        answer = post(console, json.dumps(body), "/export")
        assert answer[0] == status and words in answer[1]


def test_the_policy_names_the_live_link_for_old_safari(console):
    def policy(host):
        return ask(console.url, "/", Host=host)[2]["Content-Security-Policy"]

    assert "connect-src 'self' ws://truck.local:80 wss://truck.local:80;" in policy(
        "truck.local:80"
    )
    assert "connect-src 'self';" in policy("other.example")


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
