"""What systemd says of scatd.service."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from scatd.cli.checks.finding import Finding
from scatd.config import Config

Service = dict[str, str]

_PROPERTIES = "LoadState,UnitFileState,ActiveState,SubState,User,ExecStart,ProtectSystem"
_PROPERTIES += ",StateDirectory,ReadWritePaths"


def describe() -> Service:
    """The unit's properties; none if systemd does not run here."""
    command = ["systemctl", "show", "scatd.service", f"--property={_PROPERTIES}"]
    try:
        shown = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return {}
    pairs = (line.partition("=") for line in shown.stdout.splitlines())
    return {name: value for name, _, value in pairs if value}


def runs(service: Service, config_path: Path) -> bool:
    """Whether this is the service's configuration."""
    words = service.get("ExecStart", "").split()
    return os.path.realpath(config_path) in (os.path.realpath(w) for w in words if w[0] == "/")


def check(service: Service, config_path: Path) -> Finding:
    if service.get("LoadState", "not-found") == "not-found":
        remedy = "To start scatd at boot, run systemd/install.sh."
        why = "not installed" if service else "systemd does not answer"
        return Finding("Service", "warning", f"{why}. {remedy}")
    if service["LoadState"] != "loaded":
        return Finding("Service", "fault", f"{service['LoadState']}. See `systemctl status scatd`.")
    if not runs(service, config_path):
        remedy = "To check the service, name its file with --config."
        return Finding("Service", "warning", f"it does not use {config_path}. {remedy}")
    if service.get("UnitFileState") != "enabled":
        return Finding("Service", "fault", "not started at boot. Run `systemctl enable scatd`.")
    if service["ActiveState"] not in ("active", "reloading"):
        state = f"{service['ActiveState']} ({service['SubState']})"
        remedy = "See `journalctl -u scatd`, then run `systemctl restart scatd`."
        return Finding("Service", "fault", f"{state}. {remedy}")
    return Finding("Service", "ok", "enabled and active")


def check_sandbox(service: Service, config: Config) -> Iterator[Finding]:
    if service.get("ProtectSystem") != "strict":
        return
    writable = [f"/var/lib/{name}" for name in service.get("StateDirectory", "").split()]
    writable += [path.lstrip("-+") for path in service.get("ReadWritePaths", "").split()]
    directory = Path(os.path.realpath(config.storage.directory))
    if not any(directory.is_relative_to(os.path.realpath(path)) for path in writable):
        remedy = f"Add ReadWritePaths={directory} under [Service], with `systemctl edit scatd`."
        yield Finding("Storage", "fault", f"the service may not write {directory}. {remedy}")
