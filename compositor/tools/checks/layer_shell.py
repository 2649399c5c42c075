"""wlr-layer-shell: the same handshake as a window's, with one object as both role and window."""

from compositor.tools.checks.model import Model
from compositor.tools.checks.surfaces import Surface
from compositor.tools.checks.xdg_shell import Popup, PopupParent
from compositor.wire import protocols


class LayerShell(Model, interface=protocols.LayerShell):
    """The global that makes layer surfaces."""

    def get_layer_surface(self, layer: "Layer", surface: Surface, *_: object) -> None:
        layer.take(surface)
        layer.start()
        self.peer.made_a_layer = True


class Layer(PopupParent, interface=protocols.LayerSurface):
    """A layer surface, such as a panel or a wallpaper."""

    _closed = False

    def get_popup(self, popup: Popup) -> None:
        if popup.parent is None:
            popup.adopt(self)

    def on_closed(self) -> None:
        self._closed = True
        self._uncommitted = False

    def committed(self) -> None:
        if not self._closed:  # The compositor ignores the commits of a closed layer.
            super().committed()

    def destroy(self) -> None:
        self.lose_kind()
        super().destroy()
