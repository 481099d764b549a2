"""What a check reports."""

from typing import NamedTuple

from scatd_protocol.readings import State


class Finding(NamedTuple):
    subject: str
    status: State
    text: str  # unless all is well, it ends with what to do
