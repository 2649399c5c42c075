"""Whatever `send` was given, as frames in the wanted format.

Input is known by its content: Y4M by its first word, and a picture by Pillow. The rest is raw.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from compositor.base.errors import SetupError
from compositor.base.statuses import BAD_USAGE
from compositor.buffers.colour import Colour, Labels, Range, Siting, chroma_origin
from compositor.buffers.formats import XRGB8888, Format
from compositor.buffers.geometry import InvalidBufferError, check_size
from compositor.buffers.names import parse_format
from compositor.buffers.samples import Channels, pack, unpack
from compositor.tools.send import pictures, y4m
from compositor.tools.send.bands import Picture
from compositor.tools.send.encode import encode, resite
from compositor.tools.send.packing import Size, packing_of
from compositor.tools.send.raw import Raw
from compositor.tools.send.signatures import START_BYTES, needs_a_decoder, through_ffmpeg
from compositor.tools.send.source import Source

_DEFAULT_SIZE = 320, 180
_UNLABELLED_SITING = Siting.LEFT  # Where a compositor looks for chroma unless it is told.

_log = logging.getLogger("wlplanes")


class Wanted(NamedTuple):
    """What the command line says. None is unsaid."""

    format: Format | None
    size: Size | None
    labels: Labels
    strides: Sequence[int]  # These are the input's, not the buffers'.


class Clip(NamedTuple):
    """Frames to show, and the format and size of the buffers that they go in."""

    format: Format
    size: Size
    labels: Labels  # What the compositor must be told, beyond its defaults.
    read: Callable[[], Iterable[list[bytes]]]  # Gives the input's planes, for each frame in turn.
    convert: Callable[[list[bytes]], list[bytes]] = list  # Turns those into planes of `format`.
    source: Source | None = None  # What `read` reads. A still picture has been read already.
    fps: float | None = None  # The rate that the input states.


def open_clip(source: Source | None, wanted: Wanted) -> Clip:
    """With no `source`, the clip is the test card."""
    if source is None:
        _, size = _format_and_size(wanted, _DEFAULT_SIZE)
        return _still(pictures.test_card(*size), wanted)
    start = _read_start(source)
    if start.startswith(y4m.MAGIC):
        return _video(source, wanted)

    as_raw = wanted._replace(format=wanted.format or _format_in_suffix(source))
    picture = pictures.read_picture(source, start, wanted.size, _may_be_raw(source, as_raw))
    if picture is not None:
        return _still(picture, wanted)

    source.go_back(0)
    if needs_a_decoder(start):
        raise SetupError(f"{source.name} needs a decoder: {through_ffmpeg(source)}")
    if wanted.size is None:
        needed = "--size WxH" if as_raw.format else "--size WxH and --format"
        raise SetupError(
            f"{source.name} is not a picture or Y4M. For raw frames, give {needed}; "
            f"for other video: {through_ffmpeg(source)}"
        )
    return _raw(source, wanted.size, as_raw)


def no_rate(source: Source | None) -> SetupError:
    """The error for `--fps clip` with an input that states no rate."""
    name = source.name if source else "the test card"
    message = f"{name} states no rate; give --fps a number"
    if source and source.path.suffix.lower() in (".gif", ".apng", ".webp"):
        message += f". To play an animation: {through_ffmpeg(source)}"
    return SetupError(message, BAD_USAGE)


def colour_of(labels: Labels, size: Size) -> Colour:
    """The labels, with the usual guess for whatever they leave unsaid."""
    _, height = size
    return labels.resolve(is_yuv=True, has_alpha=False, height=height, default=None)


def _read_start(source: Source) -> bytes:
    """Reads the first few bytes, and goes back to before them."""
    start = source.read(START_BYTES)
    source.go_back(0)
    if not start:
        message = f"{source.name} is empty"
        if source.is_stdin:
            message += "; ffmpeg writes Y4M from any input with -pix_fmt yuv420p"
        raise SetupError(message)
    return start


def _may_be_raw(source: Source, wanted: Wanted) -> bool:
    """Whether it could be a whole number of raw frames. A pipe has no length, so it could."""
    if wanted.size is None:
        return False
    format, size = _format_and_size(wanted, wanted.size)
    packing = packing_of(format, size, wanted.strides, source.length)
    return packing.divides(source.length or 0)


def _format_in_suffix(source: Source) -> Format | None:
    with suppress(ValueError):
        return parse_format(source.path.suffix[1:])
    return None


def _still(picture: Picture, wanted: Wanted) -> Clip:
    if wanted.strides:
        message = "--input-stride is for raw frames; --padding pads the rows that are sent"
        raise SetupError(message, BAD_USAGE)
    format, size = _format_and_size(wanted, picture.size)
    labels = _sendable(wanted.labels, format)
    planes = encode(picture, format, colour_of(labels, size))
    return Clip(format=format, size=size, labels=labels, read=lambda: [planes])


def _raw(source: Source, size: Size, wanted: Wanted) -> Clip:
    format, size = _format_and_size(wanted, size)
    raw = Raw(source, format, size, wanted.strides, format_is_assumed=wanted.format is None)
    labels = wanted.labels

    def convert(planes: list[bytes]) -> list[bytes]:
        if not _is_misplaced(labels, format):
            return planes
        return _pack_as_sent(unpack(format, planes, *size), labels, format)

    return Clip(
        format=format,
        size=size,
        labels=_sendable(labels, format),
        read=raw.read,
        convert=convert,
        source=source,
    )


def _video(source: Source, wanted: Wanted) -> Clip:
    video = y4m.Y4m(source, wanted.strides)
    format, size = _format_and_size(wanted, video.size)
    if wanted.size is None:
        _warn_if_not_square(video, source)
    if _can_keep_samples(video, format, size):
        labels = _with_videos_labels(wanted.labels, video)
        convert = partial(_repack, video, labels, format)
    else:
        labels = wanted.labels
        convert = partial(_convert_through_rgb, video, labels, format, size)
    return Clip(
        format=format,
        size=size,
        labels=_sendable(labels, format),
        read=video.read,
        convert=convert,
        source=source,
        fps=video.fps,
    )


def _warn_if_not_square(video: y4m.Y4m, source: Source) -> None:
    width, height = video.size
    true_width = max(1, round(width * video.pixel_aspect))
    if true_width != width:
        message = "%s has pixels that are not square, and are shown square; try --size %dx%d"
        _log.warning(message, source.name, true_width, height)


def _can_keep_samples(video: y4m.Y4m, format: Format, size: Size) -> bool:
    """Whether the video's own samples fit such a buffer, with nothing lost."""
    if not format.is_yuv or format.has_alpha or video.has_alpha:
        return False
    if size != video.size or format.subsampling != video.subsampling:
        return False
    if format.depth > video.depth:
        # Limited range gains bits by an exact shift. Full range would have to be rounded.
        return video.range is Range.LIMITED
    return format.depth == video.depth


