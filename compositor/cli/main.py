"""Runs a subcommand, and turns what a user can put right into one line."""

import importlib
import logging
import os
import sys

from compositor.base.errors import SetupError
from compositor.cli.arguments import parse


def main() -> int:
    arguments = parse(sys.argv[1:])
    log = logging.getLogger("wlplanes")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("wlplanes: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO if getattr(arguments, "verbose", False) else logging.WARNING)
    try:
        status: int = importlib.import_module(f"compositor.cli.{arguments.command}").main(arguments)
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
