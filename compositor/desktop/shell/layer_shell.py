"""wlr-layer-shell: bars, launchers and wallpapers, which cling to the output's edges.

The handshake is xdg_surface's, with one object for both parts. A buffer in the very first commit is
taken here too, and `--check` reports it.
"""

from functools import partial
from typing import NamedTuple

from compositor.base import limits
from compositor.buffers.box import Box
from compositor.desktop.output import OutputResource
from compositor.desktop.scene.anchoring import EDGES, Anchoring
from compositor.desktop.scene.region import INT32_MAX
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.handshake import Handshake
from compositor.desktop.shell.layers import Keys, Layered, Level
from compositor.desktop.shell.popup import Popup
from compositor.desktop.surfaces.commit import Commit
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.protocols import LayerShell, LayerSurface
from compositor.wire.resource import NewId, Resource

Error = LayerSurface.error
_LAYER_SURFACES = "layer surfaces"  # The name under which a client is charged for them.
_KEYS_ON_DEMAND_SINCE = 4  # Before this version, keyboard interactivity was a yes or a no.


class _Settings(NamedTuple):
    """All that a client sets on a layer surface, and that a commit applies."""

    level: int
    keys: int
    anchoring: Anchoring


class LayerShellResource(Resource, interface=LayerShell, version=5):
    """The global, which makes a surface into a layer surface."""

    def __init__(self, new: NewId, desktop: Desktop) -> None:
        super().__init__(new)
        self._desktop = desktop

    def get_layer_surface(
        self, new: NewId, surface: WlSurfaceResource, output: object, level: int, namespace: str
    ) -> None:
        if not surface.can_take_role(LayerSurface.name):
            raise self.error(LayerShell.error.role, f"wl_surface@{surface.id} already has a role")
        if level > Level.overlay:
            raise self.error(LayerShell.error.invalid_layer, f"there is no layer {level}")
        if surface.has_buffer:
            message = f"wl_surface@{surface.id} already has a buffer"
            raise self.error(LayerShell.error.already_constructed, message)
        # A `quota` would refuse it too late, when the surface already has half of its role.
        self.client.charge(_LAYER_SURFACES, 1, limits.LAYER_SURFACES)
        layer = Layer(new, surface, self._desktop, level, namespace)
        is_current = isinstance(output, OutputResource) and output.is_current
        if self._desktop.callbacks.no_output or not (output is None or is_current):
            layer.request_close()


class LayerRole(Handshake):
    """Passes the surface's calls on to its layer surface."""

    layer: "Layer"

    @property
    def shows(self) -> bool:
        return self.layer.mapped

    def prepare(self, commit: Commit) -> None:
        self.end_stall()
        acknowledged = self._acknowledged is not None
        self._acknowledged = None
        self.layer.prepare(commit, acknowledged)

    def surface_ended(self) -> None:
        self.layer.make_inert()


