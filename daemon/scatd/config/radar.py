"""The section that says what the radar sends."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, field_validator, model_validator

from scatd.config.section import LocalPath, Section

LOWEST_FREQUENCY_HZ = 1e6
NARROWEST_BAND_HZ = 1e3
FEWEST_SAMPLES = 32


class Radar(Section):
    """What the radar sends. A calibration holds only for the settings it was made with."""

    waveform: Literal["stepped", "fmcw", "pulsed"] = Field(
        default="stepped",
        description="Stepped frequency, an FMCW radar's dechirped beat, or a chirped pulse's echo.",
    )
    start_hz: float = Field(
        examples=[9e9], description="The frequency of a sweep's first sample, or a pulse's start."
    )
    stop_hz: float = Field(
        examples=[10e9],
        description="The frequency of a sweep's last sample, or a pulse's end. A sweep may fall.",
    )
    samples: int = Field(
        ge=FEWEST_SAMPLES,
        le=16384,
        examples=[401],
        description="Samples in one channel of one sweep.",
    )
    skip_samples: list[Annotated[StrictInt, Field(ge=0)]] | None = Field(
        default=None,
        min_length=2,
        max_length=2,
        examples=[[5, 2]],
        description="Stepped and FMCW: how many samples to leave out at each sweep's start and "
        "end, where the synthesizer has not settled.",
    )
    range_offset_m: float = Field(
        default=0.0,
        ge=-100_000,
        le=100_000,
        description="The delay in the cables, as apparent range minus true range.",
    )
    sweep_s: float | None = Field(
        default=None,
        gt=0,
        examples=[1e-3],
        description="FMCW only: the time from the first sample to the last. "
        "Setting it corrects the residual video phase.",
    )
    if_response: LocalPath | None = Field(
        default=None,
        examples=["if.csv"],
        description="FMCW only, with sweep_s: a table of the receiver's gain, in the columns "
        "beat_hz and gain_db.",
    )
    decimation: int | None = Field(
        default=None,
        ge=2,
        le=65536,
        examples=[32],
        description="FMCW only: how many of the ADC's samples are averaged into each one sent. "
        "That dims far echoes, and setting it corrects them.",
    )
    switching: Literal["transmit"] | None = Field(
        default=None,
        examples=["transmit"],
        description="Both receivers listen at once, but v is sent before h. Terrain is then "
        "corrected for what moves in between.",
    )
    pulse_s: float | None = Field(
        default=None, gt=0, examples=[1e-7], description="Pulsed only: the length of the chirp."
    )
    sample_rate_hz: float | None = Field(
        default=None, gt=0, examples=[1.25e9], description="Pulsed only: the ADC's complex rate."
    )
    chirp: Literal["analogue"] | None = Field(
        default=None,
        examples=["analogue"],
        description="Pulsed only: the chirp comes from an oscillator or a faster DAC. Without "
        "this, it is taken to be made at sample_rate_hz. A sphere capture says which fits.",
    )

    @field_validator("start_hz", "stop_hz")
    @classmethod
    def _in_hertz(cls, frequency_hz: float) -> float:
        if LOWEST_FREQUENCY_HZ <= frequency_hz <= 1e12:
            return frequency_hz
        reason = "must be in hertz, from 1e6 to 1e12"
        if 0 < frequency_hz < LOWEST_FREQUENCY_HZ:
            unit, power = ("GHz", 9) if frequency_hz < 300 else ("MHz", 6)
            reason += f"; for {frequency_hz:g} {unit} write {frequency_hz:g}e{power}"
        raise ValueError(reason)

    @field_validator("skip_samples")
    @classmethod
    def _none_for_nothing(cls, counts: list[int] | None) -> list[int] | None:
        return counts if counts and any(counts) else None

    @model_validator(mode="after")
    def _band_fits(self) -> Self:
        if abs(self.stop_hz - self.start_hz) < NARROWEST_BAND_HZ:
            raise ValueError(
                f"stop_hz ({self.stop_hz / 1e9:g} GHz) must differ from "
                f"start_hz ({self.start_hz / 1e9:g} GHz) by 1 kHz or more"
            )
        if self.samples - sum(self.skip_samples or ()) < FEWEST_SAMPLES:
            raise ValueError(f"skip_samples must leave {FEWEST_SAMPLES} samples or more")
        return self

    @model_validator(mode="after")
    def _filter_fits(self) -> Self:
        for key in ("if_response", "decimation"):
            if getattr(self, key) and self.waveform != "fmcw":
                raise ValueError(f'{key} is only for waveform = "fmcw"')
        if self.if_response and self.sweep_s is None:
            raise ValueError("if_response needs sweep_s, which ties beat frequency to range")
        return self

    @model_validator(mode="after")
    def _pulse_fits(self) -> Self:
        if self.waveform != "pulsed":
            if self.chirp:
                raise ValueError('chirp is only for waveform = "pulsed"')
            return self
        if self.pulse_s is None or self.sample_rate_hz is None:
            raise ValueError('waveform = "pulsed" needs pulse_s and sample_rate_hz')
        if self.stop_hz < self.start_hz:
            raise ValueError("a pulse's chirp must rise: stop_hz must be above start_hz")
        if self.skip_samples:
            raise ValueError("skip_samples would cut into a pulse's echoes: leave it out")
        if self.sample_rate_hz < self.stop_hz - self.start_hz:
            raise ValueError("sample_rate_hz must be at least stop_hz minus start_hz")
        if self.samples * (self.stop_hz - self.start_hz) < 32 * self.sample_rate_hz:
            raise ValueError("the record is under 32 range cells long: take more samples")
        if not 2 <= (pulse_samples := self.pulse_s * self.sample_rate_hz) < self.samples:
            raise ValueError(
                f"pulse_s lasts {pulse_samples:g} samples, but must be from 2 to under "
                f"samples ({self.samples})"
            )
        return self
