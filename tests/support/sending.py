"""For the tests of `wlplanes send`."""

import os
import threading
from contextlib import contextmanager, suppress
from unittest import mock

import numpy as np

from compositor.cli import send as send_command
from compositor.cli.arguments import parse
from tests.support.programs import run


def sender(server):
    """Runs the command in this process, which saves starting Python for each of hundreds."""

    def send(*words):
        with mock.patch.dict(os.environ, server.env):
            send_command.main(parse(["send", *map(str, words)]))
        return server.screenshot()

    return send


def gentle(width=64, height=48):
    """Smooth enough for 4:1:0 chroma to follow."""
    y, x = np.indices((height, width))
    return np.dstack([90 + x, 60 + y + x // 2, 200 - x // 2 - y // 2]).astype(np.uint8)


def convert(source, target, *options):
    run("ffmpeg", "-v", "error", "-i", source, *options, target)
    return target


def write(path, content):
    path.write_bytes(content)
    return path


def gstreamer(path, format, width, height, *more):
    caps = f"video/x-raw,format={format},width={width},height={height},colorimetry=bt601"
    source = "videotestsrc", "num-buffers=2", "pattern=smpte75", "!", caps
    run("gst-launch-1.0", "-q", *source, *more, "!", "filesink", f"location={path}")
    return path


def y4m(header, *frames):
    return f"YUV4MPEG2 {header}\n".encode() + b"".join(b"FRAME\n" + frame for frame in frames)


@contextmanager
def piped(content):
    """The path of a pipe that gives `content`."""
    reader, writer = os.pipe()

    def feed():
        with suppress(BrokenPipeError), os.fdopen(writer, "wb") as file:
            file.write(content)

    thread = threading.Thread(target=feed)
    thread.start()
    try:
        yield f"/dev/fd/{reader}"
    finally:
        os.close(reader)
        thread.join()
