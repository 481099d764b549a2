"""Calibrations whose sphere an amendment says was another, and the records still left with one."""

from collections.abc import Container
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from scatd.store.archive.amendments import Amendment, in_force, read_amendments
from scatd.store.archive.database import located
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag
from scatd_protocol.records import Record


class _Sphere(NamedTuple):
    typed: dict[str, Any]
    amendments: list[Amendment]

    def size(self, among: Container[str] | None = None) -> dict[str, Any]:
        """By these of its amendments, or by all. The newest holds."""
        said = [it.changes for it in self.amendments if among is None or it.id in among]
        return self.typed | {key: it[key] for it in said for key in self.typed if it.get(key)}


class WrongSpheres:
    """By the log as it is now. Raises Refused if that is damaged."""

    def __init__(self, directory: Path) -> None:
        self._store = located(directory).absolute().parents[1]
        self._log = [it for it in in_force(read_amendments(directory)) if it.changes.get("spheres")]
        self._sphere = lru_cache(256)(self._read)

    def is_wrong(self, calibration_id: str, amendments: Container[str] = ()) -> bool | None:
        """Under these amendments alone. None if the calibration cannot be read."""
        if not self._log:
            return False
        sphere = self._sphere(calibration_id)
        return None if sphere is None else sphere.size(amendments) != sphere.size()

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

    def _read(self, name: str) -> _Sphere | None:
        from scatd.store import history  # it loads SciPy, which would delay every reader

        with suppress(Refused):
            capture = history.capture_behind(name, partial(history.read_calibration, self._store))
            naming = [it for it in self._log if capture.reference_t_ns in it.changes["spheres"]]
            diameter_m, range_m = capture.sphere_diameter_m, capture.reference_range_m
            typed = {"sphere_diameter_m": diameter_m, "sphere_range_m": range_m}
            return _Sphere(typed, naming if diameter_m else [])
        return None
