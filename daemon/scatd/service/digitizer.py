"""Opens the digitizer that the configuration describes."""

from scatd.config import Config, ConfigError
from scatd.service.network.sockets import Context
from scatd_hw.digitizer.gnuradio import GnuRadioDecoder
from scatd_hw.digitizer.native import NativeDecoder
from scatd_hw.digitizer.receivers import Receivers
from scatd_hw.digitizer.reference import Reference
from scatd_hw.digitizer.source import Decoder, Digitizer
from scatd_protocol.frames import DATATYPES


def open_digitizer(context: Context, config: Config) -> Digitizer:
    settings = config.digitizer
    return Digitizer(
        context,
        endpoint=settings.endpoint,
        socket=settings.socket,
        decoder=_decoder(config),
        max_frame_bytes=int(settings.max_frame_mb * 2**20),
    )


def _decoder(config: Config) -> Decoder:
    settings, samples = config.digitizer, config.radar.samples
    pulsed = config.radar.waveform == "pulsed"
    first, last = config.radar.skip_samples or (0, 0)
    reference = Reference((first, last)) if settings.divide_by_reference else None
    if pulsed and reference:
        raise ConfigError(
            "digitizer.divide_by_reference: a pulsed radar's samples are not frequencies, and "
            "cannot be divided one by one. Turn it off, and give transmitter and receiver one "
            "oscillator."
        )
    if settings.format == "scatd":
        band_hz = config.radar.start_hz, config.radar.stop_hz
        return NativeDecoder(samples, pulsed, reference, band_hz)
    if (pulsed or reference) and not DATATYPES[settings.datatype].is_complex:
        raise ConfigError(
            f"digitizer.datatype: {settings.datatype} is real, but "
            f"{'a pulsed radar' if pulsed else 'division by a reference'} needs complex "
            "samples. Mix them down to baseband in the flowgraph, and send cf32_le or ci16_le."
        )
    names = settings.receivers and tuple(settings.receivers.split(","))
    return GnuRadioDecoder(
        samples,
        settings.datatype,
        settings.pass_tags,
        settings.key,
        settings.vlen,
        settings.sample_rate_hz,
        receivers=Receivers(names, settings.interleave) if names else None,
        reference=reference,
        use_rx_time=settings.use_rx_time,
    )
