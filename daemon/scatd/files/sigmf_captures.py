"""SigMF's captures as runs of whole sweeps: where each lies in the data, and when it was taken."""

import re
from datetime import datetime
from typing import Any, NamedTuple

from scatd_protocol.codec import brief
from scatd_protocol.errors import Refused

COPY_AGAIN = "Copy the recording again, or mend it in the program that wrote it."
_DATETIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d:?\d\d)", re.A)


class Run(NamedTuple):
    """Sweeps without a gap. The fields from `seq` on are those of its first Block."""

    first_byte: int
    sweeps: int
    seq: int
    t_ns: int
    period_ns: int
    lost_before: int
    restarted: bool
    alignment_unknown: bool


def whole_number(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    # core:global_index is a sequence number of 63 bits times the length of a sweep.
    if type(value) is not int or not 0 <= value < 2 ** (96 if key == "core:global_index" else 63):
        raise Refused(f"{key} is {brief(value)}, not a whole number from 0 up", COPY_AGAIN)
    return value


def runs_of(
    fields: dict[str, Any],
    captures: list[dict[str, Any]],
    *,
    sweep_samples: int,
    sweep_bytes: int,
    data_bytes: int,
) -> tuple[list[Run], list[str]]:
    """The runs that the data holds, and notes for the user. `fields` is the global object."""
    if whole_number(fields, "core:offset"):
        raise Refused(
            "core:offset is not 0, so it is a part of a split recording",
            "Join the parts, or count core:sample_start from this file's first sample.",
        )
    captures = captures or [{}]
    starts = [_in_sweeps(capture, "core:sample_start", 0, sweep_samples) for capture in captures]
    if starts != sorted(starts):
        raise Refused("its captures are not in the order of core:sample_start", COPY_AGAIN)
    end_byte = data_bytes - whole_number(fields, "core:trailing_bytes")
    usual_period_ns = _period_ns(fields, sweep_samples)
    runs: list[Run] = []
    notes = [f"its first {starts[0]} sweeps are in no capture, and are left out"] * (starts[0] > 0)
    header_bytes = next_seq = next_ns = 0
    for capture, start, stop in zip(captures, starts, [*starts[1:], None], strict=True):
        header_bytes += whole_number(capture, "core:header_bytes")
        first_byte = header_bytes + start * sweep_bytes
        present, spare_bytes = divmod(max(end_byte - first_byte, 0), sweep_bytes)
        sweeps = present if stop is None else min(present, stop - start)
        seq = _in_sweeps(capture, "core:global_index", next_seq if runs else start, sweep_samples)
        period_ns = whole_number(capture, "scatd:period_ns", usual_period_ns)
        lost, restarted = (max(seq - next_seq, 0), seq < next_seq) if runs else (0, False)
        t_ns = _time_ns(capture)
        if t_ns is None:
            t_ns = next_ns + lost * period_ns
            if not runs and sweeps:
                notes.append("it does not say when it began, so its times count from 1970")
        if "scatd:t_ns" in capture:  # scatd wrote down what it saw, and nothing need be inferred
            lost, restarted = whole_number(capture, "scatd:lost_before"), False
        restarted |= bool(capture.get("scatd:restarted"))
        unaligned = bool(capture.get("scatd:alignment_unknown"))
        if sweeps:
            runs.append(Run(first_byte, sweeps, seq, t_ns, period_ns, lost, restarted, unaligned))
            next_seq, next_ns = seq + sweeps, t_ns + sweeps * period_ns
        if max(next_seq, next_ns - period_ns) >= 2**63:
            raise Refused("its times or sample counts are impossibly large", COPY_AGAIN)
        if (spare_bytes or not present) if stop is None else present < stop - start:
            doubt = "" if "scatd:samples" in fields else ", or radar.samples does not fit it"
            count = sum(run.sweeps for run in runs)
            notes.append(f"its data is cut short{doubt}; the {count} whole sweeps are read")
            break
    return runs, notes


def _in_sweeps(capture: dict[str, Any], key: str, default: int, sweep_samples: int) -> int:
    if key not in capture:
        return default
    sweeps, spare = divmod(whole_number(capture, key), sweep_samples)
    if spare:
        raise Refused(
            f"a capture's {key}, {capture[key]}, lies inside a sweep of {sweep_samples} samples",
            "Check radar.samples. Every capture must begin at the start of a sweep.",
        )
    return sweeps


def _period_ns(fields: dict[str, Any], sweep_samples: int) -> int:
    rate_hz = fields.get("core:sample_rate")
    if rate_hz is None:
        return 0
    if type(rate_hz) not in (int, float) or not 1e-3 <= rate_hz <= 1e12:
        raise Refused(f"core:sample_rate is {brief(rate_hz)}, not a rate in Hz", COPY_AGAIN)
    return round(1e9 * sweep_samples / float(rate_hz))


def _time_ns(capture: dict[str, Any]) -> int | None:
    if "scatd:t_ns" in capture:
        return whole_number(capture, "scatd:t_ns")
    if (text := capture.get("core:datetime")) is None:
        return None
    try:
        if parts := _DATETIME.fullmatch(str(text).upper()):
            seconds = round(datetime.fromisoformat(parts[1] + parts[3]).timestamp())
            if seconds >= 0:
                return seconds * 10**9 + int((parts[2] or "")[:9].ljust(9, "0"))
    except ValueError:
        pass
    raise Refused(
        f"core:datetime is {brief(text)}", "Give a time since 1970, as in 2024-05-17T09:30:00.5Z."
    )
