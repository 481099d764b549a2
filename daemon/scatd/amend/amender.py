"""What the amendments in force do to one record. It is always worked out from the published one."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from scatd.amend.apparatus import Apparatus, Inventory
from scatd.amend.changes import Changes, bears_on, together
from scatd.amend.correction import Corrected, Correction
from scatd.amend.first_release import FirstReleaseAmender
from scatd.amend.matrix import MatrixAmender
from scatd.amend.recalibration import Case, Recalibration
from scatd.amend.terrain import TerrainAmender
from scatd.store.archive.amendments import Amendment
from scatd.store.archive.spheres import AS_TYPED, SphereSize, amended_size
from scatd_protocol.fields import KINDS, Values
from scatd_protocol.flags import Flag
from scatd_protocol.records import Record

Ids = tuple[str, ...]


class Amender:
    """`left` counts the records that something could not be done for, by the reason."""

    def __init__(self, in_force: Sequence[Amendment], inventory: Inventory) -> None:
        self.left = Counter[str]()
        self._in_force, self._inventory = in_force, inventory
        self._calibrations = inventory.calibrations
        self._bearing = {
            kind: [it for it in in_force if bears_on(it.changes, kind)] for kind in KINDS
        }
        self._matrix, self._terrain = MatrixAmender(inventory), TerrainAmender(inventory)
        self._first_release = FirstReleaseAmender(inventory)
        self._together = lru_cache(64)(self._combine)
        self._spheres = lru_cache(64)(self._sphere_times)
        self._case = lru_cache(256)(self._make_case)
        self._recalibration = lru_cache(16)(self._make_recalibration)

    def patch(self, record: Record) -> dict[str, Any]:
        """The fields that change. Empty if the record is right as it was published."""
        ids = tuple(each.id for each in self._bearing[record.topic] if each.scope.holds(record))
        if not ids:
            return {}
        fields, changes, published = record.fields, self._together(ids), set(record.fields["flags"])
        correction = self._correction(record, ids, changes)
        corrected = self._corrected(record, correction) if correction else Corrected()
        patch, flags = dict(corrected.fields), published
        if patch and correction.recalibration:
            patch |= correction.recalibration.fields(fields)
            flags = correction.recalibration.flags(fields)
        if patch and correction.right.beam != correction.was.beam:
            patch["pattern_id"] = changes.pattern_id
        verdicts = corrected.flags | {
            Flag.MARKED_BAD: changes.bad,
            Flag.AMENDMENT_INCOMPLETE: corrected.shortfall is not None,
        }
        if patch and "incidence_deg" in correction.geometry:
            patch["pointing"] = _pointing(fields, changes)
            verdicts |= {} if changes.incidence_offset_deg else {Flag.INCIDENCE_OFF: False}
        if corrected.shortfall:
            self.left[corrected.shortfall] += 1
        flags = flags - verdicts.keys() | {flag for flag, holds in verdicts.items() if holds}
        if not patch and flags == published:
            return {}
        return patch | {"flags": sorted(map(str, flags)), "amendments": list(ids)}

    def _correction(self, record: Record, ids: Ids, changes: Changes) -> Correction:
        right = was = self._inventory.apparatus_of(record.fields)
        case = self._case_of(record, ids, changes)
        recalibration = self._recalibration(case, was) if case else None
        if changes.spread_drift and (recalibration is None or recalibration.log_drift is None):
            self.left["no drift is spread: they are not between two comparable spheres"] += 1
        if recalibration:
            names = recalibration.new.id, was.beam, recalibration.reference_range_m
            right = Apparatus(was.configuration, *names)
        if changes.beam:
            right = replace(right, beam=changes.beam)
        geometry = changes.geometry(record.fields) if record.topic == "terrain" else {}
        return Correction(was, right, recalibration, geometry)

    def _corrected(self, record: Record, correction: Correction) -> Corrected:
        if record.topic == "matrix":
            return self._matrix(record.fields, correction)
        amender = self._terrain if record.fields.get("ports") else self._first_release
        return amender(record.fields, correction)

    def _combine(self, ids: Ids) -> Changes:
        return together(each.changes for each in self._in_force if each.id in ids)

    def _case_of(self, record: Record, ids: Ids, changes: Changes) -> Case | None:
        asked = changes.sphere_diameter_m, changes.sphere_range_m, changes.calibration
        if not (any(asked) or changes.spread_drift):
            return None
        old, following = record.fields["calibration_id"], None
        if changes.spread_drift:
            spheres, own = self._spheres(ids), self._calibrations.entry(changes.calibration or old)
            place = bisect_right(spheres, record.t_ns, key=lambda sphere: sphere[0])
            if own.reference_t_ns <= record.t_ns and place < len(spheres):
                following = spheres[place][1]
        return self._case(ids, old, following, record.fields.get("drift_db") is not None)

    def _make_case(self, ids: Ids, old: str, following: str | None, followed: bool) -> Case | None:
        new = self._together(ids).calibration or old
        # A calibration that is brought in comes with whatever is known about its sphere.
        case = Case(old, new, self._size(new, ids if new == old else None), followed)
        if following:
            ends = (new, self._size(new)), (following, self._size(following))
            if self._calibrations.is_drift(*ends):
                return replace(case, drift=ends)
        return case if new != old or case.sphere != AS_TYPED else None

    def _size(self, calibration: str, among: Ids | None = None) -> SphereSize:
        """Of its sphere, by those amendments, or else by all."""
        t_ns = self._calibrations.entry(calibration).reference_t_ns
        size = amended_size(self._in_force, t_ns, among)
        if size == AS_TYPED:
            return AS_TYPED
        typed, right = self._calibrations.spheres(calibration, size)
        return AS_TYPED if typed == right else size

    def _sphere_times(self, ids: Ids) -> list[tuple[int, str]]:
        names = self._together(ids).drift_ends
        return sorted((self._calibrations.entry(name).reference_t_ns, name) for name in names)

    def _make_recalibration(self, case: Case, was: Apparatus) -> Recalibration:
        return Recalibration(case, self._inventory.radar(was), self._calibrations)


def _pointing(record: Values, changes: Changes) -> Values | None:
    """The measured incidence came from the same mount or setting, and so was as wrong."""
    pointing = record.get("pointing")
    if not pointing or pointing["incidence_deg"] is None:
        return pointing
    if offset_deg := changes.incidence_offset_deg:
        return pointing | {"incidence_deg": pointing["incidence_deg"] + offset_deg}
    return pointing | {"incidence_deg": changes.incidence_deg}
