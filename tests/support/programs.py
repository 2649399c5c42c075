"""Runs wlplanes and other programs as a user would."""

import gc
import io
import json
import os
import pwd
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import Image

from tests.support.wire import PATIENCE

ROOT = Path(__file__).parents[2]
WLPLANES = str(Path(sys.executable).with_name("wlplanes"))


def run(*words, status=0, **options):
    options.setdefault("timeout", 4 * PATIENCE)
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def wlplanes(*words, **options):
    return run(WLPLANES, *words, **options)


@contextmanager
def background(*words, **options):
    with subprocess.Popen(list(map(str, words)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def eventually(probe):
    """For what another process does in its own time: returns the first true result."""
    __tracebackhide__ = True
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            if (result := probe()) is not False and result is not None and result != []:
                return result
            failure = AssertionError(f"{probe} never came true")
        except AssertionError as error:
            failure = error
        if time.monotonic() > deadline:
            raise failure
        time.sleep(0.02)


def open_fds(pid="self"):
    """Leaves out Mesa's shader cache, which a thread of Mesa's writes in its own time."""
    if pid == "self":
        gc.collect()
    count = 0
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            count += "mesa_shader_cache" not in str(link.readlink())
    return count


def read_trace(path, event=None):
    lines = Path(path).read_text().splitlines(keepends=True) if Path(path).exists() else []
    records = [json.loads(line) for line in lines if line.endswith("\n")]
    return [record for record in records if event in (None, record["event"])]


def read_png(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"))


def grim(env):
    shot = subprocess.run(["grim", "-t", "ppm", "-"], env=env, capture_output=True, check=True)
    return read_png(io.BytesIO(shot.stdout))


def has_ended(pid):
    """Whether it has gone, or is a zombie that only waits for the system to remove it."""
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


def as_ordinary_user(home):
    """The words that run a command with 1,024 files, in `home`, and not as root.

    Root is spared some limits of the kernel's. The user who stands in for it may still read every
    file, since Python itself may be installed in root's home.
    """
    words = ["prlimit", "--nofile=1024", "env", f"HOME={home}", "PYTHONDONTWRITEBYTECODE=1"]
    if os.geteuid():
        return words
    nobody = pwd.getpwnam("nobody")
    os.chown(home, nobody.pw_uid, nobody.pw_gid)
    identity = f"--reuid={nobody.pw_uid}", f"--regid={nobody.pw_gid}", "--clear-groups"
    may_read = "--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"
    return ["setpriv", *identity, *may_read, *words]
