"""What speaks against a stored calibration, by the flag that its records carry for it."""

from contextlib import suppress
from pathlib import Path

from scatd.store.archive.spheres import WrongSpheres
from scatd.store.entries import CalibrationEntry
from scatd.store.history import read_checks
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag


def own_doubts(directory: Path, entry: CalibrationEntry) -> dict[Flag, str]:
    """From its capture and its last check."""
    checks = read_checks(directory, entry.id)
    return entry.doubts(checks[-1]["passed"] if checks else None)


def doubts_about(directory: Path, entry: CalibrationEntry) -> dict[Flag, str]:
    """From the amendments too."""
    doubts = own_doubts(directory, entry)
    with suppress(Refused, OSError):  # a damaged log is for its readers to report
        if WrongSpheres(directory).is_wrong(entry.id):
            doubts[Flag.SPHERE_WRONG] = (
                "An amendment says that the calibration's sphere was another: capture it again."
            )
    return doubts
