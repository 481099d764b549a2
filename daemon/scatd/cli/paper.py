"""`scatd paper`: the paper's figures, redrawn from the simulated radar."""

import argparse
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from scatd.cli.demo import unwind_on_signals
from scatd.cli.extras import needs_extra
from scatd.cli.options import Subparsers
from scatd_protocol.errors import Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("paper", help="redraw the paper's Figs. 4-15 from a simulation")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FOLDER", help="made if it is missing"
    )
    # Every command takes --config, but this must never touch a real radar's state.
    parser.add_argument("--config", help=argparse.SUPPRESS)
    parser.set_defaults(run=_paper)


def _paper(args: argparse.Namespace) -> int:
    from scatd.simulation import demo, figures

    with needs_extra("plot"):
        from scatd.plots.paper import drawings
    _write(args.output, {})  # a bad folder is refused before the wait
    unwind_on_signals()
    say = partial(print, flush=True)
    demo.introduce(say)
    with ExitStack() as resources:
        comparisons = demo.experiment(demo.Bench(resources), say)
    say("", *figures.table(comparisons), "", sep="\n")
    files = drawings(comparisons)
    _write(args.output, files)
    say(f"Wrote {len(files)} figures to {args.output}. Start with overview.png.")
    return 0


def _write(folder: Path, files: dict[str, bytes]) -> None:
    from scatd.store.documents import write_atomically

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            write_atomically(folder / name, content)
    except OSError as error:
        raise Refused(
            f"{folder} cannot be written: {error.strerror}", "Choose another --output."
        ) from error
