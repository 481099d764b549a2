"""Reads the configuration again, off the loop: a pattern's file can take seconds."""

from concurrent.futures import Future, ThreadPoolExecutor
from operator import attrgetter
from pathlib import Path

from scatd.config import Config, ConfigError, load_config
from scatd.processing.loading import with_config
from scatd.processing.parameters import Parameters

_NEED_RESTART = ("publish.endpoint", "control.endpoint", "storage.directory", "keys.directory")


def begin_reload(path: Path, running: Parameters) -> Future[Parameters]:
    """The parameters under the new configuration; or ConfigError."""

    def load() -> Parameters:
        new = load_config(path)
        _require_reloadable(running.config, new)
        return with_config(running, new)

    reader = ThreadPoolExecutor(1, "reload")
    loading = reader.submit(load)
    reader.shutdown(wait=False)
    return loading


def _require_reloadable(running: Config, new: Config) -> None:
    changed = [key for key in _NEED_RESTART if attrgetter(key)(running) != attrgetter(key)(new)]
    if changed:
        raise ConfigError(f"a change of {' or '.join(changed)} needs a restart")
