"""MSI Planet's files: keyword lines, and then the loss in dB in two planes."""

import re

from scatd.files.pattern.columns import frequency_in, refuse_two_way
from scatd.files.pattern.lines import Lines
from scatd.files.pattern.planes import Cut, Planes, either_way
from scatd.files.table import TableError

SECTION = re.compile(r"(?im)^[ \t]*(HORIZONTAL|VERTICAL)[ \t]+([1-9]\d{0,4})[ \t]*$")


def planes(lines: Lines) -> list[Planes]:
    keywords: dict[str, str] = {}
    cuts: dict[str, Cut] = {}
    at = 0
    while at < len(lines):
        if section := SECTION.match(lines.text[at]):
            if section[1].upper() in cuts:
                raise TableError("it holds more than one pattern; keep one", lines.at[at])
            cuts[section[1].upper()] = _cut(lines[at : at + 1 + int(section[2])], int(section[2]))
            at += int(section[2])
        else:
            keyword, *value = lines.text[at].split(maxsplit=1)
            keywords[keyword.upper().replace("ISATION", "IZATION")] = "".join(value).strip()
        at += 1
    if len(cuts) < 2:
        raise TableError("it needs both a HORIZONTAL and a VERTICAL part, so may be cut short")
    refuse_two_way("", " ".join(keywords.values()))
    stated = keywords.get("FREQUENCY", "").replace(",", ".")
    is_one = re.fullmatch(r"(?i)[\d.]+ *([kmg]?hz)?", stated)  # makers also give a whole band
    frequency_hz = frequency_in(stated if is_one[1] else f"{stated} MHz") if is_one else None
    polarization = keywords.get("POLARIZATION", "").upper()
    if polarization in ("H", "HORIZONTAL"):
        return [Planes(cuts["HORIZONTAL"], cuts["VERTICAL"], frequency_hz)]
    upright = Planes(cuts["VERTICAL"], cuts["HORIZONTAL"], frequency_hz)
    if polarization in ("V", "VERTICAL"):
        return [upright]
    return [either_way(upright, "give a line POLARIZATION V, or POLARIZATION H")]


def _cut(section: Lines, rows: int) -> Cut:
    pointed = Lines([line.replace(",", ".") for line in section.text], section.at)
    angle_deg, loss_db = pointed.block(1, rows, 2).T
    # Some makers write the loss with a minus sign.
    gain_db = loss_db if loss_db.max() <= 0 else -loss_db
    return Cut(angle_deg, gain_db, None, section.at[1:])
