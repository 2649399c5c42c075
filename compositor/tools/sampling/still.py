"""A *still* is a buffer at one moment: the bytes in its files, and what the shader made of them.

Taking one only copies. It is compressed when the run has ended, and no client is waiting for us.
"""

import base64
import math
import time
import zlib
from dataclasses import dataclass
from typing import NamedTuple

from PIL import Image

from compositor.base.errors import BufferReadError
from compositor.base.limits import MIB
from compositor.buffers.buffer import Buffer
from compositor.buffers.geometry import Geometry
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


@dataclass(eq=False)
class Still:
    """One still. `fields` are those of its record that need no more work."""

    fields: Record
    picture: Image.Image  # Premultiplied, with its rows in the order that they have in memory.
    excerpts: list[_Excerpt]
    findings: list[str]  # The codes of those that it is evidence of.

    @property
    def serial(self) -> int:
        """That of its buffer."""
        return int(self.fields["serial"])

    @property
    def bytes_held(self) -> int:
        picture_bytes = 4 * self.picture.width * self.picture.height
        return picture_bytes + sum(len(excerpt.content) for excerpt in self.excerpts)

    def is_the_same_as(self, other: "Still") -> bool:
        is_same_commit = self.fields["commit"] == other.fields["commit"]
        return is_same_commit and self.serial == other.serial and self.picture == other.picture

    def as_record(self) -> Record:
        memory = [
            {"file": file, "start": start, "bytes": pack(content)}
            for file, start, content in self.excerpts
        ]
        return self.fields | {
            "findings": self.findings,
            "size": self.picture.size,
            "rgba": pack(self.picture.tobytes()),
            "memory": memory,
        }


def take_still(commit: events.Commit, pixels: events.Pixels, findings: list[str]) -> Still:
    """`pixels` is what the commit's `convert` has just returned."""
    buffer = commit.buffer
    assert buffer
    excerpts, why_not = _read_memory(buffer)
    step = math.ceil(math.sqrt(len(pixels.rgba) / MOST_BYTES))
    picture = Image.frombytes("RGBa", pixels.size, pixels.rgba)
    if step > 1:
        picture = picture.reduce(step)
    if buffer.y_inverted:
        picture = picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM)

    of_commit = as_record(commit)
    fields = {key: of_commit[key] for key in _COMMIT_FIELDS}
    fields |= geometry_fields(buffer)
    fields |= {"taken": time.time(), "step": step, "no_memory": why_not}
    return Still(fields, picture, excerpts, findings)


def pack(content: bytes) -> str:
    """In zlib and then base64, which a browser can undo."""
    return base64.b64encode(zlib.compress(content, zlib.Z_BEST_SPEED)).decode()


def _read_memory(buffer: Buffer) -> tuple[list[_Excerpt], str | None]:
    """An excerpt of each of the buffer's files, or else the reason why there is none."""
    geometry = buffer.geometry
    if not (geometry and is_readable(geometry, buffer.memories)):
        return [], "unreadable"
    spans = _spans(buffer, geometry)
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


def _spans(buffer: Buffer, geometry: Geometry) -> dict[int, _Span]:
    """For each file, the bytes from the start of its first plane to the end of its last."""
    identities = [memory.identity for memory in buffer.memories]
    spans: dict[int, _Span] = {}
    for index, plane in enumerate(geometry.planes):
        file = identities.index(identities[index])
        span = _Span(plane.offset, geometry.end(index))
        so_far = spans.get(file, span)
        spans[file] = _Span(min(so_far.start, span.start), max(so_far.end, span.end))
    return spans
