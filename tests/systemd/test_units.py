import re
import shutil
import subprocess
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "systemd"

needs_analyze = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


PROGRAMS = ("scatd", "scatd-acquire", "scatd-web")


def settings(name):
    return {line for line in (FOLDER / name).read_text().splitlines() if not line.startswith("#")}


@needs_analyze
@pytest.mark.parametrize("program", PROGRAMS)
def test_the_unit_is_hardened(program):
    report = run("systemd-analyze", "security", "--offline=true", FOLDER / f"{program}.service")
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report.stdout)[1]) <= 2.5


@needs_analyze
def test_systemd_understands_every_line(tmp_path):
    for unit in FOLDER.glob("*.service"):
        text = unit.read_text().replace("/opt/scatd/bin/scatd", "/bin/true")
        (tmp_path / unit.name).write_text(text)
    units = [tmp_path / f"{name}{band}.service" for name in PROGRAMS for band in ("", "@ku")]
    report = run("systemd-analyze", "verify", *units)
    assert report.returncode == 0
    assert "scatd" not in report.stderr


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_band_differs_from_the_first_only_where_it_is_named(program):
    first, band = settings(f"{program}.service"), settings(f"{program}@.service")
    named = {line.partition("=")[0] for line in band if "%i" in line}
    assert {line.partition("=")[0] for line in first ^ band if "PORT=" not in line} == named
    assert "ExecStart" in named


def test_the_installer_explains_itself_before_it_touches_anything():
    assert run("sh", "-n", FOLDER / "install.sh").returncode == 0
    assert "usage" in run(FOLDER / "install.sh", "--help").stdout
    wrong = run(FOLDER / "install.sh", "--prefix")
    assert wrong.returncode == 1
    assert "usage" in wrong.stderr
