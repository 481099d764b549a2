"""A GNSS receiver and inclinometer on a pseudo-terminal. It shares no code with the reader."""

import os
import tty
from contextlib import suppress
from datetime import datetime
from functools import reduce
from operator import xor
from pathlib import Path

from scatd_hw.emulators.receiver import Receiver


class NmeaEmulator(Receiver):
    """While it is plugged in, `path` is a symbolic link to its terminal."""

    def __init__(self, path: str | Path, rate_hz: float = 5) -> None:
        super().__init__(rate_hz)
        self.path = Path(path)

    def _open(self) -> None:
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        terminal = Path(os.ttyname(self._slave))
        if self.path.is_symlink() and self.path.readlink().parent == terminal.parent:
            self.path.unlink()  # left by one that was killed
        self.path.symlink_to(terminal)

    def _close(self) -> None:
        self.path.unlink(missing_ok=True)
        os.close(self._master)
        os.close(self._slave)

    def _send(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._master, data)

    def _report(self, now: datetime) -> list[str]:
        clock, day = f"{now:%H%M%S.%f}"[:-3], f"{now:%d%m%y}"
        heading_deg = self.heading_deg
        if self.has_fix:
            place = f"{_angle(self.latitude_deg, 2, 'NS')},{_angle(self.longitude_deg, 3, 'EW')}"
            motion = f"{abs(self.speed_m_s) * 3600 / 1852:.3f},{(heading_deg or 0) % 360:.1f}"
            bodies = [
                f"GNGGA,{clock},{place},1,12,0.8,{self.altitude_m:.2f},M,-30.0,M,,",
                f"GNRMC,{clock},A,{place},{motion},{day},,,A",
            ]
        else:
            bodies = [f"GNGGA,{clock},,,,,0,00,,,,,,,", f"GNRMC,{clock},V,,,,,,,{day},,,N"]
        if heading_deg is not None:
            bodies.append(f"GPHDT,{heading_deg % 360:.3f},T")
        tilt = {"PTCH": self.pitch_deg, "ROLL": self.roll_deg}
        if groups := [f"A,{deg:.3f},D,{name}" for name, deg in tilt.items() if deg is not None]:
            bodies.append(",".join(["IIXDR", *groups]))
        return [f"${body}*{reduce(xor, body.encode()):02X}" for body in bodies]


def _angle(value_deg: float, digits: int, hemispheres: str) -> str:
    # Rounded first, so that the minutes never read 60.
    degrees, micro_minutes = divmod(round(abs(value_deg) * 60e6), 60_000_000)
    return f"{degrees:0{digits}d}{micro_minutes / 1e6:09.6f},{hemispheres[int(value_deg < 0)]}"
