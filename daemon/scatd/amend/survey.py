"""A first pass over the chosen records: which they are, and whether the changes suit them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from scatd.amend.calibrations import Calibrations
from scatd.amend.changes import Changes, bears_on
from scatd.config.measuring import MAX_INCIDENCE_DEG
from scatd.store.archive.scope import Runs, Scope, place_of, widen
from scatd.wording import utc
from scatd_protocol.errors import Refused
from scatd_protocol.records import Record

_ONE_RANGE_M = 0.1
_ONE_ANGLE_DEG = 2.0  # a tilting truck moves a mount's incidence by less


@dataclass
class Extent:
    low: float = math.inf
    high: float = -math.inf

    def add(self, value: float) -> None:
        self.low, self.high = min(self.low, value), max(self.high, value)

    def __bool__(self) -> bool:
        return self.low <= self.high

    def __format__(self, form: str) -> str:
        return " to ".join(dict.fromkeys(format(end, form) for end in (self.low, self.high)))


class Survey:
    """`scope` and `changes` are those to store, and `lines` say what was wrong."""

    def __init__(
        self, records: Iterable[Record], scope: Scope, changes: Changes, calibrations: Calibrations
    ) -> None:
        self.changes, self._calibrations = changes, calibrations
        self.lines: list[str] = []
        self._kinds, self._used, runs = Counter[str](), Counter[str](), Runs()
        self._was = defaultdict[str, Extent](Extent)
        for record in records:
            self._note(record)
            widen(runs, *place_of(record))
        self.scope = replace(scope, runs=runs)
        if changes.calibration:
            self._choose_calibration(changes.calibration)
        if changes.sphere_diameter_m or changes.sphere_range_m:
            self._choose_spheres()
        if changes.spread_drift:
            self._choose_drift()
        self._check_terrain()
        if not (self.changes.spheres or any(bears_on(changes.stored, it) for it in self._kinds)):
            raise Refused("the archive has no such records", "Times are UTC. Widen the choice.")

    def _note(self, record: Record) -> None:
        fields, right_deg = record.fields, self.changes.incidence_deg
        self._kinds[record.topic] += 1
        self._used[fields["calibration_id"]] += 1
        self._was["t_ns"].add(record.t_ns)
        if record.topic == "terrain":
            self._was["height_m"].add(fields["height_m"])
            self._was["incidence_deg"].add(fields["incidence_deg"])
            if right_deg is not None and (fields["incidence_deg"] != right_deg or fields["scan"]):
                self._was["wrong_deg"].add(fields["incidence_deg"])

    def _choose_calibration(self, wanted: str) -> None:
        name = self._calibrations.entry(wanted).id
        self.changes = self.changes.model_copy(update={"calibration": name})
        self.lines.append(f"Calibration: {_few(self._used)} becomes {name}.")

    def _choose_spheres(self) -> None:
        """Those behind the records, and those captured within the span."""
        changes, calibrations = self.changes, self._calibrations
        names = [changes.calibration] if changes.calibration else [*self._used, *self._captured()]
        captures = {each.reference_t_ns: each.id for each in map(calibrations.capture, names)}
        size, alike = (changes.sphere_diameter_m, changes.sphere_range_m), defaultdict(list)
        spheres, wrong = [], defaultdict[str, Extent](Extent)
        for t_ns, name in captures.items():
            typed, right = calibrations.spheres(name, size)
            if typed and right:
                spheres.append(t_ns)
                if typed.diameter_m != right.diameter_m:
                    wrong["diameters"].add(typed.diameter_m)
                if changes.sphere_range_m and abs(typed.range_m - right.range_m) > _ONE_RANGE_M:
                    wrong["ranges"].add(typed.range_m)
                level_db = -calibrations.sphere_level_db(name, size)
                alike[f"{typed} becomes {right}: {level_db:+z.2f} dB"].append(name)
            else:
                alike["left alone, as no sphere capture gave the level"].append(name)
        if not spheres:
            raise Refused(
                "no sphere capture lies behind those records",
                "For another kind of target, make a right calibration, and use --calibration.",
            )
        for name, slack_m in ("diameters", 0), ("ranges", _ONE_RANGE_M):
            if wrong[name].high - wrong[name].low > slack_m:
                raise Refused(
                    f"those spheres were captured with several {name}, {wrong[name]:g} m",
                    "Some may be right. Amend each one's span by itself.",
                )
        self.changes = changes.model_copy(update={"spheres": tuple(spheres)})
        self.lines += [f"Sphere of {_few(names)}: {words}." for words, names in alike.items()]

    def _captured(self) -> list[str]:
        if self.scope.is_by_name:  # a capture has no labels
            return []
        levels = self._calibrations.levels().items()
        return [name for t_ns, (_, name) in levels if self.scope.holds_time(t_ns)]

    def _choose_drift(self) -> None:
        """The captures after the first record, up to the first that follows the last."""
        times, chosen = self._was["t_ns"], []
        for t_ns, (step, name) in sorted(self._calibrations.levels().items()):
            if step != "import" and t_ns > times.low:
                chosen.append(name)
                if t_ns > times.high:
                    break
        if not chosen:
            raise Refused(
                "no sphere was captured after those records, so their drift is not known",
                "Capture the sphere, and then amend.",
            )
        self.changes = self.changes.model_copy(update={"drift_ends": tuple(chosen)})
        self.lines.append(f"Drift: spread up to the sphere of {_few(chosen)}.")

    def _check_terrain(self) -> None:
        changes, was = self.changes, self._was
        if not self._kinds["terrain"]:
            if not bears_on(changes.stored, "matrix"):
                raise Refused("none of those records is of terrain", "Check --since and --until.")
            return
        if changes.height_m:
            self.lines.append(f"Height: {was['height_m']:g} m becomes {changes.height_m:g} m.")
        angles = was["incidence_deg"]
        if changes.incidence_deg is not None:
            if was["wrong_deg"].high - was["wrong_deg"].low > _ONE_ANGLE_DEG:
                raise Refused(
                    f"those records are of several incidences, {angles:g}°",
                    "Choose those of one, or move them all with --incidence-offset-deg.",
                )
            self.lines.append(f"Incidence: {angles:g}° becomes {changes.incidence_deg:g}°.")
        if (offset_deg := changes.incidence_offset_deg) is not None:
            right = Extent(angles.low + offset_deg, angles.high + offset_deg)
            if right.low < 0 or right.high > MAX_INCIDENCE_DEG:
                raise Refused(
                    f"the incidences would be {right:g}°, not within 0 to {MAX_INCIDENCE_DEG}°",
                    "Check the offset, or choose fewer records.",
                )
            self.lines.append(f"Incidence: {angles:g}° becomes {right:g}°.")

    def heading(self) -> str:
        if not (times := self._was["t_ns"]):
            return "No record is in the span."
        kinds = " and ".join(f"{count} {kind}" for kind, count in sorted(self._kinds.items()))
        first, last = (utc(int(end), "%Y-%m-%d %H:%M:%S") for end in (times.low, times.high))
        return f"Chosen: {kinds} records, from {first} to {last} UTC."


def _few(names: Iterable[str]) -> str:
    every = sorted(names)
    return ", ".join(every) if len(every) < 5 else f"{every[0]} to {every[-1]} ({len(every)})"
