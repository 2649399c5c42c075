"""The command line's grammar."""

import argparse
from pathlib import Path
from typing import Any, get_args

from compositor import __version__
from compositor.base import settings
from compositor.buffers.colour import Matrix
from compositor.cli import send_options, values
from compositor.tools.checks.codes import CODES

_BACKENDS = "auto", "wayland", "x11", "headless"


def _add_providers(group: Any) -> None:
    group.add_argument(
        "--egl-wayland",
        choices=get_args(settings.BindChoice),
        default="auto",
        help="who serves wl_drm; auto is the driver where it can, else the built-in provider",
    )
    group.add_argument(
        "--dmabuf-import",
        choices=get_args(settings.ImportMethod),
        default="auto",
        help="force one way to import dma-bufs: an EGLImage a plane, one for the whole, or a copy",
    )


def _add_run(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--backend", choices=_BACKENDS, default="auto", help="auto tries the others in this order")
    add(
        "--size",
        type=values.size,
        default=settings.Settings.size,
        metavar="WxH",
        help="in pixels (1280x720)",
    )
    add(
        "--scale",
        type=values.number(int, 1, 8),
        default=1,
        metavar="N",
        help="the output's scale (1)",
    )
    add(
        "--refresh",
        type=values.number(float, 0, 1000),
        default=60,
        metavar="HZ",
        help="0 is no limit (60)",
    )
    add("--socket", metavar="NAME", help="the first free wlplanes-N unless given")

    group = parser.add_argument_group("buffer path")
    _add_providers(group)
    matrices = "auto", *(matrix.value for matrix in Matrix)
    group.add_argument(
        "--yuv-default", choices=matrices, default="auto", help="the matrix of unlabelled YUV"
    )
    group.add_argument(
        "--fast-paths",
        choices=get_args(settings.FastPaths),
        default="auto",
        help="shortcuts past the plain shaders; auto uses them on a software renderer",
    )

    add = parser.add_argument_group("ending").add_argument
    add(
        "--frames",
        type=values.number(int, 1),
        metavar="N",
        help="exit 0 after N frames with client content",
    )
    add(
        "--timeout",
        type=values.number(float, 0),
        metavar="SECONDS",
        help="exit 124 after this long",
    )

    add = parser.add_argument_group("looking inside").add_argument
    add(
        "--screenshot",
        type=Path,
        metavar="FILE.png",
        help="save the last frame with client content",
    )
    add("--trace", type=Path, metavar="FILE.jsonl", help="record each buffer's life")
    add("--verbose", action="store_true", help="tell the same story in plain lines")
    add("--report", type=Path, metavar="FILE.html", help="write a page that explains the buffers")
    add("--dump", type=Path, metavar="DIR", help="save every committed buffer")
    add(
        "--check",
        action="store_true",
        help="look for misuse of buffers; an error makes exit 0 into 1",
    )
    add(
        "--ignore",
        **values.list_of(values.one_of(CODES)),
        default=[],
        metavar="CODE,...",
        help="findings to leave out",
    )

    add = parser.add_argument_group("other compositors' habits").add_argument
    add("--release", choices=get_args(settings.Release), help="when buffers go back (at-once)")
    add(
        "--upload",
        choices=("damage", "everything"),
        default="damage",
        help="what is read of a buffer",
    )
    add(
        "--withhold-frames",
        nargs="?",
        const="*",
        metavar="GLOB",
        help="send no frame callbacks to windows with this app id or title (all)",
    )
    add(
        "--paths",
        **values.list_of(values.one_of(settings.PATHS)),
        metavar="PATH,...",
        help="offer only these of shm, wl_drm, dmabuf",
    )
    add(
        "--formats",
        **values.list_of(values.pixel_format),
        metavar="FORMAT,...",
        help="offer only these",
    )
    add(
        "--max-version",
        **values.list_of(values.version_limit),
        default=[],
        metavar="INTERFACE=N,...",
        help="0 hides the global",
    )
    add("--fail-imports", action="store_true", help="fail every dma-buf import")
    add(
        "--resend-feedback",
        type=values.number(int, 1),
        default=0,
        metavar="N",
        help="send dma-buf feedback again every N frames",
    )

    parser.add_argument("--control-fd", type=int, help=argparse.SUPPRESS)
    parser.add_argument(
        "client", nargs="*", metavar="-- CLIENT ARGS", help="run this, and end with it"
    )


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
    send_options.add_options(
        command("send", "show a picture on a compositor, by a chosen path and format")
    )

    demo = command("demo", "show one picture through each layout and path")
    demo.add_argument("--backend", choices=_BACKENDS, default="auto", help="as for run")
    demo.add_argument(
        "--screenshot", type=Path, metavar="FILE.png", help="with no display, wlplanes-demo.png"
    )

    info = command("info", "show the driver, who provides each extension, and the formats")
    info.add_argument("--json", action="store_true", help="for programs")
    _add_providers(info)

    report = command("report", "make the page that explains a trace")
    report.add_argument("trace", type=Path, metavar="TRACE")
    report.add_argument(
        "-o", "--output", type=Path, metavar="FILE.html", help="beside TRACE unless given"
    )

    # Whatever follows the first -- is the client's, another -- included.
    if words[:1] == ["run"] and "--" in words:
        arguments = parser.parse_args(words[: words.index("--")])
        arguments.client += words[words.index("--") + 1 :]
        return arguments
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        hint = "; a client and its options go after --" if arguments.command == "run" else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    return arguments
