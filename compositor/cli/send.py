"""`wlplanes send`: turns its options into a clip, and shows that on a compositor."""

import argparse
from contextlib import closing, nullcontext

from compositor.base.errors import SetupError
from compositor.base.statuses import BAD_USAGE
from compositor.buffers.colour import Labels, Matrix, Range, Siting
from compositor.tools.send.buffers import Arrangement
from compositor.tools.send.clips import Wanted, no_rate, open_clip
from compositor.tools.send.send import send
from compositor.tools.send.source import Source


def main(arguments: argparse.Namespace) -> int:
    arrangement = _arrangement(arguments)
    wanted = Wanted(
        format=arguments.format,
        size=arguments.size,
        labels=_labels(arguments),
        strides=arguments.input_stride,
    )
    with closing(Source(arguments.image)) if arguments.image else nullcontext() as source:
        clip = open_clip(source, wanted)
        fps = clip.fps if arguments.fps == "clip" else arguments.fps
        if arguments.fps and not fps:
            raise no_rate(source)
        send(clip, arguments.path, arrangement, arguments.frames, fps)
    return 0


def _labels(arguments: argparse.Namespace) -> Labels:
    return Labels(
        matrix=Matrix(arguments.matrix) if arguments.matrix else None,
        range=Range(arguments.range) if arguments.range else None,
        siting=Siting(arguments.siting) if arguments.siting else None,
    )


def _arrangement(arguments: argparse.Namespace) -> Arrangement:
    path = arguments.path
    if arguments.separate_planes and path != "dmabuf":
        message = f"{path} carries one file; --separate-planes needs --path dmabuf"
        raise SetupError(message, BAD_USAGE)
    if arguments.explicit_sync and path != "dmabuf":
        raise SetupError(f"--explicit-sync needs --path dmabuf, not {path}", BAD_USAGE)
    return Arrangement(
        padding=arguments.padding,
        offset=arguments.offset,
        separate=arguments.separate_planes,
        explicit_sync=arguments.explicit_sync,
    )
