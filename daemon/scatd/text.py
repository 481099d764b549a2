"""Decode the text files that users write, whichever editor or system saved them."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ") | dict.fromkeys("\u200b\ufeff", "")
)


class TextError(ValueError):
    """The bytes are not text, or there are too many of them."""


@dataclass(frozen=True)
class Text:
    """Text with LF line ends.

    A legacy code page does not name itself. It is read as Windows-1252 and marked `guessed`:
    ASCII is then right, and a reader must not rely on any other character.
    """

    content: str
    guessed: bool = False


def read_text(path: Path, max_bytes: int) -> Text:
    """Read and decode a file; raises OSError or TextError."""
    with path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise TextError(f"it is larger than {max_bytes:,} bytes")
    return decode(data)


def decode(data: bytes) -> Text:
    marked = _marked_encoding(data)
    guessed = False
    try:
        content = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked not in (None, "utf-8"):
            raise TextError("it is damaged or cut short; save it again as UTF-8") from None
        content = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        guessed = True
    if "\0" in content:
        raise TextError("it holds zero bytes, so it is damaged or not a text file")
    # Old DOS tools end a file with Ctrl-Z.
    content = content.lstrip("\ufeff").removesuffix("\x1a")
    return Text(re.sub(r"\r+\n|\r", "\n", content), guessed)


def plain_spaces(text: str) -> str:
    """Undo the special and invisible spaces that come with text pasted from a page or a PDF."""
    return text.translate(_SPACES)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4 and min(even, odd) < len(data) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
