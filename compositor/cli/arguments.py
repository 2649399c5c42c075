"""The command line's grammar."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NoReturn, get_args

from compositor import __version__
from compositor.base import habits, settings
from compositor.base.profiles import LIKE
from compositor.base.text import printable
from compositor.buffers.colour import Matrix
from compositor.cli import send_options, values
from compositor.cli.values import list_of, number, one_of
from compositor.tools.audit.codes import SIGNS
from compositor.tools.checks.codes import CODES

_AddArgument = Callable[..., object]  # The `add_argument` of a parser, or of a group in one.

_BACKENDS = "auto", "wayland", "x11", "headless"


class _Parser(argparse.ArgumentParser):
    """Its complaints may quote a file's name, whose escapes a terminal would obey."""

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def parse(words: list[str]) -> argparse.Namespace:
    """Reads the words after `wlplanes`. If they are wrong, it says so and exits."""
    parser = _Parser(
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
    _add_demo(command("demo", "show one picture through each layout and path"))
    _add_info(command("info", "show the driver, its extensions and formats, and test each layout"))
    _add_client(
        command("device", "run any command on the virtual DRM device").add_argument,
        help="become this",
    )
    _add_report(command("report", "make the page that explains a trace"))

    arguments = parser.parse_args(words)
    if arguments.command == "run" and arguments.strict:
        arguments.check = True
    # Whatever follows the client's name, or a first --, is the client's.
    client = getattr(arguments, "client", [])
    if client and client[0] == "--":
        del client[0]
    return arguments


def _add_run(parser: argparse.ArgumentParser) -> None:
    _add_output(parser.add_argument_group("output").add_argument)
    _add_buffer_path(parser.add_argument_group("buffer path").add_argument)
    _add_ending(parser.add_argument_group("ending").add_argument)
    _add_looking_inside(parser.add_argument_group("looking inside").add_argument)
    habits_group = parser.add_argument_group("other compositors' habits")
    habits_group.add_argument(
        "--like", type=str.lower, choices=LIKE, help="that compositor's globals and ways"
    )
    _add_habits(habits_group.add_argument)
    parser.add_argument("--control-fd", type=int, help=argparse.SUPPRESS)
    _add_client(parser.add_argument, help="run this, and end with it")


def _add_output(add: _AddArgument) -> None:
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
        type=number(float, least=1, most=settings.LARGEST_SCALE),
        metavar="N",
        help="such as 2 or 1.5 (the parent's, or 1)",
    )
    add(
        "--refresh",
        type=number(float, least=0, most=1000),
        default=60,
        metavar="HZ",
        help="0 is no limit (60)",
    )
    add("--socket", metavar="NAME", help="the first free wlplanes-N unless given")


def _add_buffer_path(add: _AddArgument) -> None:
    _add_device(add)
    _add_providers(add)
    matrices = [matrix.value for matrix in Matrix]
    add(
        "--yuv-default",
        choices=("auto", *matrices),
        default="auto",
        help="the matrix of unlabelled YUV",
    )
    add(
        "--fast-paths",
        choices=get_args(settings.FastPaths),
        default="auto",
        help="shortcuts past the plain shaders; auto uses them on a software renderer",
    )


def _add_ending(add: _AddArgument) -> None:
    count = number(int, least=1)
    seconds = number(float, least=0)
    add("--frames", type=count, metavar="N", help="exit 0 after N frames with client content")
    add(
        "--duration",
        type=seconds,
        metavar="SECONDS",
        help="exit 0 after this long, if a client has shown anything",
    )
    add("--timeout", type=seconds, metavar="SECONDS", help="exit 124 after this long")


