import re
import runpy
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MANUAL = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(MANUAL.rglob("*.md"))]
READING_ORDER = ("try-it", "connect", "truck", "field-day", "warnings", "data", "method")


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def links(page):
    """Those within the repository."""
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def anchors(page):
    """As GitHub makes them: no punctuation or superscripts, and a number after a repeat."""
    seen = Counter()
    for heading in re.findall(r"(?m)^#+ (.+)$", prose(page)):
        kept = (it for it in heading.lower() if it.isalpha() or it.isdecimal() or it in " -_")
        anchor = "".join(kept).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def leads_somewhere(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_the_generated_tables_are_current():
    stale = runpy.run_path(str(MANUAL / "generate.py"))["stale_pages"]()
    assert not [page.name for page in stale], "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    assert not [link for link in links(page) if not leads_somewhere(link, page)]


def test_each_chapter_ends_with_the_next():
    for chapter, following in pairwise(READING_ORDER):
        assert links(MANUAL / f"{chapter}.md")[-1] == f"{following}.md"
