"""Reads the values of options, and says what is wrong with one."""

import argparse
import math
import os
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from compositor.base import limits
from compositor.base.errors import SetupError
from compositor.buffers.formats import Format
from compositor.buffers.names import parse_format


def size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+) *[xX\u00d7] *(\d+)", text.strip())
    if not match or not all(0 < int(side) <= limits.BUFFER_SIDE for side in match.groups()):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not WxH, each from 1 to {limits.BUFFER_SIDE}"
        )
    return int(match[1]), int(match[2])


def number(kind: type[float], least: float, most: float = math.inf) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if least <= (value := kind(text)) <= most and math.isfinite(value):
                return value
        except ValueError:
            pass
        limit = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a {'whole ' * (kind is int)}number {limit}"
        )

    return convert


def pixel_format(text: str) -> Format:
    try:
        return parse_format(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def one_of(known: Collection[str]) -> Callable[[str], str]:
    def convert(text: str) -> str:
        if text not in known:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(known)}")
        return text

    return convert


def version_limit(text: str) -> tuple[str, int]:
    if not (match := re.fullmatch(r"(\w+)=(\d+)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not INTERFACE=VERSION, such as wl_seat=5")
    return match[1], int(match[2])


def list_of(convert: Callable[[str], object]) -> dict[str, Any]:
    """An option that takes a list with commas, and may be repeated."""
    return {
        "action": "extend",
        "type": lambda text: [convert(item.strip()) for item in text.split(",")],
    }


def require_writable(path: Path | None) -> None:
    """Better to hear of it now than when the run is over."""
    if path and (path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)):
        raise SetupError(
            f"cannot write {path}: it is a folder, or its folder is missing or read-only"
        )
