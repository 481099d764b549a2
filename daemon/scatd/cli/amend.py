"""`scatd amend`: put archived records right, list the amendments, or undo one."""

import argparse
import getpass
import sys
import time
from collections.abc import Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scatd.amend.changes import Changes
from scatd.cli.options import (
    Subparsers,
    add_config_option,
    add_json_option,
    config_of,
    number,
    whole_number,
)
from scatd.cli.selection import Selection, add_selection_options, scope_of
from scatd.config import Config, ConfigError, parse
from scatd.store.archive import count_records, ledger, read_amendments
from scatd.store.archive.amendments import Amendment, in_force
from scatd.store.archive.patches import Patches
from scatd.store.archive.scope import Scope, enclosing
from scatd.wording import print_json
from scatd_protocol import Refused

if TYPE_CHECKING:
    from scatd.amend.effect import Effect

_NUMBERS = {
    "sphere_diameter_m": "the sphere's true diameter",
    "sphere_range_m": "the true range of its centre",
    "height_m": "the antenna's true height",
    "incidence_deg": "the true incidence, for records of one angle",
    "incidence_offset_deg": "the true incidence less the published one",
    "beamwidth_deg": "the true one-way half-power width",
    "e_plane_deg": "that width in the E plane",
    "h_plane_deg": "that width in the H plane",
}
_OTHERS: dict[str, dict[str, Any]] = {
    "pattern": {"type": Path, "metavar": "FILE", "help": "the true pattern, which is copied"},
    "pattern_id": {"metavar": "ID", "help": "a pattern from `scatd capture beam`"},
    "calibration": {"metavar": "ID", "help": "apply this stored calibration instead"},
    "spread_drift": {"action": "store_true", "help": "interpolate the gains between spheres"},
    "bad": {"action": "store_true", "help": "flag the records as marked_bad"},
}


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "amend",
        help="put archived records right",
        description="Correct the archive's records from --since on. It shows what would change, "
        "and on a terminal it asks first. The published records are kept.",
    )
    add_selection_options(parser)
    wrong = parser.add_argument_group("what is right")
    numbers = {name: {"type": number, "metavar": "X", "help": it} for name, it in _NUMBERS.items()}
    for name, options in (numbers | _OTHERS).items():
        wrong.add_argument(f"--{name.replace('_', '-')}", **options)
    parser.add_argument("--reason", metavar="TEXT", help="why, for the log and the exports")
    parser.add_argument("--dry-run", action="store_true", help="only show what would change")
    parser.add_argument("--yes", action="store_true", help="do not ask")
    other = parser.add_argument_group("instead").add_mutually_exclusive_group()
    other.add_argument("--list", action="store_true", help="show the log of amendments")
    other.add_argument("--undo", type=whole_number, metavar="N", help="take this amendment back")
    other.add_argument("--redo", action="store_true", help="work all amended values out again")
    add_json_option(parser)
    add_config_option(parser)
    parser.set_defaults(run=_amend)


def _amend(args: argparse.Namespace) -> int:
    from scatd.amend import log

    config = config_of(args)
    directory = config.storage.directory
    changes, scope = _changes_of(args), scope_of(args)
    is_new = not (args.list or args.redo or args.undo is not None)
    if not is_new and (changes.stored or scope != Scope(kinds=scope.kinds) or args.kind):
        raise Refused("--list, --undo and --redo take no span and no changes", "Leave those out.")
    if args.list:
        entries = read_amendments(directory)
        if args.json:
            print_json({"amendments": log.summaries(entries)})
        else:
            print("\n".join(log.lines(entries)))
        return 0
    if args.json or (args.redo and args.dry_run):
        raise Refused("--json goes with --list alone, and --redo has no --dry-run")
    reason = log.checked_reason(args.reason, is_needed=is_new)
    if is_new and not changes.stored:
        raise Refused("nothing is said to be wrong", "Say what is right, as in --height-m 10.")
    if is_new and args.since is None:
        raise Refused("--since is needed", "Give the time from which the records are wrong.")
    if not count_records(directory):
        Selection(config, scope).require_some()
    entry = Amendment("", time.time_ns(), _user(), reason, scope, changes.stored)
    return _enter(config, args, entry)


def _enter(config: Config, args: argparse.Namespace, entry: Amendment) -> int:
    from scatd.amend import log
    from scatd.amend.amender import Amender
    from scatd.amend.apparatus import Inventory
    from scatd.amend.effect import Effect, scopes_to_redo

    directory = config.storage.directory
    with nullcontext() if args.dry_run else ledger.opened(directory, afresh=args.redo) as book:
        before = read_amendments(directory)
        entry = replace(entry, id=ledger.next_id(directory))
        if args.undo is not None:
            entry = replace(entry, undoes=log.standing(before, str(args.undo)).id)
        elif entry.changes:
            entry = _surveyed(config, entry)
        entries = [*before, entry]
        amender = Amender(in_force(entries), Inventory(config))
        effect = Effect(amender, book.present if book else Patches(directory))
        _work_out(config, scopes_to_redo(entries), effect, book)
        print("\n".join(effect.lines()))
        if book is None:
            print("Nothing was stored.")
            return 0
        if not (args.yes or args.redo or _agreed()):
            raise Refused("nothing was amended")
        book.commit(replace(entry, records=effect.records))
    print("\n".join(log.outcome(directory, entries)))
    return 0


def _surveyed(config: Config, entry: Amendment) -> Amendment:
    from scatd.amend.calibrations import Calibrations
    from scatd.amend.survey import Survey
    from scatd.store.history import read_pattern

    directory = config.storage.directory
    if wanted := entry.changes.get("pattern_id"):  # its number alone will do
        entry = replace(
            entry, changes=entry.changes | {"pattern_id": read_pattern(directory, wanted).id}
        )
    calibrations = Calibrations(directory)
    with closing(Selection(config, entry.scope, original=True).records("reading")) as records:
        survey = Survey(records, entry.scope, Changes(**entry.changes), calibrations)
    print("\n".join([survey.heading(), *survey.lines]), flush=True)
    return replace(entry, scope=survey.scope, changes=survey.changes.stored)


def _work_out(
    config: Config, scopes: Sequence[Scope], effect: "Effect", book: ledger.Ledger | None
) -> None:
    if not scopes:
        return
    with closing(Selection(config, enclosing(scopes), original=True).records("amending")) as read:
        for rows in effect.rows(it for it in read if any(each.holds(it) for each in scopes)):
            if book:
                book.stage(rows)


def _changes_of(args: argparse.Namespace) -> Changes:
    given = {name: it for name in (*_NUMBERS, *_OTHERS) if (it := getattr(args, name)) is not None}
    if args.pattern:
        given |= {"pattern": args.pattern.name, "pattern_content": _pattern(args.pattern)}
    try:
        return parse(Changes, given)
    except ConfigError as error:
        raise Refused(str(error)) from None


def _pattern(path: Path) -> bytes:
    from scatd.files.pattern import read_cuts
    from scatd.files.table import TableError

    try:
        read_cuts(path)
        return path.read_bytes()
    except (TableError, OSError) as error:
        raise Refused(f"--pattern {path}: {error}") from None


def _agreed() -> bool:
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return True
    print("Store this? [y/N] ", end="", flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _user() -> str:
    with suppress(KeyError, OSError):
        return getpass.getuser()
    return "unknown"
