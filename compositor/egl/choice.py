"""Chooses the device that EGL is opened on. docs/drivers.md gives the order to users.

A device's files do not say whether a GPU or only software draws on it, so each is opened to see.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from compositor.base.errors import SetupError
from compositor.drm.device import named_node, numbers_of, render_nodes
from compositor.drm.environment import NO_DEVICE, VIRTUAL_DEVICE, wanted_device
from compositor.drm.virtual import preload
from compositor.egl.driver import Driver

_log = logging.getLogger("wlplanes")


def open_driver(
    device: str | None = None, ask_parent: Callable[[], int | None] | None = None
) -> Driver:
    """Opens the device that the user chose, or else the parent's, any GPU, or software.

    `ask_parent` gives the dev_t of the compositor that we are a client of.
    """
    wanted = wanted_device(device)
    if wanted == NO_DEVICE:
        return Driver.in_software()
    if wanted == VIRTUAL_DEVICE and not preload.we_are_on_device():
        raise SetupError("to use the virtual device, start this as: wlplanes device -- COMMAND")
    if wanted:
        path = preload.RENDER_NODE if wanted == VIRTUAL_DEVICE else wanted
        try:
            return Driver.on_node(named_node(path))
        except OSError as error:
            raise SetupError(f"cannot use {wanted}: {_reason(error)}") from None

    nodes = render_nodes()
    if not nodes:
        with suppress(SetupError):
            return Driver.surfaceless()  # Some GPUs, such as WSL's, have no DRM node.
    parents_device = ask_parent() if ask_parent and len(nodes) > 1 else None
    return _best_of(nodes, parents_device) or Driver.in_software()


def _best_of(nodes: list[Path], parents_device: int | None) -> Driver | None:
    """The parent's device, or else the first GPU, or else the first that opens at all."""
    parents_nodes = [node for node in nodes if parents_device in numbers_of(node)]
    other_nodes = [node for node in nodes if node not in parents_nodes]
    best = None
    refusals = []
    for node in parents_nodes + other_nodes:
        try:
            driver = Driver.on_node(node)
        except (OSError, SetupError) as error:
            refusals.append(f"cannot use {node}: {_reason(error)}")
            continue
        is_first_choice = not driver.is_software or node in parents_nodes
        if best and not is_first_choice:
            driver.close()
            continue
        if best:
            best.close()
        best = driver
        if is_first_choice:
            break
    instead = f"using {best.node}" if best else "drawing in software"
    for refusal in refusals:
        _log.warning("%s; %s instead", refusal, instead)
    return best


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
