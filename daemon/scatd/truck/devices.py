"""The configured sensors and positioner: what they say now, and their health."""

from collections.abc import Iterator

from scatd.config import Config, Measurement
from scatd.config.truck import Sensor as SensorSettings
from scatd.truck.mount import LEVEL, Mount, truck_tilt
from scatd.truck.pointing import Tilt, levelled, polarization_turn_deg
from scatd.truck.pose import Pose, fixed_direction
from scatd_hw.devices.rotctld import Rotator
from scatd_hw.devices.sensors import Doubt, Sensor
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag
from scatd_protocol.readings import Reading

DEVICE_SECTIONS = ("gnss", "inclinometer", "positioner")
_NO_FIX = "There is no fix: check the antenna's view of the sky."
_NO_TILT = "No pitch and roll arrive: turn on its XDR or PASHR sentences."
_DOUBTS = {
    Doubt.FROZEN: "It repeats old reports, which are not used: switch it off and on.",
    Doubt.MADE_UP: "Its fix is estimated, manual or simulated, and is not used: check its mode.",
}


class Devices:
    def __init__(self, config: Config) -> None:
        self._gnss_settings, self._tilt_settings = config.gnss, config.inclinometer
        self._sensors: dict[object, Sensor] = {}
        self._gnss, self._inclinometer = self._open(config.gnss), self._open(config.inclinometer)
        self._mount, self.rotator = Mount(it := config.positioner), None
        if it.rotctld:
            self.rotator = Rotator(it.rotctld, self._mount.travel, it.tolerance_deg, it.speed_deg_s)

    @property
    def mount(self) -> Mount:
        """Within its controller's range, once that is known."""
        if self.rotator and (reach := self.rotator.travel.reach) != self._mount.travel.reach:
            self._mount = Mount(self._mount.settings, reach)
        return self._mount

    @property
    def tilt(self) -> Tilt | None:
        try:
            return self._tilt()
        except Refused:
            return None

    @property
    def clock_offset_s(self) -> float | None:
        """The system clock minus GNSS time."""
        return self._gnss.clock_offset_s(self._gnss_settings.max_age_s) if self._gnss else None

    def pose(self, measurement: Measurement) -> Pose:
        """`measurement` has the angles of a fixed mount."""
        fix = heading_deg = beam = None
        if self._gnss:
            fix = self._gnss.fix(self._gnss_settings.max_age_s)
            if (heading_deg := self._gnss.heading_deg(self._gnss_settings.max_age_s)) is not None:
                heading_deg += self._gnss_settings.heading_offset_deg
        if self.rotator:
            beam = (angles := self.rotator.angles) and self.mount.direction(angles)
        else:
            beam = fixed_direction(measurement)
        tilt = self.tilt
        unknown = {
            Flag.POINTING_UNKNOWN: self.rotator and not beam,
            Flag.TILT_UNKNOWN: self._inclinometer and not tilt,
        }
        return Pose(
            fix,
            heading_deg,
            tilt,
            beam and levelled(beam, tilt or LEVEL),
            polarization_turn_deg(beam, tilt) if beam and tilt else 0.0,
            frozenset(flag for flag, holds in unknown.items() if holds),
        )

    def readings(self) -> Iterator[Reading]:
        if gnss := self._gnss:
            has_fix = gnss.fix(self._gnss_settings.max_age_s) is not None
            trouble = None if has_fix else _doubted(gnss, Doubt.FROZEN, Doubt.MADE_UP) or _NO_FIX
            yield _reading("gnss", "fix" if has_fix else "no fix", "", gnss.problem or trouble)
        if inclinometer := self._inclinometer:
            try:
                tilt = self._tilt()
                trouble = None if tilt else _doubted(inclinometer, Doubt.FROZEN) or _NO_TILT
            except Refused as refusal:
                tilt, trouble = None, f"No tilt is used, as {refusal.reason}. {refusal.remedy}"
            lean_deg = max(tilt, key=abs) if tilt else None
            yield _reading("inclinometer", lean_deg, "deg", inclinometer.problem or trouble)
        if rotator := self.rotator:
            state = "unknown" if not rotator.angles else "moving" if rotator.moving else "still"
            yield _reading("positioner", state, "", rotator.problem or rotator.fault)

    def close(self, wait: bool = True) -> None:
        for device in filter(None, (self.rotator, *self._sensors.values())):
            device.close(wait)

    def _tilt(self) -> Tilt | None:
        it = self._tilt_settings
        raw_deg = self._inclinometer and self._inclinometer.tilt_deg(it.max_age_s)
        return truck_tilt(*raw_deg, it) if raw_deg else None

    def _open(self, settings: SensorSettings) -> Sensor | None:
        source = settings.gpsd or settings.port
        if source and source not in self._sensors:
            self._sensors[source] = (
                Sensor.gpsd(settings.gpsd)
                if settings.gpsd
                else Sensor.serial(str(source), settings.baud)
            )
        return self._sensors.get(source)


def _doubted(sensor: Sensor, *doubts: Doubt) -> str | None:
    return next((_DOUBTS[doubt] for doubt in doubts if doubt in sensor.doubts), None)


def _reading(name: str, value: float | str | None, unit: str, trouble: str | None) -> Reading:
    return Reading(name, value, unit, "warning" if trouble else "ok", trouble or "")
