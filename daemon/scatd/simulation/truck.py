"""The emulated mount and GNSS receiver that `scatd simulate` serves, where they are configured."""

import math
from contextlib import ExitStack, suppress
from pathlib import Path

from scatd.config import Config
from scatd_hw.emulators.nmea import NmeaEmulator
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_protocol.errors import Refused


class EmulatedTruck:
    """Level, and at rest. `served` describes each device."""

    def __init__(self, config: Config) -> None:
        self.served: list[str] = []
        self.mount: RotctldEmulator | None = None
        self._positioner, self._gnss = config.positioner, config.gnss

    def serve(self, stack: ExitStack) -> None:
        host, _, port = (self._positioner.rotctld or "").rpartition(":")
        if host == "127.0.0.1":
            mount = RotctldEmulator(int(port), self._positioner.speed_deg_s)
            try:
                self.mount = stack.enter_context(mount)
            except OSError as error:
                raise Refused(
                    f"the emulated mount cannot listen at {mount.address}: {error.strerror}",
                    "If a real rotctld is there, a rehearsal would move the real mount. "
                    "Give rotctld under [positioner] a free port.",
                ) from error
            self.served.append(f"a mount at {mount.address}")
        if self._gnss.port and _is_free(path := Path(self._gnss.port)):
            try:
                stack.enter_context(NmeaEmulator(path))
            except OSError as error:
                raise Refused(
                    f"the emulated GNSS receiver cannot be put at {path}: {error.strerror}",
                    "Give port under [gnss] a new name in a folder that you can write to.",
                ) from error
            self.served.append(f"a GNSS receiver at {path}")

    def look(self) -> tuple[float, float]:
        """The beam's azimuth and incidence. Not the daemon's mapping, so that it tests that."""
        assert self.mount
        it, angles = self._positioner, self.mount.angles
        return (
            it.azimuth_offset_deg + it.azimuth_sign * angles.azimuth_deg,
            it.elevation_offset_deg + it.elevation_sign * angles.elevation_deg,
        )


def bare_soil_db(incidence_deg: float) -> tuple[float, float, float]:
    """A plausible σ⁰ for vv, hh and vh. It is no model of any real soil."""
    cosine_db = 10 * math.log10(math.cos(math.radians(incidence_deg)))
    return -7 + 3 * cosine_db, -7 + 4 * cosine_db, -20 + 2 * cosine_db


def _is_free(path: Path) -> bool:
    """A real receiver that is unplugged has a missing path too, but under /dev."""
    with suppress(OSError):
        return not path.parent.resolve().is_relative_to("/dev") and not path.exists()
    return False
