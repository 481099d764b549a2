"""Scanning the sphere across the beam: by the mount, or one direction at a time by hand."""

import contextlib
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from pydantic import Field

from scatd.antenna import scan_limits
from scatd.antenna.scan import MainLobe
from scatd.captures.beam import BeamCapture, BeamRequest, centred
from scatd.captures.collector import Collector
from scatd.service.changes import Job, off_loop
from scatd.service.scans.jobs import Jobs
from scatd.store.entries import BackgroundEntry, setup_changes
from scatd.store.patterns import MAX_DIRECTIONS, PatternEntry, Sighting, Sightings
from scatd.truck import rings
from scatd.truck.mount import LEVEL, Mount
from scatd.truck.pointing import Direction
from scatd_protocol.errors import Refused

_LONGER = 4  # times the sweeps, for the sky and the boresight, whose noise enters every direction
_ON_SPHERE_DEG = 0.01
_BEGIN_AGAIN = "`scatd pattern discard` begins again."


class MountScan:
    """The sky, the sphere, a ring that shows the beam's width, all rings, and the sphere again.

    Directions are the truck's own: there the antenna's h stays square to the azimuth axis.
    """

    def __init__(
        self, capture: BeamCapture, jobs: Jobs, mount: Mount, sphere: Direction, worker: Executor
    ) -> None:
        self._capture, self._jobs, self._mount = capture, jobs, mount
        self._sphere, self._worker = sphere, worker
        self.done = self.total = 0  # directions

    def run(self, rough_deg: float) -> Job[PatternEntry]:
        rough = MainLobe(np.full((1, 2), rough_deg), np.zeros((1, 2)), np.zeros(1))
        self.total = len((yield from off_loop(self._worker, self._aims_covering, rough)))
        try:
            sightings = yield from self._sightings(rough_deg)
        except Refused:
            with contextlib.suppress(Refused):  # so that the next try starts from the sphere
                yield from self._jobs.return_to(self._sphere)
            raise
        return (yield from off_loop(self._worker, self._capture.pattern, sightings))

    def _sightings(self, rough_deg: float) -> Job[list[Sighting]]:
        capture, worker, sweeps = self._capture, self._worker, self._capture.request.sweeps
        sky = yield from self._sky(rough_deg)
        sphere, collector = yield from self._sweeps_at(self._sphere, _LONGER * sweeps)
        sightings = [(yield from off_loop(worker, capture.on_sphere, collector, sky, sphere))]

        def sight(aims: Iterable[Direction], count: int) -> Job[None]:
            for aim in aims:
                arrived, collector = yield from self._sweeps_at(aim, count)
                work = off_loop(worker, capture.sighting, collector, sky, arrived, sphere)
                sightings.append((yield from work))

        yield from sight(map(self._aim, rings.first_ring(rough_deg)), sweeps)
        _, lobe = yield from off_loop(worker, centred, sightings)
        aims = yield from off_loop(worker, self._aims_covering, lobe)
        self.total = self.done + len(aims) + 1
        yield from sight(aims, sweeps)
        yield from sight([self._sphere], _LONGER * sweeps)
        return sightings

    def _sky(self, width_deg: float) -> Job[BackgroundEntry]:
        """A fresh one, if the mount may turn the beam clear of the sphere."""
        for offset_deg in rings.clear_of_sphere(width_deg):
            try:
                aim = self._aim(offset_deg)
            except Refused:
                continue
            _, collector = yield from self._sweeps_at(aim, _LONGER * self._capture.request.sweeps)
            return (yield from off_loop(self._worker, collector.background))
        return self._capture.stored_sky()

    def _sweeps_at(self, aim: Direction, sweeps: int) -> Job[tuple[Direction, Collector]]:
        arrived = yield from self._jobs.rest_on_truck(aim)
        collector = yield from self._jobs.collect(sweeps)
        self.done += 1
        return arrived, collector

    def _aims_covering(self, lobe: MainLobe) -> list[Direction]:
        """Those that the mount may reach. Refused if they are not enough."""
        wanted_deg = rings.rings(lobe.width_deg)
        if len(wanted_deg) > MAX_DIRECTIONS:
            raise Refused(
                f"the beam's width changes so much across the band that it needs "
                f"{len(wanted_deg)} directions, and {MAX_DIRECTIONS} is the most",
                "Narrow the band, or give the pattern as a file under [antenna].",
            )
        aims, reached_deg, barred = [], [np.zeros(2)], None
        for offset_deg in wanted_deg:
            try:
                aims.append(self._aim(offset_deg))
                reached_deg.append(offset_deg)
            except Refused as refusal:
                barred = refusal
        if barred and scan_limits.gap_deg(np.array(reached_deg), lobe) is not None:
            raise Refused(
                f"the scan must go {abs(wanted_deg).max():.0f}° to each side of the sphere, but "
                f"{barred.reason}",
                "Move the sphere to where the mount can turn that far, or check its limits.",
            )
        return aims

    def _aim(self, offset_deg: np.ndarray) -> Direction:
        """Refused if the mount may not go there."""
        request = self._capture.request
        parallax = 1 + (request.ahead_m or 0) / request.range_m
        aim = rings.aim_for(self._sphere, offset_deg / parallax)
        self._mount.angles(aim, LEVEL)
        return aim


