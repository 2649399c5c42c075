"""Whatever `send` was given, as frames in the wanted format."""

import itertools
import mmap
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from compositor.base.errors import SetupError
from compositor.buffers.colour import Colour, Labels, Range, Siting
from compositor.buffers.formats import Format
from compositor.buffers.geometry import InvalidBufferError, check_size, pixel_bytes
from compositor.buffers.samples import pack
from compositor.tools.send import pictures, y4m
from compositor.tools.send.encode import encode

_DEFAULT_SIZE = 320, 180
_PICTURE_MAGIC = re.compile(rb"\x89PNG\r\n\x1a\n|\xff\xd8\xff[\xdb\xe0-\xef\xfe]")
_PICTURE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".ppm"}

Size = tuple[int, int]


class Clip(NamedTuple):
    size: Size
    length: int
    planes: Callable[[int], list[bytes]]  # Of one frame.
    labels: Labels  # What the compositor must be told, beyond its defaults.


def open_clip(path: Path | None, format: Format, size: Size | None, labels: Labels) -> Clip:
    if size:
        _check(format, size)
    if path is None:
        rgba = pictures.test_card(*size or _DEFAULT_SIZE)
    else:
        content = _contents(path)
        if content[: len(y4m.MAGIC)] == y4m.MAGIC:
            return _video(y4m.Y4m(path, content), format, size, labels)
        is_picture = _PICTURE_MAGIC.match(content)
        if not is_picture and path.suffix.lower() not in _PICTURE_SUFFIXES:
            return _raw(path, content, format, size, labels)
        rgba = pictures.read_picture(path, bytes(content))
    size = _check(format, size or (rgba.shape[1], rgba.shape[0]))
    planes = encode(pictures.resize(rgba, size), format, _colour(labels, size))
    return Clip(size, 1, lambda _: planes, labels)


def _contents(path: Path) -> memoryview:
    try:
        with sys.stdin.buffer if str(path) == "-" else path.open("rb") as file:
            if file.seekable() and file.seek(0, 2):
                return memoryview(mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ))
            content = file.read()
    except OSError as error:
        raise SetupError(f"cannot read {path}: {error.strerror}") from None
    if not content:
        raise SetupError(f"{path} is empty")
    return memoryview(content)


def _raw(
    path: Path, content: memoryview, format: Format, size: Size | None, labels: Labels
) -> Clip:
    if size is None:
        raise SetupError(
            f"{path} is not PNG, JPEG or Y4M. For raw {format} frames, give --size; "
            "for other video, pipe in `ffmpeg -i FILE -f yuv4mpegpipe -`"
        )
    frame_bytes = pixel_bytes(format, *size)
    if len(content) % frame_bytes:
        raise SetupError(
            f"{path} is {len(content)} bytes, which is not a whole number of "
            f"{size[0]}x{size[1]} {format} frames of {frame_bytes} bytes"
        )
    extents = (format.plane_extent(index, *size) for index in range(len(format.planes)))
    edges = [0, *itertools.accumulate(row_bytes * rows for row_bytes, rows in extents)]

    def planes(frame: int) -> list[bytes]:
        whole = content[frame * frame_bytes :]
        return [bytes(whole[start:end]) for start, end in itertools.pairwise(edges)]

    return Clip(size, len(content) // frame_bytes, planes, labels)


def _video(video: y4m.Y4m, format: Format, size: Size | None, labels: Labels) -> Clip:
    """Y4M does not state its matrix: that is --matrix, or else the usual guess."""
    size = _check(format, size or video.size)
    same_shape = (size, format.subsampling) == (video.size, video.subsampling)
    lossless = format.depth == video.depth or (
        format.depth > video.depth and video.range is Range.LIMITED
    )
    if format.is_yuv and same_shape and lossless and not (format.has_alpha or video.has_alpha):
        # The samples go through as they are, so the labels describe them.
        labels = labels._replace(
            range=labels.range or (video.range if video.range is Range.FULL else None),
            siting=labels.siting or (video.siting if video.siting is not Siting.LEFT else None),
        )
        gain = 1 << (format.depth - video.depth)

        def untouched(frame: int) -> list[bytes]:
            return pack(
                format, {name: codes * gain for name, codes in video.channels(frame).items()}
            )

        return Clip(size, len(video), untouched, labels)

    def converted(frame: int) -> list[bytes]:
        rgba = video.rgba(frame, _colour(labels, video.size))
        return encode(pictures.resize(rgba, size), format, _colour(labels, size))

    return Clip(size, len(video), converted, labels if format.is_yuv else Labels())


def _colour(labels: Labels, size: Size) -> Colour:
    return labels.resolve(is_yuv=True, has_alpha=False, height=size[1], default=None)


def _check(format: Format, size: Size) -> Size:
    try:
        check_size(format, *size)
    except InvalidBufferError as error:
        raise SetupError(str(error)) from None
    return size
