"""The formats, and the one way in to them."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from scatd.export import netcdf, polsarpro, table, touchstone
from scatd.export.about import ABOUT_FILE, About, Provenance, as_json
from scatd.export.output import drafted
from scatd_protocol.errors import Refused
from scatd_protocol.fields import KINDS
from scatd_protocol.records import Record

FORMATS = ("netcdf", "csv", "touchstone", "c3", "t3")
SUFFIXES = {"netcdf": ".nc", "csv": ".csv", "touchstone": "", "c3": "", "t3": ""}
KINDS_OF: dict[str, tuple[str, ...]] = {
    "netcdf": KINDS,
    "csv": KINDS,
    "touchstone": ("matrix",),
    "c3": ("terrain",),
    "t3": ("terrain",),
}


def format_for(output: Path, asked: str | None) -> str:
    """The one asked for, or else the one that the name suggests. They may not disagree."""
    named = next((it for it in FORMATS if SUFFIXES[it] == (output.suffix.lower() or None)), None)
    if asked and named and asked != named:
        raise Refused(f"{output} is named as {named}, not {asked}", "Change the name or --format.")
    return asked or named or "netcdf"


def write(
    format: str,
    records: Iterable[Record],
    output: Path,
    about: About | None = None,
    *,
    force: bool = False,
) -> int:
    """Write those of the records that the format holds, and return how many that was."""
    if format not in FORMATS:
        raise Refused(f"there is no format {format!r}", f"Choose from {', '.join(FORMATS)}.")
    provenance, count = Provenance(about or About()), 0

    def chosen() -> Iterator[Record]:
        nonlocal count
        for record in records:
            if record.topic in KINDS_OF[format]:
                provenance.note(record)
                count += 1
                yield record

    is_folder = not SUFFIXES[format]
    with drafted(output, is_folder=is_folder, force=force) as draft:
        rest = chosen()
        if (first := next(rest, None)) is None:
            raise Refused(
                f"nothing was written: {format} holds {' and '.join(KINDS_OF[format])} records, "
                "and there are none",
                "Choose other records, or another --format.",
            )
        wanted = chain([first], rest)
        if format == "netcdf":
            netcdf.write(wanted, draft, provenance)
        elif format == "csv":
            table.write(wanted, draft)
        elif format == "touchstone":
            touchstone.write(wanted, draft)
        else:
            polsarpro.write(wanted, draft, coherency=format == "t3")
        if is_folder:
            (draft / ABOUT_FILE).write_text(as_json(provenance.description(), indent=1) + "\n")
    return count
