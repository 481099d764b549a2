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
from scatd.files import touchstone
from scatd.files.kuka import is_matrices
from scatd.offline.analyser import Analyser
from scatd.offline.kuka.source import open_kuka
from scatd.offline.recorded import open_recording
from scatd.offline.source import Options, Source
from scatd_protocol import Profile, Record, Refused

RECORDING, TOUCHSTONE, KUKA = (
    (".sigmf-meta", ".sigmf-data", ".sigmf"),
    (".s1p", ".s2p", ".ts"),
    (".dat",),
)


@dataclass(frozen=True)
class Task:
    groups: list[list[Path]]  # one file; or Touchstone sweeps, each of one file or four
    output: Path
    format: str
    options: Options
    analyser: Analyser | None
    profiles: bool
    force: bool


@dataclass
class Outcome:
    task: Task
    records: int = 0
    flags: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    failure: str | None = None


def find(inputs: list[Path]) -> dict[str, list[Path]]:
    """The files that belong together, by name. A folder gives those of the known kinds."""
    files = []
    for path in inputs:
        if path.is_dir():
            known = (*TOUCHSTONE, *KUKA, RECORDING[0])
            listed = (it for it in path.iterdir() if not it.name.startswith("."))
            files += sorted(it for it in listed if it.suffix.lower() in known)
        elif not is_matrices(path):
            files += touchstone.siblings(path) if path.suffix.lower() in TOUCHSTONE else [path]
    files = list(dict.fromkeys(files))
    groups = touchstone.group_files([it for it in files if it.suffix.lower() in TOUCHSTONE])
    for path in (it for it in files if it.suffix.lower() not in TOUCHSTONE):
        if groups.setdefault(path.stem, [path]) != [path]:
            raise Refused(f"two inputs are called {path.stem}", "Process them one at a time.")
    return groups


def find_matrices(inputs: list[Path]) -> tuple[Path, ...]:
    """KuKa's .cal files: those that are named, or else those in the folders."""
    listed = [it for path in inputs if path.is_dir() for it in sorted(path.iterdir())]
    return tuple(filter(is_matrices, inputs)) or tuple(filter(is_matrices, listed))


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
        with ExitStack() as resources:
            records = _sifted(source.records(), outcome, resources)
            outcome.records = export.write(
                task.format, records, task.output, _about(source), force=task.force
            )
        outcome.notes = source.notes
    except (Refused, ConfigError, OSError) as error:
        outcome.failure = str(error)
    except Exception as error:  # a fault on one file must not stop a season's worth
        outcome.failure = f"scatd failed on it with {error!r}. Please report this, with the file."
    return outcome


def _open(task: Task) -> Source:
    path = task.groups[0][0]
    if path.suffix.lower() in RECORDING + KUKA and task.options.range_offset_m is not None:
        raise Refused(f"{path} has a range offset of its own", "Leave --range-offset-m out.")
    if path.suffix.lower() in RECORDING:
        return open_recording(path, task.options)
    if path.suffix.lower() in KUKA:
        return open_kuka(path, task.options)
    if path.suffix.lower() not in TOUCHSTONE:
        kinds = ", ".join((RECORDING[0], *TOUCHSTONE, *KUKA))
        raise Refused(f"{path} is of no known kind", f"Its name must end in one of {kinds}.")
    if task.analyser is None:
        raise Refused(
            "Touchstone sweeps need a sphere", "Give --sphere FILE --sphere-diameter-m D."
        )
    return task.analyser.source(task.groups)


def _about(source: Source) -> export.About:
    entry = source.calibration
    return export.About(
        source=source.path.name, calibration=lambda _: entry.details() if entry else None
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
