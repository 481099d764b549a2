"""The sections that `scatd acquire` reads: a network analyser, and the switch in front of it."""

import re
from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scatd.config.section import Section

_MATRIX = {"vv": "S11", "vh": "S12", "hv": "S21", "hh": "S22"}
_CHANNELS = {*_MATRIX, "loop"}
_NANOVNAS = ("nanovna-h", "nanovna-v2", "litevna")
_HOST_AND_PORT = r"[\w.-]+:(\d{1,4}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])"
_SERIAL_PORT = r"/[^\x00-\x1f\\]+"
_VISA = r"(USB|GPIB|TCPIP)\d*::[!-~]+"


def _too_few_channels(mistake: str) -> ValueError:
    from scatd_protocol.frames import FOUR_CHANNELS  # loads NumPy

    return ValueError(f"{mistake}; {FOUR_CHANNELS}")


def _parameter(text: str) -> str:
    if text.strip().lower() in ("", "none", "off"):
        raise _too_few_channels('must be an S-parameter such as "S21"')
    if not re.fullmatch(r"S[1-9][1-9]", text := text.strip().upper()):
        raise ValueError('must be an S-parameter such as "S21": received at port 2, sent from 1')
    return text


def _state(text: object) -> object:
    if not (isinstance(text, str) and re.fullmatch(r"[0-8]{1,8}", text)):
        raise ValueError('must be a digit for each of up to 8 relays, in quotes, such as "01"')
    return text


def _command(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,200}", text) or "?" in text:
        raise ValueError("each must be one SCPI command, and no query")
    return text


Parameter = Annotated[str, AfterValidator(_parameter)]
State = Annotated[str, BeforeValidator(_state)]
Address = Annotated[str, AfterValidator(str.strip)]


class Analyser(Section):
    """A network analyser, for `scatd acquire` to drive. The sweep is that of [radar]."""

    model: Literal[
        "pna",
        "ena",
        "fieldfox",
        "znb",
        "copper-mountain",
        "librevna",
        "nanovna-h",
        "nanovna-v2",
        "litevna",
    ] = Field(examples=["pna"], description="The family of the analyser.")
    address: Address = Field(
        examples=["192.168.1.50:5025"],
        description="Its host and port, a NanoVNA's serial port, or a VISA resource.",
    )
    vv: Parameter = Field(default="S11", description="The S-parameter that measures vv.")
    vh: Parameter = Field(default="S12", description="That of vh: received on v, sent on h.")
    hv: Parameter = Field(default="S21", description="That of hv: received on h, sent on v.")
    hh: Parameter = Field(default="S22", description="That of hh.")
    loop: Parameter | None = Field(
        default=None, examples=["S43"], description="That of a calibration loop, if there is one."
    )
    if_bandwidth_hz: float = Field(
        default=1000.0,
        ge=1,
        le=100_000_000,
        description="Narrower is quieter and slower. Not for a NanoVNA V2 or LiteVNA.",
    )
    power_dbm: float = Field(
        default=-10.0, ge=-100, le=30, description="The source's power. Not for any NanoVNA."
    )
    commands: list[Annotated[str, AfterValidator(_command)]] | None = Field(
        default=None,
        max_length=50,
        examples=[["SOUR:POW:ATT 10"]],
        description="Your own SCPI commands, sent after each preset. They are not read back.",
    )
    timeout_s: float | None = Field(
        default=None,
        ge=0.1,
        le=3600,
        examples=[30.0],
        description="After this much silence, it is set up again. "
        "Unset, it is 15 s plus five times what the points and the bandwidth need.",
    )

    @property
    def parameters(self) -> dict[str, str]:
        return self.model_dump(include=_CHANNELS, exclude_none=True)

    @model_validator(mode="after")
    def _names_all_or_none(self) -> Self:
        """The defaults are those of one antenna on ports 1 and 2, and fit no other wiring."""
        missing = [name for name in _MATRIX if name not in self.model_fields_set]
        if missing and any(self.parameters[name] != usual for name, usual in _MATRIX.items()):
            raise _too_few_channels(f"give {', '.join(missing)} too")
        return self

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        if self.model not in _NANOVNAS:
            _require_address(self.address, f"{_HOST_AND_PORT}|{_VISA}", "192.168.1.50:5025")
            return self
        _require_address(self.address, _SERIAL_PORT, "/dev/serial/by-id/usb-...")
        if not set(self.parameters.values()) <= {"S11", "S21"}:
            raise _too_few_channels(
                'a NanoVNA measures only S11 and S21: give vv, vh, hv and hh each "S21", '
                "and tell them apart with a [switch]"
            )
        fixed = ["power_dbm", "commands", *(["if_bandwidth_hz"] * (self.model != "nanovna-h"))]
        for key in fixed:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} cannot be set on a {self.model}; remove it")
        return self


