"""The scan plans that the console offers: the TOML files of one folder."""

from contextlib import suppress
from pathlib import Path

from scatd.config import ConfigError
from scatd.config.loading import load
from scatd.truck.plan import Plan
from scatd.web.views import View
from scatd_protocol import Refused

MAX_PLANS = 50


class PlanFolder:
    """A page chooses among the names that are listed, and never gives a path."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def listing(self) -> list[View]:
        return [self._described(file) for file in self._paths()]

    def read(self, file: str) -> Plan:
        if (path := self._paths().get(file)) is None:
            raise Refused(f"there is no plan {file[:80]!r}", "Choose one from the list.")
        try:
            return load(Plan, path)
        except ConfigError as error:
            raise Refused(str(error).replace(str(path), file)) from None

    def _described(self, file: str) -> View:
        try:
            return {"file": file, "plan": self.read(file).model_dump(mode="json")}
        except Refused as refusal:
            return {"file": file, "problem": refusal.reason}

    def _paths(self) -> dict[str, Path]:
        with suppress(OSError):
            if self._folder:
                plans = filter(_is_plan, sorted(self._folder.iterdir()))
                return {path.name: path for path in list(plans)[:MAX_PLANS]}
        return {}


def _is_plan(path: Path) -> bool:
    """A Mac leaves a hidden ._wheat.toml beside each file that it copies to a memory stick."""
    return path.suffix.lower() == ".toml" and not path.name.startswith(".") and path.is_file()
