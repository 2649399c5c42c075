"""Reads YUV4MPEG2 video: a line of header, then for each frame a line and its planes.

A header reads like `YUV4MPEG2 W320 H180 F30:1 Ip C420jpeg`. The first letter of each word names a
field: the width, the height, the frame rate, the interlacing and the colour space.
"""

import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from compositor.base.errors import SetupError
from compositor.base.statuses import BAD_USAGE
from compositor.buffers.colour import Colour, Range, Siting, code_range, yuv_to_rgb
from compositor.buffers.formats import FORMATS, Format, planar
from compositor.buffers.samples import Array, Channels, chroma_at
from compositor.tools.send.bands import Picture
from compositor.tools.send.packing import (
    GSTREAMER_ALIGNMENT,
    MOST_FRAME_BYTES,
    Packing,
    Size,
    divide_up,
    packing_of,
    round_up,
)
from compositor.tools.send.source import Source

MAGIC = b"YUV4MPEG2"
_FRAME = b"FRAME"  # Each frame's line begins with this.

_log = logging.getLogger("wlplanes")

_SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "411": (4, 1), "mono": (1, 1)}
_SITING = {"jpeg": Siting.CENTER, "mpeg2": Siting.LEFT, "paldv": Siting.TOP_LEFT}
# A colour space is a family, and perhaps a variant: a siting, alpha, or a depth in bits.
_COLOUR_SPACE = re.compile(r"(420|422|444|411|mono)(jpeg|mpeg2|paldv|alpha|p?(?:9|1[0-6]))?")
_NUMBER = "([1-9][0-9]{0,9})"
_INTERLACED = "t", "b", "m"  # The top field first, the bottom field first, or mixed.
_LINE_MAX = 4096  # Bytes.


class Y4m:
    """A Y4M video. Its header is read at once, and its frames as they are asked for."""

    def __init__(self, source: Source, strides: Sequence[int]) -> None:
        self._source = source
        self._header = source.line(_LINE_MAX)
        words = self._header.decode("latin-1").split()[1:]
        fields = {word[0]: word[1:] for word in words}
        self.size = _read_size(fields, source.name)
        self.fps = _read_ratio(fields, "F")
        self.pixel_aspect = _read_ratio(fields, "A") or 1  # A pixel's width over its height.

        family, variant = _read_colour_space(fields, source.name)
        self.subsampling = _SUBSAMPLING[family]
        self.depth = _depth_of(variant)
        self.siting = _SITING.get(variant, Siting.LEFT)
        self.range = _read_range(words, family)
        self._plane_names = _plane_names_of(family, variant)
        self.has_alpha = "A" in self._plane_names
        self._sample_type = np.dtype("u1" if self.depth == 8 else "<u2")
        # This is the format that has exactly the video's planes, if there is one.
        is_plain_yuv = self._plane_names == "YUV"
        self.format = _format_with(self.subsampling, self.depth) if is_plain_yuv else None

        self._packing = self._packing_with(strides)
        self._warned_of_end = False
        if fields.get("I") in _INTERLACED:
            _log.warning(
                "%s is interlaced, so both fields show at once; ffmpeg's -vf yadif mends that",
                source.name,
            )

    def read(self) -> Iterator[list[bytes]]:
        """The planes of each whole frame. The source may be at the header, or just after it."""
        frame_bytes = self._packing.frame_bytes
        for number in itertools.count(1):
            line = self._source.line(_LINE_MAX)
            if line == self._header:  # The clip loops, or another like it was joined on.
                line = self._source.line(_LINE_MAX)
            if not line and number > 1:
                return
            # A clip may be cut short within the word, so at first a part of it will do.
            if not _FRAME.startswith(line[: len(_FRAME)].rstrip()):
                raise self._no_frame(number)
            frame = self._source.read(frame_bytes)
            if number == 1:
                self._refuse_wrong_length(frame)
            if len(frame) < frame_bytes:
                self._cut_short(number, len(frame))
                return
            if not line.startswith(_FRAME):
                raise self._no_frame(number)
            yield self._packing.planes(frame)

    def channels(self, planes: list[bytes]) -> Channels:
        """A frame's codes. Grey video is given neutral chroma."""
        channels: Channels = {}
        for name, plane in zip(self._plane_names, planes, strict=True):
            channels[name] = np.frombuffer(plane, self._sample_type).reshape(self._shape(name))
        if "U" not in channels:
            _, _, neutral, _ = code_range(self.range, self.depth)
            no_colour = np.full(self._shape("U"), neutral, self._sample_type)
            channels["U"] = no_colour
            channels["V"] = no_colour
        return channels

    def picture(self, planes: list[bytes], colour: Colour) -> Picture:
        """A frame in RGBA. Of `colour`, only the matrix is used."""
        return Picture(self.size, band=partial(self._rgba, self.channels(planes), colour))

    def _rgba(self, channels: Channels, colour: Colour, rows: slice) -> Array:
        y = channels["Y"][rows].astype(np.float32)
        height, width = y.shape
        xs = np.arange(width)
        ys = np.arange(rows.start, rows.stop)
        u = chroma_at(channels["U"], self.subsampling, self.siting, xs, ys)
        v = chroma_at(channels["V"], self.subsampling, self.siting, xs, ys)
        matrix = yuv_to_rgb(colour.matrix, self.range, self.depth)

        layers = np.empty((4, height, width), np.float32)  # A layer at a time is far quicker.
        for layer, (of_y, of_u, of_v, constant) in zip(layers[:3], matrix, strict=True):
            layer[...] = y * of_y + u * of_u + v * of_v
            np.clip(layer + constant, 0, 1, out=layer)
        layers[3] = channels["A"][rows] / np.float32(255) if self.has_alpha else 1
        layers[:3] *= layers[3]
        return np.moveaxis(layers, 0, 2)

    def _shape(self, name: str) -> tuple[int, int]:
        """The rows and the columns of a plane."""
        width, height = self.size
        hsub, vsub = self.subsampling if name in "UV" else (1, 1)
        return divide_up(height, vsub), divide_up(width, hsub)

    def _packing_with(self, strides: Sequence[int]) -> Packing:
        """Y4M has no padding, but GStreamer 1.22's y4menc writes its own all the same."""
        shapes = [self._shape(name) for name in self._plane_names]
        extents = [(columns * self._sample_type.itemsize, rows) for rows, columns in shapes]
        tight = Packing.tight(extents)
        if tight.frame_bytes > MOST_FRAME_BYTES:
            raise SetupError(f"{self._source.name}: by its Y4M header, a frame would pass 2 GiB")
        if not strides:
            return tight
        if self.format is None or self.depth > 8:
            message = "--input-stride is for raw frames, and Y4M of three 8-bit planes"
            raise SetupError(message, BAD_USAGE)
        return packing_of(self.format, self.size, strides, length=None)

    def _refuse_wrong_length(self, first_frame: bytes) -> None:
        """Two programs write frames of another length than their header says."""
        self._refuse_short_rows(first_frame)
        self._refuse_padding()

    def _refuse_short_rows(self, frame: bytes) -> None:
        """ffmpeg 5.1 halves the bytes of a row, not its samples, to find a chroma row's length."""
        width, _ = self.size
        hsub, _ = self.subsampling
        if self.depth == 8 or hsub == 1 or width % 2 == 0:
            return
        chroma_rows, _ = self._shape("U")
        short = self._packing.frame_bytes - 2 * chroma_rows
        if len(frame) >= short and _FRAME.startswith(frame[short : short + len(_FRAME)]):
            raise SetupError(
                f"{self._source.name}: each row of chroma is a byte short, as ffmpeg 5.1 writes it "
                "for an odd width and more than 8 bits. Use an even width, or -f rawvideo"
            )

    def _refuse_padding(self) -> None:
        """GStreamer's shows only in what follows the first frame, which may never be read."""
        if self._gstreamers_stride():
            following = self._source.peek()
            if not any(word.startswith(following[: len(word)]) for word in (_FRAME, MAGIC)):
                raise self._no_frame(2)

    def _gstreamers_stride(self) -> int | None:
        """The stride that GStreamer would give this video, if it is not read so already."""
        if self.format is None or self.depth > 8:
            return None
        width, _ = self.size
        stride = round_up(width, GSTREAMER_ALIGNMENT)
        gstreamer = packing_of(self.format, self.size, [stride], length=None)
        return stride if gstreamer != self._packing else None

    def _no_frame(self, number: int) -> SetupError:
        message = f"{self._source.name}: frame {number} does not begin with FRAME"
        if number == 2 and (stride := self._gstreamers_stride()):
            message += f"; if GStreamer wrote it, give --input-stride {stride}"
        return SetupError(message)

    def _cut_short(self, number: int, length: int) -> None:
        """Raises if not even one frame is whole. Otherwise it warns, once."""
        name = self._source.name
        whole = self._packing.frame_bytes
        message = f"{name} is cut short: frame {number} has {length} bytes of {whole}"
        if number == 1:
            raise SetupError(message if length else f"{name} has no frames")
        if not self._warned_of_end:
            _log.warning("%s, and is left out", message)
        self._warned_of_end = True


