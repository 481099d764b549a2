"""A record before it is numbered and published."""

from typing import Any, NamedTuple


class Draft(NamedTuple):
    topic: str
    t_ns: int
    fields: dict[str, Any]
