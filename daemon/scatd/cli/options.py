"""What the commands share: finding the configuration, and reading numbers."""

import argparse
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from scatd.config import Config, load_config

if TYPE_CHECKING:
    Subparsers: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Subparsers = argparse._SubParsersAction

LOCAL_CONFIG = Path("scatd.toml")
SYSTEM_CONFIG = Path("/etc/scatd/scatd.toml")


def add_config_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"the configuration (default: $SCATD_CONFIG, ./{LOCAL_CONFIG}, {SYSTEM_CONFIG})",
    )


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def named_config_path(args: argparse.Namespace) -> Path | None:
    """The file the user named, by flag or in the environment."""
    named = args.config or os.environ.get("SCATD_CONFIG")
    return Path(named) if named else None


def config_path_of(args: argparse.Namespace) -> Path:
    # Unlike Path.exists, this does not raise in a folder that the user may not read.
    present = (path for path in (LOCAL_CONFIG, SYSTEM_CONFIG) if os.path.lexists(path))
    return named_config_path(args) or next(present, LOCAL_CONFIG)


def config_of(args: argparse.Namespace) -> Config:
    return load_config(config_path_of(args))


def number(text: str) -> float:
    """An argparse type: a finite number."""
    try:
        value = float(text)
    except ValueError:
        hint = "use a decimal point" if "," in text else "give it without a unit"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number; {hint}") from None
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def whole_number(text: str) -> int:
    """An argparse type: a count, in digits alone, since 1.000 is a thousand to some."""
    if not (text.isascii() and text.isdigit() and len(text) < 16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count; use up to 15 digits alone")
    return int(text)
