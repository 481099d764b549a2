"""The section that says where the samples come from."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from scatd.config import endpoints
from scatd.config.section import Endpoint, Section

ReceiverOrder = Literal["echo", "v,h", "h,v", "echo,reference", "reference,echo", "v,h,reference"]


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
    divide_by_reference: bool = Field(
        default=False,
        description="Divide each sample by the reference channel's, for a radio whose phase is new "
        "at each retune or sweep. That channel is a frame's fourth part, or one of the receivers.",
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
    receivers: ReceiverOrder | None = Field(
        default=None,
        examples=["v,h"],
        description="GNU Radio only: the receivers that the stream joins, in its order: "
        '"v,h", "h,v", "v,h,reference", "echo,reference", "reference,echo" or "echo". '
        "An echo is one receiver that is switched through all four channels, as when unset.",
    )
    interleave: int = Field(
        default=1,
        ge=1,
        le=1 << 20,
        description="GNU Radio only: how many samples of one receiver come before the next's. "
        "It is Interleave's block size, or each of Stream Mux's lengths.",
    )
    sample_rate_hz: float | None = Field(
        default=None,
        gt=0,
        examples=[1e6],
        description="GNU Radio only: one receiver's samples a second, exactly. "
        "It overrules the rx_rate tag.",
    )
    use_rx_time: bool = Field(
        default=True,
        description="GNU Radio only: date sweeps and find overflows by the rx_time tag. "
        "Turn it off if the flowgraph leaves samples out on purpose, as while retuning.",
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

    @model_validator(mode="after")
    def _receivers_fit(self) -> Self:
        if self.format != "gnuradio":
            return self
        names = (self.receivers or "echo").split(",")
        if ("reference" in names) != self.divide_by_reference:
            raise ValueError(
                "divide_by_reference and a reference among the receivers need each other; "
                "set both, or neither"
            )
        if len(names) == 1 and self.interleave > 1:
            raise ValueError('interleave needs several receivers, as in receivers = "v,h"')
        if (
            len(names) > 1
            and self.interleave % self.vlen
            and self.vlen % (len(names) * self.interleave)
        ):
            raise ValueError(
                f"vlen must divide interleave, or be a multiple of {len(names)} times interleave"
            )
        return self
