"""What systemd says of scatd's units, and whether the kernel holds them to their limits."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from scatd.cli.checks.finding import Finding
from scatd.cli.options import SYSTEM_CONFIG
from scatd.config import Config

Service = dict[str, str]

_PROPERTIES = "Id,LoadState,UnitFileState,ActiveState,SubState,User,ExecStart,ProtectSystem"
_PROPERTIES += ",StateDirectory,ReadWritePaths"


def name_for(config_path: Path, program: str = "scatd") -> str:
    """A further band's configuration lies beside the first, and names an instance."""
    path = Path(os.path.abspath(config_path))  # noqa: PTH100, as a link keeps its own name
    is_band = path.parent == SYSTEM_CONFIG.parent and path != SYSTEM_CONFIG
    return f"{program}@{path.stem}" if is_band else program


def describe(name: str = "scatd") -> Service:
    """The unit's properties; none if systemd does not run here."""
    command = ["systemctl", "show", f"{name}.service", f"--property={_PROPERTIES}"]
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
    name = _name(service)
    if service.get("LoadState", "not-found") == "not-found":
        remedy = "To start scatd at boot, run systemd/install.sh."
        why = f"{name} is not installed" if service else "systemd does not answer"
        return Finding("Service", "warning", f"{why}. {remedy}")
    if service["LoadState"] != "loaded":
        remedy = f"See `systemctl status {name}`."
        return Finding("Service", "fault", f"{service['LoadState']}. {remedy}")
    if not runs(service, config_path):
        remedy = "To check the service, name its file with --config."
        return Finding("Service", "warning", f"it does not use {config_path}. {remedy}")
    if service.get("UnitFileState") != "enabled":
        return Finding("Service", "fault", f"not started at boot. Run `systemctl enable {name}`.")
    if service["ActiveState"] not in ("active", "reloading"):
        state = f"{service['ActiveState']} ({service['SubState']})"
        remedy = f"See `journalctl -u {name}`, then run `systemctl restart {name}`."
        return Finding("Service", "fault", f"{state}. {remedy}")
    return Finding("Service", "ok", f"{name} is enabled and active")


def check_sandbox(service: Service, config: Config) -> Iterator[Finding]:
    if service.get("ProtectSystem") != "strict":
        return
    writable = [f"/var/lib/{name}" for name in service.get("StateDirectory", "").split()]
    writable += [path.lstrip("-+") for path in service.get("ReadWritePaths", "").split()]
    directory = Path(os.path.realpath(config.storage.directory))
    if not any(directory.is_relative_to(os.path.realpath(path)) for path in writable):
        remedy = f"Add ReadWritePaths={directory} under [Service], "
        remedy += f"with `systemctl edit {_name(service)}`."
        yield Finding("Storage", "fault", f"the service may not write {directory}. {remedy}")


def check_memory_limits(cgroups: Path = Path("/sys/fs/cgroup")) -> Iterator[Finding]:
    controllers = []
    with suppress(OSError):
        controllers = [each.name for each in cgroups.iterdir()]  # version 1 has a folder for each
        controllers += (cgroups / "cgroup.controllers").read_text().split()
    if controllers and "memory" not in controllers:
        yield Finding(
            "Memory",
            "warning",
            "the kernel has no memory cgroup, so MemoryMax in the units does nothing. On Raspberry "
            "Pi OS, add cgroup_enable=memory to the line in /boot/firmware/cmdline.txt and reboot.",
        )


def _name(service: Service) -> str:
    return service.get("Id", "scatd").removesuffix(".service")
