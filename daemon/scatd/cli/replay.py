"""`scatd replay`: a recording stands in for the digitizer."""

import argparse
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from scatd.cli.options import Subparsers, add_config_option, config_of, number
from scatd.cli.progress import sweep_progress
from scatd.config import Config
from scatd_protocol import Refused

if TYPE_CHECKING:
    from scatd_hw.digitizer.block import Block


class _Recorded(NamedTuple):
    blocks: Callable[[], Iterable["Block"]]
    sweeps: int
    radar: dict[str, Any]  # the settings that it was recorded with
    notes: list[str]


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("replay", help="send a recording as if from the digitizer")
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a SigMF recording, raw samples or a KuKa file"
    )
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
    from scatd.offline.kinds import Kind, kind_of
    from scatd.simulation.replay import Player

    config = config_of(args)
    digitizer = config.digitizer
    if digitizer.format != "scatd":
        raise Refused(
            f"a replay sends scatd's own frames, not {digitizer.format}'s",
            'Give it and the daemon a copy of the configuration that has format = "scatd".',
        )
    is_kuka = kind_of(args.file, has_config=True) is Kind.KUKA
    recording = _kuka(args.file, config) if is_kuka else _samples(args.file, config)
    blocks = recording.blocks()
    for note in [*recording.notes, *_radar_changes(recording.radar, config)]:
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
            blocks = recording.blocks()
    print(f"Sent {recording.sweeps} sweeps.")
    return 0


def _samples(path: Path, config: Config) -> _Recorded:
    from scatd.files.raw import RawFile
    from scatd.files.sigmf import Recording
    from scatd.offline.kinds import Kind, kind_of

    is_raw = kind_of(path, has_config=True) is Kind.RAW
    recording = RawFile(path, config) if is_raw else Recording(path)
    frame_bytes = min(2**20, int(config.digitizer.max_frame_mb * 10**6))
    blocks = partial(recording.blocks, config.radar.samples, frame_bytes)
    blocks()  # which checks the layout
    if recording.alignment_unknown:
        raise Refused(
            f"{path}: its channels may be out of step, and frames cannot carry that doubt",
            "Use `scatd process`, which flags the results.",
        )
    radar = recording.about.get("configuration", {}).get("radar")
    known = radar if isinstance(radar, dict) else {}
    return _Recorded(blocks, recording.sweeps, known, list(recording.notes))


def _kuka(path: Path, config: Config) -> _Recorded:
    from scatd.files.kuka import KukaFile
    from scatd.offline.kuka.instrument import blocks_of, sections_of

    file = KukaFile(path)
    sweeps, radar = range(len(file.t_ns)), sections_of(file.header)["radar"]
    if radar["samples"] != config.radar.samples:
        raise Refused(
            f"{path} has {radar['samples']} samples a sweep, not {config.radar.samples}",
            "Write its configuration with `scatd init --from FILE`.",
        )
    if file.is_scan:
        raise Refused(
            f"{path} scans in elevation, and frames carry no angle",
            "Use `scatd process`, which gives a record for each angle.",
        )
    return _Recorded(partial(blocks_of, file, sweeps), len(sweeps), radar, file.notes)


def _radar_changes(recorded: dict[str, Any], config: Config) -> list[str]:
    return [
        f"it was recorded with radar.{key} = {recorded[key]!r}, but that is now {value!r}"
        for key, value in config.radar.model_dump(mode="json").items()
        if recorded.get(key, value) != value
    ]