class DirectionRequest(BeamRequest):
    azimuth_deg: float = Field(ge=-360, le=360)
    incidence_deg: float = Field(ge=0, le=180)


class HandScan:
    """The user turns the antenna and reads its scales. These calls read and write the disk."""

    def __init__(self, stored: Sightings) -> None:
        self._stored = stored

    def add(self, capture: BeamCapture, collector: Collector, aim: Direction) -> dict[str, Any]:
        about, sightings = self._stored.read()
        sky = capture.stored_sky()
        if about is None:
            sighting = capture.on_sphere(collector, sky, aim)
        elif len(sightings) >= MAX_DIRECTIONS:
            raise Refused(f"the scan has {MAX_DIRECTIONS} directions, the most", _BEGIN_AGAIN)
        else:
            _require_same(about, capture)
            sighting = capture.sighting(collector, sky, aim, Direction(*sightings[0].aim_deg))
        self._stored.add(_about(capture), sighting)
        power = np.mean(abs(sighting.echo.matrix) ** 2, axis=0).diagonal()
        vv_db, hh_db = 10 * np.log10(power + 1e-30)
        summary = f"Direction {len(sightings) + 1} stored: vv {vv_db:z.1f} dB, hh {hh_db:z.1f} dB."
        return {"summary": summary, "notes": [], "directions": len(sightings) + 1}

    def pattern(self, capture_of: Callable[[BeamRequest], BeamCapture]) -> PatternEntry:
        about, sightings = self._stored.read()
        if about is None:
            raise Refused(
                "no direction has been added",
                "Add them with `scatd capture beam --azimuth-deg A --incidence-deg I`.",
            )
        capture = capture_of(BeamRequest(**about["sphere"]))
        _require_same(about, capture)
        if len(sightings) < 2 or np.hypot(*sightings[-1].offset_deg) > _ON_SPHERE_DEG:
            raise Refused(
                "the scan must end where it began, to show that nothing has changed",
                "Add the direction at azimuth {:g}° and incidence {:g}° again.".format(
                    *sightings[0].aim_deg
                ),
            )
        # A direction that is taken again replaces its earlier take.
        latest = {tuple(it.aim_deg): it for it in sightings[1:]}
        across = [it for it in latest.values() if np.hypot(*it.offset_deg) > _ON_SPHERE_DEG]
        return capture.pattern([sightings[0], *across, sightings[-1]])


def _about(capture: BeamCapture) -> dict[str, Any]:
    sphere = capture.request.model_dump(include={"diameter_m", "range_m", "ahead_m"})
    return {"sphere": sphere, "setup": capture.parameters.frontend.setup}


def _require_same(about: dict[str, Any], capture: BeamCapture) -> None:
    now = _about(capture)
    if changes := setup_changes(about["sphere"] | about["setup"], now["sphere"] | now["setup"]):
        raise Refused(
            f"a scan by hand is open, and differs: {changes}", f"Keep to it; or {_BEGIN_AGAIN}"
        )
