"""Which changes to the configuration a running daemon can take."""

from operator import attrgetter

from scatd.config import Config, ConfigError

_NEED_RESTART = ("publish.endpoint", "control.endpoint", "storage.directory", "keys.directory")


def require_reloadable(running: Config, new: Config) -> None:
    changed = [key for key in _NEED_RESTART if attrgetter(key)(running) != attrgetter(key)(new)]
    if changed:
        raise ConfigError(f"a change of {' or '.join(changed)} needs a restart")
