"""What the console sends over the link: TCP payload both ways, with the demo in Chromium.

PYTHONPATH=tests python benchmarks/console.py. The figures are in docs/validation.md.
"""

import os
import shutil
import signal
import subprocess
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from scatd.simulation.processes import COMMAND
from support.proxy import Proxy

WATCHED_S = 10
CHROMIUM = shutil.which("chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]


def watch(page, link, address):
    page.goto(address)
    page.wait_for_function("() => document.querySelector('#rcs-chart').data?.length", polling=200)
    print(f"loading: {link.carried_bytes / 1e6:.1f} MB")
    for view in None, "Terrain", "Calibrate":
        if view:
            page.get_by_role("button", name=view, exact=True).click()
        page.wait_for_timeout(5000)
        before = link.carried_bytes
        page.wait_for_timeout(1000 * WATCHED_S)
        print(f"{view or 'Point'}: {(link.carried_bytes - before) / WATCHED_S / 1e3:.1f} kB/s")


def main():
    command, env = [*COMMAND, "demo", "--web"], os.environ | {"BROWSER": "true"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as demo:
        try:
            address = urlsplit(next(line for line in demo.stdout if "http" in line).split()[-1])
            with Proxy(address.netloc) as link, sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
                through = address._replace(netloc=link.endpoint.removeprefix("tcp://"))
                watch(browser.new_page(), link, through.geturl())
        finally:
            demo.send_signal(signal.SIGTERM)


if __name__ == "__main__":
    main()
