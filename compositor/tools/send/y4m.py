"""Reads YUV4MPEG2 video."""

import re
from pathlib import Path

import numpy as np

from compositor.base.errors import SetupError
from compositor.buffers.colour import Colour, Range, Siting, code_range, sampled_one, yuv_to_rgb
from compositor.buffers.samples import Array, Channels, chroma_at

MAGIC = b"YUV4MPEG2"

_SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "411": (4, 1), "mono": (1, 1)}
_SITING = {"jpeg": Siting.CENTER, "mpeg2": Siting.LEFT, "paldv": Siting.TOP_LEFT}
_COLOUR_SPACE = re.compile(r"(420|422|444|411|mono)(jpeg|mpeg2|paldv|alpha|p?(?:9|1[0-6]))?")
_LINE_MAX = 4096


class Y4m:
    def __init__(self, path: Path, content: memoryview) -> None:
        self._path, self._content = path, content
        header = self._line(0)
        words = header.decode("latin-1").split()[1:]
        fields = {word[0]: word[1:] for word in words}
        if not all(re.fullmatch("[1-9][0-9]{0,8}", fields.get(side, "")) for side in "WH"):
            raise SetupError(f"{path}: the Y4M header has no valid width and height")
        self.size = int(fields["W"]), int(fields["H"])
        if fields.get("I", "p") not in "p?":
            raise SetupError(f"{path} is interlaced; deinterlace it first")
        space = _COLOUR_SPACE.fullmatch(fields.get("C", "420jpeg"))
        if space is None:
            raise SetupError(f"{path}: the Y4M colour space {fields['C']!r} is unknown")
        family, variant = space[1], space[2] or ("jpeg" if space[1] == "420" else "")
        self.subsampling = _SUBSAMPLING[family]
        self.depth = int(digits) if (digits := variant.lstrip("p")).isdigit() else 8
        self.siting = _SITING.get(variant, Siting.LEFT)
        self.range = Range.FULL if "XCOLORRANGE=FULL" in words else Range.LIMITED
        self._names = "Y" if family == "mono" else "YUVA" if variant == "alpha" else "YUV"
        self.has_alpha = "A" in self._names
        self._starts = self._find_frames(len(header))

    def __len__(self) -> int:
        return len(self._starts)

    def channels(self, frame: int) -> Channels:
        channels, at = {}, self._starts[frame]
        for name in self._names:
            rows, columns = self._shape(name)
            codes = np.frombuffer(
                self._content, "u1" if self.depth == 8 else "<u2", rows * columns, at
            )
            channels[name] = codes.reshape(rows, columns).astype(np.float32)
            at += codes.nbytes
        neutral = np.full(self._shape("U"), code_range(self.range, self.depth)[2], np.float32)
        return {"U": neutral, "V": neutral} | channels

    def rgba(self, frame: int, colour: Colour) -> Array:
        channels, (xs, ys) = self.channels(frame), map(np.arange, self.size)
        u, v = (chroma_at(channels[name], self.subsampling, self.siting, xs, ys) for name in "UV")
        one = sampled_one(self.depth)
        yuv = np.dstack([channels["Y"] / one, u / one, v / one, np.ones_like(u)])
        rgb = (yuv @ np.array(yuv_to_rgb(colour.matrix, self.range, self.depth)).T).clip(0, 1)
        alpha = channels["A"] / 255 if self.has_alpha else np.ones_like(u)
        return np.dstack([rgb * alpha[..., None], alpha]).astype(np.float32)

    def _shape(self, name: str) -> tuple[int, int]:
        hsub, vsub = self.subsampling if name in "UV" else (1, 1)
        return -(-self.size[1] // vsub), -(-self.size[0] // hsub)

    def _line(self, at: int) -> bytes:
        line, newline, _ = bytes(self._content[at : at + _LINE_MAX]).partition(b"\n")
        return line + newline

    def _find_frames(self, at: int) -> list[int]:
        samples = sum(rows * columns for rows, columns in map(self._shape, self._names))
        length = samples * (1 if self.depth == 8 else 2)
        starts: list[int] = []
        while at < len(self._content):
            line = self._line(at)
            if not line.startswith(b"FRAME"):
                raise SetupError(f"{self._path}: byte {at} should begin frame {len(starts) + 1}")
            starts.append(at + len(line))
            at = starts[-1] + length
            if at > len(self._content):
                left = len(self._content) - starts[-1]
                raise SetupError(f"{self._path}: frame {len(starts)} has {left} bytes of {length}")
        if not starts:
            raise SetupError(f"{self._path} has no frames")
        return starts
