"""Has `wlplanes send` show a known picture in the example compositors."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import background, eventually, grim


def sender(tmp_path, format, way):
    frame, expected = reference.yuv_case(format)
    (tmp_path / "raw").write_bytes(b"".join(plane.tobytes() for plane in frame.planes))
    return [
        "wlplanes",
        "send",
        f"--path={way}",
        f"--format={format}",
        "--size=160x136",
        str(tmp_path / "raw"),
    ], expected


def assert_pywlroots_host_shows(example, tmp_path, format, way):
    command, expected = sender(tmp_path, format, way)
    script = 'echo "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; "$@" --frames=0 & read _; kill $!'
    words = sys.executable, example, "sh", "-c", script, "sh", *command
    with background(*words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as host:
        socket = Path(host.stdout.readline().strip())
        env = os.environ | {"XDG_RUNTIME_DIR": str(socket.parent), "WAYLAND_DISPLAY": socket.name}
        eventually(lambda: assert_close(grim(env), expected) is None)
        host.stdin.close()
        assert host.wait(30) == 0
