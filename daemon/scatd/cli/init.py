"""`scatd init`: write a commented configuration."""

import argparse
from pathlib import Path
from typing import Any

from scatd.cli.options import LOCAL_CONFIG, Subparsers, named_config_path
from scatd.config.template import commented_file
from scatd_protocol.errors import Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("init", help="write a commented configuration")
    parser.add_argument("--force", action="store_true", help="overwrite an existing file")
    parser.add_argument(
        "--from", dest="raw", type=Path, metavar="FILE", help="describe a KuKa raw file's radar"
    )
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"the file to write (default: $SCATD_CONFIG, ./{LOCAL_CONFIG})",
    )
    parser.set_defaults(run=_init)


def _init(args: argparse.Namespace) -> int:
    path = named_config_path(args) or LOCAL_CONFIG
    chosen = _sections_from(args.raw) if args.raw else {}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w" if args.force else "x", encoding="utf-8") as file:
            file.write(commented_file(chosen))
    except OSError as error:
        if isinstance(error, FileExistsError) and error.filename == str(path):
            raise Refused(f"{path} exists already", "Add --force to overwrite it.") from None
        raise Refused(
            f"cannot write {path}: {error.strerror}", "Choose another place with --config."
        ) from None
    if args.raw:
        print(
            f"Wrote {path}. Now `scatd calibration import {args.raw}`, with the instrument's .cal "
            "file for phases, and start `scatd run`."
        )
    else:
        print(f"Wrote {path}. Give your band and sample count under [radar], then `scatd run`.")
    return 0


def _sections_from(raw: Path) -> dict[str, dict[str, Any]]:
    from scatd.offline.kuka.source import open_kuka
    from scatd.offline.source import Options

    parameters = open_kuka(raw, Options()).segments[0].parameters
    sections = parameters.config.model_dump(exclude_unset=True)
    return sections | {"measurement": parameters.measurement.model_dump(exclude_unset=True)}
