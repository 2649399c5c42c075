"""`wlplanes device`, which becomes a program on the virtual device. Other commands may, too."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Mapping, Sequence
from typing import NoReturn

from compositor.base.errors import SetupError, cannot_run
from compositor.base.statuses import BAD_USAGE
from compositor.drm.environment import VIRTUAL_DEVICE, wanted_device, with_device
from compositor.drm.virtual.preload import preloading, we_are_on_device

_DRAWING = "run", "audit", "demo", "info", "send"
_UNASKED = "audit", "demo"  # These take the virtual device where there is no real one.


def main(arguments: argparse.Namespace) -> NoReturn:
    if not arguments.client:
        raise SetupError("name the command, as in: wlplanes device -- pytest", BAD_USAGE)
    _become(arguments.client, with_device(os.environ, VIRTUAL_DEVICE))


def restart_on_device_if_due(arguments: argparse.Namespace) -> None:
    """A library can be preloaded only as a process starts, so this one then starts again."""
    if arguments.command not in _DRAWING:
        return
    wanted = wanted_device(getattr(arguments, "device", None))
    if wanted == VIRTUAL_DEVICE:
        _restart_in(with_device(os.environ, wanted))
    elif wanted is None and arguments.command in _UNASKED and not _has_a_device():
        try:
            # It is not named as the choice, so that a driver which cannot use it is passed over.
            _restart_in(preloading(os.environ))
        except SetupError as error:
            logging.getLogger("wlplanes").warning("going on with no device, since %s", error)


def _has_a_device() -> bool:
    from compositor.drm.device import render_nodes  # It loads cffi, which is slow.

    return bool(render_nodes())


def _restart_in(environment: Mapping[str, str]) -> None:
    if we_are_on_device():
        return
    if environment["LD_PRELOAD"] == os.environ.get("LD_PRELOAD"):
        raise SetupError(f"{sys.executable} has not loaded the virtual device from LD_PRELOAD")
    _become([sys.executable, *sys.orig_argv[1:]], environment)


def _become(command: Sequence[str], environment: Mapping[str, str]) -> NoReturn:
    # Python ignores these two, and the program would inherit that.
    for number in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvpe(command[0], list(command), environment)
    except OSError as error:
        raise cannot_run(command[0], error) from None
