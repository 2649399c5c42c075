"""The user's choice of a device, as the environment brings it to us and takes it to clients."""

import os
from collections.abc import Mapping

from compositor.drm.virtual.preload import preloading, we_are_on_device

NO_DEVICE = "none"
VIRTUAL_DEVICE = "virtual"


def wanted_device(option: str | None) -> str | None:
    """What the user chose, by the option or else by the environment."""
    if named := option or os.environ.get("WLPLANES_DEVICE"):
        return named
    software = os.environ.get("LIBGL_ALWAYS_SOFTWARE", "").lower() in ("1", "true", "y", "yes")
    return NO_DEVICE if software else None


def with_device(environment: Mapping[str, str], option: str | None) -> dict[str, str]:
    """`environment`, changed to pass the user's choice on. Raises SetupError."""
    wanted = wanted_device(option)
    if we_are_on_device():
        environment = preloading(environment)
    if wanted is None:
        return dict(environment)
    if wanted == NO_DEVICE:
        return {**environment, "WLPLANES_DEVICE": wanted, "LIBGL_ALWAYS_SOFTWARE": "1"}
    if wanted == VIRTUAL_DEVICE:
        changed = preloading({**environment, "WLPLANES_DEVICE": wanted})
        changed.pop("LIBGL_ALWAYS_SOFTWARE", None)  # CI often sets it, and Mesa then takes wl_shm.
        return changed
    return {**environment, "WLPLANES_DEVICE": os.path.realpath(wanted)}
