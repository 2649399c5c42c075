"""Cuts a stack, as gdb prints it, to the frames that the client's author wrote.

Each run of other frames becomes one line, which names the function that the client called.
"""

import re
from itertools import groupby
from pathlib import PurePath
from typing import NamedTuple

from compositor.base.text import counted, printable

# gdb prints a backtrace and then its table of libraries, between these two lines.
BEGIN = "wlplanes: a stack begins"
END = "wlplanes: the stack ends"

_MOST_LINES = 12
_NAME_CHARACTERS = 120  # The name of a C++ template can fill a screen.

# For example: #6  0x00005555555551c8 in draw (window=...) at client.c:61
_FRAME = re.compile(
    r"^#\d+ +0x(?P<address>[0-9a-f]+) in (?P<function>.*?) \([^()]*\)"
    r"(?: at (?P<source>.*:\d+)| from .*)?$",
    re.MULTILINE,
)
# For example: 0x00007ffff7df6380  0x00007ffff7f4a22d  Yes (*)  /lib/libc.so.6
_LIBRARY = re.compile(r"^0x([0-9a-f]+) +0x([0-9a-f]+) +(?:Yes|No)[ (*)]+(.*)$", re.MULTILINE)
_SYSTEM_FOLDERS = "/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/"
# The standard libraries of Rust and C++ are compiled into the program itself.
_STANDARD_SOURCES = re.compile(r"/rustc/|library/(std|core|alloc)/|/usr/include/")


class _Frame(NamedTuple):
    function: str  # Empty if it has no symbol.
    source: str  # The file and the line, or nothing.
    library: str  # The path of the library that it is in. Empty if it is in the program.

    @property
    def owner(self) -> str:
        """Whose code it is. Empty if it is the client's, and has a name to show."""
        if self.library.startswith(_SYSTEM_FOLDERS):
            return PurePath(self.library).name
        if _STANDARD_SOURCES.match(self.source):
            return "the standard library"
        if not self.function:
            return f"{PurePath(self.library).name or 'the program'}, which has no symbols"
        return ""


def own_frames(log: str) -> list[str]:
    """The lines of the last whole stack in gdb's log, innermost first. There may be none."""
    text = log.rpartition(END)[0].rpartition(BEGIN)[2]
    runs = [list(run) for _, run in groupby(_frames(text), key=lambda frame: frame.owner)]
    own = [index for index, run in enumerate(runs) if not run[0].owner]
    if own:
        runs = runs[: own[-1] + 1]  # What lies beyond only started the thread.
    lines = [line for run in runs for line in _lines(run)]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["…"]
    return [printable(line) for line in lines]


def _frames(text: str) -> list[_Frame]:
    libraries = {
        range(int(start, 16), int(end, 16)): path for start, end, path in _LIBRARY.findall(text)
    }
    frames = []
    for match in _FRAME.finditer(text):
        address = int(match["address"], 16)
        paths = [path for addresses, path in libraries.items() if address in addresses]
        function = "" if match["function"] == "??" else match["function"][:_NAME_CHARACTERS]
        if function != "_start":
            frames.append(_Frame(function, match["source"] or "", paths[0] if paths else ""))
    return frames


def _lines(run: list[_Frame]) -> list[str]:
    outermost = run[-1]
    if not outermost.owner:
        return [
            f"{each.function} at {each.source}" if each.source else each.function for each in run
        ]
    # glibc's own names for its functions have this prefix.
    called = outermost.function.removeprefix("__GI_")
    through = f", called as {called}" if called else ""
    return [f"({counted(len(run), 'frame')} in {outermost.owner}{through})"]
