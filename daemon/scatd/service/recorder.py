"""`record`: saves raw sweeps on a thread of its own, so that a slow card cannot stall the input."""

import logging
import shutil
import time
import uuid
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from pydantic import Field

from scatd.config import parse
from scatd.config.section import Section
from scatd.files.recording import RecordingWriter
from scatd.processing.processor import Processor
from scatd.service.network.control import Request
from scatd.service.receiver import Receiver
from scatd.service.settings import Settings
from scatd.service.tracker import Tracker
from scatd.store.documents import make_folder
from scatd.truck.pose import Pose
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag, words

log = logging.getLogger(__name__)

FOLDER = "recordings"
MAX_WAITING_BYTES = 32 * 2**20
MAX_CAPTURES = 100_000  # each is some 200 bytes of metadata
PROGRESS_INTERVAL_S = 0.25
DESCRIBE_INTERVAL_S = 5.0


class RecordRequest(Section):
    sweeps: int = Field(ge=1, le=10**9)


class Recording:
    """One request. It ends early, keeping what it has, if it is cancelled or cannot go on."""

    def __init__(
        self, request: Request, settings: Settings, pose: Pose, lead_in: int, now_s: float
    ) -> None:
        self.request, self._wanted = request, parse(RecordRequest, request.args).sweeps
        parameters = settings.parameters
        self._about = {
            "configuration": parameters.config.model_dump(mode="json"),
            "measurement": parameters.measurement.model_dump(),
            "calibration_id": parameters.calibration and parameters.calibration.id,
            "background_id": parameters.site and parameters.site.id,
            "sky_id": parameters.sky and parameters.sky.id,
            "pattern_id": parameters.pattern_id,
            "polarization_turn_deg": pose.polarization_turn_deg if pose.direction else None,
            "lead_in": lead_in,
            "settings_id": settings.journal_id,
        }
        self._settings, self._journal_id = settings, settings.journal_id
        self._first_pose, self._doubts = pose, set[Flag]()
        self._folder = settings.store.directory / FOLDER
        self._spare_bytes = parameters.config.health.min_free_mb * 2**20
        self._thread = ThreadPoolExecutor(1, "recorder")
        self._waiting: deque[tuple[Future[None], int]] = deque()
        self._waiting_bytes = self._taken = self._skipped = self._gap = 0
        self._started_s = self._reported_s = now_s
        self._described_s = -DESCRIBE_INTERVAL_S
        self._writer: RecordingWriter | None = None
        self._cut_short = ""
        self._outcome: Future[dict[str, Any]] | None = None

    def feed(self, block: Block, pose: Pose) -> None:
        while self._waiting and self._waiting[0][0].done():
            self._waiting_bytes -= self._waiting.popleft()[1]
        if self._settings.journal_id != self._journal_id:
            self.end("the settings or the calibration were changed")
        if self._outcome:
            return
        self._doubts = self._doubts | pose.doubts_as(self._first_pose)
        if self._waiting_bytes > MAX_WAITING_BYTES:
            self._skipped += block.sweeps
            self._gap += block.sweeps + block.lost_before
            return
        block = block.part(0, min(self._wanted - self._taken, block.sweeps))
        block = replace(block, lost_before=block.lost_before + self._gap)
        self._gap = 0
        self._taken += block.sweeps
        size_bytes = sum(chunk.nbytes for chunk in block.chunks)
        self._waiting_bytes += size_bytes
        self._waiting.append((self._thread.submit(self._write, block), size_bytes))
        if self._taken == self._wanted:
            self.end()

    def tend(self, receiver: Receiver, now_s: float) -> bool:
        """Returns whether the request has had its answer."""
        if self._cut_short:
            self.end()
        elif now_s - self._started_s > receiver.patience_s and not receiver.receiving(now_s):
            self.end("no sweeps are arriving")
        if self._outcome and self._outcome.done():
            try:
                self.request.done(self._outcome.result())
            except Refused as refusal:
                self.request.refuse(refusal)
            return True
        if now_s - self._reported_s >= PROGRESS_INTERVAL_S:
            self._reported_s = now_s
            self.request.working(self._taken, self._wanted)
        return False

    def end(self, why: str = "") -> None:
        if not self._outcome:
            self._outcome = self._thread.submit(self._finish, why)
            self._thread.shutdown(wait=False)

    def _write(self, block: Block) -> None:
        if self._cut_short:
            return
        try:
            if not self._writer:
                make_folder(self._folder)
            if shutil.disk_usage(self._folder).free < self._spare_bytes:
                raise Refused("the disk is down to health.min_free_mb")
            # The clock may have gone back, so the time alone would not make the name unique.
            name = time.strftime("%Y%m%dT%H%M%SZ-", time.gmtime()) + uuid.uuid4().hex[:4]
            self._writer = self._writer or RecordingWriter(self._folder / name, block, self._about)
            if not self._writer.fits(block) or len(self._writer.captures) >= MAX_CAPTURES:
                raise Refused("the stream changed its format, or has too many gaps")
            self._writer.note("doubts", words(self._doubts))
            self._writer.add(block)
            if time.monotonic() - self._described_s >= DESCRIBE_INTERVAL_S:
                self._described_s = time.monotonic()
                self._writer.describe()
        except (OSError, ValueError, OverflowError, Refused) as error:
            self._cut_short = str(error)

    def _finish(self, why: str) -> dict[str, Any]:
        why, writer = self._cut_short or why, self._writer
        if writer is None:
            raise Refused(f"nothing was recorded: {why}", "See `scatd status`.")
        try:
            writer.close()
        except OSError as error:
            why = why or str(error)
        log.info(
            "%d sweeps recorded in %s, by %s", writer.sweeps, writer.meta_path, self.request.who
        )
        if why:
            raise Refused(
                f"the recording was cut short: {why}",
                f"Its first {writer.sweeps} sweeps are in {writer.meta_path}.",
            )
        return {"path": str(writer.meta_path), "sweeps": writer.sweeps, "skipped": self._skipped}


class Recorder:
    """One recording at a time."""

    def __init__(
        self, settings: Settings, processor: Processor, receiver: Receiver, tracker: Tracker
    ) -> None:
        self._tracker = tracker
        self._settings, self._processor, self._receiver = settings, processor, receiver
        self._current: Recording | None = None

    def start(self, request: Request) -> None:
        if self._current:
            raise Refused(f"{self._current.request.who} is recording", "Wait for that to end.")
        pose, lead_in = self._tracker.pose_now(), self._processor.sweeps_to_finish
        self._current = Recording(request, self._settings, pose, lead_in, time.monotonic())

    def feed(self, block: Block) -> None:
        if self._current:
            self._current.feed(block, self._tracker.pose)

    def tend(self, now_s: float) -> None:
        if self._current and self._current.tend(self._receiver, now_s):
            self._current = None

    def end(self, why: str) -> None:
        if self._current:
            self._current.end(why)

    def close(self) -> None:
        self.end("scatd is stopping")
