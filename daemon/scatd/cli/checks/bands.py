"""Several bands on one computer must not share a port, an instrument or a store."""

from collections.abc import Iterator
from pathlib import Path

from scatd.cli.checks.finding import Finding
from scatd.config import Config, ConfigError, endpoints, load_config


def check_bands(config_path: Path, config: Config, folder: Path) -> Iterator[Finding]:
    """`folder` holds a configuration for each band."""
    if config_path.resolve().parent != folder.resolve():
        return
    for path in sorted(folder.glob("*.toml")):
        try:
            theirs = {} if path.samefile(config_path) else _claims(load_config(path))
        except (ConfigError, OSError):
            continue  # such as a scan plan
        if shared := [key for key, value in _claims(config).items() if value in theirs.values()]:
            text = f"{path.name} has the same {', '.join(shared)}. Give each band its own."
            yield Finding("Bands", "fault", text)


def _claims(config: Config) -> dict[str, object]:
    claims: dict[str, object] = {"storage.directory": config.storage.directory.resolve()}
    for name in "digitizer", "publish", "control":
        claims[f"{name}.endpoint"] = endpoints.connectable(getattr(config, name).endpoint)
    for name in "analyser", "switch":
        if section := getattr(config, name):
            claims[f"{name}.address"] = section.address
    return claims
