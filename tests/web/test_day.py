"""A terrain day from arrival to export, with nothing but the tablet.

Set SCATD_SCREENSHOTS to a folder to keep a picture of each stage, at both of the tablet's sizes.
"""

import csv
import os
import re
from pathlib import Path

import numpy as np
import pytest
import xarray
from playwright.sync_api import expect

from scatd.simulation.processes import Child, free_ports, wait_for
from scatd.simulation.truck import bare_soil_db
from scatd.web.access import token_in
from support.practice import practice_truck

pytestmark = pytest.mark.long

SIZES = ((768, 1024), (1024, 768))
SITE = "<b id=bold>Sodankylä</b>"
NOTE = "<img src=x> Rain began, 2 mm"
PLAN = """name = "hourly"
height_m = 8.0
incidences_deg = [35]
azimuths_deg = [80, 90]
idle = true
[schedule]
every_s = 3600
"""
OVERFLOWING = """() => [...document.querySelectorAll("header, .card, .card :is(p, .figures, .row)")]
    .filter((it) => it.offsetParent && (it.scrollWidth > it.clientWidth + 4
        || it.getBoundingClientRect().right > innerWidth))
    .map((it) => it.id || it.textContent)"""


class Tablet:
    def __init__(self, page):
        self.page, self._pictures = page, 0

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, card, **fields):
        for name, value in fields.items():
            self.page.fill(f"{card} [name={name}]", str(value))

    def sees(self, where, words):
        expect(self.page.locator(where)).to_contain_text(words)

    def capture(self, verdict="Done", **sizes):
        self.type("#guide", **sizes)
        self.press("Capture")
        self.sees("#outcome", re.compile("Done|Refused|Failed|No answer"))
        assert verdict in self.page.inner_text("#outcome")

    def aim(self, incidence_deg, azimuth_deg):
        self.type("#mount", incidence_deg=incidence_deg, azimuth_deg=azimuth_deg)
        self.press("Aim")
        self.sees("#mount-angles", f"incidence {incidence_deg:.1f}°, azimuth {azimuth_deg:.1f}°")

    def look(self, name, *in_view):
        """Held either way, nothing runs off the side, and `in_view` needs no scrolling."""
        self._pictures += 1
        for width, height in SIZES:
            self.page.set_viewport_size({"width": width, "height": height})
            self.page.evaluate(
                "scrollTo(0, 0), document.dispatchEvent(new Event('visibilitychange'))"
            )
            if folder := os.environ.get("SCATD_SCREENSHOTS"):
                path = Path(folder, f"{self._pictures:02}-{name}-{width}.png")
                self.page.screenshot(path=path, full_page=not in_view)
            assert not self.page.evaluate(OVERFLOWING)
            assert self.page.locator("header").bounding_box()["height"] < 70
            for where in in_view:
                expect(self.page.locator(where)).to_be_in_viewport(ratio=0.99, timeout=2000)


@pytest.fixture
def site(tmp_path):
    """The truck as it arrives: its services are running, and it was left measuring terrain."""
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans/hourly.toml").write_text(PLAN, encoding="utf-16", newline="\r\n")
    (tmp_path / "plans/broken.toml").write_text(PLAN.replace("8.0", "8,0"))
    (port,), token = free_ports(1), token_in(tmp_path / "token")
    with practice_truck(tmp_path, max_elevation_deg=140) as truck:
        truck.daemon.set(mode="terrain", height_m=5, sweeps=1, looks=50)
        console = Child("web", f"--port={port}", "--token-file=token", log=tmp_path / "web.log")
        try:
            console.wait_until_listening(port)
            truck.url, truck.token = f"http://127.0.0.1:{port}/", token
            yield truck
        finally:
            console.stop()


def test_a_whole_day_from_the_tablet(page, site):
    tablet = Tablet(page)
    page.goto(site.url)
    tablet.sees("#summary", "Not calibrated")
    tablet.look("arrival", "#begin")
    tablet.press("Unlock")
    page.fill("#token", site.token)
    page.keyboard.press("Enter")
    tablet.sees("#lock", re.compile("^Lock"))
    _calibrate(tablet, site)
    _label_and_scan(tablet, site)
    _measure_at_rest(tablet, site)
    _schedule_stop_and_resume(tablet, site)
    _export(tablet)
    _refresh_in_the_evening(tablet, site)
    assert page.locator("#bold, img").count() == 0


def _calibrate(tablet, site):
    tablet.press("Start calibrating")
    tablet.sees("#summary", "Paused to calibrate")
    site.put_up("field", diameter_m=0.3048, sphere_azimuth_deg=150, sphere_incidence_deg=88)
    tablet.type("#guide", range_m=10)
    tablet.aim(88, 149)
    tablet.sees("#aim .caption", "is at 9.8")  # the near face
    tablet.page.select_option("#nudge-step", "5")
    tablet.press("Right")
    tablet.sees("#peak", re.compile(r"[56]\.\d dB under"))  # 24·(4² − 1²)/8², as a Gaussian beam's
    tablet.look("aim", "#level", "#next", "#nudge-step")
    tablet.aim(88, 150)
    tablet.sees("#peak", "At the peak")

    tablet.press("Next step")
    site.put_up("support")
    tablet.capture()
    tablet.press("Next step")
    site.put_up("sphere")
    tablet.capture("needs a number", diameter_m="12 in")
    tablet.capture(diameter_m="0,3048")
    tablet.sees("#cautions", "12.00 inches")
    tablet.look("sphere", "#capture", "#outcome b")

    tablet.page.reload()
    tablet.sees("#steps", "3. Sphere ✓")
    tablet.press("Next step")
    site.put_up("rod")
    tablet.sees("#step-text", "clockwise, seen from the antenna")
    tablet.capture(diameter_m=0.008, length_m=0.272, tilt_deg=45)
    tablet.look("sign", "#capture")
    tablet.press("Next step")
    site.put_up("second sphere")
    tablet.capture("PASSED", diameter_m=0.2032)

    tablet.press("Next step")
    site.put_up("field")
    tablet.aim(40, 90)
    tablet.capture("there are echoes in the beam")
    tablet.aim(130, 90)
    tablet.capture()
    tablet.aim(40, 90)
    tablet.look("sky", "#capture", "#finish", "#nudge-step")
    assert site.status()["next_serial"] == 0
    tablet.press("Finish")
    tablet.sees("#summary", "terrain mode")


