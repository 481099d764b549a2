"""The kinds of file that can be processed, and how each is told."""

from enum import Enum
from pathlib import Path

from scatd.files import raw
from scatd.files.analyser.names import format_of
from scatd.files.kuka import KukaFile
from scatd_protocol import Refused

SIGMF_PAIR = (".sigmf-meta", ".sigmf-data")
KNOWN = (
    "Give Touchstone, a PNA's CSV, a CITIfile, SigMF, a KuKa .dat, or raw samples whose name "
    f"ends in {', '.join(raw.ENDINGS)}."
)


class Kind(Enum):
    ANALYSER = "a network analyser's sweep"
    SIGMF = "a SigMF recording"
    RAW = "a file of raw samples"
    KUKA = "a KuKa raw file"


def kind_of(path: Path, has_config: bool = False) -> Kind | None:
    """Many programs name raw samples .dat, as KuKa does its files. They need a configuration."""
    suffix = path.suffix.lower()
    if suffix in (*SIGMF_PAIR, ".sigmf"):
        return Kind.SIGMF
    if suffix in raw.ENDINGS:
        return Kind.RAW
    if format_of(path):
        return Kind.ANALYSER
    if suffix == ".dat":
        return Kind.RAW if has_config and not _is_kuka(path) else Kind.KUKA
    return None


def _is_kuka(path: Path) -> bool:
    try:
        KukaFile(path)
    except Refused:
        return False
    return True
