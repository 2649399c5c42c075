"""Measures a bystander's frames beside each kind of flood, and prints a Markdown table."""

import argparse
import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.support.client import BLUE, Client, solid
from tests.support.floods import FLOODS
from tests.support.programs import WLPLANES, as_ordinary_user, background, eventually
from tests.support.wire import ProtocolError

WORST_ALLOWED_MS = 100
AFTERWARDS_SECONDS = 0.3  # The flooder's leaving is measured too.
OPTIONS = "--backend=headless", "--socket=bench", "--resend-feedback=1"


def send_flood(name, env, fates):
    with ExitStack() as clients:
        try:
            FLOODS[name](lambda **options: clients.enter_context(Client(env, **options)))
        except ProtocolError as error:
            fates.put(error.message.removeprefix("over the limit for one client: "))
        except OSError as error:
            fates.put(f"cut off: {error}")
        else:
            fates.put("served")


def measure(name):
    """The milliseconds from each commit of the bystander to its callback, and the flood's fate."""
    with tempfile.TemporaryDirectory() as runtime:
        env = os.environ | {"XDG_RUNTIME_DIR": runtime, "WAYLAND_DISPLAY": "bench"}
        command = *as_ordinary_user(runtime), WLPLANES, "run", *OPTIONS
        with background(*command, env=env, stderr=subprocess.DEVNULL):
            eventually(Path(runtime, "bench").exists)
            with Client(env) as bystander:
                return watch(bystander, name, env)


def watch(bystander, name, env):
    window, buffer = bystander.window(), bystander.buffer(solid(BLUE, 64, 64))
    for _ in range(5):
        window.show(buffer)
    fates = multiprocessing.SimpleQueue()
    flooder = multiprocessing.Process(target=send_flood, args=(name, env, fates))
    flooder.start()
    waits = []
    last_seen = time.monotonic()
    while (began := time.monotonic()) < last_seen + AFTERWARDS_SECONDS:
        if flooder.is_alive():
            last_seen = began
        window.show(buffer)
        waits.append(1000 * (time.monotonic() - began))
    assert flooder.exitcode == 0
    return waits, fates.get()


def main():
    parser = argparse.ArgumentParser(prog="./run.sh floods", description=__doc__)
    parser.add_argument("floods", nargs="*", metavar="FLOOD", help=f"of {', '.join(FLOODS)} (all)")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for unknown in set(arguments.floods) - set(FLOODS):
        parser.error(f"there is no flood {unknown}")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    print("| flood | median ms | worst ms | the flooder |\n|---|---|---|---|")
    too_slow = []
    for name in arguments.floods or FLOODS:
        rounds = [measure(name) for _ in range(arguments.rounds)]
        waits = [wait for waits, _ in rounds for wait in waits]
        fates = "; ".join(sorted({fate for _, fate in rounds}))
        print(
            f"| {name} | {statistics.median(waits):.0f} | {max(waits):.0f} | {fates} |", flush=True
        )
        if max(waits) >= WORST_ALLOWED_MS:
            too_slow.append(name)
    if too_slow:
        sys.exit(f"a frame took {WORST_ALLOWED_MS} ms or more beside: {', '.join(too_slow)}")


if __name__ == "__main__":
    main()
