"""Puts the pixels of a few buffers into the trace, so that a report can be made from it alone."""

import base64
import io
import zlib
from collections import Counter

import numpy as np
from PIL import Image

from compositor.base.errors import BufferReadError
from compositor.buffers.colour import Colour, sampled_one, yuv_to_rgb
from compositor.buffers.samples import Array, chroma_at, full_scale
from compositor.tools.snapshot import Snapshot
from compositor.tools.trace import Record, Recorder, as_record
from compositor.wire import events

SAMPLES = 16
_A_SURFACE = 2
_LONGEST_SIDE = 320


def png(pixels: Array) -> str:
    file = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(pixels, np.uint8)).save(file, "PNG", compress_level=3)
    return base64.b64encode(file.getvalue()).decode()


class Sampler:
    def __init__(self, bus: events.Events, recorder: Recorder) -> None:
        self._recorder = recorder
        self._taken: set[int] = set()
        self._by_surface: Counter[object] = Counter()
        bus.listeners.append(self._on_event)

    def _on_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Commit) or len(self._taken) >= SAMPLES:
            return
        buffer = event.buffer
        if not (buffer and event.convert and event.colour) or buffer.serial in self._taken:
            return
        key = event.client, event.surface, buffer.path, buffer.geometry and buffer.geometry.format
        if self._by_surface[key] >= _A_SURFACE:
            return
        self._taken.add(buffer.serial)
        self._by_surface[key] += 1
        try:
            (width, height), rgba = event.convert()
        except BufferReadError:
            return
        step = -(-max(width, height) // _LONGEST_SIDE)
        result = np.frombuffer(rgba, np.uint8).reshape(height, width, 4)
        # The grid follows the rows in memory.
        result = (result[::-1] if buffer.y_inverted else result)[::step, ::step]
        commit = as_record(event)
        record = {key: commit[key] for key in ("client", "buffer", "serial", "colour")}
        record |= {"step": step, "result": png(result)}
        if snapshot := Snapshot.of(buffer):
            record |= _contents(snapshot, event.colour, step)
        self._recorder.write("sample", record)


def _contents(snapshot: Snapshot, colour: Colour, step: int) -> Record:
    geometry = snapshot.geometry
    format, contents = geometry.format, {}
    xs, ys = np.arange(0, geometry.width, step), np.arange(0, geometry.height, step)
    channels, values = [], []
    for name in (name for name in "YUVRGBA" if name in snapshot.channels):
        codes, full = (
            np.nan_to_num(snapshot.channels[name].astype(np.float32)),
            full_scale(format, name),
        )
        picture = (codes[::step, ::step] * (255 / full)).round().clip(0, 255)
        channels.append(
            {"name": name, "size": codes.shape[::-1], "full": full, "picture": png(picture)}
        )
        subsampling = format.subsampling if name in "UV" else (1, 1)
        values.append(chroma_at(codes, subsampling, colour.siting, xs, ys))
    if format.is_yuv:
        # Scaled to take codes and give 0 to 255.
        one = sampled_one(format.depth)
        rows = np.array(yuv_to_rgb(colour.matrix, colour.range, format.depth)) * 255
        contents["matrix"] = (rows / (one, one, one, 1)).tolist()
    packed = zlib.compress(np.stack(values).astype("<f4").tobytes(), 3)
    return contents | {"channels": channels, "values": base64.b64encode(packed).decode()}
