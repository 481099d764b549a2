"""What can go wrong between scatd and those who talk to it."""


class ProtocolError(ValueError):
    """A message is malformed, or does not fit the configuration."""


class NoAnswer(TimeoutError):
    """The daemon did not reply in time."""


class Refused(Exception):
    """scatd will not do what was asked. `reason` says why and `remedy` what to do about it."""

    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(reason, remedy)
        self.reason = reason
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.reason}\n{self.remedy}" if self.remedy else self.reason
