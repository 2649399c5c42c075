"""`wlplanes send`."""

import argparse

from compositor.base.errors import SetupError
from compositor.buffers.colour import Labels, Matrix, Range, Siting
from compositor.tools.send.buffers import Arrangement
from compositor.tools.send.clips import open_clip
from compositor.tools.send.send import send


def main(arguments: argparse.Namespace) -> int:
    labels = Labels(
        arguments.matrix and Matrix(arguments.matrix),
        arguments.range and Range(arguments.range),
        arguments.siting and Siting(arguments.siting),
    )
    if labels != Labels() and not arguments.format.is_yuv:
        raise SetupError(f"--matrix, --range and --siting are for YUV, not {arguments.format}", 2)
    if arguments.separate_planes and arguments.path != "dmabuf":
        raise SetupError(
            f"{arguments.path} carries one file; --separate-planes needs --path dmabuf", 2
        )
    if arguments.explicit_sync and arguments.path != "dmabuf":
        raise SetupError(f"--explicit-sync needs --path dmabuf, not {arguments.path}", 2)
    clip = open_clip(arguments.image, arguments.format, arguments.size, labels)
    arrangement = Arrangement(
        arguments.padding, arguments.offset, arguments.separate_planes, arguments.explicit_sync
    )
    frames = clip.length if arguments.frames is None else arguments.frames
    send(clip, arguments.format, arguments.path, arrangement, frames)
    return 0
