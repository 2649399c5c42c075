"""The command line's grammar."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

from compositor import __version__
from compositor.base import habits, settings
from compositor.buffers.colour import Matrix
from compositor.cli import send_options, values
from compositor.cli.values import list_of, number, one_of
from compositor.tools.checks.codes import CODES

_BACKENDS = "auto", "wayland", "x11", "headless"


def _adder(group: Any) -> Callable[..., None]:
    def add(flag: str, help: str, metavar: str | None = None, **how: Any) -> None:
        group.add_argument(flag, help=help, **how | ({"metavar": metavar} if metavar else {}))

    return add


def _choice(options: object, default: str | None = "auto") -> dict[str, Any]:
    return {"choices": get_args(options) or options, "default": default}


def _add_device(add: Callable[..., None]) -> None:
    which = "a DRM node, or none for software; else the parent's, or any GPU (WLPLANES_DEVICE)"
    add("--device", which, "PATH|none")


def _add_providers(add: Callable[..., None]) -> None:
    _add_device(add)
    who = "who serves wl_drm; auto is the built-in provider, which serves every layout"
    add("--egl-wayland", who, **_choice(settings.BindChoice))
    way = "force one way to import dma-bufs: an EGLImage a plane, one for the whole, or a copy"
    add("--dmabuf-import", way, **_choice(settings.ImportMethod))


def _add_run(parser: argparse.ArgumentParser) -> None:
    count, seconds, flag = number(int, 1), number(float, 0), {"action": "store_true"}

    add = _adder(parser.add_argument_group("output"))
    add("--backend", "auto tries the others in this order", **_choice(_BACKENDS))
    add("--size", "in pixels (1280x720)", "WxH", type=values.size, default=settings.Settings.size)
    add("--scale", "such as 2 or 1.5 (the parent's, or 1)", "N", type=number(float, 1, 8))
    add("--refresh", "0 is no limit (60)", "HZ", type=number(float, 0, 1000), default=60)
    add("--socket", "the first free wlplanes-N unless given", "NAME")

    add = _adder(parser.add_argument_group("buffer path"))
    _add_providers(add)
    matrices = "auto", *(matrix.value for matrix in Matrix)
    add("--yuv-default", "the matrix of unlabelled YUV", **_choice(matrices))
    fast = "shortcuts past the plain shaders; auto uses them on a software renderer"
    add("--fast-paths", fast, **_choice(settings.FastPaths))

    add = _adder(parser.add_argument_group("ending"))
    add("--frames", "exit 0 after N frames with client content", "N", type=count)
    add(
        "--duration",
        "exit 0 after this long, if a client has shown anything",
        "SECONDS",
        type=seconds,
    )
    add("--timeout", "exit 124 after this long", "SECONDS", type=seconds)

    add = _adder(parser.add_argument_group("looking inside"))
    add("--screenshot", "save the last frame with client content", "FILE", type=Path)
    add("--trace", "record each buffer's life", "FILE.jsonl", type=Path)
    add("--verbose", "tell the same story in plain lines", **flag)
    add("--report", "write a page that explains the buffers", "FILE.html", type=Path)
    add("--dump", "save every committed buffer", "DIR", type=Path)
    add("--check", "look for misuse of buffers; an error makes exit 0 into 1", **flag)
    add("--ignore", "findings to leave out", "CODE,...", **list_of(one_of(CODES)), default=[])

    add = _adder(parser.add_argument_group("other compositors' habits"))
    add("--release", "when buffers go back (at-once)", **_choice(habits.Release, None))
    add("--upload", "what is read of a buffer", **_choice(habits.Upload, "damage"))
    withhold = "send no frame callbacks to windows with this app id or title (all)"
    add("--withhold-frames", withhold, "GLOB", nargs="?", const="*")
    paths = list_of(one_of(settings.PATHS))
    add("--paths", "offer only these of shm, wl_drm, dmabuf", "PATH,...", **paths)
    add("--formats", "offer only these", "FORMAT,...", **list_of(values.pixel_format))
    versions = list_of(values.version_limit)
    add("--max-version", "0 hides the global", "INTERFACE=N,...", **versions, default=[])
    add("--fail-imports", "fail every dma-buf import", **flag)
    add("--resend-feedback", "dma-buf feedback again every N frames", "N", type=count, default=0)

    add = _adder(parser)
    add("--control-fd", argparse.SUPPRESS, type=int)
    add("client", "run this, and end with it", "-- CLIENT ARGS", nargs=argparse.REMAINDER)


def _add_audit(parser: argparse.ArgumentParser) -> None:
    add = _adder(parser)
    add(
        "--scenario",
        "only these; a wrong name lists them all",
        "NAME,...",
        **list_of(str),
        default=[],
    )
    add("--report", "write a page with a screenshot a scenario", "FILE.html", type=Path)
    add("--junit", "write the results for CI", "FILE.xml", type=Path)
    add("--ignore", "findings to leave out", "CODE,...", **list_of(one_of(CODES)), default=[])
    add("client", "launched afresh for each scenario", "-- CLIENT ARGS", nargs=argparse.REMAINDER)


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="wlplanes",
        description="A small Wayland compositor about how a client's buffer becomes pixels.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"wlplanes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    _add_run(command("run", "run the compositor, alone or with one client"))
    _add_audit(command("audit", "put a client through what desktops will do to it"))
    send_options.add_options(
        command("send", "show a picture on a compositor, by a chosen path and format")
    )

    demo = command("demo", "show one picture through each layout and path")
    demo.add_argument("--backend", choices=_BACKENDS, default="auto", help="as for run")
    demo.add_argument(
        "--screenshot", type=Path, metavar="FILE.png", help="with no display, wlplanes-demo.png"
    )

    _add_device(_adder(demo))

    info = command("info", "show the driver, its extensions and formats, and test each layout")
    info.add_argument("--json", action="store_true", help="for programs")
    _add_providers(_adder(info))

    report = command("report", "make the page that explains a trace")
    report.add_argument("trace", type=Path, metavar="TRACE")
    report.add_argument(
        "-o", "--output", type=Path, metavar="FILE.html", help="beside TRACE unless given"
    )

    arguments = parser.parse_args(words)
    # Whatever follows the client's name, or a first --, is the client's.
    if getattr(arguments, "client", [])[:1] == ["--"]:
        del arguments.client[0]
    return arguments