def _with_videos_labels(labels: Labels, video: y4m.Y4m) -> Labels:
    """Adds the video's range and siting, where they are unsaid and are not the defaults."""
    if labels.range is None and video.range is Range.FULL:
        labels = labels._replace(range=video.range)
    if labels.siting is None and video.siting != _UNLABELLED_SITING:
        labels = labels._replace(siting=video.siting)
    return labels


def _repack(video: y4m.Y4m, labels: Labels, format: Format, planes: list[bytes]) -> list[bytes]:
    """Lays a frame's own samples out as `format` has them."""
    if format is video.format and not _is_misplaced(labels, format):
        return planes
    gain = 1 << (format.depth - video.depth)
    channels = {name: codes * np.float32(gain) for name, codes in video.channels(planes).items()}
    return _pack_as_sent(channels, labels, format)


def _convert_through_rgb(
    video: y4m.Y4m, labels: Labels, format: Format, size: Size, planes: list[bytes]
) -> list[bytes]:
    """Y4M does not state its matrix: that is --matrix, or else the usual guess."""
    picture = video.picture(planes, colour_of(labels, video.size))
    picture = pictures.resize(picture, size)
    return encode(picture, format, colour_of(_sendable(labels, format), size))


def _sendable(labels: Labels, format: Format) -> Labels:
    """The protocol has chroma locations for 4:2:0 alone, and Mutter refuses them on the rest."""
    return labels if format.subsampling == (2, 2) else labels._replace(siting=None)


def _is_misplaced(labels: Labels, format: Format) -> bool:
    """Whether chroma sited as `labels` say is not where the compositor will look for it."""
    actual = labels.siting or _UNLABELLED_SITING
    assumed = _sendable(labels, format).siting or _UNLABELLED_SITING
    return chroma_origin(format.subsampling, actual) != chroma_origin(format.subsampling, assumed)


def _pack_as_sent(channels: Channels, labels: Labels, format: Format) -> list[bytes]:
    """Packs them, with the chroma moved to where the compositor will look for it."""
    if labels.siting and _is_misplaced(labels, format):
        channels = resite(channels, format, labels.siting, _UNLABELLED_SITING)
    return pack(format, channels)


def _format_and_size(wanted: Wanted, own_size: Size) -> tuple[Format, Size]:
    """Those of the buffers. Raises SetupError if such buffers cannot be made or labelled."""
    format = wanted.format or XRGB8888
    size = wanted.size or own_size
    if wanted.labels != Labels() and not format.is_yuv:
        raise SetupError(f"--matrix, --range and --siting are for YUV, not {format}", BAD_USAGE)
    try:
        check_size(format, *size)
    except InvalidBufferError as error:
        raise SetupError(str(error)) from None
    return format, size
