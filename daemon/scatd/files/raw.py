"""A file of samples and nothing else, as GNU Radio's File Sink writes it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from scatd.config import Config
from scatd.files.sigmf import Recording
from scatd_hw.digitizer.receivers import Receivers
from scatd_protocol.errors import Refused

# What a name's ending says of the datatype, if anything.
ENDINGS = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32_le"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16_le"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    **dict.fromkeys((".raw", ".bin", ".iq"), None),
}


class RawFile(Recording):
    """Laid out as the digitizer's stream is. `usual` is the datatype if nothing else gives one."""

    def __init__(self, path: Path, config: Config, usual: str | None = None) -> None:
        self._digitizer = digitizer = config.digitizer
        is_stated = digitizer.format == "gnuradio" or "datatype" in digitizer.model_fields_set
        stated = digitizer.datatype if is_stated else None
        self._named = ENDINGS.get(path.suffix.lower()) or stated or usual
        names = (digitizer.receivers or "echo").split(",")
        self._receivers = Receivers(tuple(names), digitizer.interleave)
        super().__init__(path)
        self._rows, self.side_by_side = self._receivers.rows * len(names), 4 // self._receivers.rows
        if self._receivers.rows * config.radar.samples % digitizer.interleave:
            raise Refused(
                f"{path}: a sweep is not a whole number of turns of digitizer.interleave",
                "Record with a turn of 1, or of radar.samples.",
            )

    def _describe(self) -> tuple[dict[str, Any], list[dict[str, Any]], Path]:
        if self._named is None:
            raise Refused(
                "nothing says what type its samples have",
                "Set digitizer.datatype, or end its name in .cf32 or .ci16.",
            )
        fields = {"core:datatype": self._named, "core:sample_rate": self._digitizer.sample_rate_hz}
        changed = datetime.fromtimestamp(max(self.path.stat().st_mtime, 0), UTC)
        return fields, [{"core:datetime": changed.isoformat()}], self.path

    @property
    def _rows_in_turn(self) -> int:
        return self._receivers.rows

    def _channels(
        self, numbers: NDArray[Any], samples: int
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        receivers, width = self._receivers, self._datatype.components
        turns = numbers.reshape(-1, len(receivers.names), receivers.interleave, width)
        shape = -1, receivers.rows, samples, len(receivers.names), width
        return receivers.channels(turns.swapaxes(1, 2).copy().reshape(shape))
