"""wlr-layer-shell: the same handshake as a window's, with one object for both parts."""

from compositor.tools.checks.model import Model
from compositor.tools.checks.surfaces import Surface
from compositor.tools.checks.xdg_shell import Popup, PopupParent
from compositor.wire import protocols


class LayerShell(Model, interface=protocols.LayerShell):
    def get_layer_surface(self, layer: "Layer", surface: Surface, *_: object) -> None:
        layer.take(surface)
        layer.start()
        self.peer.made_a_layer = True


class Layer(PopupParent, interface=protocols.LayerSurface):
    _closed = False

    def get_popup(self, popup: Popup) -> None:
        if popup.parent is None:
            popup.adopt(self)

    def on_closed(self) -> None:
        self._closed, self._uncommitted = True, False

    def committed(self) -> None:
        if not self._closed:  # After that, whatever its client does is ignored.
            super().committed()

    def destroy(self) -> None:
        self.lose_kind()
        super().destroy()
