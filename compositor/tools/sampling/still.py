"""A *still* is a buffer at one moment: the bytes in its files, and what the shader made of them.

Taking one only copies the bytes. The shader can be run on that copy, and all of it compressed, when
the run has ended and no client is waiting for us.
"""

import base64
import math
import time
import zlib
from dataclasses import replace
from typing import NamedTuple

from PIL import Image

from compositor.base.errors import BufferReadError
from compositor.base.limits import MIB
from compositor.buffers.buffer import Buffer
from compositor.buffers.geometry import Geometry, Plane
from compositor.buffers.memory import Memory
from compositor.egl.image import Images, memory_images
from compositor.path.buffer_path import BufferPath
from compositor.tools.snapshot import is_readable
from compositor.tools.trace import Record, as_record, geometry_fields
from compositor.wire import events

# The most that a still keeps of a buffer's files, and of its picture. 1920x1080 XRGB8888 fits.
MOST_BYTES = 8 * MIB

_COMMIT_FIELDS = "client", "buffer", "serial", "path", "format", "commit", "colour"


class _Span(NamedTuple):
    """A range of bytes in one file."""

    start: int
    end: int


class _Excerpt(NamedTuple):
    """The bytes of a file from `start` on. A file is numbered by the first plane that is in it."""

    file: int
    start: int
    content: bytes


class Still:
    """Copies the bytes of a commit's buffer. It needs a picture too, before `as_record`."""

    def __init__(self, commit: events.Commit, findings: list[str]) -> None:
        assert commit.buffer
        assert commit.colour
        self.serial = commit.buffer.serial
        self.findings = findings  # The codes of those that it is evidence of.
        of_geometry = geometry_fields(commit.buffer)
        self.excerpts, why_not = _read_memory(commit.buffer, of_geometry["files"])
        # Premultiplied, with its rows in the order that they have in memory.
        self.picture: Image.Image | None = None
        self._geometry = commit.buffer.geometry
        self._colour = commit.colour
        self._step = 1

        of_commit = as_record(commit)
        self._fields = {key: of_commit[key] for key in _COMMIT_FIELDS}
        self._fields |= of_geometry
        self._fields |= {"taken": time.time(), "no_memory": why_not}

    @property
    def bytes_needed(self) -> int:
        """With its picture, whether or not it has that yet."""
        drawn = self.picture or self._geometry
        assert drawn
        picture_bytes = min(4 * drawn.width * drawn.height, MOST_BYTES)
        return picture_bytes + sum(len(excerpt.content) for excerpt in self.excerpts)

    def is_the_same_as(self, other: "Still") -> bool:
        """For two stills of one buffer."""
        if self._fields["commit"] != other._fields["commit"]:
            return False
        return self.excerpts == other.excerpts if self.excerpts else self.picture == other.picture

    def set_picture(self, pixels: events.Pixels) -> None:
        """`pixels` is what the shader has made of the buffer, top row first."""
        picture = Image.frombytes("RGBa", pixels.size, pixels.rgba)
        self._step = math.ceil(math.sqrt(len(pixels.rgba) / MOST_BYTES))
        if self._step > 1:
            picture = picture.reduce(self._step)
        if self._fields["y_inverted"]:
            picture = picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
        self.picture = picture

    def draw_from_copy(self, path: BufferPath) -> events.Pixels:
        """Takes the copied bytes through the path, as a buffer of our own."""
        buffer = self._as_buffer()
        geometry = buffer.geometry
        assert geometry
        planes = memory_images(geometry, buffer.memories)
        images = Images(buffer, geometry.format.layout, geometry.width, geometry.height, planes)
        try:
            return path.convert(images, self._colour)
        finally:
            buffer.drop()

    def as_record(self) -> Record:
        assert self.picture
        memory = [
            {"file": file, "start": start, "bytes": pack(content)}
            for file, start, content in self.excerpts
        ]
        return self._fields | {
            "findings": self.findings,
            "step": self._step,
            "size": self.picture.size,
            "rgba": pack(self.picture.tobytes()),
            "memory": memory,
        }

    def _as_buffer(self) -> Buffer:
        assert self._geometry
        files = self._fields["files"]
        starts = {excerpt.file: excerpt.start for excerpt in self.excerpts}
        planes = [
            Plane(plane.offset - starts[file], plane.stride)
            for plane, file in zip(self._geometry.planes, files, strict=True)
        ]
        memories = {excerpt.file: Memory.holding(excerpt.content) for excerpt in self.excerpts}
        buffer = Buffer(
            client=0,
            id=0,
            resource=0,
            on_release=lambda _: None,
            path="shm",
            geometry=replace(self._geometry, planes=tuple(planes)),
            memories=[memories[file] for file in files],
            y_inverted=self._fields["y_inverted"],
        )
        for memory in memories.values():
            memory.drop()  # The buffer has a share of its own.
        return buffer


def pack(content: bytes) -> str:
    """In zlib and then base64, which a browser can undo."""
    return base64.b64encode(zlib.compress(content, zlib.Z_BEST_SPEED)).decode()


def _read_memory(buffer: Buffer, files: list[int]) -> tuple[list[_Excerpt], str | None]:
    """An excerpt of each of the buffer's files, or else the reason why there is none.

    `files` has the number of each plane's file.
    """
    geometry = buffer.geometry
    if not (geometry and is_readable(geometry, buffer.memories)):
        return [], "unreadable"
    spans = _spans(geometry, files)
    needed = sum(end - start for start, end in spans.values())
    if needed > MOST_BYTES:
        return [], "too-large"

    # If the client's numbers are wrong, some of its picture lies outside them. So the bytes on
    # each side are kept too: half as many again, if there is room.
    margin = min(needed // 2, (MOST_BYTES - needed) // 2) // len(spans)
    excerpts = []
    try:
        for file, span in spans.items():
            memory = buffer.memories[file]
            start = max(span.start - margin, 0)
            end = min(span.end + margin, memory.size)
            if end < span.end:
                return [], "unreadable"
            excerpts.append(_Excerpt(file, start, memory.read(start, end)))
    except BufferReadError:
        return [], "unreadable"
    return excerpts, None


def _spans(geometry: Geometry, files: list[int]) -> dict[int, _Span]:
    """For each file, the bytes from the start of its first plane to the end of its last."""
    spans: dict[int, _Span] = {}
    for index, plane in enumerate(geometry.planes):
        file = files[index]
        span = _Span(plane.offset, geometry.end(index))
        so_far = spans.get(file, span)
        spans[file] = _Span(min(so_far.start, span.start), max(so_far.end, span.end))
    return spans
