"""Reads the documentation's pages, and the tables in them."""

import re

from tests.support.programs import ROOT

PAGES = {
    path.stem: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
}


def rows(page, heading):
    """The body of the first table after a heading."""
    table = re.search(r"^\|.*\n\|-.*\n((?:\|.*\n)+)", PAGES[page].split(heading)[1], re.MULTILINE)
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table[1].splitlines()]
