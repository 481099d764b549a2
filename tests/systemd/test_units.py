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


@needs_analyze
def test_the_unit_is_hardened():
    report = run("systemd-analyze", "security", "--offline=true", FOLDER / "scatd.service")
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report.stdout)[1]) <= 2.5


@needs_analyze
def test_systemd_understands_every_line(tmp_path):
    unit = tmp_path / "scatd.service"
    unit.write_text((FOLDER / unit.name).read_text().replace("/opt/scatd/bin/scatd", "/bin/true"))
    report = run("systemd-analyze", "verify", unit)
    assert report.returncode == 0
    assert unit.name not in report.stderr


def test_the_installer_explains_itself_before_it_touches_anything():
    assert run("sh", "-n", FOLDER / "install.sh").returncode == 0
    assert "usage" in run(FOLDER / "install.sh", "--help").stdout
    wrong = run(FOLDER / "install.sh", "--prefix")
    assert wrong.returncode == 1
    assert "usage" in wrong.stderr
