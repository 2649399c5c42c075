"""The options of `wlplanes send`."""

import argparse
from contextlib import suppress
from pathlib import Path

from compositor.base import settings
from compositor.buffers.colour import Matrix, Range, Siting
from compositor.cli import values

_LEAST_FPS = 0.001
_MOST_FPS = 1e6


def _fps(text: str) -> float | str:
    """Reads `clip`, a number, or a ratio of frames to seconds with a slash or a colon."""
    if text == "clip":
        return text
    frames, _, seconds = text.replace(":", "/").partition("/")
    with suppress(ValueError, ZeroDivisionError):
        fps = float(frames) / float(seconds or 1)
        if _LEAST_FPS <= fps <= _MOST_FPS:
            return fps
    raise argparse.ArgumentTypeError(f"{text!r} is not `clip` or a rate such as 25 or 30000/1001")


def _strides(text: str) -> list[float]:
    stride = values.number(int, least=1)
    return [stride(each) for each in text.split(",")]


def add_options(parser: argparse.ArgumentParser) -> None:
    _add_what_to_send(parser)
    _add_arrangement(parser)
    _add_colour(parser)


def _add_what_to_send(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    count = values.number(int, least=0)
    add(
        "image",
        nargs="?",
        type=Path,
        metavar="IMAGE",
        help="a picture, Y4M or raw frames; - for standard input; a test card unless given",
    )
    add("--path", choices=settings.PATHS, default="shm", help="the way in (shm)")
    add(
        "--format",
        type=values.pixel_format,
        help="by its DRM, fourcc, GStreamer or ffmpeg name (a raw file's suffix, or XRGB8888)",
    )
    add(
        "--size",
        type=values.size,
        metavar="WxH",
        help="IMAGE's own unless given; raw frames need it",
    )
    add(
        "--frames", type=count, metavar="N", help="IMAGE's own unless given; 0 goes on until closed"
    )
    add(
        "--fps",
        type=_fps,
        metavar="N|clip",
        help="frames a second, or a Y4M's own rate; as fast as they are shown unless given",
    )
    add(
        "--input-stride",
        type=_strides,
        default=(),
        metavar="BYTES[,...]",
        help="of the rows in raw IMAGE, for its first plane or for each",
    )


def _add_arrangement(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    count = values.number(int, least=0)
    add("--padding", type=count, default=0, metavar="BYTES", help="at the end of each row sent")
    add("--offset", type=count, default=0, metavar="BYTES", help="before the first plane")
    add("--separate-planes", action="store_true", help="a file for each plane (dmabuf only)")
    add(
        "--explicit-sync",
        action="store_true",
        help="hand buffers over with linux-drm-syncobj (dmabuf only)",
    )


def _add_colour(parser: argparse.ArgumentParser) -> None:
    colour = parser.add_argument_group("YUV colour: encode so, and tell the compositor")
    for flag, kind in ("--matrix", Matrix), ("--range", Range), ("--siting", Siting):
        colour.add_argument(flag, choices=[member.value for member in kind], type=str.lower)