def _label_and_scan(tablet, site):
    page = tablet.page
    page.select_option("[name=mode]", "idle")
    tablet.type("#settings", height_m="8 m", site=SITE, plot="=A1")
    tablet.press("Apply")
    tablet.sees("#settings", "needs a number")
    tablet.type("#settings", height_m="8,0")
    tablet.sees("#plan-preview", "Apply the settings first")
    tablet.press("Apply")
    tablet.sees("#summary", "Idle: nothing is recorded")
    tablet.type("#scan", name="wheat", looks=5, azimuth_from=50, azimuth_to=130)
    tablet.sees("#plan-preview", "8 m: 4 incidences from 20° to 50°, 9 azimuths from 50° to 130°")
    tablet.press("Start")
    tablet.sees("#summary", "of 36 positions")
    page.fill("#note-text", NOTE)
    tablet.press("Add")
    tablet.sees("#notes", NOTE)
    expect(page.locator("#summary")).to_contain_text("“wheat” complete", timeout=120_000)
    tablet.sees("#whereabouts", re.compile(r"Incidence50\.0°.*\d\.\d{5}° N", re.DOTALL))
    tablet.sees("#newest", re.compile(r"σ⁰ vv, dB−1\d\.\d"))
    tablet.look("measure")
    tablet.press("Terrain")
    expect(page.locator("#numbers tr")).to_have_count(5)
    page.wait_for_selector("#angle-chart .point")
    tablet.look("terrain")


def _measure_at_rest(tablet, site):
    page = tablet.page
    scanned = page.inner_text("#numbers .body")
    tablet.press("Measure")
    page.select_option("[name=mode]", "terrain")
    tablet.press("Apply")
    tablet.press("Terrain")
    expect(page.locator("#kind")).to_be_visible()
    first = site.status()["next_serial"]
    wait_for(lambda: site.status()["next_serial"] > first + 8, "records at rest")
    assert page.inner_text("#numbers .body") == scanned
    page.select_option("#kind", "resting")
    expect(page.locator("#numbers tr")).to_have_count(2)
    page.select_option("#kind", "scanned")


def _schedule_stop_and_resume(tablet, site):
    tablet.press("Measure")
    tablet.page.select_option("#plan", "broken.toml")
    tablet.sees("#plan-preview", "decimal")
    tablet.page.select_option("#plan", "hourly.toml")
    tablet.sees("#plan-preview", "every 60 min")
    tablet.press("Start")
    tablet.sees("#summary", "“hourly” complete")
    tablet.sees("#summary", "Idle between scans")
    tablet.press("Stop the mount")
    tablet.sees("#notice", "was told to stop")
    tablet.sees("#summary", "Plan “hourly” is stopped")
    tablet.look("stopped")
    tablet.press("Close")
    before = site.status()["scans"]["scan"]["id"]
    tablet.press("Resume “hourly”")
    tablet.sees("#summary", "Plan “hourly”: next at")

    def has_scanned_again():
        scan = site.status()["scans"]["scan"]
        return scan["id"] != before and scan["state"] == "complete"

    wait_for(has_scanned_again, "the resumed scan")


def _export(tablet):
    def downloaded(form):
        tablet.page.select_option("#export-format", form)
        with tablet.page.expect_download(timeout=120_000) as download:
            tablet.press("Download")
        tablet.sees("#export", download.value.suggested_filename)
        return download.value.path()

    with xarray.open_dataset(downloaded("netcdf"), engine="netcdf4") as day:
        wheat = day.isel(time=day.scan_name == "wheat")
        assert wheat.incidence_deg.values.tolist() == [20, 30, 40, 50]
        assert set(wheat.site.values) == {SITE}
        truth_db = [bare_soil_db(angle)[0] for angle in wheat.incidence_deg.values]
        assert abs(np.mean(10 * np.log10(wheat.sigma0_vv.values) - truth_db)) < 1.5
    with downloaded("csv").open(encoding="utf-8-sig") as file:
        names = [row["scan_name"] for row in csv.DictReader(file)]
    assert names.count("wheat") == 4


def _refresh_in_the_evening(tablet, site):
    page = tablet.page
    tablet.press("Calibrate")
    tablet.press("Start calibrating")
    tablet.press("2. Background")
    site.put_up("support")
    tablet.capture()
    tablet.press("Next step")
    site.put_up("sphere")
    expect(page.locator("#guide [name=diameter_m]")).to_have_value("0.3048")
    expect(page.locator("#guide [name=range_m]")).to_have_value("")
    tablet.capture(range_m=10)
    site.put_up("field")
    tablet.press("Finish")
    tablet.sees("#summary", "Idle between scans")
    tablet.press("Terrain")
    tablet.sees("#angle", "Faded points are from another calibration")
    tablet.look("superseded")
    tablet.press("Health")
    tablet.sees("#gains", "It has not been verified")
    tablet.look("health")
    assert not re.search(r"[−-]0\.0+ ", page.inner_text("#readings"))
