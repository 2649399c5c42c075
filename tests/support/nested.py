"""Runs wlplanes inside a parent, and finds its window on the parent's screen."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.support.programs import WLPLANES, background, eventually


@contextmanager
def nested(env, *words):
    """Gives the process, and the environment of its clients."""
    socket = Path(env["XDG_RUNTIME_DIR"], "inner")
    with background(
        WLPLANES, "run", "--socket=inner", *words, env=env, stderr=subprocess.PIPE, text=True
    ) as process:
        eventually(socket.exists)
        process.env = env | {"WAYLAND_DISPLAY": "inner"}
        yield process
        process.terminate()
        assert "Traceback" not in process.communicate()[1]
    assert not socket.exists()


def find(screen, picture):
    """The part of the screen where the parent has put a window that begins with this picture."""
    y, x = np.argwhere((np.abs(screen - picture[0, 0].astype(int)) <= 2).all(axis=2))[:1].reshape(
        -1
    ).tolist() or (0, 0)
    return screen[y:, x:]
