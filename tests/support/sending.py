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
