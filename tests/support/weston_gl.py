"""A headless Weston that draws with GL. Its pixman renderer takes no YUV."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.desktops import Weston
from tests.support.programs import background, eventually, run

SETTINGS = """
[shell]
panel-position=none
background-color=0xff000000
startup-animation=none
animation=none
"""


def _backend_options():
    version = run("weston", "--version").stdout.split()[1]
    if int(version.partition(".")[0]) < 12:
        return "--backend=headless-backend.so", "--use-gl"
    return "--backend=headless", "--renderer=gl"


@contextmanager
def weston_gl():
    """Its desktop is black and empty."""
    with tempfile.TemporaryDirectory() as runtime:
        config = Path(runtime, "weston.ini")
        config.write_text(SETTINGS)
        weston = Weston(runtime)
        env = weston.env | {"LIBGL_ALWAYS_SOFTWARE": "1"}
        # Without --debug, it lets nobody take a screenshot.
        options = *_backend_options(), "--debug", "--socket=weston", f"--config={config}"
        with background("weston", *options, env=env, stderr=subprocess.DEVNULL):
            eventually(Path(runtime, "weston").exists)
            yield weston
