"""`scatd replay`: a recording stands in for the digitizer."""

import argparse
import sys
from pathlib import Path
from typing import Any

from scatd.cli.options import Subparsers, add_config_option, config_of, number
from scatd.cli.progress import sweep_progress
from scatd.config import Config
from scatd_protocol import Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("replay", help="send a recording as if from the digitizer")
    parser.add_argument("file", type=Path, metavar="FILE", help="a .sigmf-meta or -data file")
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument(
        "--speed", type=_pace, default=1.0, metavar="X", help="times the recorded pace (default: 1)"
    )
    pace.add_argument("--rate-hz", type=_pace, metavar="R", help="sweeps a second, evenly")
    parser.add_argument("--loop", action="store_true", help="begin again at the end, until Ctrl-C")
    add_config_option(parser)
    parser.set_defaults(run=_replay)


def _pace(text: str) -> float:
    if not 1e-3 <= (value := number(text)) <= 1e6:
        raise argparse.ArgumentTypeError(f"{text} is not between 0.001 and 1000000")
    return value


def _replay(args: argparse.Namespace) -> int:
    from scatd.files.sigmf import Recording
    from scatd.simulation.replay import Player

    config = config_of(args)
    digitizer = config.digitizer
    if digitizer.format != "scatd":
        raise Refused(
            f"a replay sends scatd's own frames, not {digitizer.format}'s",
            'Give it and the daemon a copy of the configuration that has format = "scatd".',
        )
    recording = Recording(args.file)
    frame_bytes = min(2**20, int(digitizer.max_frame_mb * 10**6))
    blocks = recording.blocks(config.radar.samples, frame_bytes)
    if recording.alignment_unknown:
        raise Refused(
            f"{args.file}: its channels may be out of step, and frames cannot carry that doubt",
            "Use `scatd process`, which flags the results.",
        )
    for note in [*recording.notes, *_radar_changes(recording.about, config)]:
        print(f"scatd: {args.file}: {note}", file=sys.stderr)
    with (
        Player(
            digitizer.endpoint, digitizer.socket, speed=args.speed, rate_hz=args.rate_hz
        ) as player,
        sweep_progress("Replaying") as progress,
    ):
        print(f"Waiting for the daemon to connect to {digitizer.endpoint}.", flush=True)
        while True:
            for sent in player.play(blocks):
                progress(sent, recording.sweeps)
            if not args.loop:
                break
            blocks = recording.blocks(config.radar.samples, frame_bytes)
    print(f"Sent {recording.sweeps} sweeps.")
    return 0


def _radar_changes(about: dict[str, Any], config: Config) -> list[str]:
    recorded = about.get("configuration", {}).get("radar")
    return [
        f"it was recorded with radar.{key} = {recorded[key]!r}, but that is now {value!r}"
        for key, value in config.radar.model_dump(mode="json").items()
        if isinstance(recorded, dict) and recorded.get(key, value) != value
    ]
