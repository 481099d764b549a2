"""Opens the digitizer that the configuration describes."""

from scatd.config import Config, ConfigError
from scatd.service.network.sockets import Context
from scatd_hw.digitizer.gnuradio import GnuRadioDecoder
from scatd_hw.digitizer.native import NativeDecoder
from scatd_hw.digitizer.source import Digitizer
from scatd_protocol.frames import DATATYPES


def open_digitizer(context: Context, config: Config) -> Digitizer:
    settings, samples = config.digitizer, config.radar.samples
    pulsed = config.radar.waveform == "pulsed"
    if pulsed and settings.format == "gnuradio" and not DATATYPES[settings.datatype].is_complex:
        raise ConfigError(
            f"digitizer.datatype: {settings.datatype} is real, but a pulsed radar needs complex "
            "samples. Mix them down to baseband in the flowgraph, and send cf32_le or ci16_le."
        )
    return Digitizer(
        context,
        endpoint=settings.endpoint,
        socket=settings.socket,
        decoder=GnuRadioDecoder(
            samples,
            settings.datatype,
            settings.pass_tags,
            settings.key,
            settings.vlen,
            settings.sample_rate_hz,
        )
        if settings.format == "gnuradio"
        else NativeDecoder(samples, complex_only=pulsed),
        max_frame_bytes=int(settings.max_frame_mb * 2**20),
    )
