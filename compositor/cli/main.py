"""Runs a subcommand, and turns what a user can put right into one line."""

import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from compositor.base.errors import SetupError
from compositor.base.statuses import status_of_signal
from compositor.cli.arguments import parse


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


def _start_log(verbose: bool) -> logging.Logger:
    log = logging.getLogger("wlplanes")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("wlplanes: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO if verbose else logging.WARNING)
    return log


def main() -> int:
    """The `wlplanes` command. Returns its exit status."""
    arguments = parse(sys.argv[1:])
    log = _start_log(verbose=getattr(arguments, "verbose", False))
    try:
        with _warming_up(arguments.command):
            command = importlib.import_module(f"compositor.cli.{arguments.command}")
        status: int = command.main(arguments)
        sys.stdout.flush()
    except SetupError as error:
        log.error("%s", error)
        return error.status
    except KeyboardInterrupt:
        return status_of_signal(signal.SIGINT)
    except BrokenPipeError:
        # Python flushes stdout again as it exits, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return status_of_signal(signal.SIGPIPE)
    return status
