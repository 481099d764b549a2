"""The console, and the two kinds of table that every view is made of."""

from collections.abc import Iterable

from rich.console import Console, RenderableType
from rich.table import Table

GOOD, WARNING, FAULT = "green", "yellow", "bold red"

Row = tuple[str, RenderableType]


def console() -> Console:
    # Without markup, "[radar]" in a message stays text.
    return Console(markup=False, emoji=False, highlight=False)


def show(view: RenderableType) -> None:
    screen = console()
    with screen.capture() as drawn:
        screen.print(view)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def labelled(rows: Iterable[Row]) -> Table:
    """Labels on the left, and their values wrapped beside them."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", min_width=11, no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def columns(*headings: str, numeric: bool = False) -> Table:
    """A table that wraps a narrow cell, and never cuts digits off."""
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right" if numeric else "left", overflow="fold")
    return table
