"""The page, in real Chromium."""

import os
import re
import signal
import subprocess
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from scatd.simulation.processes import COMMAND
from scatd.web import views
from support.proxy import Proxy

MARKUP = "<img src=x><b id=bold>wheat</b>"


def plotted(page, chart):
    found = f"document.querySelector('#{chart}-chart').data"
    return page.wait_for_function(f"() => {found}?.length && {found}", polling=200).json_value()


def test_the_demo_fills_its_charts_and_guides_a_calibration(page, tmp_path):
    env = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    env |= {"TMPDIR": str(tmp_path), "BROWSER": "true"}
    command = [*COMMAND, "demo", "--web"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=env, preexec_fn=heed
    ) as demo:
        try:
            page.goto(next(line for line in demo.stdout if "http" in line).split()[-1])
            assert len(plotted(page, "rcs")) == 4
            assert "token" not in page.url
            page.get_by_role("button", name="Terrain").click()
            vv = plotted(page, "angle")[0]
            assert {round(angle) for angle in vv["x"]} >= {10, 20, 30, 40, 50}
            assert min(vv["error_y"]["array"]) > 0
            expect(page.locator("#summary")).to_contain_text("of 15 positions")
            _calibrate(page)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
    assert not list(tmp_path.iterdir())


def _calibrate(page):
    def capture(*verdict):
        page.click("#capture")
        for words in verdict:
            expect(page.locator("#outcome")).to_contain_text(words)

    page.get_by_role("button", name="Calibrate").click()
    capture("Done")
    page.click("#next")
    expect(page.locator("#aim .caption")).to_contain_text(re.compile(r"is at 9\.8"))  # near face
    expect(page.locator("#peak")).to_contain_text("At the peak")
    page.click("#next")
    page.fill("[name=diameter_m]", "12 in")
    capture("needs a number")
    page.fill("[name=diameter_m]", "0.1")
    capture("Refused", "Check the target's size", "“The gain was changed” ticked")
    page.fill("[name=diameter_m]", "0,3048")
    capture("Done")
    page.click("#next")
    capture("Done")
    page.click("#next")
    page.fill("[name=diameter_m]", "0.25")
    capture("FAILED")
    page.fill("[name=diameter_m]", "0.2032")
    capture("PASSED")
    page.get_by_role("button", name="Health").click()
    expect(page.locator("#gains")).to_contain_text("passed 0.2032 m sphere")
    expect(page.locator("#calibrations tr")).to_have_count(5)


def test_markup_stays_text_and_only_our_page_with_the_token_stops_a_plan(page, truck, console):
    plan = {"height_m": 8.0, "incidences_deg": [30], "azimuths_deg": [0], "looks": 10}
    schedule = {"every_s": 3600, "start": "2100-01-01T00:00:00Z"}
    truck.controller.request("scan_run", name=MARKUP, schedule=schedule, **plan)
    assert _from_another_site(page, console) == [403, "refused"]

    page.route("**/plotly-*", lambda route: route.abort())  # the rest must work without it
    page.goto(console.url)
    expect(page.locator("#summary")).to_contain_text(MARKUP)
    assert page.locator("#bold, img").count() == 0
    page.click("#stop")
    expect(page.locator("#notice")).to_contain_text("MAY STILL BE MOVING")
    page.fill("#token", "wrong σ")
    page.keyboard.press("Enter")
    expect(page.locator("#unlock-problem")).to_contain_text("not this console's token")
    assert truck.status()["scans"]["plan"] == MARKUP

    page.fill("#token", console.token)
    page.keyboard.press("Enter")
    page.click("#stop")
    expect(page.locator("#notice")).to_contain_text("was told to stop")
    assert truck.status()["scans"]["plan"] is None


def _from_another_site(page, console):
    """What a page of another origin gets for a command, and for the live link."""

    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    script = """async ([url, token]) => {
        const body = JSON.stringify({command: "scan_abort", args: {}});
        const headers = {Authorization: `Bearer ${token}`};
        await fetch(url + "command", {method: "POST", body, headers}).catch(() => {});
        await fetch(url + "command", {method: "POST", body, mode: "no-cors"}).catch(() => {});
        const link = new WebSocket(url.replace("http", "ws") + "live");
        return new Promise((end) => {
            link.onopen = () => end("open");
            link.onerror = () => end("refused");
        });
    }"""
    with ThreadingHTTPServer(("127.0.0.1", 0), Blank) as site:
        threading.Thread(target=site.serve_forever, args=[0.05]).start()
        try:
            origin = f"http://127.0.0.1:{site.server_port}"
            page.goto(origin)
            link = page.evaluate(script, [console.url, console.token])
        finally:
            site.shutdown()
    headers = {"Origin": origin, "Authorization": f"Bearer {console.token}"}
    body = {"command": "scan_abort", "args": {}}
    return [page.request.post(console.url + "command", data=body, headers=headers).status, link]


def test_flags_bounds_and_broken_links_are_plain_to_see(page, truck, console):
    record = {
        "t_ns": 1_800_000_000 * 10**9,
        "incidence_deg": 40.0,
        "flags": ["vh_under_noise", "hv_under_noise"],
        "sigma0_db": {"vv": -9.0, "hh": -10.0, "vh": -300.0, "hv": -41.0},
        "sigma0_interval_db": {
            "vv": [-10, -8],
            "hh": [-11, -9],
            "vh": [-300, -38],
            "hv": [-44, -37],
        },
    }
    console._board.remember({("run", 0): views.point(record)})
    with Proxy(console.url.rstrip("/")) as link:
        page.goto(link.endpoint.replace("tcp", "http"))
        page.get_by_role("button", name="Terrain").click()
        drawn = {it["name"]: it for it in plotted(page, "angle") if any(it["y"])}
        assert {name: it["y"] for name, it in drawn.items()} == {
            "vv": [-9], "hh": [-10], "hv": [-41], "vh is under": [-38]
        }  # fmt: skip
        assert [drawn[name]["marker"]["symbol"] for name in ("vv", "hv")] == [
            ["circle"], ["cross-open"]
        ]  # fmt: skip
        expect(page.locator("#angle")).to_contain_text("vh is under its noise equivalent")
        page.get_by_role("button", name="Calibrate").click()
        banner, level = page.locator("#link"), page.locator("#level")
        expect(level).to_contain_text("dB")

        link.up = False
        expect(banner).to_contain_text("No link to the console. What you see is OLD")
        expect(level).to_have_text("–")
        link.up = True
        expect(banner).to_be_hidden()

        truck.kill()
        expect(banner).to_contain_text("cannot hear the daemon. What you see is OLD")
        expect(page.locator("#capture")).to_be_disabled()
        truck.start()
        expect(banner).to_be_hidden()
        expect(level).to_contain_text("dB")
