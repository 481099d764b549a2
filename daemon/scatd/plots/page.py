"""A page that stands alone. Every text that is passed in is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from scatd.plots.style import as_svg

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_CSS = """
body { font: 15px/1.45 sans-serif; color: #222; background: #fff; max-width: 62em;
       margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc; break-after: avoid }
table { border-collapse: collapse; margin: .8em 0 }
th, td { text-align: left; vertical-align: top; padding: .15em 1.4em .15em 0 }
th { color: #555; white-space: nowrap }
figure { margin: 1em 0; break-inside: avoid }
figcaption { color: #555; font-size: .9em }
svg { width: 100%; height: auto }
.warning { border-left: 5px solid #D55E00; background: #fdf0e6; padding: .5em .8em }
"""


class Page:
    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        self._parts.append(f'<p class="warning">{escape(text)}</p>')

    def facts(self, facts: dict[str, object]) -> None:
        self._table(_cells("th", [name]) + _cells("td", [it]) for name, it in facts.items())

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._table([_cells("th", header), *(_cells("td", row) for row in rows)])

    def figure(self, figure: Figure, caption: str) -> None:
        self._parts.append(
            f"<figure>{as_svg(figure)}<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self) -> str:
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{self._title}</title><style>{_CSS}</style></head><body>",
                *self._parts,
                "</body></html>\n",
            ]
        )

    def _table(self, rows: Iterable[str]) -> None:
        self._parts.append("<table>" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>")


def _cells(tag: str, values: Sequence[object]) -> str:
    return "".join(f"<{tag}>{escape(str(value))}</{tag}>" for value in values)
