"""Clients that get a layer surface wrong. Of the judges, sway and KWin have the protocol."""

from tests.faults.catalogue import fault, wrong_order_if
from tests.faults.popups import Popup
from tests.faults.windows import Manual
from tests.support.client import RED, solid


class Layer(Manual):
    def __init__(self, client):
        self.client, self.surface = client, client.surface()
        self.xdg = client["zwlr_layer_shell_v1"].get_layer_surface(self.surface, None, 2, "bar")
        self.xdg.set_size(64, 64)

    def popup(self):
        popup = Popup(self.client, None)
        self.xdg.get_popup(popup.popup)
        return popup


@fault("buffer-in-first-commit", "64x64 buffer in its first commit")
def layer_buffer_at_once(client, faulty):
    layer = Layer(client)
    if not faulty:
        layer.ask().acknowledge()
    client.commit(layer.surface, solid(RED, 64, 64))


@fault("frame-before-map", "waiting for a frame callback", hangs=True)
def layer_waits_for_a_frame_first(client, faulty):
    layer = Layer(client).ask().acknowledge()
    callback = layer.surface.frame()
    layer.surface.commit()
    client.wait(lambda: callback.events) if faulty else client.roundtrip()
    layer.show()


@fault("surface-before-role", "before its zwlr_layer_surface_v1@")
def destroys_a_layers_surface_first(client, faulty):
    layer = Layer(client).ask().acknowledge().show()
    wrong_order_if(faulty, layer.surface.destroy, layer.xdg.destroy)


@fault("popup-before-parent", "before its parent zwlr_layer_surface_v1@")
def layer_popup_too_soon(client, faulty):
    layer = Layer(client).ask().acknowledge()
    (layer if faulty else layer.show()).popup().open().close()


@fault("parent-before-popup", "is unmapped before its xdg_popup@")
def layer_hides_under_its_popup(client, faulty):
    layer = Layer(client).ask().acknowledge().show()
    popup = layer.popup().open()
    if not faulty:
        popup.close()
    client.commit(layer.surface, None)
