"""From the files and folders that a user names, to the measurements in them."""

from dataclasses import dataclass
from pathlib import Path

from scatd.files.analyser.names import sweeps_of
from scatd.files.kuka import is_matrices
from scatd.offline.kinds import SIGMF_PAIR, Kind, kind_of
from scatd_protocol import Refused


@dataclass(frozen=True)
class Input:
    kind: Kind | None
    paths: list[Path]  # one, or an analyser's file for each channel


@dataclass(frozen=True)
class Found:
    inputs: dict[str, Input]  # by the name of the result
    matrices: tuple[Path, ...]  # KuKa's .cal files: those that are named, or else the folders'
    passed_over: list[Path]  # what a folder holds of no known kind


def find(named: list[Path], references: list[Path], has_config: bool) -> Found:
    """A folder's background and reference files are not measurements, unless they are named."""
    listed = [it for path in named if path.is_dir() for it in _listing(path)]
    files = [it for path in named for it in (_listing(path) if path.is_dir() else [path])]
    kinds = {path: kind_of(path, has_config) for path in files if not is_matrices(path)}
    passed_over = [path for path in listed if kinds.get(path, True) is None and path not in named]
    for path in passed_over:
        kinds.pop(path, None)

    swept = sweeps_of(path for path, kind in kinds.items() if kind is Kind.ANALYSER)
    inputs = {name: Input(Kind.ANALYSER, paths) for name, paths in swept.items()}
    described = {_identity(path) for path in kinds if path.suffix.lower() == SIGMF_PAIR[0]}
    for path, kind in kinds.items():
        is_told_of = path.suffix.lower() != SIGMF_PAIR[0] and kind in (Kind.SIGMF, Kind.RAW)
        if kind is Kind.ANALYSER or (is_told_of and _identity(path) in described):
            continue
        if inputs.setdefault(path.stem, Input(kind, [path])).paths != [path]:
            raise Refused(f"two inputs are called {path.stem}", "Process them one at a time.")
    used = set(map(_meta_of, references)) - set(map(_meta_of, named))
    return Found(
        {name: it for name, it in inputs.items() if used.isdisjoint(map(_meta_of, it.paths))},
        tuple(filter(is_matrices, named)) or tuple(filter(is_matrices, listed)),
        passed_over,
    )


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise Refused(f"{folder}: {error.strerror}", "Check that you may read it.") from error


def _identity(path: Path) -> Path:
    """What a recording's metadata and its samples have in common."""
    return path.parent.resolve() / path.stem.lower()


def _meta_of(path: Path) -> Path:
    return _identity(path) if path.suffix.lower() in SIGMF_PAIR else path.resolve()
