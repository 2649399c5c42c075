"""A trace's `sample` record: a grid of a buffer's pixels, small enough to write during the run."""

import base64
import math
import zlib

import numpy as np
from PIL import Image

from compositor.buffers.colour import Colour, yuv_codes_to_rgb
from compositor.buffers.samples import Array, chroma_at, full_scale
from compositor.tools.files import encoded
from compositor.tools.snapshot import Snapshot
from compositor.tools.trace import Record, as_record
from compositor.wire import events

_LONGEST_SIDE = 320  # Pixels. Of a larger buffer, only a grid of pixels is kept.


def png(pixels: Array) -> str:
    """An array of 8-bit grey, RGB or RGBA pixels, as a PNG in base64."""
    image = Image.fromarray(np.ascontiguousarray(pixels, np.uint8))
    return base64.b64encode(encoded(image, compress_level=3)).decode()


def sample_record(
    commit: events.Commit, picture: events.Pixels, snapshot: Snapshot | None
) -> Record:
    """Every `step`-th pixel of what the shader made, and of the buffer if the CPU can read it."""
    assert commit.buffer
    assert commit.colour
    width, height = picture.size
    step = math.ceil(max(width, height) / _LONGEST_SIDE)
    result = np.frombuffer(picture.rgba, np.uint8).reshape(height, width, 4)
    if commit.buffer.y_inverted:
        result = result[::-1]  # The grid follows the rows in memory.
    fields = as_record(commit)
    record = {key: fields[key] for key in ("client", "buffer", "serial", "commit", "colour")}
    record["step"] = step
    record["result"] = png(result[::step, ::step])
    if snapshot:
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
        contents["matrix"] = yuv_codes_to_rgb(colour.matrix, colour.range, geometry.format.depth)
    contents["channels"] = channels
    contents["values"] = base64.b64encode(packed).decode()
    return contents


def _channel(name: str, codes: Array, full: int, step: int) -> Record:
    """One channel, with a grey picture of it in which the code `full` is white."""
    height, width = codes.shape
    grey = (codes[::step, ::step] * (255 / full)).round().clip(0, 255)
    return {"name": name, "size": (width, height), "full": full, "picture": png(grey)}
