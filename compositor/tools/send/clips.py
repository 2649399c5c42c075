"""Whatever `send` was given, as frames in the wanted format.

Input is known by its content: Y4M by its first word, and a picture by Pillow. The rest is raw.
"""

import re
import shlex
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from compositor.base.errors import SetupError
from compositor.buffers.colour import Colour, Labels, Range, Siting, chroma_origin
from compositor.buffers.formats import XRGB8888, Format
from compositor.buffers.geometry import InvalidBufferError, check_size
from compositor.buffers.names import parse_format
from compositor.buffers.samples import Array, Channels, pack, unpack
from compositor.tools.send import pictures, y4m
from compositor.tools.send.encode import encode, resite
from compositor.tools.send.packing import Size, packing_of
from compositor.tools.send.raw import Raw
from compositor.tools.send.source import Source

_DEFAULT_SIZE = 320, 180
_START_BYTES = 12
# MP4 and its kin, Matroska, AVI, Ogg, FLV and IVF.
_CONTAINER = re.compile(
    rb"\0\0..ftyp|\x1a\x45\xdf\xa3|RIFF....AVI |OggS\0|FLV\x01|DKIF\0", re.DOTALL
)
_UNLABELLED_SITING = Siting.LEFT


class Wanted(NamedTuple):
    """What the command line says. None is unsaid."""

    format: Format | None
    size: Size | None
    labels: Labels
    strides: Sequence[int]  # Of the input.


class Clip(NamedTuple):
    format: Format
    size: Size
    labels: Labels  # What the compositor must be told, beyond its defaults.
    read: Callable[[], Iterable[list[bytes]]]  # The input's planes, for each frame in turn.
    convert: Callable[[list[bytes]], list[bytes]] = list  # Those to the planes of `format`.
    source: Source | None = None  # What `read` reads, unless it has all it needs.
    fps: float | None = None


def open_clip(source: Source | None, wanted: Wanted) -> Clip:
    if source is None:
        return _still(pictures.test_card(*_checked(wanted, _DEFAULT_SIZE)[1]), wanted)
    start = source.read(_START_BYTES)
    source.go_back(0)
    if not start:
        hint = "; ffmpeg writes Y4M from any input with -pix_fmt yuv420p"
        raise SetupError(f"{source.name} is empty{hint * (str(source.path) == '-')}")
    if start.startswith(y4m.MAGIC):
        return _video(source, wanted)
    as_raw = wanted._replace(format=wanted.format or _format_in_suffix(source))
    maybe_raw = False
    if wanted.size:
        packing = packing_of(*_checked(as_raw, wanted.size), wanted.strides, source.length)
        maybe_raw = packing.divides(source.length or 0)
    if (rgba := pictures.read_picture(source, start, wanted.size, maybe_raw)) is not None:
        return _still(rgba, wanted)
    source.go_back(0)
    if _CONTAINER.match(start):
        raise SetupError(f"{source.name} needs a decoder: {_through_ffmpeg(source)}")
    if wanted.size is None:
        needed = "--size WxH" if as_raw.format else "--size WxH and --format"
        raise SetupError(
            f"{source.name} is not a picture or Y4M. For raw frames, give {needed}; "
            f"for other video: {_through_ffmpeg(source)}"
        )
    return _raw(source, wanted.size, as_raw)


def no_rate(source: Source | None) -> SetupError:
    message = f"{source.name if source else 'the test card'} states no rate; give --fps a number"
    if source and source.path.suffix.lower() in (".gif", ".apng", ".webp"):
        message += f". To play an animation: {_through_ffmpeg(source)}"
    return SetupError(message, 2)


def _format_in_suffix(source: Source) -> Format | None:
    with suppress(ValueError):
        return parse_format(source.path.suffix[1:])
    return None


def _through_ffmpeg(source: Source) -> str:
    file = shlex.quote(str(source.path)) if str(source.path) != "-" else "FILE"
    return (
        f"`ffmpeg -v error -i {file} -pix_fmt yuv420p -f yuv4mpegpipe - "
        "| wlplanes send --format YUV420 --fps clip -`"
    )


