"""Puts the pixels of a few buffers into the trace, so that a report can be made from it alone."""

import base64
import io
import math
import zlib
from collections import Counter
from typing import NamedTuple

import numpy as np
from PIL import Image

from compositor.base.errors import BufferReadError
from compositor.buffers.colour import Colour, sampled_one, yuv_to_rgb
from compositor.buffers.formats import Format
from compositor.buffers.samples import Array, chroma_at, full_scale
from compositor.tools.snapshot import Snapshot
from compositor.tools.trace import Record, Recorder, as_record
from compositor.wire import events

SAMPLES = 16  # The most buffers that one run samples.
_SAMPLES_A_SOURCE = 2
_LONGEST_SIDE = 320  # Pixels. Of a larger buffer, only a grid of pixels is kept.


def png(pixels: Array) -> str:
    """An array of 8-bit grey or RGBA pixels, as a PNG in base64."""
    file = io.BytesIO()
    image = Image.fromarray(np.ascontiguousarray(pixels, np.uint8))
    image.save(file, "PNG", compress_level=3)
    return base64.b64encode(file.getvalue()).decode()


class _Source(NamedTuple):
    """What a run of like buffers has in common. Only the first few of them are sampled."""

    client: int
    surface: int
    path: str
    format: Format | None


class Sampler:
    """Listens for commits, and writes a `sample` record for some of their buffers."""

    def __init__(self, bus: events.Events, recorder: Recorder) -> None:
        self._recorder = recorder
        self._taken: set[int] = set()  # The buffers' serials.
        self._by_source: Counter[_Source] = Counter()
        bus.listeners.append(self._on_event)

    def _on_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Commit) or len(self._taken) >= SAMPLES:
            return
        buffer = event.buffer
        if not (buffer and event.convert and event.colour) or buffer.serial in self._taken:
            return
        format = buffer.geometry.format if buffer.geometry else None
        source = _Source(event.client, event.surface, buffer.path, format)
        if self._by_source[source] >= _SAMPLES_A_SOURCE:
            return
        self._taken.add(buffer.serial)
        self._by_source[source] += 1
        try:
            picture = event.convert()
        except BufferReadError:
            return
        self._recorder.write("sample", _sample(event, picture))


def _sample(commit: events.Commit, picture: events.Pixels) -> Record:
    """Every `step`-th pixel of what the shader made, and of the buffer if the CPU can read it."""
    assert commit.buffer
    assert commit.colour
    width, height = picture.size
    step = math.ceil(max(width, height) / _LONGEST_SIDE)
    result = np.frombuffer(picture.rgba, np.uint8).reshape(height, width, 4)
    if commit.buffer.y_inverted:
        result = result[::-1]  # The grid follows the rows in memory.
    fields = as_record(commit)
    record = {key: fields[key] for key in ("client", "buffer", "serial", "colour")}
    record["step"] = step
    record["result"] = png(result[::step, ::step])
    if snapshot := Snapshot.of(commit.buffer):
        record |= _contents(snapshot, commit.colour, step)
    return record


def _contents(snapshot: Snapshot, colour: Colour, step: int) -> Record:
    """A picture of each channel, its codes on the grid, and the matrix if the buffer is YUV."""
    geometry = snapshot.geometry
    xs, ys = np.arange(0, geometry.width, step), np.arange(0, geometry.height, step)
    channels = []
    values = []
    for name in "YUVRGBA":
        if name not in snapshot.channels:
            continue
        codes = np.nan_to_num(snapshot.channels[name].astype(np.float32))
        channels.append(_channel(name, codes, full_scale(geometry.format, name), step))
        values.append(chroma_at(codes, snapshot.subsampling(name), colour.siting, xs, ys))
    packed = zlib.compress(np.stack(values).astype("<f4").tobytes(), level=3)

    contents: Record = {}
    if geometry.format.is_yuv:
        contents["matrix"] = _matrix(colour, geometry.format.depth).tolist()
    contents["channels"] = channels
    contents["values"] = base64.b64encode(packed).decode()
    return contents


def _channel(name: str, codes: Array, full: int, step: int) -> Record:
    """One channel, with a grey picture of it in which the code `full` is white."""
    height, width = codes.shape
    grey = (codes[::step, ::step] * (255 / full)).round().clip(0, 255)
    return {"name": name, "size": (width, height), "full": full, "picture": png(grey)}


def _matrix(colour: Colour, depth: int) -> Array:
    """The shader's matrix, scaled so that it takes YUV codes and gives RGB from 0 to 255."""
    one = sampled_one(depth)
    rows = np.array(yuv_to_rgb(colour.matrix, colour.range, depth)) * 255
    return np.asarray(rows / (one, one, one, 1))
