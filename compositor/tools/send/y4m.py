"""Reads YUV4MPEG2 video: a line of header, then for each frame a line and its planes."""

import itertools
import logging
import re
from collections.abc import Iterator, Sequence

import numpy as np

from compositor.base.errors import SetupError
from compositor.buffers.colour import Colour, Range, Siting, code_range, sampled_one, yuv_to_rgb
from compositor.buffers.formats import BY_NAME
from compositor.buffers.samples import Array, Channels, chroma_at
from compositor.tools.send.packing import MOST_FRAME_BYTES, Packing, packing_of
from compositor.tools.send.source import Source

MAGIC = b"YUV4MPEG2"

_log = logging.getLogger("wlplanes")

_SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "411": (4, 1), "mono": (1, 1)}
_SITING = {"jpeg": Siting.CENTER, "mpeg2": Siting.LEFT, "paldv": Siting.TOP_LEFT}
_COLOUR_SPACE = re.compile(r"(420|422|444|411|mono)(jpeg|mpeg2|paldv|alpha|p?(?:9|1[0-6]))?")
_NUMBER = "([1-9][0-9]{0,9})"
_LINE_MAX = 4096


class Y4m:
    def __init__(self, source: Source, strides: Sequence[int]) -> None:
        self._source, name = source, source.name
        self._header = source.line(_LINE_MAX)
        words = self._header.decode("latin-1").split()[1:]
        fields = {word[0]: word[1:] for word in words}
        if not all(re.fullmatch(_NUMBER, fields.get(side, "")) for side in "WH"):
            raise SetupError(f"{name}: the Y4M header has no valid width and height")
        self.size = int(fields["W"]), int(fields["H"])
        rate = re.fullmatch(f"{_NUMBER}:{_NUMBER}", fields.get("F", ""))
        self.fps = int(rate[1]) / int(rate[2]) if rate else None
        space = _COLOUR_SPACE.fullmatch(fields.get("C", "420jpeg"))
        if space is None:
            raise SetupError(f"{name}: the Y4M colour space {fields['C']!r} is unknown")
        family, variant = space[1], space[2] or ("jpeg" if space[1] == "420" else "")
        self.subsampling = _SUBSAMPLING[family]
        self.depth = int(digits) if (digits := variant.lstrip("p")).isdigit() else 8
        self.siting = _SITING.get(variant, Siting.LEFT)
        # Grey with no stated range is full, as ffmpeg takes it.
        full = family == "mono" and "XCOLORRANGE=LIMITED" not in words
        self.range = Range.FULL if full or "XCOLORRANGE=FULL" in words else Range.LIMITED
        self._names = "Y" if family == "mono" else "YUVA" if variant == "alpha" else "YUV"
        self.has_alpha = "A" in self._names
        self._sample = np.dtype("u1" if self.depth == 8 else "<u2")
        is_a_format = self._names == "YUV" and self.depth == 8
        self.format = BY_NAME[f"YUV{family}"] if is_a_format else None  # The one with these planes.
        self._packing = self._packing_with(strides)
        self._warned_of_end = False
        if fields.get("I") in ("t", "b", "m"):
            _log.warning(
                "%s is interlaced, so both fields show at once; ffmpeg's -vf yadif mends that", name
            )

    def read(self) -> Iterator[list[bytes]]:
        """The planes of each whole frame, from the first or from the header."""
        frame_bytes = self._packing.frame_bytes
        for number in itertools.count(1):
            line = self._source.line(_LINE_MAX)
            if line == self._header:  # The clip loops, or another like it was joined on.
                line = self._source.line(_LINE_MAX)
            if not line and number > 1:
                return
            if not b"FRAME".startswith(line[:5].rstrip()):
                raise self._no_frame(number)
            frame = self._source.read(frame_bytes)
            if len(frame) < frame_bytes:
                self._cut_short(number, len(frame))
                return
            if not line.startswith(b"FRAME"):
                raise self._no_frame(number)
            yield self._packing.planes(frame)

    def channels(self, planes: list[bytes]) -> Channels:
        channels = {
            name: np.frombuffer(plane, self._sample).reshape(self._shape(name)).astype(np.float32)
            for name, plane in zip(self._names, planes, strict=True)
        }
        if "U" not in channels:
            neutral = code_range(self.range, self.depth)[2]
            channels["U"] = channels["V"] = np.full(self._shape("U"), neutral, np.float32)
        return channels

    def rgba(self, planes: list[bytes], colour: Colour) -> Array:
        channels, (xs, ys) = self.channels(planes), map(np.arange, self.size)
        u, v = (chroma_at(channels[name], self.subsampling, self.siting, xs, ys) for name in "UV")
        one, rows = sampled_one(self.depth), yuv_to_rgb(colour.matrix, self.range, self.depth)
        layers = np.empty((4, *u.shape), np.float32)  # A layer at a time is far quicker.
        for layer, (of_y, of_u, of_v, constant) in zip(layers, rows, strict=False):
            layer[...] = channels["Y"] * (of_y / one) + u * (of_u / one) + v * (of_v / one)
            np.clip(layer + constant, 0, 1, out=layer)
        layers[3] = channels["A"] / 255 if self.has_alpha else 1
        layers[:3] *= layers[3]
        return np.moveaxis(layers, 0, 2)

    def _shape(self, name: str) -> tuple[int, int]:
        hsub, vsub = self.subsampling if name in "UV" else (1, 1)
        return -(-self.size[1] // vsub), -(-self.size[0] // hsub)

    def _packing_with(self, strides: Sequence[int]) -> Packing:
        """Y4M has no padding, but GStreamer 1.22's y4menc writes its own all the same."""
        shapes = map(self._shape, self._names)
        tight = Packing.tight([(columns * self._sample.itemsize, rows) for rows, columns in shapes])
        if tight.frame_bytes > MOST_FRAME_BYTES:
            raise SetupError(f"{self._source.name}: by its Y4M header, a frame would pass 2 GiB")
        if not strides:
            return tight
        if self.format is None:
            raise SetupError("--input-stride is for raw frames, and Y4M of three 8-bit planes", 2)
        return packing_of(self.format, self.size, strides, None)

    def _no_frame(self, number: int) -> SetupError:
        message = f"{self._source.name}: frame {number} does not begin with FRAME"
        if number == 2 and self.format:
            gstreamer = packing_of(self.format, self.size, [-(-self.size[0] // 4) * 4], None)
            if gstreamer != self._packing:
                message += f"; if GStreamer wrote it, give --input-stride {gstreamer.strides[0]}"
        return SetupError(message)

    def _cut_short(self, number: int, length: int) -> None:
        name, whole = self._source.name, self._packing.frame_bytes
        message = f"{name} is cut short: frame {number} has {length} bytes of {whole}"
        if number == 1:
            raise SetupError(message if length else f"{name} has no frames")
        if not self._warned_of_end:
            _log.warning("%s, and is left out", message)
        self._warned_of_end = True