class Switch(Section):
    """The switch that chooses the polarizations, if the analyser's ports are too few."""

    model: Literal["numato", "mini-circuits", "rts-dtr"] = Field(
        examples=["numato"], description="The make of the switch."
    )
    address: Address = Field(
        examples=["/dev/serial/by-id/usb-..."],
        description="Its serial port, or a Mini-Circuits box's host and port, as in host:23.",
    )
    vv: State = Field(
        examples=["00"], description="The state for vv: a digit for each relay, relay 0 first."
    )
    vh: State = Field(examples=["01"], description="That for vh: received on v, sent on h.")
    hv: State = Field(examples=["10"], description="That for hv: received on h, sent on v.")
    hh: State = Field(examples=["11"], description="That for hh.")
    loop: State | None = Field(
        default=None, examples=["00"], description="That for the loop, if [analyser] has one."
    )
    settle_s: float = Field(
        default=0.03, ge=0, le=10, description="The wait after switching, for the contacts."
    )

    @property
    def states(self) -> dict[str, str]:
        return self.model_dump(include=_CHANNELS, exclude_none=True)

    @model_validator(mode="before")
    @classmethod
    def _has_four_channels(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.keys() <= cls.model_fields.keys():
            missing = [name for name in _MATRIX if name not in keys]
            if 0 < len(missing) < len(_MATRIX):
                raise _too_few_channels(f"give {', '.join(missing)} too")
        return keys

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        if len(set(map(len, self.states.values()))) > 1:
            raise ValueError("every state needs the same number of digits, one for each relay")
        if self.model == "mini-circuits":
            _require_address(self.address, _HOST_AND_PORT, "192.168.1.51:23")
            return self
        _require_address(self.address, _SERIAL_PORT, "/dev/serial/by-id/usb-...")
        if not set("".join(self.states.values())) <= set("01"):
            raise ValueError("each digit of a state must be 0 or 1")
        if self.model == "rts-dtr" and len(self.vv) > 2:
            raise ValueError("a state has two digits at most: RTS, then DTR")
        return self


def require_distinct_channels(analyser: Analyser | None, switch: Switch | None) -> None:
    """Raises ValueError."""
    if analyser is None:
        if switch:
            raise ValueError("[switch] needs an [analyser]")
        return
    states = switch.states if switch else dict.fromkeys(analyser.parameters, "")
    if states.keys() != analyser.parameters.keys():
        raise ValueError("give loop under both [analyser] and [switch], or under neither")
    for (one, parameter), (other, another) in combinations(analyser.parameters.items(), 2):
        if parameter == another and states[one] == states[other]:
            mistake = (
                f"{one} and {other} would be the same measurement, {parameter}: give each its own "
                "S-parameter under [analyser], or its own state under [switch]"
            )
            raise ValueError(mistake) if other == "loop" else _too_few_channels(mistake)
    if switch and switch.address == analyser.address:
        raise ValueError("[analyser] and [switch] have the same address")


def _require_address(address: str, pattern: str, example: str) -> None:
    if not re.fullmatch(pattern, address, re.ASCII):
        raise ValueError(f'address must, for this model, be such as "{example}"')
