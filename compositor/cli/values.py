"""Reads the values of options, and says what is wrong with one."""

import argparse
import math
import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from compositor.base import limits
from compositor.base.errors import SetupError
from compositor.base.settings import PATHS
from compositor.buffers.formats import Format
from compositor.buffers.names import parse_format

if TYPE_CHECKING:
    from compositor.tools.shown import Route


def size(text: str) -> tuple[int, int]:
    """Reads a width and a height, such as 1280x720."""
    match = re.fullmatch(r"(\d+) *[xX\u00d7] *(\d+)", text.strip())
    if not match or not all(0 < int(side) <= limits.BUFFER_SIDE for side in match.groups()):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not WxH, each from 1 to {limits.BUFFER_SIDE}"
        )
    return int(match[1]), int(match[2])


def number(kind: type[float], least: float, most: float = math.inf) -> Callable[[str], float]:
    """Makes a reader of numbers in this range. `kind` is int or float."""
    what = "a whole number" if kind is int else "a number"
    limit = f"of at least {least}" if most == math.inf else f"from {least} to {most}"

    def convert(text: str) -> float:
        with suppress(ValueError):
            value = kind(text)
            if least <= value <= most and math.isfinite(value):
                return value
        raise argparse.ArgumentTypeError(f"{text!r} is not {what} {limit}")

    return convert


def pixel_format(text: str) -> Format:
    try:
        return parse_format(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def one_of(known: Collection[str]) -> Callable[[str], str]:
    """Makes a reader that takes only these words."""

    def convert(text: str) -> str:
        if text not in known:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(known)}")
        return text

    return convert


def route(text: str) -> "Route":
    """Reads a path and perhaps a format, such as dmabuf:NV12."""
    from compositor.tools.shown import Route  # It loads cffi, which is slow.

    path, colon, format = text.partition(":")
    return Route(one_of(PATHS)(path), pixel_format(format).name if colon else None)


def version_limit(text: str) -> tuple[str, int]:
    """Reads an interface's name, and the highest version of it that is to be offered."""
    match = re.fullmatch(r"(\w+)=(\d+)", text)
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not INTERFACE=VERSION, such as wl_seat=5")
    return match[1], int(match[2])


def list_of(convert: Callable[[str], object]) -> Callable[[str], list[object]]:
    """Makes a reader of a list with commas, from the reader of one item."""

    def convert_each(text: str) -> list[object]:
        return [convert(item.strip()) for item in text.split(",")]

    return convert_each


def require_writable(path: Path | None) -> None:
    """Refuses a file that cannot be written, so that no one learns of it only after the run."""
    if path is None:
        return
    if path.exists():
        is_writable = not path.is_dir() and os.access(path, os.W_OK)
    else:
        is_writable = _is_writable_folder(path.parent)
    if not is_writable:
        raise SetupError(
            f"cannot write {path}: it is a folder, or its folder is missing or read-only"
        )


def require_folder(path: Path | None) -> None:
    """As `require_writable`, for a folder that is made only when it is needed."""
    if path is None:
        return
    nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
    if not _is_writable_folder(nearest):
        raise SetupError(f"cannot write in {path}: {nearest} is not a folder, or is read-only")


def _is_writable_folder(path: Path) -> bool:
    return path.is_dir() and os.access(path, os.W_OK | os.X_OK)
