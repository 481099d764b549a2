"""`scatd keys`: make keys, and choose who is admitted."""

import argparse
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from scatd.cli.options import (
    Subparsers,
    add_config_option,
    add_json_option,
    config_of,
    config_path_of,
)
from scatd.store.keyring import ROLES, SUBSCRIBER, Keyring, make_pair
from scatd_protocol.errors import Refused
from scatd_protocol.keys import read_public

Action = Callable[[argparse.Namespace], None]


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("keys", help="make keys, and choose who is admitted")
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def add(name: str, action: Action, summary: str) -> argparse.ArgumentParser:
        parser = actions.add_parser(name, help=summary, description=summary)
        parser.set_defaults(run=partial(_run, action))
        parser.add_argument(
            "--directory",
            type=Path,
            metavar="FOLDER",
            help="default: " + ("this one" if action is _new else "the configured keys.directory"),
        )
        if action is not _new:
            add_config_option(parser)
        return parser

    add("init", _init, "make the daemon's key, and an operator key for its own computer")
    add("new", _new, "make NAME.secret and NAME.public for yourself").add_argument("name")
    admit = add("admit", _admit, "admit a public key, or change its role")
    admit.add_argument("key", help="a .public file, or the key's 40 characters")
    admit.add_argument("--name", help="its name in the log (default: the file's)")
    admit.add_argument("--role", choices=ROLES, default=SUBSCRIBER, help="default: %(default)s")
    add("revoke", _revoke, "shut a key out").add_argument("name")
    add_json_option(add("list", _list, "show the daemon's public key and those admitted"))


def _run(action: Action, args: argparse.Namespace) -> int:
    try:
        action(args)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Refused(
            f"{error.filename or 'a key file'} cannot be changed: {error.strerror}",
            "Check the folder, and run as the user who owns it.",
        ) from error
    return 0


def _keyring(args: argparse.Namespace) -> Keyring:
    folder = args.directory or config_of(args).keys.directory
    if folder is None:
        raise Refused(
            f"{config_path_of(args)} names no folder of keys",
            'Set directory = "keys" under [keys], then run `scatd keys init`.',
        )
    return Keyring(folder)


def _init(args: argparse.Namespace) -> None:
    keyring = _keyring(args)
    if keyring.create():
        print(f"Made the keys in {keyring.folder}. Restart scatd to turn them on.")
    else:
        print(f"Kept the keys in {keyring.folder}.")
    print(f"Clients need {keyring.server_public}, or its key: {read_public(keyring.server_public)}")


def _new(args: argparse.Namespace) -> None:
    folder = args.directory or Path()
    key = make_pair(folder, args.name)
    print(f"Keep {folder / args.name}.secret to yourself.")
    print(f"Send the operator {folder / args.name}.public, or its key: {key}")


def _admit(args: argparse.Namespace) -> None:
    keyring, key = _keyring(args), read_public(args.key)
    if not args.name and key == args.key.strip():
        raise Refused("a key given as text needs a name", "Add --name NAME.")
    if key == read_public(keyring.server_public):
        raise Refused("that is the daemon's own key", "Admit the client's .public file.")
    name = args.name or Path(args.key).stem
    keyring.admit(name, key, args.role)
    print(f"Admitted {name} as {args.role}.")


def _revoke(args: argparse.Namespace) -> None:
    _keyring(args).revoke(args.name)
    print(f"Revoked {args.name}.")


def _list(args: argparse.Namespace) -> None:
    keyring = _keyring(args)
    members = sorted(keyring.members().values(), key=lambda member: member.name)
    server_key = read_public(keyring.server_public)
    if args.json:
        print(json.dumps({"server_key": server_key, "admitted": list(map(asdict, members))}))
        return
    print(f"{server_key}  the server key")
    for member in members:
        print(f"{member.key}  {member.role:<10}  {member.name}")
