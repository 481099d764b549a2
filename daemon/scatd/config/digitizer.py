"""The section that says where the samples come from."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from scatd.config import endpoints
from scatd.config.section import Endpoint, Section


class Digitizer(Section):
    """Where the IQ samples come from."""

    endpoint: Annotated[Endpoint, AfterValidator(endpoints.connectable)] = Field(
        default="tcp://127.0.0.1:5550",
        description="The digitizer binds this address, and scatd connects to it.",
    )
    socket: Literal["sub", "pull"] = Field(
        default="sub",
        description="With sub, sweeps are lost if scatd falls behind; pull slows the sender.",
    )
    format: Literal["scatd", "gnuradio"] = Field(
        default="scatd", description="scatd's own frames, or the stream of a gr-zeromq sink."
    )
    swap_iq: bool = Field(
        default=False,
        description="Exchange I and Q, in either format: for a receiver whose echoes appear "
        "at negative ranges.",
    )
    datatype: str = Field(
        default="cf32_le",
        description="GNU Radio only: the samples' SigMF type, such as cf32_le, ci16_le or ri16_le.",
    )
    pass_tags: bool = Field(
        default=True,
        description="GNU Radio only: the sink's Pass Tags. Without tags, loss cannot be seen.",
    )
    key: str = Field(default="", description="GNU Radio only: the PUB sink's filter key.")
    vlen: int = Field(
        default=1, ge=1, le=1 << 24, description="GNU Radio only: the sink's vector length."
    )
    sample_rate_hz: float | None = Field(
        default=None,
        gt=0,
        examples=[1e6],
        description="GNU Radio only: samples a second, all channels together, "
        "for a stream with no rx_rate tag.",
    )
    full_scale: float | None = Field(
        default=None,
        gt=0,
        examples=[2047],
        description="The sample value at which the ADC clips. Unset, it is the integer type's "
        "limit, and floats count as clipped only when their peak sits at 1.0.",
    )
    max_frame_mb: int = Field(
        default=32, ge=1, le=1024, description="The largest message accepted, in megabytes."
    )

    @field_validator("datatype")
    @classmethod
    def _known_datatype(cls, name: str) -> str:
        from scatd_protocol.frames import DATATYPES

        if name not in DATATYPES:
            raise ValueError(f"must be one of {', '.join(DATATYPES)}")
        return name
