"""Before the pipeline: which sweeps count, at what angle, and where they were taken."""

from collections.abc import Iterator
from typing import Any

from scatd.processing.record import Draft
from scatd.service.captures import MAX_BACKLOG_S
from scatd.service.pipeline import Pipeline
from scatd.truck.devices import Devices
from scatd.truck.pose import Trail, fields_of, terrain_flags
from scatd_hw.digitizer.block import Block
from scatd_protocol.readings import Reading

POSE_INTERVAL_S = 0.05
FOLLOWED_DEG = 0.2  # the geometry is worked again when the true incidence is off by this
MAX_INCIDENCE_DEG = 85.0
PARKED_M_S = 0.2
_LONGEST_STEP_S = 10.0  # of the odometer, when sweeps have been missing


class Stillness:
    """Whether the sweeps now arriving were taken with the mount at rest.

    After a move, what is queued must drain, and the next frame may still have begun too early.
    """

    def __init__(self) -> None:
        self.holds = True
        self._settled_s, self._pauses_left = 0.0, 0
        self._busy_since_s: float | None = None

    def disturb(self, until_s: float) -> None:
        self.holds, self._settled_s, self._pauses_left = False, until_s, 2
        self._busy_since_s = until_s

    def note_block(self, now_s: float) -> None:
        if self._busy_since_s is None:
            self._busy_since_s = now_s
        self.holds |= now_s > self._busy_since_s + 2 * MAX_BACKLOG_S  # an input that never pauses

    def note_dry(self, now_s: float) -> None:
        if not self.holds and self._busy_since_s is not None and now_s >= self._settled_s:
            self._pauses_left, self._busy_since_s = self._pauses_left - 1, None
            self.holds = self._pauses_left == 0


class Tracker:
    def __init__(self, pipeline: Pipeline, devices: Devices) -> None:
        self._pipeline, self.devices = pipeline, devices
        self.stillness = Stillness()
        self.in_job = False  # a job then decides the geometry, and how many looks may be taken
        self.looks_allowed = 0
        self.labels: dict[str, Any] = {}  # added to each terrain record
        self._processor = pipeline.processor
        self._was_still = False
        self._trail, self._driven_m = Trail(), 0.0
        self._pose = devices.pose(pipeline.measurement)
        self._pose_s, self._pose_fields = 0.0, fields_of([self._pose])

    def feed(self, block: Block, now_s: float) -> list[Draft]:
        self.watch_mount(now_s)
        self.stillness.note_block(now_s)
        was_still, self._was_still = self._was_still, self.stillness.holds
        if rebuilt := self._pipeline.processor is not self._processor:
            self._begin_record()
        sampled = rebuilt or not was_still or now_s - self._pose_s >= POSE_INTERVAL_S
        if sampled:
            self._sample(now_s)
            # Within a record the truck's swaying is only averaged, but a move of the mount ends it.
            if self._pose.direction and (rebuilt or not was_still or not self._processor.terrain):
                self._follow(self._pose.direction.incidence_deg)
        allowed = self._allowed()
        terrain = self._pipeline.processor.terrain
        if terrain and allowed != 0 and (sampled or not self._trail.poses):
            self._trail.add(self._pose)
        drafts = self._pipeline.feed(block, now_s, allowed)
        if terrain and terrain.looks and not self.in_job and self._has_driven_enough(terrain.looks):
            drafts += self._pipeline.finish()
        for draft in drafts:
            if draft.topic == "terrain":
                self._label(draft)
            elif draft.topic == "matrix":
                draft.fields.update(self._pose_fields)
        if ended := [draft for draft in drafts if draft.topic == "terrain"]:
            self._begin_record()
            self._follow((ended[-1].fields["pointing"] or {}).get("incidence_deg"))
        return drafts

    @property
    def whereabouts(self) -> dict[str, Any]:
        return fields_of([self.devices.pose(self._pipeline.measurement)])

    @property
    def lost_mount(self) -> str | None:
        """Why no sweep can count until the mount is heard from again."""
        rotator = self.devices.rotator
        return rotator.problem if rotator and not self.stillness.holds else None

    def readings(self) -> Iterator[Reading]:
        direction, measuring = self._pose.direction, self._pipeline.measurement.mode == "terrain"
        if (
            direction
            and direction.incidence_deg > MAX_INCIDENCE_DEG
            and measuring
            and not self.in_job
        ):
            advice = "The beam is off the ground, so no terrain is measured: use `scatd aim`."
            yield Reading("beam", direction.incidence_deg, "deg", "warning", advice)

    def watch_mount(self, now_s: float) -> None:
        if (rotator := self.devices.rotator) and rotator.moving:
            self.stillness.disturb(now_s + self.devices.mount.settings.settle_s)

    def _begin_record(self) -> None:
        self._processor, self._trail, self._driven_m = self._pipeline.processor, Trail(), 0.0

    def _sample(self, now_s: float) -> None:
        before, self._pose = self._pose, self.devices.pose(self._pipeline.measurement)
        if (fix := self._pose.fix) and (fix.speed_m_s or 0) >= PARKED_M_S:
            self._driven_m += (fix.speed_m_s or 0) * min(now_s - self._pose_s, _LONGEST_STEP_S)
        self._pose_s = now_s
        if self._pose != before:
            self._pose_fields = fields_of([self._pose])

    def _follow(self, incidence_deg: float | None) -> None:
        measurement, rotator = self._pipeline.processor.measurement, self.devices.rotator
        if self.in_job or measurement.mode != "terrain" or (rotator and rotator.moving):
            return
        if incidence_deg is None or incidence_deg > MAX_INCIDENCE_DEG:
            return
        used_deg = measurement.incidence_deg
        if used_deg is None or abs(incidence_deg - used_deg) > FOLLOWED_DEG:
            self._pipeline.steer({"incidence_deg": round(incidence_deg, 2)})
            self._begin_record()

    def _allowed(self) -> int | None:
        """How many looks may have been taken by the end of this block; None for any number."""
        if not self.stillness.holds:
            return 0
        if self.in_job:
            return self.looks_allowed
        measurement, pose = self._pipeline.measurement, self._pose
        if measurement.mode != "terrain":
            return None
        at_sky = pose.direction and pose.direction.incidence_deg > MAX_INCIDENCE_DEG
        speed_m_s = pose.fix.speed_m_s if pose.fix else None
        parked = measurement.distance_m and speed_m_s is not None and speed_m_s < PARKED_M_S
        return 0 if at_sky or parked else None

    def _has_driven_enough(self, looks: int) -> bool:
        measurement = self._pipeline.measurement
        if not measurement.distance_m:
            return False
        if self._pose.fix is None or self._pose.fix.speed_m_s is None:
            return looks >= measurement.looks
        return self._driven_m >= measurement.distance_m

    def _label(self, draft: Draft) -> None:
        poses, fields = self._trail.poses or [self._pose], draft.fields
        flags = terrain_flags(poses, fields["incidence_deg"])
        measured = all(pose.fix and pose.fix.speed_m_s is not None for pose in poses)
        if self._pipeline.processor.measurement.distance_m and not measured:
            flags.add("distance_unknown")
        fields.update(fields_of(poses), distance_m=self._driven_m if measured else None, scan=None)
        fields.update(self.labels, flags=sorted(flags.union(fields["flags"])))
