import os
import shutil
from functools import partial

import pytest

from scatd.web.console import Console
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_protocol import Controller, Subscriber
from support.rig import Rig


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=30_000)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=quiet, chromium_sandbox=os.geteuid() != 0
        )


@pytest.fixture
def page(browser):
    """A tablet's page, which must end with no error in its scripts."""
    with browser.new_context(viewport={"width": 800, "height": 1280}) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert not errors


@pytest.fixture(scope="module")
def truck(tmp_path_factory):
    """A daemon with a mount, not yet calibrated."""
    with RotctldEmulator(0, 100.0) as mount:
        sections = {"positioner": {"rotctld": mount.address}, "antenna": {"beamwidth_deg": 8.0}}
        with Rig(tmp_path_factory.mktemp("truck"), rate_hz=200, **sections) as rig:
            yield rig


@pytest.fixture(scope="module")
def console(truck):
    token = "the-token-of-this-test"
    connect = partial(Controller, truck.sections["control"]["endpoint"])
    subscribe = partial(Subscriber, truck.sections["publish"]["endpoint"])
    files = {"config_path": truck.config_path, "plans": truck.folder / "plans"}
    with Console(connect, subscribe, token, names=["truck.local"], **files) as running:
        running.token = token
        yield running