def _read_size(fields: dict[str, str], source_name: str) -> Size:
    width, height = fields.get("W", ""), fields.get("H", "")
    if not (re.fullmatch(_NUMBER, width) and re.fullmatch(_NUMBER, height)):
        raise SetupError(f"{source_name}: the Y4M header has no valid width and height")
    return int(width), int(height)


def _read_ratio(fields: dict[str, str], letter: str) -> float | None:
    """The value of a field such as 30000:1001, if the header has it and it is valid."""
    fraction = re.fullmatch(f"{_NUMBER}:{_NUMBER}", fields.get(letter, ""))
    return int(fraction[1]) / int(fraction[2]) if fraction else None


def _read_colour_space(fields: dict[str, str], source_name: str) -> tuple[str, str]:
    """Its family and its variant, which may be empty."""
    space = _COLOUR_SPACE.fullmatch(fields.get("C", "420jpeg"))
    if space is None:
        raise SetupError(f"{source_name}: the Y4M colour space {fields['C']!r} is unknown")
    family, variant = space.groups(default="")
    if family == "420" and not variant:
        variant = "jpeg"
    return family, variant


def _read_range(words: list[str], family: str) -> Range:
    if "XCOLORRANGE=FULL" in words:
        return Range.FULL
    if "XCOLORRANGE=LIMITED" in words:
        return Range.LIMITED
    # Grey with no stated range is full, as ffmpeg takes it.
    return Range.FULL if family == "mono" else Range.LIMITED


def _depth_of(variant: str) -> int:
    digits = variant.removeprefix("p")
    return int(digits) if digits.isdigit() else 8


def _format_with(subsampling: tuple[int, int], depth: int) -> Format | None:
    """The format that lies in memory as Y4M does: Y, U and V, with deep samples in the low bits."""
    as_stored = planar("Y4M", "", "YUV", subsampling, depth, low_bits=True)
    for format in FORMATS:
        if format.channels == as_stored.channels:
            return format
    return None


def _plane_names_of(family: str, variant: str) -> str:
    """A letter for each plane, in the order that they are stored."""
    if family == "mono":
        return "Y"
    return "YUVA" if variant == "alpha" else "YUV"
