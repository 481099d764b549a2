"""`scatd init`: write a commented configuration."""

import argparse
from pathlib import Path

from scatd.cli.options import LOCAL_CONFIG, Subparsers, named_config_path
from scatd.config.template import commented_file
from scatd_protocol.errors import Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("init", help="write a commented configuration")
    parser.add_argument("--force", action="store_true", help="overwrite an existing file")
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"the file to write (default: $SCATD_CONFIG, ./{LOCAL_CONFIG})",
    )
    parser.set_defaults(run=_init)


def _init(args: argparse.Namespace) -> int:
    path = named_config_path(args) or LOCAL_CONFIG
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w" if args.force else "x", encoding="utf-8") as file:
            file.write(commented_file())
    except OSError as error:
        if isinstance(error, FileExistsError) and error.filename == str(path):
            raise Refused(f"{path} exists already", "Add --force to overwrite it.") from None
        raise Refused(
            f"cannot write {path}: {error.strerror}", "Choose another place with --config."
        ) from None
    print(f"Wrote {path}. Give your band and sample count under [radar], then start `scatd run`.")
    return 0
