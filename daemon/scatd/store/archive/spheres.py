"""Calibrations whose sphere an amendment says was another, and the records still left with one."""

from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

from scatd.store.archive.amendments import in_force, read_amendments
from scatd.store.archive.database import located
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag
from scatd_protocol.records import Record


class WrongSpheres:
    """By the log as it is now. Raises Refused if that is damaged."""

    def __init__(self, directory: Path) -> None:
        self._store, self._log = located(directory).parents[1], in_force(read_amendments(directory))
        self._exchanging = {each.id for each in self._log if "calibration" in each.changes}
        self.mending = lru_cache(256)(self._mending)

    def flagged(self, record: Record) -> Record:
        """With `sphere_wrong` if no amendment has put it right, and else without."""
        fields = record.fields
        if not (name := fields.get("calibration_id")) or (mending := self.mending(name)) is None:
            return record
        is_wrong = bool(mending) and (mending | self._exchanging).isdisjoint(
            fields.get("amendments") or ()
        )
        if is_wrong == (Flag.SPHERE_WRONG in fields["flags"]):
            return record
        flags = sorted({*fields["flags"]} ^ {Flag.SPHERE_WRONG.value})
        return record.from_fields(record.topic, {**fields, "flags": flags})

    def _mending(self, name: str) -> set[str] | None:
        """The amendments of a calibration's sphere, if it was wrong. None if it cannot be read."""
        if not (of_spheres := [each for each in self._log if each.changes.get("spheres")]):
            return set()
        from scatd.store import history  # it loads SciPy, which would delay every reader

        with suppress(Refused):
            capture = history.capture_behind(name, partial(history.read_calibration, self._store))
            naming = [it for it in of_spheres if capture.reference_t_ns in it.changes["spheres"]]
            typed = {
                "sphere_diameter_m": capture.sphere_diameter_m,
                "sphere_range_m": capture.reference_range_m,
            }
            right = typed | {
                key: it.changes[key] for it in naming for key in typed if it.changes.get(key)
            }
            return (
                {it.id for it in naming} if capture.sphere_diameter_m and right != typed else set()
            )
        return None
