"""The installer's own logic, in a temporary folder, with stand-ins for the system's commands."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scatd.cli.checks.bands import check_bands
from scatd.config import load_config

CLONE = Path(__file__).parents[2]
PLACES = (
    r"/opt/scatd|/etc/scatd|/var/lib/scatd|/etc/systemd/system|/usr/local/bin/scatd|/run/systemd"
)

STAND_INS = {
    "id": "echo 0",
    "getent": "true",
    "chown": "true",
    "sync": "true",
    "runuser": 'shift 3; exec "$@"',
    "systemctl": 'echo "$*" >>"$ROOT/systemctl.log"',
    "python3": """case "$1 $2" in
"-m venv") mkdir "$3/bin"; cp "$ROOT"/bin/pip "$ROOT"/bin/python "$ROOT"/bin/scatd "$3/bin" ;;
"-c import ensurepip") ;;
*) exec "$PYTHON" "$@" ;;
esac""",
    "pip": "true",
    "python": 'shift; exec "$PYTHON" "$@"',
    "scatd": 'exec "$PYTHON" -m scatd "$@"',
}


@pytest.fixture
def install(tmp_path):
    folders = "bin", "var/lib/scatd", "etc/systemd/system", "usr/local/bin", "run/systemd/system"
    for folder in folders:
        (tmp_path / folder).mkdir(parents=True)
    for name, body in STAND_INS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    script = shutil.copytree(CLONE / "systemd", tmp_path / "clone/systemd") / "install.sh"
    shutil.copy(CLONE / "pyproject.toml", tmp_path / "clone")
    text = re.sub(PLACES, rf"{tmp_path}\g<0>", script.read_text())
    script.write_text(text.replace("\nPATH=", f"\nPATH={tmp_path}/bin:"))

    def run(*arguments):
        env = os.environ | {"ROOT": str(tmp_path), "PYTHON": sys.executable}
        return subprocess.run([script, *arguments], env=env, capture_output=True, text=True)

    return run


@pytest.mark.long
def test_the_console_an_analyser_and_two_further_bands(install, tmp_path):
    for arguments in "--console plot", "--band ku --acquire --console", "--console --band c":
        done = install(*arguments.split())
        assert done.returncode == 0, done.stderr
    assert "port 8570" in done.stdout
    enabled = re.findall(r"enable (\S+)\.service", (tmp_path / "systemctl.log").read_text())
    assert set(enabled) == {
        *("scatd", "scatd-web"),
        *("scatd@ku", "scatd-acquire@ku", "scatd-web@ku"),
        *("scatd@c", "scatd-web@c"),
    }
    assert (tmp_path / "opt/scatd/current/extras").read_text() == "plot,web\n"
    assert (tmp_path / "etc/systemd/system/scatd-acquire@.service").is_file()

    etc = tmp_path / "etc/scatd"
    ku = load_config(etc / "ku.toml")
    assert ku.storage.directory == tmp_path / "var/lib/scatd-bands/ku"
    assert load_config(etc / "c.toml").control.endpoint == "tcp://127.0.0.1:5572"
    assert not list(check_bands(etc / "ku.toml", ku, etc))
    shutil.copy(etc / "ku.toml", etc / "copy.toml")
    assert "digitizer.endpoint" in next(check_bands(etc / "ku.toml", ku, etc)).text

    in_use = (tmp_path / "opt/scatd/current").readlink()
    (etc / "scatd.toml").write_text("oops")
    assert "Mend" in install().stderr
    assert (tmp_path / "opt/scatd/current").readlink() == in_use


@pytest.mark.long
def test_extras_join_those_installed_until_all_are_dropped(install, tmp_path):
    for arguments, extras in [
        (["--console", "plot"], "plot,web"),
        (["xarray,plot"], "plot,web,xarray"),
        ([""], ""),
    ]:
        done = install(*arguments)
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "opt/scatd/current/extras").read_text() == f"{extras}\n"


@pytest.mark.parametrize("arguments", ["--band", "--band ../x", "--band scatd", "web plot"])
def test_bad_arguments_are_refused_before_anything_is_made(install, tmp_path, arguments):
    assert install(*arguments.split()).returncode == 1
    assert not (tmp_path / "opt").exists()
