"""`wlplanes send`."""

import argparse
from contextlib import closing, nullcontext

from compositor.base.errors import SetupError
from compositor.buffers.colour import Labels, Matrix, Range, Siting
from compositor.tools.send.buffers import Arrangement
from compositor.tools.send.clips import Wanted, no_rate, open_clip
from compositor.tools.send.send import send
from compositor.tools.send.source import Source


def main(arguments: argparse.Namespace) -> int:
    labels = Labels(
        arguments.matrix and Matrix(arguments.matrix),
        arguments.range and Range(arguments.range),
        arguments.siting and Siting(arguments.siting),
    )
    if arguments.separate_planes and arguments.path != "dmabuf":
        raise SetupError(
            f"{arguments.path} carries one file; --separate-planes needs --path dmabuf", 2
        )
    if arguments.explicit_sync and arguments.path != "dmabuf":
        raise SetupError(f"--explicit-sync needs --path dmabuf, not {arguments.path}", 2)
    arrangement = Arrangement(
        arguments.padding, arguments.offset, arguments.separate_planes, arguments.explicit_sync
    )
    wanted = Wanted(arguments.format, arguments.size, labels, arguments.input_stride)
    with closing(Source(arguments.image)) if arguments.image else nullcontext() as source:
        clip = open_clip(source, wanted)
        fps = clip.fps if arguments.fps == "clip" else arguments.fps
        if arguments.fps and not fps:
            raise no_rate(source)
        send(clip, arguments.path, arrangement, arguments.frames, fps)
    return 0
