"""The options of `wlplanes send`."""

import argparse
from pathlib import Path

from compositor.base import settings
from compositor.buffers.colour import Matrix, Range, Siting
from compositor.cli import values


def add_options(parser: argparse.ArgumentParser) -> None:
    add, count = parser.add_argument, values.number(int, 0)
    add(
        "image",
        nargs="?",
        type=Path,
        metavar="IMAGE",
        help="PNG, JPEG, Y4M or raw frames; - for standard input; a test card unless given",
    )
    add("--path", choices=settings.PATHS, default="shm", help="the way in (shm)")
    add(
        "--format",
        type=values.pixel_format,
        default="XRGB8888",
        help="by its DRM, fourcc, GStreamer or ffmpeg name (XRGB8888)",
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
    add("--padding", type=count, default=0, metavar="BYTES", help="at the end of each row")
    add("--offset", type=count, default=0, metavar="BYTES", help="before the first plane")
    add("--separate-planes", action="store_true", help="a file for each plane (dmabuf only)")
    add(
        "--explicit-sync",
        action="store_true",
        help="hand buffers over with wp_linux_drm_syncobj_v1 (dmabuf only)",
    )
    add = parser.add_argument_group("YUV colour: encode so, and tell the compositor").add_argument
    for flag, kind in ("--matrix", Matrix), ("--range", Range), ("--siting", Siting):
        add(flag, choices=[member.value for member in kind], type=str.lower)
