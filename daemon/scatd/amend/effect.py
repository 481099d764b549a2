"""What a new entry of the log does to the records, worked out and summed up for the user."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from scatd.amend.amender import Amender
from scatd.amend.changes import subjects_of
from scatd.amend.survey import Extent
from scatd.store.archive.amendments import Amendment, in_force
from scatd.store.archive.patches import Patches
from scatd.store.archive.scope import Scope, place_of
from scatd_protocol import codec
from scatd_protocol.fields import CHANNELS, Values
from scatd_protocol.records import NOTHING_DB, Record

_BATCH_RECORDS = 256
_UNSEEN_DB = 1e-4


def scopes_to_redo(log: Sequence[Amendment]) -> list[Scope]:
    """Those that the last entry reaches. One with no changes and nothing to undo redoes all."""
    *before, entry = log
    standing = in_force(before)
    subject = next((each for each in standing if each.id == entry.undoes), entry)
    if not subject.changes:
        return [each.scope for each in standing]
    # A sphere is also an end of the drift on either side of it, and may have been brought in.
    leaning = [it for it in standing if subjects_of(it.changes) & {"drift", "calibration"}]
    return [each.scope for each in (subject, *(leaning if "spheres" in subject.changes else ()))]


class Effect:
    """Against the values in force, which `present` has unless they are the published ones."""

    def __init__(self, amender: Amender, present: Patches | None) -> None:
        self.records = 0  # whose values or flags change
        self._amender, self._present = amender, present
        self._change_db = defaultdict[str, Extent](Extent)
        self._gained, self._lost = Counter[str](), Counter[str]()

    def rows(self, originals: Iterable[Record]) -> Iterator[list[tuple[str, int, bytes]]]:
        """The patches to store, some at a time."""
        rest = iter(originals)
        while batch := list(islice(rest, _BATCH_RECORDS)):
            stored = self._present.of(batch) if self._present else [b""] * len(batch)
            rows = []
            for record, before in zip(batch, stored, strict=True):
                patch = self._amender.patch(record)
                if (body := codec.pack(patch) if patch else b"") != before:
                    rows.append((*place_of(record), body))
                    earlier = codec.unpack(before) if before else {}
                    self._note({**record.fields, **earlier}, {**record.fields, **patch})
            yield rows

    def lines(self) -> list[str]:
        lines = [f"{self.records} record{'s change' if self.records != 1 else ' changes'}."]
        moved = {name: it for name, it in self._change_db.items() if it.low or it.high}
        lines += [f"  {name}: {extent:+z.2f} dB" for name, extent in moved.items()]
        for verb, flags in ("gain", self._gained), ("lose", self._lost):
            lines += [f"  {count} {verb} the flag {word}" for word, count in flags.most_common()]
        return lines + [f"  For {count}, {why}." for why, count in self._amender.left.items()]

    def _note(self, before: Values, after: Values) -> None:
        was, now = set(before["flags"]), set(after["flags"])
        self._gained.update(now - was)
        self._lost.update(was - now)
        changed = was != now or before.get("calibration_id") != after.get("calibration_id")
        for (name, old_db), (_, new_db) in zip(_levels(before), _levels(after), strict=False):
            if min(old_db, new_db) > NOTHING_DB:
                self._change_db[name].add(new_db - old_db)
                changed = changed or abs(new_db - old_db) > _UNSEEN_DB
        self.records += changed


def _levels(record: Values) -> list[tuple[str, float]]:
    if "sigma0_db" in record:
        return [(f"sigma0 {name}", record["sigma0_db"][name]) for name in CHANNELS]
    levels_db = () if record.get("rcs_dbsm") is None else record["rcs_dbsm"].ravel().tolist()
    return [(f"cross-section {name}", it) for name, it in zip(CHANNELS, levels_db, strict=False)]
