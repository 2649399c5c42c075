"""Reads the documentation's pages, and the tables in them."""

import re

from tests.support.programs import ROOT

PAGES = {
    path.stem: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
}
EVERY_FILE = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]  # The course's too.


def prose(text):
    """A page without its fenced blocks."""
    return re.sub(r"^```.*?^```$", "", text, flags=re.MULTILINE | re.DOTALL)


def anchors(path):
    """The names by which a link can reach each heading of a page."""
    headings = re.findall(r"^#+ (.*)", prose(path.read_text()), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def rows(page, heading):
    """The body of the first table after a heading."""
    return first_table(PAGES[page].split(heading)[1])


def first_table(text):
    table = re.search(r"^\|.*\n\|-.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table[1].splitlines()]
