"""Runs a subcommand, and turns what a user can put right into one line."""

import gc
import importlib
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from compositor.base.errors import SetupError
from compositor.cli.arguments import parse


@contextmanager
def _warming_up(command: str) -> Iterator[None]:
    """Imports make many objects and no garbage, so they are spared the collector."""
    gc.disable()
    with ExitStack() as meanwhile:
        if command in ("run", "demo"):
            from compositor.cli.warm_up import starting_egl

            meanwhile.enter_context(starting_egl())
        yield
    gc.freeze()
    gc.enable()


def main() -> int:
    arguments = parse(sys.argv[1:])
    log = logging.getLogger("wlplanes")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("wlplanes: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO if getattr(arguments, "verbose", False) else logging.WARNING)
    try:
        with _warming_up(arguments.command):
            command = importlib.import_module(f"compositor.cli.{arguments.command}")
        status: int = command.main(arguments)
        sys.stdout.flush()
    except SetupError as error:
        log.error("%s", error)
        return error.status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
