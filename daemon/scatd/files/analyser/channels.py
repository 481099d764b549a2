"""Which of an analyser's traces is which channel."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from scatd.files.analyser.traces import ports_of, trace_name
from scatd_protocol.codec import brief
from scatd_protocol.errors import Refused
from scatd_protocol.fields import CHANNELS

TWO_PORTS = ("S11", "S12", "S21", "S22")
_EXAMPLE = "--channels vv=S31,vh=S32,hv=S41,hh=S42"
_LISTED = 16


@dataclass(frozen=True)
class Channels:
    """The traces of vv, vh, hv and hh. With none, each file must leave no choice."""

    names: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Channels":
        """As `vv=S31,vh=S32,hv=S41,hh=S42`, or one name for the same trace of four files."""
        # A receiver's name, such as A,1, has a comma of its own.
        lead, *parts = re.split(r"(?:^|[,;\s])\s*([vh]{2})\s*=", text.strip(), flags=re.I)
        if lead and not parts and "=" not in lead:
            return cls((trace_name(lead),) * len(CHANNELS))
        keys, names = [key.lower() for key in parts[::2]], parts[1::2]
        traces = [trace_name(name.strip(",; ")) for name in names]
        if lead or sorted(keys) != sorted(CHANNELS) or not all(traces):
            raise Refused(
                f"--channels {brief(text)} does not name each of vv, vh, hv and hh once",
                f"Write it as in {_EXAMPLE}.",
            )
        return cls(tuple(traces[keys.index(channel)] for channel in CHANNELS))

    @property
    def repeats(self) -> bool:
        """Whether channels share a trace, and so cannot share a file."""
        return len(set(self.names)) < len(self.names)

    @property
    def needs_more_than_two_ports(self) -> bool:
        return _ports(self.names) > 2

    def in_one_file(self, traces: Collection[str]) -> tuple[str, ...]:
        """Among files of more ports, a two-port file holds the same channels in the usual way."""
        if self.needs_more_than_two_ports and set(traces) == set(TWO_PORTS):
            return TWO_PORTS
        if not self.names and (ports := _ports(traces)) > 2:
            raise Refused(
                f"it has {ports} ports, and does not say which are v and h",
                f"Choose the four traces, as in {_EXAMPLE}. Sij is received at i and sent from j, "
                "and vh is received on v and sent on h.",
            )
        return tuple(_held(name, traces) for name in self.names or TWO_PORTS)

    def in_file_of(self, channel: str, traces: Collection[str]) -> str:
        if self.names:
            return _held(self.names[list(CHANNELS).index(channel)], traces)
        if len(traces) > 1:
            raise Refused(
                f"it is named as {channel} alone, but holds {_listing(traces)}",
                "Choose the trace of each such file, as in --channels S21.",
            )
        return next(iter(traces))


def _ports(names: Collection[str]) -> int:
    return max((port for name in names for port in ports_of(name)), default=0)


def _held(name: str, traces: Collection[str]) -> str:
    if name not in traces:
        raise Refused(
            f"it has no trace {brief(name)}, only {_listing(traces)}",
            f"Save all four channels, and choose among them as in {_EXAMPLE}.",
        )
    return name


def _listing(traces: Collection[str]) -> str:
    return ", ".join(name[:40] for name in list(traces)[:_LISTED]) + " …" * (len(traces) > _LISTED)
