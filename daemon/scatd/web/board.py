"""The newest of everything, and what each viewer has yet to see of it. Nothing here queues."""

import itertools
import logging
import threading
from collections.abc import Callable, Container, Iterable
from typing import Any, NamedTuple

from scatd.web import views
from scatd.web.views import Fields, View

log = logging.getLogger(__name__)

MAX_HISTORY = 500
# Kept apart, so that the many records between scans cannot push out those of the scans.
HISTORIES = ("scanned", "resting")
SILENCE_S = 4.0  # the daemon sends its status each second
INTERVAL_S = 1.0  # between two sendings of a part; the aiming meter alone is faster

Key = tuple[str, int]  # a record's run_id and serial


class Posted(NamedTuple):
    fields: Fields
    at_s: float | None  # None if it came from the archive


# What a page may ask for: the topic that each is made from, and how.
PARTS: dict[str, tuple[str, Callable[[Fields], View]]] = {
    "status": ("status", views.plain),
    "profile": ("profile", views.profile),
    "gate": ("profile", lambda record: views.profile(record, near_gate=True)),
    "matrix": ("matrix", views.matrix),
    "terrain": ("terrain", views.terrain),
    "calibrations": ("calibrations", views.plain),
    "notes": ("notes", views.plain),
    "plans": ("plans", views.plain),
}


class Board:
    """Written by the threads that follow the daemon, and read by the server's."""

    def __init__(self) -> None:
        self.latest: dict[str, Posted] = {}
        self.problem: str | None = None  # why the daemon turns the console away
        self.history_problem: str | None = None
        # Each is replaced at a change, and never altered.
        self.histories: dict[str, dict[Key, View]] = {name: {} for name in HISTORIES}
        self._numbers = itertools.count()
        self._lock = threading.Lock()

    def post(self, topic: str, fields: Fields, now_s: float) -> None:
        self.latest[topic] = Posted(fields, now_s)

    def status(self, now_s: float) -> Fields | None:
        """None while the daemon is silent."""
        age_s = self.age_s("status", now_s)
        return self.latest["status"].fields if age_s is not None and age_s < SILENCE_S else None

    def age_s(self, topic: str, now_s: float) -> float | None:
        posted = self.latest.get(topic)
        return None if posted is None or posted.at_s is None else round(now_s - posted.at_s, 1)

    def remember(self, points: dict[Key, View], older: Container[Key] | None = None) -> None:
        """Live points go last. Archived ones go before any that came live, but for the `older`."""
        with self._lock:
            for name, held in self.histories.items():
                fresh = {
                    key: self._numbered(point, held.get(key))
                    for key, point in points.items()
                    if name == ("scanned" if point.get("scan") else "resting")
                }
                if fresh:
                    kept = (key for key in held if older is None or key in older)
                    first = {key: held[key] for key in kept if key not in fresh}
                    merged = first | fresh | held | fresh  # the first mention gives the place
                    self.histories[name] = dict(list(merged.items())[-MAX_HISTORY:])

    def _numbered(self, point: View, held: View | None) -> View:
        """A point that has been amended since gets a new number, so that pages get it again."""
        if held and held == point | {"n": held["n"]}:
            return held
        return point | {"n": next(self._numbers)}


class Viewer:
    """One page's place: it is sent only what it asks for, and only if that has changed."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._sent: dict[str, tuple[object, float]] = {}
        self._held: dict[str, list[int]] = {name: [] for name in HISTORIES}

    def update(self, wanted: Iterable[str], sphere_m: float | None, now_s: float) -> View:
        board = self._board
        parts: dict[str, Any] = {}
        for name in {"status", *wanted} & PARTS.keys():
            topic, view = PARTS[name]
            if (posted := board.latest.get(topic)) and self._is_due(name, posted, now_s):
                parts[name] = _viewed(view, posted.fields)
        histories = {
            name: self._history_change(name, list(history.values()))
            for name, history in board.histories.items()
            if "history" in wanted and self._is_due(name, history, now_s)
        }
        if sphere_m is not None and (posted := board.latest.get("profile")):
            parts["aim"] = _viewed(lambda record: views.aim(record, sphere_m), posted.fields)
        return {
            "parts": parts,
            "histories": histories,
            "now_s": now_s,
            "linked": board.status(now_s) is not None,
            "problem": board.problem,
            "history_problem": board.history_problem,
            "ages_s": {topic: board.age_s(topic, now_s) for topic in list(board.latest)},
        }

    def _is_due(self, name: str, source: object, now_s: float) -> bool:
        sent, sent_s = self._sent.get(name, (None, now_s - INTERVAL_S))
        if sent is source or now_s < sent_s + 0.9 * INTERVAL_S:
            return False
        self._sent[name] = source, now_s
        return True

    def _history_change(self, name: str, points: list[View]) -> View:
        """The page keeps its last `keep` points, and appends `add`."""
        held, numbers = self._held[name], [point["n"] for point in points]
        keep = len(held) - held.index(numbers[0]) if numbers and numbers[0] in held else 0
        if held[len(held) - keep :] != numbers[:keep]:
            keep = 0
        self._held[name] = numbers
        return {"keep": keep, "add": points[keep:]}


def _viewed(view: Callable[[Fields], View], fields: Fields) -> View | None:
    """A record that cannot be drawn empties its chart, and spares the others."""
    try:
        return view(fields)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        log.debug("a record cannot be drawn: %r", error)
        return None
