"""Progress in sweeps, on standard error: a bar on a terminal, plain lines elsewhere."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LINE_INTERVAL_S = 2.0


@contextmanager
def sweep_progress(doing: str, unit: str = "sweeps") -> Iterator[Callable[[int, int], None]]:
    """Yields the function to call with the sweeps done and wanted."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield _Lines(doing, unit)
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (doing, BarColumn(30), MofNCompleteColumn(), unit)
    console = Console(stderr=True)
    with Progress(
        *columns, TimeRemainingColumn(), console=console, transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _Lines:
    def __init__(self, doing: str, unit: str) -> None:
        self._doing, self._unit = doing, unit
        self._due_s = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + LINE_INTERVAL_S
            print(f"{self._doing}: {done} of {total} {self._unit}", file=sys.stderr)
