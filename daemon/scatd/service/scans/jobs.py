"""What the mount does by itself. A job is a generator, which the loop resumes at each turn."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from scatd.antenna.scan_limits import MAX_AIM_LOSS_DB
from scatd.captures.collector import Collector
from scatd.config.measuring import LABELS
from scatd.dsp.profile import decibels, range_profile
from scatd.processing.processor import Processor
from scatd.service.captures import Captures
from scatd.service.changes import Job
from scatd.service.receiver import Receiver
from scatd.service.scans.dryrun import PEAK_SWEEPS
from scatd.service.settings import Settings
from scatd.service.tracker import Tracker
from scatd.truck import peak
from scatd.truck.mount import LEVEL
from scatd.truck.plan import Plan, Refresh
from scatd.truck.pointing import Direction, Tilt, on_truck
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

_THE_USERS = {*LABELS, "roll_deg", "slope_deg", "uphill_deg"}  # settings that a plan leaves
MAX_ATTEMPTS = 3  # at one incidence, if the digitizer keeps restarting


class _OwnRequest:
    """A capture that scatd asks of itself."""

    id = None

    def __init__(self, who: str, args: dict[str, Any]) -> None:
        self.who, self.args = who, args
        self.outcome: dict[str, Any] | Refused | None = None

    def working(self, done: int, total: int) -> None:
        pass

    def done(self, result: dict[str, Any]) -> None:
        self.outcome = result

    def refuse(self, refusal: Refused) -> None:
        self.outcome = refusal


class Jobs:
    """While one runs, it decides how many looks may be taken, and how records are labelled."""

    def __init__(
        self,
        settings: Settings,
        processor: Processor,
        tracker: Tracker,
        captures: Captures,
        receiver: Receiver,
    ) -> None:
        self._settings, self._processor, self._tracker = settings, processor, tracker
        self._captures, self._receiver = captures, receiver
        self._collector: Collector | None = None
        self._refusal: Refused | None = None
        self.records = self.positions = 0  # done, of the present scan
        self.reset()

    def reset(self) -> None:
        self.looks_allowed = 0
        self.scan_label: dict[str, Any] | None = None

    def feed(self, block: Block) -> None:
        if self._collector and self._collector.done < self._collector.total:
            try:
                self._collector.feed(block)
            except Refused as refusal:
                self._collector, self._refusal = None, refusal

    def point(self, direction: Direction, tilt: Tilt | None = None) -> Job[Direction]:
        """Returns where the beam came to rest. `tilt` overrules the inclinometer."""
        devices = self._tracker.devices
        if (rotator := devices.rotator) is None:
            raise Refused("there is no positioner", "Give rotctld under [positioner].")
        self.looks_allowed = 0
        rotator.move_to(devices.mount.angles(direction, tilt or devices.tilt or LEVEL))
        self._tracker.stillness.disturb(time.monotonic() + devices.mount.settings.settle_s)
        while rotator.moving and not rotator.fault:
            yield
        arrived = self._tracker.pose_now().direction
        if rotator.fault or arrived is None:
            raise Refused(f"the mount failed: {rotator.fault or rotator.problem}", "Check it.")
        return arrived

    def rest_on_truck(self, direction: Direction) -> Job[Direction]:
        """Both the direction and the one returned are in the truck's own frame."""
        yield from self._rest_at(direction, LEVEL)
        devices = self._tracker.devices
        if devices.rotator is None or (angles := devices.rotator.angles) is None:
            raise Refused("the mount failed: its angles are unknown", "Check it.")
        return devices.mount.direction(angles)

    def return_to(self, direction: Direction) -> Job[None]:
        """In the truck's own frame. A mount that has failed is left where it is."""
        if (rotator := self._tracker.devices.rotator) and not (rotator.fault or rotator.problem):
            yield from self.point(direction, LEVEL)

    def collect(self, sweeps: int) -> Job[Collector]:
        collector = self._collector = Collector(self._settings.parameters.frontend, sweeps)
        self._refusal = None
        try:
            yield from self._until(lambda: bool(self._refusal) or collector.done == collector.total)
        finally:
            self._collector = None
        if self._refusal:
            raise self._refusal
        return collector

    def collect_afresh(self, sweeps: int) -> Job[Collector]:
        """None that were waiting already, as the antenna may just have been turned by hand."""
        self._tracker.stillness.disturb(time.monotonic())
        return (yield from self.collect(sweeps))

    def scan(self, plan: Plan, label: dict[str, Any]) -> Job[None]:
        self.records = self.positions = 0
        plan.require_one_slope(self._settings.measurement)
        for incidence_deg, azimuths_deg in plan.rows():
            index = {"index": self.records, "count": len(plan.incidences_deg)}
            self.scan_label = label | index
            for _ in range(MAX_ATTEMPTS):
                if (yield from self._row(plan, incidence_deg, azimuths_deg)):
                    break
            else:
                raise Refused("the digitizer keeps restarting", "Check it with `scatd status`.")
            self.records += 1

    def refresh(self, refresh: Refresh, who: str) -> Job[None]:
        self._settings.override(
            {"mode": "point", "sweeps": 1} | refresh.model_dump(include={"range_m", "gate_m"})
        )
        yield from self._rest_at(Direction(refresh.sky_azimuth_deg, refresh.sky_incidence_deg))
        yield from self._capture(who, target="background", sky=True)
        yield from self._peak_up(refresh)
        sphere = refresh.model_dump(include={"diameter_m", "range_m"})
        yield from self._capture(who, target="sphere", **sphere)

    def _row(self, plan: Plan, incidence_deg: float, azimuths_deg: list[float]) -> Job[bool]:
        """Returns False if the record was broken off, and must be begun again."""
        self.looks_allowed = 0
        self._settings.override(plan.measurement(incidence_deg).model_dump(exclude=_THE_USERS))
        processor, restarts = self._processor, self._processor.restarts
        if processor.looks_taken is None:
            problem = next(iter(processor.problems.values()), "there is no calibration")
            raise Refused(f"nothing can be measured: {problem}", "See `scatd status`.")

        def broken() -> bool:
            return processor.restarts != restarts

        for count, azimuth_deg in enumerate(azimuths_deg, 1):
            yield from self._rest_at(Direction(azimuth_deg, incidence_deg))
            self.looks_allowed = count * plan.looks
            yield from self._until(
                lambda: broken() or (processor.looks_taken or 0) >= self.looks_allowed
            )
            if broken():
                return False
            self.positions = self.records * len(azimuths_deg) + count
        return True

    def _peak_up(self, refresh: Refresh) -> Job[None]:
        assert self._settings.parameters.beam is not None
        width_deg = self._settings.parameters.beam.width_deg
        # In the truck's frame, so that a tilt that drops out or returns cannot shift some points.
        sphere = Direction(refresh.sphere_azimuth_deg, refresh.sphere_incidence_deg)
        centre = on_truck(sphere, self._tracker.devices.tilt or LEVEL)
        for _ in range(peak.MAX_ROUNDS):
            seen, levels_db = [], []
            for direction in peak.cross_around(centre, width_deg):
                seen.append((yield from self.rest_on_truck(direction)))
                levels_db.append((yield from self._level_db(refresh)))
            centre, final = peak.peak_of(centre, width_deg, seen, levels_db)
            if final:
                break
        else:
            raise Refused("the beam did not settle on the sphere", "Check that its mast is still.")
        loss_db = peak.loss_db((yield from self.rest_on_truck(centre)), centre, width_deg)
        if loss_db > MAX_AIM_LOSS_DB:
            raise Refused(
                f"the mount stops so far from the sphere that {loss_db:.2f} dB would be lost",
                "Lower positioner.tolerance_deg, or move the sphere to an angle that it can reach.",
            )

    def _level_db(self, refresh: Refresh) -> Job[float]:
        collector = yield from self.collect(PEAK_SWEEPS)
        parameters = self._settings.parameters
        loop = parameters.background.loop if parameters.background else None
        response = collector.responses(parameters.background, loop).mean
        range_m, power = range_profile(parameters.waveform, response)
        gated = power[abs(range_m - refresh.range_m) <= refresh.gate_m / 2]
        return float(decibels(np.trace(gated.sum(axis=0))))

    def _capture(self, who: str, **arguments: Any) -> Job[None]:
        self._captures.start(request := _OwnRequest(who, arguments), time.monotonic())
        while request.outcome is None:
            yield
        if isinstance(request.outcome, Refused):
            raise request.outcome

    def _rest_at(self, direction: Direction, tilt: Tilt | None = None) -> Job[Direction]:
        arrived = yield from self.point(direction, tilt)
        yield from self._until(lambda: self._tracker.stillness.holds)
        return arrived

    def _until(self, done: Callable[[], bool]) -> Job[None]:
        started_s = time.monotonic()
        while not done():
            now_s, rotator = time.monotonic(), self._tracker.devices.rotator
            if rotator and (trouble := rotator.fault or rotator.problem):
                raise Refused(f"the mount failed: {trouble}", "Check it.")
            self._receiver.require_sweeps(started_s, now_s)
            yield
