"""Files in, files out, on every core. One bad file does not stop the rest."""

import csv
import multiprocessing
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from scatd import export
from scatd.config import ConfigError
from scatd.export.output import drafted
from scatd.offline.analyser import open_sweeps
from scatd.offline.inputs import Input
from scatd.offline.kinds import KNOWN, Kind
from scatd.offline.kuka.source import open_kuka
from scatd.offline.recorded import open_recording
from scatd.offline.references import References
from scatd.offline.source import Options, Source
from scatd_protocol import Profile, ProtocolError, Record, Refused


@dataclass(frozen=True)
class Task:
    inputs: list[Input]  # one; or an analyser's sweeps, as the looks of one terrain record
    output: Path
    format: str
    options: Options
    references: References | None
    profiles: bool
    force: bool


@dataclass
class Outcome:
    task: Task
    records: int = 0
    flags: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    failure: str | None = None


def run_all(tasks: list[Task], workers: int) -> Iterator[Outcome]:
    if min(workers, len(tasks)) == 1:
        yield from map(run, tasks)
        return
    pool = ProcessPoolExecutor(min(workers, len(tasks)), multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(run, task): task for task in tasks}
        for future in as_completed(futures):
            died = future.exception()
            yield (
                Outcome(futures[future], failure=f"its process died: {died}")
                if died
                else future.result()
            )
    finally:
        pool.shutdown(cancel_futures=True)


def run(task: Task) -> Outcome:
    outcome = Outcome(task)
    try:
        source = _open(task)
        task.options.require_used(source.segments[0].parameters.measurement)
        with ExitStack() as resources:
            records = _sifted(source.records(), outcome, resources)
            outcome.records = export.write(
                task.format, records, task.output, _about(source), force=task.force
            )
        outcome.notes = source.notes
    except (Refused, ConfigError, ProtocolError, OSError) as error:
        outcome.failure = str(error)
    except Exception as error:  # a fault on one file must not stop a season's worth
        outcome.failure = f"scatd failed on it with {error!r}. Please report this, with the file."
    return outcome


def _open(task: Task) -> Source:
    path = task.inputs[0].paths[0]
    match task.inputs[0].kind:
        case Kind.SIGMF | Kind.RAW:
            return open_recording(path, task.options, task.references)
        case Kind.KUKA:
            return open_kuka(path, task.options)
        case Kind.ANALYSER if task.references:
            return open_sweeps([it.paths for it in task.inputs], task.options, task.references)
        case Kind.ANALYSER:
            raise Refused(
                "an analyser's sweeps need a reference",
                "Give --sphere FILE --sphere-diameter-m D, or --trihedral, --plate or --known.",
            )
    path.stat()
    raise Refused(f"{path} is of no known kind", KNOWN)


def _about(source: Source) -> export.About:
    entry = source.calibration
    return export.About(
        source=source.name, calibration=lambda _: entry.details() if entry else None
    )


def _sifted(records: Iterable[Record], outcome: Outcome, resources: ExitStack) -> Iterator[Record]:
    """The science records. Profiles go to a table of their own, if asked for."""
    task, table = outcome.task, None
    for record in records:
        if not isinstance(record, Profile):
            outcome.flags.update(record.fields["flags"])
            yield record
        elif task.profiles:
            if table is None:
                stem = task.output.name.removesuffix(export.SUFFIXES[task.format])
                path = task.output.with_name(f"{stem}.profiles.csv")
                draft = resources.enter_context(drafted(path, force=task.force))
                table = csv.writer(resources.enter_context(draft.open("w", newline="")))
                table.writerow(["t_ns", "range_m", "vv_db", "vh_db", "hv_db", "hh_db"])
            table.writerows(
                [record.t_ns, f"{range_m:.4f}", *(f"{it:.2f}" for it in power_db.flat)]
                for range_m, power_db in zip(record.range_m, record.power_db, strict=True)
            )
