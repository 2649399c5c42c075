"""Runs the same loads against wlplanes and Weston, in turn, and prints a Markdown table."""

import argparse
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks import compositors
from benchmarks.loads import LARGE_LOADS, LOADS, frames, picture_error, tolerance
from tests.support.client import shm_code
from tests.support.desktops import weston_version
from tests.support.programs import background

WARM_UP_SECONDS, SETTLE_SECONDS, IDLE_SECONDS = 0.3, 0.1, 0.2
BASELINE = "weston-gl"
RATIOS = {"cpu": "CPU over Weston GL", "first": "first frame over Weston GL"}
COLUMNS = {
    "cpu": "CPU ms/frame",
    "fps": "frames/s",
    "median": "latency ms",
    "p99": "99th ms",
    "rss": "MiB",
    "first": "first frame ms",
}


def build(folder):
    def output(*words):
        return subprocess.check_output(words, text=True).split()

    (protocols,) = output("pkg-config", "--variable=pkgdatadir", "wayland-protocols")
    for name in "xdg-shell", "viewporter":
        for kind, suffix in ("client-header", "h"), ("private-code", "c"):
            output(
                "wayland-scanner",
                kind,
                f"{protocols}/stable/{name}/{name}.xml",
                folder / f"{name}.{suffix}",
            )
    sources = Path(__file__).with_name("load.c"), *folder.glob("*.c")
    output(
        "cc",
        "-std=c2x",
        "-O2",
        "-Wall",
        f"-I{folder}",
        *sources,
        "-o",
        folder / "load",
        "-lwayland-client",
    )


def measure(name, load, folder, seconds, thorough):
    """One compositor under one load, from launch. None if it does not take the format."""
    numbers = (
        shm_code(load.format),
        *load.size,
        *(load.shown or load.size),
        load.damage,
        load.clients,
    )
    command = folder / "load", *numbers, folder / load.format
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        compositors.start(name, load.output) as compositor,
        background(*command, env=compositor.env, **pipes) as client,
    ):

        def read_frames(order):
            print(order, file=client.stdin, flush=True)
            _, now, *latencies = client.stdout.readline().split()
            return float(now), np.array(latencies, float) * 1000, compositor.cpu_seconds()

        first = client.stdout.readline().split()
        if first == ["unsupported"]:
            return None
        time.sleep(WARM_UP_SECONDS)
        began, _, cpu_before = read_frames("r")
        time.sleep(seconds)
        ended, latencies, cpu_after = read_frames("q")
        shown = len(latencies) / load.clients
        result = {
            "cpu": (cpu_after - cpu_before) * 1000 / shown,
            "fps": shown / (ended - began),
            "median": np.median(latencies),
            "p99": np.percentile(latencies, 99),
            "rss": compositor.resident_mib(),
            "first": (float(first[1]) - compositor.launched) * 1000,
        }
        assert client.stdout.readline() == "stopped\n"
        if thorough:
            result |= inspect(load, compositor)
    return result


def inspect(load, compositor):
    """Once the client has stopped: whether the compositor sleeps, and shows the right picture."""
    time.sleep(SETTLE_SECONDS)
    wake_ups = compositor.wake_ups()
    time.sleep(IDLE_SECONDS)
    wake_ups = compositor.wake_ups() - wake_ups
    error = picture_error(load, compositor.screen(), compositor.is_ours)
    return {"idle": wake_ups, "error": error, "wrong": error > tolerance(load, compositor.is_ours)}


def compare(load, names, folder, rounds, seconds):
    """Each compositor's results, a round at a time, so that all meet the same noise."""
    entrants, results = dict.fromkeys(names, load), defaultdict(list)
    for number in range(rounds):
        for name in names:
            while shown := entrants[name]:
                (folder / shown.format).write_bytes(frames(shown)[0])
                if result := measure(name, shown, folder, seconds, thorough=number == 0):
                    results[name].append(result | {"format": shown.format})
                    break
                # A Weston with no P010 or S010 is given NV12, which has half the bytes.
                stands_in = name == BASELINE and shown.format in ("P010", "S010")
                entrants[name] = shown._replace(format="NV12") if stands_in else None
    return results


def spread(values):
    """The median, and half the range."""
    digits = 2 if np.median(values) < 10 else 1 if np.median(values) < 100 else 0
    return f"{np.median(values):.{digits}f} ±{np.ptp(values) / 2:.{digits}f}"


def cells(rounds, baseline):
    for key in RATIOS:
        ratios = [ours[key] / theirs[key] for ours, theirs in zip(rounds, baseline, strict=False)]
        yield spread(ratios) if ratios else ""
    for key in COLUMNS:
        yield spread([result[key] for result in rounds])
    yield str(rounds[0]["idle"])
    yield f"{rounds[0]['error']:.1f}" + " WRONG" * bool(rounds[0]["wrong"])


def main():
    loads, names = LOADS | LARGE_LOADS, compositors.USUAL + compositors.OTHERS
    parser = argparse.ArgumentParser(prog="./run.sh bench", description=__doc__)
    parser.add_argument(
        "loads",
        nargs="*",
        metavar="LOAD",
        help=f"of {', '.join(LOADS)} (the default), {', '.join(LARGE_LOADS)}",
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=1, help="measured in each round (1)")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=names,
        default=compositors.USUAL,
        metavar="COMPOSITOR",
        help=f"of {', '.join(compositors.USUAL)} (the default), {', '.join(compositors.OTHERS)}",
    )
    arguments = parser.parse_args()
    for unknown in set(arguments.loads) - set(loads):
        parser.error(f"there is no load {unknown}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)

    print(f"Weston {weston_version()}, Python {platform.python_version()}\n")
    titles = "load", "compositor", *RATIOS.values(), *COLUMNS.values(), "idle wake-ups", "error"
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
    wrong = False
    with tempfile.TemporaryDirectory() as scratch:
        build(folder := Path(scratch))
        for title in arguments.loads or LOADS:
            load = loads[title]
            results = compare(load, arguments.only, folder, arguments.rounds, arguments.seconds)
            for name, rounds in results.items():
                format = rounds[0]["format"]
                label = name if format == load.format else f"{name} (with {format})"
                row = title, label, *cells(rounds, results.get(BASELINE, ()))
                print(f"| {' | '.join(row)} |", flush=True)
                wrong |= rounds[0]["wrong"]
    if wrong:
        sys.exit("a compositor showed the wrong picture, so its figures mean nothing")


if __name__ == "__main__":
    main()
