"""Runs a subcommand, and turns what a user can put right into one line."""

import argparse
import errno
import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from compositor.base.errors import SetupError
from compositor.base.statuses import status_of_signal
from compositor.base.text import printable
from compositor.cli.arguments import parse
from compositor.cli.device import restart_on_device_if_due

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG

_log = logging.getLogger("wlplanes")


@contextmanager
def _warming_up(command: str) -> Iterator[None]:
    """Speeds up the imports in its block, and starts EGL meanwhile if the command will draw."""
    # Imports make many objects and little garbage, so collecting during them is wasted time.
    gc.disable()
    with ExitStack() as meanwhile:
        if command in ("run", "demo"):
            from compositor.cli.warm_up import starting_egl

            meanwhile.enter_context(starting_egl())
        yield
    gc.freeze()
    gc.enable()


def _fill_closed_streams() -> None:
    """Otherwise the next file that is opened would get their fds, and all that is printed."""
    for name in "stdin", "stdout", "stderr":
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("r+"))  # noqa: SIM115


class _TextFormatter(logging.Formatter):
    """A line may quote a file's name, whose escapes a terminal would obey."""

    def format(self, record: logging.LogRecord) -> str:
        return "\n".join(map(printable, super().format(record).split("\n")))


def _start_log() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_TextFormatter("wlplanes: %(message)s"))
    _log.addHandler(handler)


def _log_level(arguments: argparse.Namespace) -> int:
    """An error is something that has gone wrong. A warning is a remark, on what may be meant."""
    if getattr(arguments, "quiet", False):
        return logging.ERROR
    return logging.INFO if getattr(arguments, "verbose", False) else logging.WARNING


def _run_command() -> int:
    try:
        arguments = parse(sys.argv[1:])
        _log.setLevel(_log_level(arguments))
        restart_on_device_if_due(arguments)
        with _warming_up(arguments.command):
            command = importlib.import_module(f"compositor.cli.{arguments.command}")
        status: int = command.main(arguments)
        return status
    finally:
        sys.stdout.flush()


def _give_up_on_stdout() -> None:
    """Python flushes it again as it exits, and would complain a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main() -> int:
    """The `wlplanes` command. Returns its exit status."""
    _fill_closed_streams()
    _start_log()
    try:
        return _run_command()
    except SetupError as error:
        _log.error("%s", printable(str(error)))
        return error.status
    except KeyboardInterrupt:
        return status_of_signal(signal.SIGINT)
    except BrokenPipeError:
        _give_up_on_stdout()
        return status_of_signal(signal.SIGPIPE)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        _give_up_on_stdout()
        _log.error("cannot write %s: %s", error.filename or "the output", error.strerror)
        return 1
