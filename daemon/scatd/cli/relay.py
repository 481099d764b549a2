"""`scatd relay`: serve one truck's records to many subscribers."""

import argparse
import logging
from contextlib import closing
from pathlib import Path

from scatd.cli.options import Subparsers
from scatd.cli.run import log_formatter
from scatd.config import endpoints
from scatd_protocol.errors import Refused
from scatd_protocol.subscriber import Feed

TOPICS = ("matrix", "terrain", "scan", "profile", "status")


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("relay", help="republish a daemon's records to many subscribers")
    add = parser.add_argument
    add("source", type=_endpoint, metavar="ENDPOINT", help="the daemon's publish endpoint")
    add(
        "--bind",
        type=_endpoint,
        default="tcp://127.0.0.1:5561",
        metavar="ENDPOINT",
        help="where subscribers connect (default: %(default)s)",
    )
    add(
        "--topics",
        type=_topics,
        default=set(),
        metavar="A,B",
        help=f"carry only these of {', '.join(TOPICS)}; status always comes too",
    )
    add("--key", type=Path, metavar="FILE", help="the relay's secret key, which the daemon admits")
    add("--server-key", metavar="KEY", help="the daemon's public key: a file or 40 characters")
    add("--keys", type=Path, metavar="FOLDER", help="serve only the keys admitted in this folder")
    parser.set_defaults(run=_relay)


def _endpoint(text: str) -> str:
    try:
        return endpoints.checked(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _topics(text: str) -> set[str]:
    topics = {topic.strip() for topic in text.split(",")}
    if unknown := topics.difference(TOPICS):
        raise argparse.ArgumentTypeError(
            f"there is no topic {min(unknown)!r}; choose from {', '.join(TOPICS)}"
        )
    return topics


def _relay(args: argparse.Namespace) -> int:
    from scatd.service.network.relay import run

    source = endpoints.connectable(args.source)
    if source == endpoints.connectable(args.bind):
        raise Refused("the relay would listen to itself", "Choose another --bind.")
    handler = logging.StreamHandler()
    handler.setFormatter(log_formatter())
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    if args.key and not args.keys and not endpoints.is_local(args.bind):
        logging.warning("without --keys, anyone who can reach %s can read the records", args.bind)
    with closing(Feed(source, args.topics, args.key, args.server_key)) as feed:
        return run(feed, args.bind, args.keys)
