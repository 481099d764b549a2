"""An output that appears whole or not at all, and replaces nothing by accident."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scatd.export.about import ABOUT_FILE
from scatd_protocol.errors import Refused

_EXPORTED = re.compile(
    rf"\d{{6}}(-flagged)?\.s2p|([CT]\d\d(_real|_imag)?|mask_valid_pixels)\.bin(\.hdr)?"
    rf"|config\.txt|index\.csv|{re.escape(ABOUT_FILE)}"
)


@contextmanager
def drafted(output: Path, *, is_folder: bool = False, force: bool = False) -> Iterator[Path]:
    """Yields the path to write. Its parent is a scratch folder, on the output's own disk."""
    try:
        _require_free(output, is_folder, force)
        scratch = Path(tempfile.mkdtemp(".draft", ".scatd-", output.absolute().parent))
        try:
            draft = scratch / "output"
            if is_folder:
                draft.mkdir()
            yield draft
            for path in draft.iterdir() if is_folder else ():
                _sync(path)
            _sync(draft)
            _require_free(output, is_folder, force)  # writing may have taken a long time
            if is_folder and output.exists():
                output.rename(scratch / "replaced")
            draft.replace(output)
            _sync(scratch.parent)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise unwritable(output, error.strerror or str(error)) from error


def unwritable(output: Path, cause: str) -> Refused:
    return Refused(
        f"{output} cannot be written: {cause}",
        "Check that its folder exists and has room, or choose another --output.",
    )


def _require_free(output: Path, is_folder: bool, force: bool) -> None:
    if not os.path.lexists(output):
        return
    if not force:
        raise Refused(f"{output} exists", "Choose another --output, or replace it with --force.")
    if is_folder:
        replaceable = output.is_dir() and all(
            _EXPORTED.fullmatch(path.name) and (output / ABOUT_FILE).exists()
            for path in output.iterdir()
        )
    else:
        replaceable = output.is_file()
    if output.is_symlink() or not replaceable:
        kind = "a folder with only an earlier export in it" if is_folder else "a plain file"
        raise Refused(f"{output} is not {kind}, so it is not replaced", "Choose another --output.")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
