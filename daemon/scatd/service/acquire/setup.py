"""From the configuration to what the instruments are asked for."""

from scatd.config import Config, ConfigError
from scatd_hw.analysers.channels import Channel
from scatd_hw.analysers.driver import Stimulus
from scatd_hw.analysers.models import ANALYSERS
from scatd_hw.analysers.session import Device, Setup

_SLACK_S = 15.0  # a preset takes some seconds
_DWELLS_A_SWEEP = 5  # at most, with retuning and settling


def setup_of(config: Config) -> Setup:
    """Raises ConfigError."""
    analyser, switch, radar = config.analyser, config.switch, config.radar
    if analyser is None:
        raise ConfigError("there is no [analyser] to drive; it must give model and address")
    if radar.waveform != "stepped":
        raise ConfigError('an analyser steps its frequency: set waveform = "stepped" under [radar]')
    if config.digitizer.format != "scatd":
        raise ConfigError('`scatd acquire` sends format = "scatd": set that under [digitizer]')
    low_hz, high_hz = sorted([radar.start_hz, radar.stop_hz])
    if high_hz > (max_hz := ANALYSERS[analyser.model].max_hz):
        raise ConfigError(
            f"[radar] reaches {high_hz / 1e9:g} GHz, but a {analyser.model} ends at "
            f"{max_hz / 1e9:g} GHz at best; check the band, and model under [analyser]"
        )
    stimulus = Stimulus(
        low_hz,
        high_hz,
        radar.samples,
        tuple(dict.fromkeys(analyser.parameters.values())),
        analyser.if_bandwidth_hz,
        analyser.power_dbm,
        tuple(analyser.commands or ()),
    )
    return Setup(
        Device(analyser.model, analyser.address),
        stimulus,
        {
            name: Channel(parameter, switch.states[name] if switch else "")
            for name, parameter in analyser.parameters.items()
        },
        analyser.timeout_s or round(_SLACK_S + _DWELLS_A_SWEEP * stimulus.dwell_s),
        Device(switch.model, switch.address) if switch else None,
        switch.settle_s if switch else 0.0,
        falling=radar.start_hz > radar.stop_hz,
        # The correction for switching counts on v before h in every sweep.
        back_and_forth=radar.switching is None,
    )