class Layer(Layered, interface=LayerSurface, version=5):
    """A layer surface's requests. What they set is pending until a commit applies it."""

    def __init__(
        self, new: NewId, surface: WlSurfaceResource, desktop: Desktop, level: int, namespace: str
    ) -> None:
        role = LayerRole(surface, desktop.scene)
        super().__init__(new, role)
        role.layer = self
        surface.role_name = LayerSurface.name
        self._desktop = desktop
        self.title = namespace
        self.app_id = namespace
        self._first_level = level
        self._reset_pending()
        self._closed = False
        self._had_buffer = False  # Whether the last commit had content.
        self._begun = False  # Whether a commit has applied its settings, so that it can be fitted.
        self._may_show = True  # False while it owes us an acknowledgement before any buffer.
        self._size: tuple[int, int] | None = None  # As last configured.
        self._imposed_size: tuple[int, int] | None = None
        self._placed = False  # Whether a test has put it somewhere.
        desktop.layers.all.append(self)
        desktop.callbacks.rename(surface.node, namespace, namespace)
        role.begin_stall()

    def _reset_pending(self) -> None:
        self._next_level = self._first_level
        self._next_keys: int = Keys.none
        self._next_anchoring = Anchoring()

    def set_size(self, width: int, height: int) -> None:
        if max(width, height) > INT32_MAX:
            raise self.error(Error.invalid_size, f"the size {width}x{height} is negative or absurd")
        self._next_anchoring = self._next_anchoring._replace(size=(width, height))

    def set_anchor(self, anchor: int) -> None:
        if anchor > sum(EDGES):
            raise self.error(Error.invalid_anchor, f"the anchor {anchor} is not a set of edges")
        self._next_anchoring = self._next_anchoring._replace(anchor=anchor)

    def set_exclusive_zone(self, zone: int) -> None:
        self._next_anchoring = self._next_anchoring._replace(zone=zone)

    def set_exclusive_edge(self, edge: int) -> None:
        if edge not in (0, *EDGES):
            raise self.error(Error.invalid_exclusive_edge, f"{edge} is not one edge")
        self._next_anchoring = self._next_anchoring._replace(zone_edge=edge)

    def set_margin(self, top: int, right: int, bottom: int, left: int) -> None:
        self._next_anchoring = self._next_anchoring._replace(margins=(left, top, right, bottom))

    def set_keyboard_interactivity(self, keys: int) -> None:
        if self.version < _KEYS_ON_DEMAND_SINCE:
            keys = bool(keys)
        elif keys > Keys.on_demand:
            message = f"there is no keyboard interactivity {keys}"
            raise self.error(Error.invalid_keyboard_interactivity, message)
        self._next_keys = keys

    def set_layer(self, level: int) -> None:
        if level > Level.overlay:
            # The code is the shell's, as this interface has none for it.
            raise self.error(LayerShell.error.invalid_layer, f"there is no layer {level}")
        self._next_level = level

    def get_popup(self, popup: Popup) -> None:
        if isinstance(popup, Popup) and not popup.inert:
            popup.take_parent(self)

    def ack_configure(self, serial: int) -> None:
        self.base.acknowledge(serial, partial(self.error, Error.invalid_surface_state))

    def prepare(self, commit: Commit, acknowledged: bool) -> None:
        """Checks a commit, and has it apply the pending settings when it takes effect."""
        if self._closed:
            return
        self.check()
        shows = commit.shape.mapping is not None
        if acknowledged:
            self._may_show = True
        if shows and not self._may_show:
            message = "a buffer was committed before a configure had been acknowledged"
            raise self.error(Error.invalid_surface_state, message)
        unmaps = self._had_buffer and not shows
        if unmaps:
            commit.role_state = self._start_again
            self._reset_pending()
        else:
            settings = _Settings(self._next_level, self._next_keys, self._next_anchoring)
            commit.role_state = partial(self._apply, settings, shows)
        if unmaps or not (shows or self.base.configured):
            self._may_show = False
        self._had_buffer = shows

    def check(self) -> None:
        wanted = self._next_anchoring
        for axis, side in enumerate(("width", "height")):
            if not (wanted.size[axis] or wanted.stretches(axis)):
                edges = "top and bottom" if axis else "left and right"
                raise self.error(Error.invalid_size, f"a {side} of 0 needs the {edges} anchors")
        if wanted.zone_edge & ~wanted.anchor:
            message = f"the exclusive edge {wanted.zone_edge} is not among the anchors"
            raise self.error(Error.invalid_exclusive_edge, message)

    def fit(self, bounds: Box) -> None:
        if not self._begun:
            return
        anchoring = self.anchoring._replace(size=self._imposed_size or self.anchoring.size)
        x, y, width, height = anchoring.place(bounds)
        if not self._placed:
            super().place(x, y)
        if (width, height) != self._size:
            self._size = width, height
            self.configure()

    def configure(self) -> None:
        assert self._size
        self.send("configure", self.base.new_serial(lambda: None), *self._size)

    def place(self, x: int, y: int) -> None:
        """A test's word outranks the anchors, until they change."""
        self._placed = True
        super().place(x, y)

    def impose(self, size: tuple[int, int] | None, states: set[int]) -> None:
        """It has no states. The size lasts until its client asks for another."""
        self._imposed_size = size
        self._size = None  # So that it is configured even if its size stays the same.
        self._desktop.layers.arrange()

    def request_close(self) -> None:
        if not self._closed:
            self._closed = True
            self._begun = False
            self.hide()
            self.base.end_stall()
            self.send("closed")

    def map(self) -> None:
        self.mapped = True
        self.announce()

    def unmap(self) -> None:
        self._desktop.layer_changed(self)
        self.announce()

    def on_destroy(self) -> None:
        self._desktop.layers.all.remove(self)
        self.hide()
        self.base.end_stall()
        self.base.surface.role = None
        self.client.refund(_LAYER_SURFACES, 1)

    def _start_again(self) -> None:
        """Applies a commit that removes the content, after which the handshake starts again."""
        if self._closed or self.inert:
            return
        self._begun = False
        self._placed = False
        self._size = None
        self._imposed_size = None
        self.base.configured = False
        self.hide()

    def _apply(self, settings: _Settings, shows: bool) -> None:
        if self._closed or self.inert:
            return
        is_unchanged = settings == (self.level, self.keys, self.anchoring) and shows == self.mapped
        if self._begun and is_unchanged:
            return

        if settings.anchoring != self.anchoring:
            self._placed = False
        if settings.anchoring.size != self.anchoring.size:
            self._imposed_size = None
        keys_are_news = not self.mapped or settings.keys != self.keys
        asks_for_keys = shows and settings.keys != Keys.none and keys_are_news
        if shows:
            self._charge(settings)

        self.level = settings.level
        self.keys = settings.keys
        self.anchoring = settings.anchoring
        self._begun = True
        if shows and not self.mapped:
            self.map()
        self._desktop.layer_changed(self, asks_for_keys)

    def _charge(self, settings: _Settings) -> None:
        """Charges its client for what others will be told of this change, and of its undoing."""
        involves_keys = settings.keys or self.keys
        is_new_claim = not self.mapped or settings.level != self.level or settings.keys != self.keys
        if involves_keys and is_new_claim:
            self._desktop.charge_for_focus(self.client)
        if settings.anchoring.zone > 0 or self.anchoring.zone > 0:
            self._desktop.charge_for_zone(self.client)