def _add_looking_inside(add: _AddArgument) -> None:
    add("--screenshot", type=Path, metavar="FILE", help="save the last frame with client content")
    add("--trace", type=Path, metavar="FILE.jsonl", help="record each buffer's life")
    add("--verbose", action="store_true", help="tell the same story in plain lines")
    add("--report", type=Path, metavar="FILE.html", help="write a page that explains the buffers")
    add("--dump", type=Path, metavar="DIR", help="save every committed buffer")
    add("--record", type=Path, metavar="DIR", help="save every frame with client content")
    add(
        "--save-failures",
        type=Path,
        metavar="DIR",
        help="if the run fails, save its screenshot, report and output in a new folder there",
    )
    add("--quiet", action="store_true", help="print only what has gone wrong")
    add(
        "--check",
        action="store_true",
        help="report what would break elsewhere; an error makes exit 0 into 1",
    )
    add("--strict", action="store_true", help="as --check, and a warning fails too")
    _add_ignore(add, CODES)
    add(
        "--expect",
        action="extend",
        type=list_of(values.route),
        default=[],
        metavar="PATH[:FORMAT],...",
        help="make exit 0 into 1 unless such a buffer was shown, as in dmabuf:NV12",
    )


def _add_habits(add: _AddArgument) -> None:
    add(
        "--release",
        choices=get_args(habits.Release),
        help="when buffers go back (at-once, but --check and --like have their own)",
    )
    add(
        "--upload",
        choices=get_args(habits.Upload),
        default=habits.Habits.upload,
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
        action="extend",
        type=list_of(one_of(settings.PATHS)),
        metavar="PATH,...",
        help="offer only these of shm, wl_drm, dmabuf",
    )
    add(
        "--formats",
        action="extend",
        type=list_of(values.pixel_format),
        metavar="FORMAT,...",
        help="offer only these",
    )
    add(
        "--max-version",
        action="extend",
        type=list_of(values.version_limit),
        default=[],
        metavar="INTERFACE=N,...",
        help="0 hides the global",
    )
    add("--fail-imports", action="store_true", help="fail every dma-buf import")
    add(
        "--resend-feedback",
        type=number(int, least=1),
        default=0,
        metavar="N",
        help="dma-buf feedback again every N frames",
    )


def _add_audit(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--scenario",
        action="extend",
        type=list_of(str),
        default=[],
        metavar="NAME,...",
        help="only these; a wrong name lists them all",
    )
    add(
        "--report", type=Path, metavar="FILE.html", help="write a page with a screenshot a scenario"
    )
    add("--junit", type=Path, metavar="FILE.xml", help="write the results for CI")
    add("--input", action="store_true", help="also click, drag and type, which could do anything")
    add("--strict", action="store_true", help="make warnings fail")
    _add_device(add)
    _add_ignore(add, [*CODES, *SIGNS])
    _add_habits(parser.add_argument_group("habits, unless a scenario has its own").add_argument)
    _add_client(add, help="launched afresh for each scenario")


def _add_demo(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--backend", choices=_BACKENDS, default="auto", help="as for run")
    add("--screenshot", type=Path, metavar="FILE.png", help="with no display, wlplanes-demo.png")
    _add_device(add)


def _add_info(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="for programs")
    _add_device(add)
    _add_providers(add)


def _add_report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("trace", type=Path, metavar="TRACE")
    add("-o", "--output", type=Path, metavar="FILE.html", help="beside TRACE unless given")


# More than one command has each of the options below.


def _add_device(add: _AddArgument) -> None:
    add(
        "--device",
        metavar="PATH|virtual|none",
        help="a DRM node, one that needs no GPU, or none (WLPLANES_DEVICE, else any GPU)",
    )


def _add_providers(add: _AddArgument) -> None:
    add(
        "--egl-wayland",
        choices=get_args(settings.BindChoice),
        default="auto",
        help="who serves wl_drm; auto is the built-in provider, which serves every layout",
    )
    add(
        "--dmabuf-import",
        choices=get_args(settings.ImportMethod),
        default="auto",
        help="force one way to import dma-bufs: an EGLImage a plane, one for the whole, or a copy",
    )


def _add_ignore(add: _AddArgument, codes: Collection[str]) -> None:
    add(
        "--ignore",
        action="extend",
        type=list_of(one_of(codes)),
        default=[],
        metavar="CODE,...",
        help="findings to leave out",
    )


def _add_client(add: _AddArgument, help: str) -> None:
    add("client", nargs=argparse.REMAINDER, metavar="-- CLIENT ARGS", help=help)
