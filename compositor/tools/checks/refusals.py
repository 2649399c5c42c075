"""Which other compositors are known to refuse what wlplanes has refused.

Compositors do not all enforce all of a protocol, so `protocol-error` has no one list of them.
"""

from pywayland.protocol.wayland import WlRegistry

from compositor.base.profiles import LIKE
from compositor.tools.checks.codes import JUDGES, KWIN, MUTTER, SWAY, WESTON
from compositor.tools.checks.model import Model, Peer
from compositor.wire import events

# For each error, as "interface.name": the judges that refuse every mistake which earns it here.
# tests/faults/refused.py has a client for each such mistake. An empty row says that no judge
# refuses them all. Of other errors, nothing is known.
REFUSED_BY: dict[str, tuple[str, ...]] = {
    "wl_display.invalid_object": JUDGES,
    "wl_display.invalid_method": JUDGES,
    "wl_surface.invalid_scale": JUDGES,
    "wl_surface.invalid_transform": JUDGES,
    "wl_surface.invalid_offset": JUDGES,
    "wl_surface.invalid_size": (),
    "wl_subcompositor.bad_surface": JUDGES,
    "wl_subcompositor.bad_parent": JUDGES,
    "wl_subsurface.bad_surface": JUDGES,
    "wp_viewporter.viewport_exists": JUDGES,
    "wp_viewport.bad_value": JUDGES,
    "wp_viewport.out_of_buffer": (WESTON, SWAY),
    "wp_viewport.bad_size": (WESTON, SWAY),
    "wp_viewport.no_surface": JUDGES,
    "wl_shm.invalid_stride": JUDGES,
    "wl_shm_pool.invalid_stride": (SWAY,),
    "wl_shm_pool.invalid_fd": JUDGES,
    "xdg_wm_base.defunct_surfaces": (SWAY, MUTTER, KWIN),
    "xdg_wm_base.invalid_surface_state": (WESTON, SWAY),
    "xdg_wm_base.invalid_positioner": (WESTON, SWAY, KWIN),
    "xdg_surface.already_constructed": (SWAY, MUTTER),
    "xdg_surface.invalid_serial": (WESTON, SWAY),
    "xdg_surface.invalid_size": (SWAY, KWIN),
    "xdg_surface.defunct_role_object": (SWAY,),
    "xdg_toplevel.invalid_size": (SWAY, MUTTER, KWIN),
    "zwlr_layer_surface_v1.invalid_size": (),
    "zwlr_layer_surface_v1.invalid_surface_state": (SWAY,),
}


class Registry(Model, interface=WlRegistry):
    """A wl_registry. libwayland serves it, and refuses a version that is above the offered one."""

    def begin(self) -> None:
        self._offered: dict[str, int] = {}  # Each global's version, by its interface.
        self.too_new: tuple[str, int] | None = None  # An interface, and the version asked for.

    def on_global(self, _name: int, interface: bytes, version: int) -> None:
        self._offered[interface.decode()] = version

    def bind(self, _name: int, interface: bytes, version: int, _new: Model) -> None:
        name = interface.decode(errors="replace")
        if version > self._offered.get(name, version):
            self.too_new = name, version


def refusers(error: events.Error, peer: Peer | None) -> tuple[str, ...]:
    """The judges that are known to drop a client which does the same."""
    target = peer.objects.get(error.object) if peer else None
    if isinstance(target, Registry) and target.too_new:
        return _those_with_less(*target.too_new)
    return REFUSED_BY.get(f"{error.interface}.{error.name}", ())


def _those_with_less(interface: str, version: int) -> tuple[str, ...]:
    """The judges that have this global, but only at a lower version."""
    names = []
    for profile in LIKE.values():
        assert profile.versions
        if profile.versions.get(interface, version) < version:
            names.append(profile.name)
    return tuple(names)
