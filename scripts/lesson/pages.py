"""Reads the course's pages, and runs their commands as a reader would.

The word after a block's opening fence says what the block is:

    sh             commands that succeed
    sh fails       commands of which the last ends with status 1
    output         parts of lines that the commands before it print, in order; "…" skips text
    python, glsl   lines of the source file that was last linked
    text           a diagram or a sum
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "docs/lesson"
NAMES = sorted(path.stem for path in FOLDER.glob("*.md"))

_FENCED = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
_PATIENCE_SECONDS = 120


class Block(NamedTuple):
    """A fenced block."""

    kind: str
    text: str
    page_before: str


def read(page):
    return (FOLDER / f"{page}.md").read_text()


def blocks(page):
    text = read(page)
    return [Block(found[1], found[2], text[: found.start()]) for found in _FENCED.finditer(text)]


def run(page, folder):
    """Runs a page in an empty folder. Returns what each of its blocks of commands printed."""
    (folder / "examples").symlink_to(ROOT / "examples")
    commands = [block for block in blocks(page) if block.kind in ("sh", "sh fails")]
    return {block: _run_block(block, folder) for block in commands}


def _run_block(block, folder):
    set_up = blocks("README")[0]
    done = subprocess.run(
        ["bash", "-ec", set_up.text + block.text],
        cwd=folder,
        env=_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=_PATIENCE_SECONDS,
    )
    status = 1 if block.kind == "sh fails" else 0
    if done.returncode != status or "Traceback" in done.stdout:
        raise RuntimeError(f"status {done.returncode} from:\n{block.text}\n{done.stdout}")
    return done.stdout


def _environment():
    """As with the virtual environment activated, on a machine with no display."""
    environment = dict(os.environ)
    environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
    for variable in "DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "XDG_RUNTIME_DIR":
        environment.pop(variable, None)
    return environment
