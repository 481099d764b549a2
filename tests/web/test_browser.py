"""The page, in real Chromium."""

import os
import re
import signal
import subprocess
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from scatd.simulation.processes import COMMAND
from scatd.web import views
from scatd.web.console import Console
from scatd_protocol import Controller
from scatd_protocol.fields import CHANNELS
from support.proxy import Proxy
from support.rig import Rig

MARKUP = "<img src=x><b id=bold>wheat</b>"


def plotted(page, chart):
    found = f"document.querySelector('#{chart}-chart').data"
    return page.wait_for_function(f"() => {found}?.length && {found}", polling=200).json_value()


@pytest.mark.long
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

    page.get_by_role("button", name="Calibrate", exact=True).click()
    expect(page.locator("#aim .caption")).to_contain_text(re.compile(r"is at 9\.8"))  # near face
    expect(page.locator("#peak")).to_contain_text("At the peak")
    page.click("#begin")
    page.click("#next")
    capture("Done")
    page.click("#next")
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


def _terrain(incidence_deg, vv_db, calibration_id, flags=(), **other_db):
    """`other_db` gives a channel's σ⁰, and its interval's two ends."""
    levels_db = {name: [vv_db, vv_db - 1, vv_db + 1] for name in CHANNELS} | other_db
    record = {
        "t_ns": 1_800_000_000 * 10**9,
        "incidence_deg": incidence_deg,
        "calibration_id": calibration_id,
        "flags": list(flags),
        "sigma0_db": {name: it[0] for name, it in levels_db.items()},
        "sigma0_interval_db": {name: it[1:] for name, it in levels_db.items()},
        "scan": {"id": "a1"},
    }
    return views.point(record)


@pytest.mark.long
def test_flags_bounds_strays_and_old_calibrations_are_plain_to_see(page, truck, console):
    current = truck.calibrate(sign=False)["calibration"]["id"]
    weak = {"vh": [-300, -300, -38], "hv": [-41, -44, -37]}
    points = [
        _terrain(20, -7, "0000-0000", ["sign_unresolved"]),
        _terrain(30, -80, current),
        _terrain(40, -9, current, ["vh_under_noise", "hv_under_noise"], **weak),
        _terrain(40, -20, current) | {"scan": None},
    ]
    console._board.remember({("run", n): point for n, point in enumerate(points)})
    page.goto(console.url)
    page.get_by_role("button", name="Terrain").click()
    traces = [it for it in plotted(page, "angle") if any(it["y"])]
    drawn = {it["name"]: it for it in traces if it["opacity"] == 1}
    assert [drawn[name]["y"] for name in ("vv", "hv", "vh is under")] == [[-9], [-41], [-38]]
    assert [drawn[name]["marker"]["symbol"] for name in ("vv", "hv")] == [
        ["circle"],
        ["cross-open"],
    ]
    assert {it["x"][0] for it in traces if it["opacity"] < 1} == {20}
    assert drawn["vv is off the scale"]["x"] == [30]
    assert page.evaluate("document.querySelector('#angle-chart').layout.yaxis.range[0]") > -50
    expect(page.locator("#numbers")).to_contain_text(re.compile("−80.0.*<−38.0⚑.*vh is under its"))
    expect(page.locator("#numbers")).not_to_contain_text("sign_unresolved")

    page.get_by_role("button", name="Health").click()
    expect(page.locator("#readings")).to_contain_text("180°")
    assert page.inner_text("#readings").count("180°") == 1
    assert page.evaluate("import('./words.js').then((it) => it.fixed(-0.04))") == "0.0"


@pytest.mark.long
def test_a_broken_link_shows_and_a_stop_says_that_it_has_not_arrived(page, truck, console):
    page.route("**/plotly-*", lambda route: route.abort())
    with Proxy(console.url.rstrip("/")) as link:
        page.goto(f"{link.endpoint.replace('tcp', 'http')}#token={console.token}")
        page.get_by_role("button", name="Calibrate", exact=True).click()
        banner, level, notice = map(page.locator, ("#link", "#level", "#notice"))
        expect(level).to_contain_text("dB")

        link.up = False
        expect(banner).to_contain_text("No link to the console. What you see is OLD")
        expect(level).to_have_text("–")
        page.click("#stop")
        expect(notice).to_contain_text("THE STOP HAS NOT ARRIVED")
        link.up = True
        expect(notice).to_contain_text("was told to stop")
        expect(banner).to_be_hidden()

        truck.kill()
        expect(banner).to_contain_text("cannot hear the daemon. What you see is OLD")
        expect(page.locator("#begin")).to_be_disabled()
        truck.start()
        expect(banner).to_be_hidden()
        expect(level).to_contain_text("dB")

        # A link that swallows requests, by the page's own clock.
        page.route("**/command", lambda _: None)
        page.clock.install(time=0)
        page.clock.pause_at(60)
        page.evaluate("document.querySelector('#stop').click()")
        expect(notice).to_contain_text("Stopping the mount")
        page.clock.run_for(1999)
        assert "THE STOP HAS NOT ARRIVED" in notice.inner_text()


@pytest.mark.long
def test_a_fixed_mount_takes_its_angle_from_the_settings(page, tmp_path):
    page.route("**/plotly-*", lambda route: route.abort())
    with Rig(tmp_path, rate_hz=200, antenna={"beamwidth_deg": 8.0}) as rig:
        connect = partial(Controller, rig.sections["control"]["endpoint"])
        with Console(connect, rig.subscriber, "the-token-of-this-test") as console:
            page.goto(f"{console.url}#token=the-token-of-this-test")
            page.get_by_role("button", name="Measure").click()
            page.select_option("[name=mode]", "terrain")
            for name, text in {"height_m": "8", "incidence_deg": "42,5", "looks": "1,000"}.items():
                page.fill(f"#settings [name={name}]", text)
            page.click("#apply")
            expect(page.locator("#settings")).to_contain_text("needs a count, in digits alone")
            page.fill("#settings [name=looks]", "1000")
            rig.controller.set(site="from another laptop", slope_deg=5)
            expect(page.locator("[name=site]")).to_have_value("from another laptop")
            page.fill("#settings [name=slope_deg]", "0")
            page.click("#apply")
            expect(page.locator("#whereabouts")).to_contain_text("42.5°")
            expect(page.locator("#mount:visible, #scan:visible, #stop:visible")).to_have_count(0)
        wanted = {"mode": "terrain", "height_m": 8, "looks": 1000, "slope_deg": 0}
        wanted["site"] = "from another laptop"
        assert wanted.items() <= rig.status()["measurement"].items()
