"""Shows a clip in a window, by one path and in one format."""

import itertools
import logging
from contextlib import closing

from pywayland.protocol.color_representation_v1 import WpColorRepresentationManagerV1

from compositor.buffers.colour import MATRIX_CODES, RANGE_CODES, SITING_CODES, Labels
from compositor.buffers.formats import Format
from compositor.tools.send.buffers import Arrangement, BufferMaker, SentBuffer
from compositor.tools.send.clips import Clip
from compositor.tools.send.window import Window
from compositor.wire.connection import Connection

_MOST_BUFFERS = 4


def send(clip: Clip, format: Format, path: str, arrangement: Arrangement, frames: int) -> None:
    """A short clip loops. With `frames` 0, that goes on until the window is closed."""
    with closing(Connection()) as connection:
        maker, window = BufferMaker(connection, path), Window(connection, "wlplanes send")
        if clip.labels != Labels():
            _label(connection, window, clip)
        contents: dict[SentBuffer, int] = {}  # The frame that each buffer holds, oldest first.
        for count in range(frames) if frames else itertools.count():
            frame = count % clip.length
            buffer = next((b for b in contents if contents[b] == frame), None)
            if buffer is None:
                buffer = next((b for b in contents if not b.held), None)
                buffer = buffer or maker.make(format, clip.size, arrangement)
                buffer.fill(clip.planes(frame))
            contents.pop(buffer, None)
            contents[buffer] = frame
            window.show(buffer)
            if len(contents) > _MOST_BUFFERS:
                # This compositor keeps buffers. Destroying one is allowed; writing to it is not.
                oldest = next(iter(contents))
                oldest.destroy()
                del contents[oldest]
            if window.closed:
                break


def _label(connection: Connection, window: Window, clip: Clip) -> None:
    if WpColorRepresentationManagerV1.name not in connection.globals:
        logging.getLogger("wlplanes").warning(
            "the compositor takes no colour labels, and will guess"
        )
        return
    labels = clip.labels
    colour = labels.resolve(is_yuv=True, has_alpha=False, height=clip.size[1], default=None)
    code_of = {
        v: k for codes in (MATRIX_CODES, RANGE_CODES, SITING_CODES) for k, v in codes.items()
    }
    manager = connection.bind(WpColorRepresentationManagerV1, 1)
    representation = connection.keep(manager.get_surface(window.surface))
    if labels.matrix or labels.range:
        representation.set_coefficients_and_range(code_of[colour.matrix], code_of[colour.range])
    if labels.siting:
        representation.set_chroma_location(code_of[labels.siting])
