"""The course's commands run, and what it quotes and shows is true."""

import re
import textwrap

import numpy as np
import pytest

from scripts.lesson import pages, pictures
from tests.support.compare import assert_close
from tests.support.docs import PAGES, first_table, prose
from tests.support.programs import read_png

CHAPTERS = [name for name in pages.NAMES if name[0].isdigit()]
PAGES_WITH_COMMANDS = [name for name in pages.NAMES if name != "glossary"]


def assert_printed_in_order(quoted, printed):
    lines = iter(printed.splitlines())  # Each search goes on from where the last one ended.
    for quote in quoted.splitlines():
        pattern = ".*".join(re.escape(part) for part in quote.split("…"))
        assert any(re.search(pattern, line) for line in lines), f"no {quote!r} in:\n{printed}"


@pytest.mark.parametrize("page", PAGES_WITH_COMMANDS)
def test_the_commands_give_the_quoted_output_and_the_pictures(page, tmp_path):
    printed = pages.run(page, tmp_path)

    blocks = pages.blocks(page)
    for index, block in enumerate(blocks):
        if block.kind == "output":
            assert_printed_in_order(block.text, printed[blocks[index - 1]])

    names = pictures.names_on(page)
    assert names
    for name in names:
        made = np.asarray(pictures.make(name, tmp_path / "scratch"))
        committed = read_png(pictures.FOLDER / f"{name}.png")
        assert made.shape == committed.shape, name
        assert_close(made, committed, tolerance=2)

    assert {path.name for path in tmp_path.iterdir()} == {"examples", "scratch"}


@pytest.mark.parametrize("page", CHAPTERS)
def test_quoted_code_is_in_the_file_that_was_last_linked(page):
    quotes = [block for block in pages.blocks(page) if block.kind in ("python", "glsl")]
    assert quotes
    for quote in quotes:
        file = re.findall(r"\]\(\.\./\.\./([^)]+)\)", quote.page_before)[-1]
        source = (pages.ROOT / file).read_text()
        indented = [textwrap.indent(quote.text, " " * depth) for depth in range(0, 20, 4)]
        assert any(f"\n{text}" in source for text in indented), f"{file} lacks:\n{quote.text}"


def test_no_block_escapes_the_tests_by_its_kind():
    kinds = {block.kind for page in pages.NAMES for block in pages.blocks(page)}
    assert kinds == {"sh", "sh fails", "output", "python", "glsl", "text"}


def test_every_picture_is_on_a_page():
    shown = {name for page in pages.NAMES for name in pictures.names_on(page)}
    assert {path.stem for path in pictures.FOLDER.iterdir()} == shown


def test_the_table_of_measured_pixels():
    table = "| Picture |" + pages.read("symptoms").split("| Picture |")[1]
    places = re.findall(r"\((\d+), (\d+)\)", table.splitlines()[0])
    measurements = first_table(table)
    assert len(measurements) == 5
    for link, *cells in measurements:
        picture = read_png(pages.FOLDER / re.search(r"\((.*)\)", link)[1])
        for (x, y), cell in zip(places, cells, strict=True):
            stated = [int(value) for value in cell.split(",")]
            assert_close(picture[int(y), int(x)], stated)


def test_the_front_page_has_the_steps_of_the_tour():
    steps = first_table(pages.read("README").split("## The eight steps")[1])
    headings = re.findall(r"^## (\d\. .*)", PAGES["buffer-flow"], re.MULTILINE)
    assert [step for step, *_ in steps] == headings
    assert len(headings) == 8


def as_headword(term):
    return term.strip("` ").lower().removeprefix("the ").removesuffix("s")


@pytest.mark.parametrize("page", CHAPTERS)
def test_the_glossary_has_the_words_that_a_chapter_defines(page):
    """A word is in bold where it is defined. Bold text with a full stop is a sentence."""
    bold = re.findall(r"\*\*([^*]+)\*\*", prose(pages.read(page)))
    defined = {as_headword(" ".join(term.split())) for term in bold if not term.endswith(".")}
    listed = set()
    for words, _, chapter in first_table(pages.read("glossary")):
        if f"({page}.md)" in chapter:
            listed.update(as_headword(word) for word in words.split(","))
    assert defined == listed
