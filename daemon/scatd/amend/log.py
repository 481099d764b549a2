"""The log of amendments, in words."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scatd.config import ConfigError, parse
from scatd.store.archive.amendments import Amendment, in_force
from scatd.store.archive.spheres import WrongSpheres
from scatd.store.history import read_state
from scatd.store.notes import NoteRequest
from scatd.wording import settings, utc
from scatd_protocol.errors import Refused

_SECOND = "%Y-%m-%d %H:%M:%S"
_FOUND = ("spheres", "drift_ends", "pattern_content")  # not typed by the user


def checked_reason(text: str | None, is_needed: bool) -> str:
    if text is None and not is_needed:
        return ""
    try:
        return parse(NoteRequest, {"text": (text or "").strip()}).text
    except ConfigError:
        raise Refused(
            "--reason is needed, as one line of at most 1000 characters",
            "It goes with the data, to those who will wonder why the numbers changed.",
        ) from None


def standing(log: Sequence[Amendment], wanted: str) -> Amendment:
    entries = {entry.id: entry for entry in in_force(log)}
    if wanted not in entries:
        raise Refused(f"no amendment {wanted} is in force", "See `scatd amend --list`.")
    return entries[wanted]


def summaries(log: Sequence[Amendment]) -> list[dict[str, Any]]:
    ids = {entry.id for entry in in_force(log)}
    return [entry.summary() | {"in_force": entry.id in ids} for entry in log]


def lines(log: Sequence[Amendment]) -> list[str]:
    undone = {entry.undoes: entry.id for entry in log}
    found = []
    for entry in log:
        state = f", undone by {undone[entry.id]}" if entry.id in undone else ""
        found.append(
            f"{entry.id}  {utc(entry.t_ns)} UTC, by {entry.who}{state}: {_action(entry)}; "
            f"{entry.records} records changed"
        )
        found += [f"     {_span(entry)}"] * bool(entry.changes)
        found += [f"     {entry.reason}"] * bool(entry.reason)
    return found or ["Nothing has been amended."]


def outcome(directory: Path, log: Sequence[Amendment]) -> list[str]:
    """With a warning if the mistake is still being made."""
    entry = log[-1]
    if entry.undoes:
        return [f"Amendment {entry.undoes} is undone."]
    if not entry.changes:
        return ["The amended values were worked out again, from this log:", *lines(log[:-1])]
    found = [f"Stored as amendment {entry.id}. To take it back: scatd amend --undo {entry.id}"]
    if entry.scope.until_ns is not None:
        return found
    try:
        state = read_state(directory)
    except Refused:
        return found
    later = "so later records will be wrong too"
    if state.calibration and WrongSpheres(directory).is_wrong(state.calibration.id):
        found.append(
            f"Calibration {state.calibration.id} is still in force as it was captured, {later}. "
            "Capture the sphere again, and amend the records in between."
        )
    for key in "height_m", "incidence_deg":
        if (right := entry.changes.get(key)) is not None and state.settings.get(key) not in (
            right,
            None,
        ):
            found.append(f"The setting {key} is still {state.settings[key]:g}, {later}: scatd set.")
    return found


def _action(entry: Amendment) -> str:
    if entry.undoes:
        return f"undoes {entry.undoes}"
    typed = {key: value for key, value in entry.changes.items() if key not in _FOUND}
    return settings(typed) or "all worked out again"


def _span(entry: Amendment) -> str:
    scope = entry.scope
    ends = {"from": scope.since_ns, "before": scope.until_ns}
    parts = [f"{word} {utc(t_ns, _SECOND)} UTC" for word, t_ns in ends.items() if t_ns is not None]
    parts += [f"{kind} records" for kind in scope.kinds if len(scope.kinds) == 1]
    named = {**scope.labels, "scan": scope.scans}
    parts += [f"{key} {' or '.join(map(repr, names))}" for key, names in named.items() if names]
    return ", ".join(parts + ["scans only"] * scope.only_scans)
