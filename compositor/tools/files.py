"""Makes the folders and writes the files that a user has asked for."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from compositor.base.errors import SetupError


def prepare_folder(directory: Path) -> None:
    """Makes the folder, and makes sure that it can be written in."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"cannot make the folder {directory}: {error.strerror}") from None
    try:
        # Permissions do not tell of a full or read-only disk. Writing does.
        with tempfile.TemporaryFile(dir=directory, buffering=0) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise SetupError(f"cannot write in the folder {directory}: {error.strerror}") from None


@contextmanager
def writing_whole(path: Path) -> Iterator[BinaryIO]:
    """Gives a hidden file beside `path`, and renames it, so that no one finds half of it there."""
    unfinished = path.with_name(f".{path.name}.part")
    try:
        with unfinished.open("wb") as file:
            yield file
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
