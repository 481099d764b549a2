"""Opens the digitizer that the configuration describes."""

from scatd.config import Config
from scatd.service.sockets import Context
from scatd_hw.digitizer.gnuradio import GnuRadioDecoder
from scatd_hw.digitizer.native import NativeDecoder
from scatd_hw.digitizer.source import Digitizer


def open_digitizer(context: Context, config: Config) -> Digitizer:
    settings, samples = config.digitizer, config.radar.samples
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
        else NativeDecoder(samples),
        max_frame_bytes=int(settings.max_frame_mb * 2**20),
    )
