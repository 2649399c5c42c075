"""Runs the same loads against wlplanes and Weston, in turn, and prints a Markdown table."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks import compositors
from benchmarks.loads import LOADS, frames, picture_error
from tests.support.client import shm_code
from tests.support.programs import background

WARM_UP_SECONDS, IDLE_SECONDS = 1, 1
# The worst pixel; but Weston does not interpolate chroma, so for its YUV this limits the mean.
TOLERANCE = {"exact": 2, "scaled": 4, "weston yuv": 8}
COLUMNS = {
    "cpu": "CPU ms/frame",
    "fps": "frames/s",
    "median": "latency ms",
    "p99": "99th ms",
    "rss": "MiB",
    "first": "first frame ms",
    "idle": "idle wake-ups",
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


def measure(name, load, folder, seconds):
    """One compositor under one load, from launch. None if it does not take the format."""
    numbers = (
        shm_code(load.format),
        *load.size,
        *(load.shown or load.size),
        load.damage,
        load.clients,
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with compositors.start(name, load.output) as compositor:
        env = compositor.env | ({"SPREAD": "1"} if compositor.is_ours else {})
        with background(folder / "load", *numbers, folder / "frames", env=env, **pipes) as client:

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
            memory = compositor.resident_mib()
            assert client.stdout.readline() == "stopped\n"
            time.sleep(0.3)
            wake_ups = compositor.wake_ups()
            time.sleep(IDLE_SECONDS)
            wake_ups = compositor.wake_ups() - wake_ups
            verify(name, load, compositor)
    shown = len(latencies) / load.clients
    return {
        "cpu": (cpu_after - cpu_before) * 1000 / shown,
        "fps": shown / (ended - began),
        "median": np.median(latencies),
        "p99": np.percentile(latencies, 99),
        "rss": memory,
        "first": (float(first[1]) - compositor.launched) * 1000,
        "idle": wake_ups,
    }


def verify(name, load, compositor):
    error = picture_error(load, compositor.screen(), compositor.is_ours)
    kind = (
        "weston yuv"
        if not compositor.is_ours and "RGB" not in load.format
        else "scaled"
        if load.shown
        else "exact"
    )
    if error > TOLERANCE[kind]:
        sys.exit(f"{name} shows {load} wrong, by {error:.1f}")


def spread(values):
    """The median, and half the range."""
    digits = 2 if np.median(values) < 10 else 1 if np.median(values) < 100 else 0
    return f"{np.median(values):.{digits}f} ±{np.ptp(values) / 2:.{digits}f}"


def main():
    parser = argparse.ArgumentParser(prog="./run.sh bench", description=__doc__)
    parser.add_argument("loads", nargs="*", metavar="LOAD", help=f"of {', '.join(LOADS)} (all)")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=2, help="measured in each round (2)")
    parser.add_argument(
        "--only", nargs="+", metavar="COMPOSITOR", help="such as wlplanes weston-gl"
    )
    arguments = parser.parse_args()
    for unknown in set(arguments.loads) - set(LOADS):
        parser.error(f"there is no load {unknown}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)

    print("| load | compositor | " + " | ".join(COLUMNS.values()) + " | CPU against Weston GL |")
    print("|---" * (len(COLUMNS) + 3) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        build(folder := Path(scratch))
        for title in arguments.loads or LOADS:
            load, results = LOADS[title], defaultdict(list)
            (folder / "frames").write_bytes(frames(load)[0])
            for _ in range(arguments.rounds):
                for name in load.compositors:
                    if name in (arguments.only or [name]) and (
                        result := measure(name, load, folder, arguments.seconds)
                    ):
                        results[name].append(result)
            for name, rounds in results.items():
                cells = [spread([result[key] for result in rounds]) for key in COLUMNS]
                cells[-1] = str(max(result["idle"] for result in rounds))
                ratios = [
                    ours["cpu"] / theirs["cpu"]
                    for ours, theirs in zip(rounds, results.get("weston-gl", ()), strict=False)
                ]
                cells = [title, name, *cells, spread(ratios) if ratios else ""]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
