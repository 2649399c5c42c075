"""Makes the folders and writes the files that a user has asked for.

A file is written whole or not at all. Its content goes into a hidden file beside it, which is then
renamed over it. So a full disk or a kill leaves the old file as it was.
"""

import errno
import io
import logging
import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from compositor.base.errors import SetupError

if TYPE_CHECKING:
    from PIL.Image import Image

# Such a name stands for a file that is open already, and its holder would not see a new one.
_NAMES_OF_FDS = "/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/"
# A file may be writable though its folder is not, or be mounted by itself into a container.
_CANNOT_BE_REPLACED = errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY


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


def write_whole(path: Path, content: bytes) -> None:
    """Raises OSError. What cannot be renamed over, such as a pipe, is written in place."""
    try:
        if not _replace(path, content):
            path.write_bytes(content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_each(files: Mapping[Path, bytes]) -> list[str]:
    """Writes as many as it can, and returns a line about each of the others."""
    complaints = []
    for path, content in files.items():
        try:
            write_whole(path, content)
        except OSError as error:
            complaints.append(f"cannot write {path}: {error.strerror}")
    return complaints


def save(path: Path, content: bytes) -> bool:
    """Says whether the file was written, and logs why if it was not."""
    complaints = write_each({path: content})
    for line in complaints:
        logging.getLogger("wlplanes").error("%s", line)
    return not complaints


def encoded(image: "Image", kind: str | None = "PNG", name: str = "", **options: Any) -> bytes:
    """The bytes of an image file. If `kind` is None, Pillow goes by the suffix of `name`."""
    file = io.BytesIO()
    file.name = name
    image.save(file, kind, **options)
    return file.getvalue()


def _replace(path: Path, content: bytes) -> bool:
    """Returns False, having changed nothing, if this file cannot be replaced by another."""
    if str(path).startswith(_NAMES_OF_FDS):
        return False
    # Renaming would put a file in the place of a pipe or a device, and would ignore "read-only".
    is_writable_file = path.is_file() and os.access(path, os.W_OK)
    if path.exists() and not is_writable_file:
        return False
    target = Path(os.path.realpath(path))  # A link stays, and the file that it names is replaced.
    unfinished = target.with_name(f".wlplanes-{os.urandom(6).hex()}.part")
    try:
        with unfinished.open("xb") as file:
            file.write(content)
        with suppress(OSError):  # There may be no old file, and some file systems have no modes.
            shutil.copymode(target, unfinished)
        unfinished.replace(target)
    except OSError as error:
        if error.errno in _CANNOT_BE_REPLACED:
            return False
        raise
    finally:
        with suppress(OSError):
            unfinished.unlink()
    return True
