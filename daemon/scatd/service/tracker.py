"""Follows the truck and the mount: where sweeps were taken, and whether they count."""

from collections.abc import Iterator

from scatd.config import Config
from scatd.config.measuring import MAX_INCIDENCE_DEG
from scatd.processing.processor import Processor
from scatd.service.receiver import MAX_BACKLOG_S
from scatd.service.settings import Settings
from scatd.truck.devices import Devices
from scatd.truck.lag import Lag
from scatd.truck.pose import PARKED_M_S, Pose
from scatd_protocol import Record, Terrain
from scatd_protocol.readings import Reading

POSE_INTERVAL_S = 0.05
FOLLOWED_DEG = 0.2  # the geometry is worked again when the true incidence is off by this
_LONGEST_STEP_S = 10.0  # of the odometer, when sweeps have been missing


class Stillness:
    """Whether the sweeps now arriving were taken with the mount at rest.

    After a move, what is queued must drain, and the next frame may still have begun too early.
    A pause in the input does not prove it empty, so the sweeps' own times must agree.
    """

    def __init__(self) -> None:
        self._drained, self._lag = True, Lag()
        self._settled_s, self._taken_s, self._pauses_left = 0.0, 0.0, 0
        self._busy_since_s: float | None = None

    @property
    def holds(self) -> bool:
        return self._drained and self._taken_s >= self._settled_s

    def disturb(self, until_s: float) -> None:
        self._drained, self._settled_s, self._pauses_left = False, until_s, 2
        self._busy_since_s = until_s

    def note_time(self, t_ns: int, now_s: float) -> None:
        self._taken_s = max(self._taken_s, self._lag.taken_s(t_ns, now_s))

    def note_block(self, now_s: float) -> None:
        if self._busy_since_s is None:
            self._busy_since_s = now_s
        self._drained |= now_s > self._busy_since_s + 2 * MAX_BACKLOG_S  # it may never pause

    def note_dry(self, now_s: float) -> None:
        if not self._drained and self._busy_since_s is not None and now_s >= self._settled_s:
            self._pauses_left, self._busy_since_s = self._pauses_left - 1, None
            self._drained = self._pauses_left == 0


class Tracker:
    """`pose` and `odometer_m` are those of the sweeps now arriving."""

    def __init__(self, settings: Settings, processor: Processor) -> None:
        self._settings, self._processor = settings, processor
        self.devices = Devices(settings.config)
        self.stillness = Stillness()
        self.pose, self.odometer_m = self.pose_now(), 0.0
        self._pose_s, self._restarts, self._was_still = 0.0, processor.restarts, False

    def pose_now(self) -> Pose:
        return self.devices.pose(self._settings.measurement)

    def before_block(self, now_s: float, follow: bool) -> None:
        """With `follow`, terrain is worked out for the incidence that the devices tell."""
        self.watch_mount(now_s)
        self.stillness.note_block(now_s)
        # Within a record the truck's swaying is only averaged, but a move of the mount ends it.
        anew = self._processor.restarts != self._restarts or not self._was_still
        self._was_still = self.stillness.holds
        if anew or now_s - self._pose_s >= POSE_INTERVAL_S:
            self._sample(now_s)
            if follow and self.pose.direction and (anew or self._processor.looks_taken is None):
                self._follow(self.pose.direction.incidence_deg)
        self._restarts = self._processor.restarts

    def place(self) -> None:
        """Give terrain its incidence before a sweep comes, or it would seem to lack one."""
        lacks_one = (
            self._settings.measurement.mode == "terrain" and self._processor.looks_taken is None
        )
        if lacks_one and (direction := self.pose_now().direction):
            self._follow(direction.incidence_deg)

    def after_record(self, record: Record) -> None:
        if isinstance(record, Terrain) and record.pointing and not record.scan:
            self._follow(record.pointing["incidence_deg"])
            self._restarts = self._processor.restarts

    @property
    def sweeps_count(self) -> bool:
        """Not for terrain with the beam off the ground, nor by distance with the truck parked."""
        measurement, speed_m_s = self._settings.measurement, self.pose.speed_m_s
        parked = measurement.distance_m and speed_m_s is not None and speed_m_s < PARKED_M_S
        return measurement.mode != "terrain" or not (self._is_off_ground or parked)

    @property
    def lost_mount(self) -> str | None:
        """Why no sweep can count until the mount is heard from again."""
        rotator = self.devices.rotator
        return rotator.problem if rotator and not self.stillness.holds else None

    def readings(self, in_job: bool) -> Iterator[Reading]:
        yield from self.devices.readings()
        if self._is_off_ground and self._settings.measurement.mode == "terrain" and not in_job:
            assert self.pose.direction is not None
            advice = "The beam is off the ground, so no terrain is measured: use `scatd aim`."
            yield Reading("beam", self.pose.direction.incidence_deg, "deg", "warning", advice)

    def watch_mount(self, now_s: float) -> None:
        if (rotator := self.devices.rotator) and rotator.moving:
            self.stillness.disturb(now_s + self.devices.mount.settings.settle_s)

    def reopen(self, config: Config) -> None:
        self.devices.close(wait=False)
        self.devices = Devices(config)

    def close(self) -> None:
        self.devices.close()

    @property
    def _is_off_ground(self) -> bool:
        return bool(self.pose.direction and self.pose.direction.incidence_deg > MAX_INCIDENCE_DEG)

    def _sample(self, now_s: float) -> None:
        self.pose = self.pose_now()
        if (speed_m_s := self.pose.speed_m_s or 0) >= PARKED_M_S:
            self.odometer_m += speed_m_s * min(now_s - self._pose_s, _LONGEST_STEP_S)
        self._pose_s = now_s

    def _follow(self, incidence_deg: float | None) -> None:
        measurement, rotator = self._settings.parameters.measurement, self.devices.rotator
        if measurement.mode != "terrain" or (rotator and rotator.moving):
            return
        if incidence_deg is None or incidence_deg > MAX_INCIDENCE_DEG:
            return
        used_deg = measurement.incidence_deg
        if used_deg is None or abs(incidence_deg - used_deg) > FOLLOWED_DEG:
            self._settings.override({"incidence_deg": round(incidence_deg, 2)})