def _still(rgba: Array, wanted: Wanted) -> Clip:
    if wanted.strides:
        raise SetupError(
            "--input-stride is for raw frames; --padding pads the rows that are sent", 2
        )
    format, size = _checked(wanted, (rgba.shape[1], rgba.shape[0]))
    labels = _sendable(wanted.labels, format)
    planes = encode(rgba, format, _colour(labels, size))
    return Clip(format, size, labels, lambda: [planes])


def _raw(source: Source, size: Size, wanted: Wanted) -> Clip:
    format, size = _checked(wanted, size)
    raw = Raw(source, format, size, wanted.strides, assumed=wanted.format is None)
    labels = wanted.labels

    def convert(planes: list[bytes]) -> list[bytes]:
        if not _is_misplaced(labels, format):
            return planes
        return _pack_as_sent(unpack(format, planes, *size), labels, format)

    return Clip(format, size, _sendable(labels, format), raw.read, convert, source)


def _video(source: Source, wanted: Wanted) -> Clip:
    """Y4M does not state its matrix: that is --matrix, or else the usual guess."""
    video, labels = y4m.Y4m(source, wanted.strides), wanted.labels
    format, size = _checked(wanted, video.size)
    same_shape = (size, format.subsampling) == (video.size, video.subsampling)
    lossless = format.depth == video.depth or (
        format.depth > video.depth and video.range is Range.LIMITED
    )
    if format.is_yuv and same_shape and lossless and not (format.has_alpha or video.has_alpha):
        # The samples go through as they are, so the labels describe them.
        labels = labels._replace(
            range=labels.range or (video.range if video.range is Range.FULL else None),
            siting=labels.siting or (video.siting if video.siting != _UNLABELLED_SITING else None),
        )
        gain = 1 << (format.depth - video.depth)

        def convert(planes: list[bytes]) -> list[bytes]:
            if format is video.format and not _is_misplaced(labels, format):
                return planes
            channels = {name: codes * gain for name, codes in video.channels(planes).items()}
            return _pack_as_sent(channels, labels, format)

    else:

        def convert(planes: list[bytes]) -> list[bytes]:
            rgba = pictures.resize(video.rgba(planes, _colour(labels, video.size)), size)
            return encode(rgba, format, _colour(_sendable(labels, format), size))

    return Clip(format, size, _sendable(labels, format), video.read, convert, source, video.fps)


def _sendable(labels: Labels, format: Format) -> Labels:
    """The protocol has chroma locations for 4:2:0 alone, and Mutter refuses them on the rest."""
    return labels if format.subsampling == (2, 2) else labels._replace(siting=None)


def _is_misplaced(labels: Labels, format: Format) -> bool:
    """Whether chroma sited as `labels` say is not where the compositor will look for it."""
    actual, assumed = (
        chroma_origin(format.subsampling, each.siting or _UNLABELLED_SITING)
        for each in (labels, _sendable(labels, format))
    )
    return actual != assumed


def _pack_as_sent(channels: Channels, labels: Labels, format: Format) -> list[bytes]:
    if labels.siting and _is_misplaced(labels, format):
        channels = resite(channels, format, labels.siting, _UNLABELLED_SITING)
    return pack(format, channels)


def _colour(labels: Labels, size: Size) -> Colour:
    return labels.resolve(is_yuv=True, has_alpha=False, height=size[1], default=None)


def _checked(wanted: Wanted, own_size: Size) -> tuple[Format, Size]:
    """The format and size of the buffers, if they can be made and labelled."""
    format, size = wanted.format or XRGB8888, wanted.size or own_size
    if wanted.labels != Labels() and not format.is_yuv:
        raise SetupError(f"--matrix, --range and --siting are for YUV, not {format}", 2)
    try:
        check_size(format, *size)
    except InvalidBufferError as error:
        raise SetupError(str(error)) from None
    return format, size
