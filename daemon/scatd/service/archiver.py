"""Keeps science records, off the processing path."""

from concurrent.futures import Future
from typing import Any

from scatd.config import Config
from scatd.service.readings import Reading


class Archiver:
    def __init__(self, config: Config, run_id: str) -> None:
        pass

    def configure(self, config: Config) -> None:
        """After a reload."""

    def add(self, topic: str, record: dict[str, Any], body: bytes) -> None:
        """Never blocks. `body` is the packed `record`."""

    def fetch(self, arguments: dict[str, Any]) -> Future[dict[str, Any]]:
        raise NotImplementedError

    def readings(self) -> list[Reading]:
        return []

    def close(self) -> None:
        pass
