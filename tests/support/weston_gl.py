"""A headless Weston that draws with GL. Its pixman renderer takes no YUV."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.desktops import Weston, headless_weston_options
from tests.support.programs import background, eventually

SETTINGS = """
[shell]
panel-position=none
background-color=0xff000000
startup-animation=none
animation=none
"""


@contextmanager
def weston_gl():
    """Its desktop is black and empty."""
    with tempfile.TemporaryDirectory() as runtime:
        config = Path(runtime, "weston.ini")
        config.write_text(SETTINGS)
        weston = Weston(runtime)
        env = weston.env | {"LIBGL_ALWAYS_SOFTWARE": "1"}
        backend = headless_weston_options("gl")
        # Without --debug, it lets nobody take a screenshot.
        options = "--debug", "--socket=weston", f"--config={config}"
        with background("weston", *backend, *options, env=env, stderr=subprocess.DEVNULL):
            eventually(Path(runtime, "weston").exists)
            yield weston
