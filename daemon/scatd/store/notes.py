"""The user's notes: a field log, kept beside the records."""

from pathlib import Path
from typing import Any

from pydantic import Field

from scatd.config.measuring import Line
from scatd.config.section import Section
from scatd.store.documents import Shelf

NOTES = "notes"
MAX_LISTED = 2000


class NoteRequest(Section):
    text: Line = Field(min_length=1, max_length=1000)


def read_notes(directory: Path) -> dict[str, Any]:
    """The newest ones, oldest first: each has `id`, `t_ns`, `who`, `text` and `labels`."""
    found = Shelf(directory / NOTES).whole(newest=MAX_LISTED)
    keys = ("t_ns", "who", "text", "labels")
    return {"notes": [{"id": name} | {key: it[key] for key in keys} for name, it in found.items()]}
