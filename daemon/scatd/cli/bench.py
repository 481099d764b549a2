"""`scatd bench`: the sweep rate that this computer sustains with this configuration."""

import argparse
import statistics
from contextlib import ExitStack

from scatd.cli.options import Subparsers, add_config_option, add_json_option, config_of
from scatd.config import Measurement, parse
from scatd.wording import applicable, print_json, settings
from scatd_protocol.frames import DATATYPES

ROUNDS, ROUND_S = 3, 1.5
SAFE_SHARE = 0.7  # leaves time for captures, subscribers, and a board that throttles when hot


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "bench",
        help="measure the sweep rate that this computer sustains",
        description="Flood a temporary daemon with simulated sweeps, under your radar and "
        "measurement settings. It takes some ten seconds, touches none of your data, and competes "
        "for the processor with a daemon that is running.",
    )
    parser.add_argument(
        "--datatype",
        choices=DATATYPES,
        metavar="NAME",
        help="the samples' SigMF type (default: the calibration's, else ci16_le)",
    )
    add_json_option(parser)
    add_config_option(parser)
    parser.set_defaults(run=_bench)


def _bench(args: argparse.Namespace) -> int:
    from scatd.simulation.load import LoadedDaemon
    from scatd.store import history

    config = config_of(args)
    stored = history.read_state(config.storage.directory)
    measurement = parse(Measurement, stored.settings_with(config.measurement.model_dump()))
    datatype = args.datatype or (stored.calibration and stored.calibration.setup.get("datatype"))
    if not datatype:
        datatype = config.digitizer.datatype if config.digitizer.format != "scatd" else "ci16_le"
    with ExitStack() as resources:
        measuring = config.model_copy(update={"measurement": measurement})
        daemon = LoadedDaemon(measuring, datatype, resources)
        rate_hz = statistics.median(daemon.flood.rate_hz(ROUND_S) for _ in range(ROUNDS))
        memory_mb = daemon.peak_memory_mb
    if args.json:
        print_json({"sweep_rate_hz": rate_hz, "memory_mb": memory_mb, "datatype": datatype})
        return 0
    used = settings(applicable(measurement.model_dump()))
    samples = config.radar.samples
    print(f"Simulated {datatype} sweeps of {samples} samples; {used}")
    print(
        f"This computer sustains {rate_hz:,.0f} sweeps a second "
        f"({rate_hz * 4 * samples / 1e6:.1f} million samples), in {memory_mb:.0f} MB of memory.\n"
        f"Keep the digitizer under {SAFE_SHARE * rate_hz:,.0f}. Its link may set a lower limit, "
        "and so may frames much under 1 MB, or a point target that keeps moving."
    )
    return 0
