"""An export for the tablet. `scatd export` makes it, in a process of its own."""

import asyncio
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from pathlib import Path

from scatd_protocol import Refused

SUFFIXES = {"netcdf": ".nc", "csv": ".csv"}
MAX_BYTES = 200 * 2**20  # a browser holds all of it in memory
MAX_DURATION_S = 600.0
_LESS = "Take a shorter time, or run `scatd export` on the truck."


class Exporter:
    """One export at a time."""

    def __init__(self, config_path: Path | None) -> None:
        self._config_path, self._busy = config_path, False

    @asynccontextmanager
    async def exported(self, form: object, since: object) -> AsyncIterator[Path]:
        """Yields a file, which is deleted afterwards. `since` is an ISO 8601 time, or None."""
        if self._config_path is None:
            raise Refused("this console has no archive to export")
        if not (isinstance(form, str) and form in SUFFIXES):
            raise Refused(f"the console exports only {' and '.join(SUFFIXES)}")
        if self._busy:
            raise Refused("another export is under way", "Wait for it to end.")
        options = [f"--config={self._config_path}", f"--format={form}", *_since_option(since)]
        self._busy = True
        try:
            with tempfile.TemporaryDirectory(prefix="scatd-export-") as folder:
                path = Path(folder, "export" + SUFFIXES[form])
                await _export(*options, f"--output={path}")
                if path.stat().st_size > MAX_BYTES:
                    raise Refused(f"the export is larger than {MAX_BYTES >> 20} MB", _LESS)
                yield path
        finally:
            self._busy = False


def _since_option(since: object) -> list[str]:
    if since is None:
        return []
    with suppress(ValueError):
        return [f"--since={datetime.fromisoformat(str(since)).isoformat()}"]
    raise Refused("since must be a time, such as 2026-05-17T14:30:00Z")


async def _export(*options: str) -> None:
    quiet, heard = asyncio.subprocess.DEVNULL, asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "scatd", "export", *options, stdin=quiet, stdout=quiet, stderr=heard
    )
    try:
        _, complaint = await asyncio.wait_for(child.communicate(), MAX_DURATION_S)
    except TimeoutError:
        raise Refused(f"the export takes over {MAX_DURATION_S / 60:.0f} min", _LESS) from None
    finally:
        if child.returncode is None:
            child.kill()
            await child.wait()
    if child.returncode:
        words = complaint.decode(errors="replace").removeprefix("scatd: ").strip()
        reason, _, remedy = words[-1000:].partition("\n")
        raise Refused(reason or "the export was killed", remedy or _LESS)
