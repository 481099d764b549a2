"""`scatd plot`: the usual figures of what the archive holds."""

import argparse
from pathlib import Path

from scatd.cli.extras import needs_extra
from scatd.cli.options import Subparsers, add_config_option, config_of
from scatd.cli.selection import Selection, add_original_option, add_selection_options, scope_of
from scatd.export.output import drafted
from scatd_protocol import Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("plot", help="draw the archive's records, to PNG or PDF")
    output = "ends in .png or .pdf"
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help=output)
    add_selection_options(parser)
    add_original_option(parser)
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")
    add_config_option(parser)
    parser.set_defaults(run=_plot)


def _plot(args: argparse.Namespace) -> int:
    file_type = args.output.suffix.lower().removeprefix(".")
    if file_type not in ("png", "pdf"):
        raise Refused(f"{args.output} does not end in .png or .pdf", "Name one such as day.png.")
    with needs_extra("plot"):
        from scatd.plots.digest import Digest
        from scatd.plots.records import draw
    selection, digest = Selection(config_of(args), scope_of(args), args.original), Digest()
    selection.require_some()
    with drafted(args.output, force=args.force) as draft:
        for record in selection.records("drawing"):
            digest.add(record)
        if not digest.count:
            raise Refused("those records are all damaged", "See docs/warnings.md.")
        draw(digest, draft, file_type)
    print(f"Drew {digest.count} record{'s' * (digest.count != 1)} in {args.output}.")
    return 0
