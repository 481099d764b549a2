"""Calibrations whose sphere an amendment says was another, and the records still left with one."""

from collections.abc import Container, Iterable
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from scatd.store.archive.amendments import Amendment, in_force, read_amendments
from scatd.store.archive.database import located
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag
from scatd_protocol.records import Record

SphereSize = tuple[float | None, float | None]  # the right diameter and range, where one was wrong
AS_TYPED: SphereSize = (None, None)


def amended_size(
    in_force: Iterable[Amendment], t_ns: int, among: Container[str] | None = None
) -> SphereSize:
    """Of the sphere captured then, by these of the amendments or by all. The newest holds."""
    diameter_m, range_m = AS_TYPED
    for each in in_force:
        if t_ns in each.changes.get("spheres", ()) and (among is None or each.id in among):
            diameter_m = each.changes.get("sphere_diameter_m", diameter_m)
            range_m = each.changes.get("sphere_range_m", range_m)
    return diameter_m, range_m


class _Capture(NamedTuple):
    t_ns: int
    diameter_m: float | None  # None unless it is a sphere's
    range_m: float | None


class WrongSpheres:
    """By the log as it is now. Raises Refused if that is damaged."""

    def __init__(self, directory: Path) -> None:
        self._store = located(directory).absolute().parents[1]
        self._log = [it for it in in_force(read_amendments(directory)) if it.changes.get("spheres")]
        self._capture = lru_cache(256)(self._read)

    def is_wrong(self, calibration_id: str, amendments: Container[str] = ()) -> bool | None:
        """Under these amendments alone. None if the calibration cannot be read."""
        if not self._log:
            return False
        if (capture := self._capture(calibration_id)) is None:
            return None
        return bool(capture.diameter_m) and self._size(capture, amendments) != self._size(capture)

    def flagged(self, published: Record, amended: Record) -> Record:
        """With `sphere_wrong` if its amendments have not put that right, and else without."""
        fields = amended.fields
        if not (name := fields.get("calibration_id")):
            return amended
        # A calibration that an amendment brings in comes with all that is known of its sphere.
        is_own = name == published.fields["calibration_id"]
        is_wrong = is_own and self.is_wrong(name, fields.get("amendments") or ())
        if is_wrong in (None, Flag.SPHERE_WRONG in fields["flags"]):
            return amended
        flags = sorted({*fields["flags"]} ^ {Flag.SPHERE_WRONG.value})
        return amended.from_fields(amended.topic, {**fields, "flags": flags})

    def _size(self, capture: _Capture, among: Container[str] | None = None) -> SphereSize:
        diameter_m, range_m = amended_size(self._log, capture.t_ns, among)
        return diameter_m or capture.diameter_m, range_m or capture.range_m

    def _read(self, name: str) -> _Capture | None:
        from scatd.store import history  # it loads SciPy, which would delay every reader

        with suppress(Refused):
            found = history.capture_behind(name, partial(history.read_calibration, self._store))
            return _Capture(found.reference_t_ns, found.sphere_diameter_m, found.reference_range_m)
        return None
